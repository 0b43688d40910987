"""A detector's noise immunity and working range, and the simplest signal that breaks it."""

from ecgbench.verify.stress.run import stress

__all__ = ["stress"]
