"""The table [beat]."""

from typing import Annotated, Self

from pydantic import model_validator

from ecgbench.core.settings import Settings, one_of, within
from ecgbench.synth.beats.morphologies import CONDUCTIONS, NORMAL, SHAPES, Morphology

LONGEST_PQ_MS = 600
LONGEST_SHORT_PQ_MS = 110
_LONGEST_WPW_PQ_MS = 119


class Beat(Settings):
    """The rhythm's own beats. What is left out follows rate, shape and conduction.

    Amplitudes are those of lead II.
    """

    shape: Annotated[str, one_of(SHAPES)] = "adult"
    conduction: Annotated[str, one_of(CONDUCTIONS)] = "normal"
    axis_deg: Annotated[float, within(-180, 180)] | None = None
    p_ms: Annotated[float, within(20, 200)] | None = None
    pq_ms: Annotated[float, within(30, LONGEST_PQ_MS)] | None = None
    qrs_ms: Annotated[float, within(5, 300)] | None = None
    qt_ms: Annotated[float, within(80, 900)] | None = None
    t_ms: Annotated[float, within(30, 500)] | None = None
    p_mv: Annotated[float, within(-2, 2)] | None = None
    q_mv: Annotated[float, within(-10, 0)] | None = None
    r_mv: Annotated[float, within(0.01, 20)] | None = None
    s_mv: Annotated[float, within(-10, 0)] | None = None
    t_mv: Annotated[float, within(-10, 10)] | None = None
    t_shape: Annotated[str, one_of(("monophasic", "biphasic"))] = "monophasic"
    t_alternans_mv: Annotated[float, within(0, 2)] = 0.0
    u_mv: Annotated[float, within(-1, 1)] = 0.0

    @property
    def morphology(self) -> Morphology:
        """The shape of a beat that comes down from the atria or the junction."""
        return CONDUCTIONS[self.conduction] if self.shape == "adult" else SHAPES[self.shape]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shape != "adult" and self.conduction != "normal":
            raise ValueError(f"conduction {self.conduction!r} needs the shape 'adult'")
        name = self.conduction if self.shape == "adult" else self.shape
        low, high = self.morphology.qrs_range_ms
        if self.qrs_ms is not None and not low <= self.qrs_ms <= high:
            raise ValueError(f"qrs_ms is {self.qrs_ms:g}; {name!r} needs {low:g} to {high:g}")
        longest = {"wpw": _LONGEST_WPW_PQ_MS, "short-pq": LONGEST_SHORT_PQ_MS}.get(name)
        if longest and self.pq_ms is not None and self.pq_ms > longest:
            raise ValueError(f"pq_ms is {self.pq_ms:g}; {name!r} needs at most {longest}")
        plain = self.morphology.qrs is NORMAL.qrs and self.axis_deg is None
        if not plain and (self.q_mv is not None or self.s_mv is not None):
            cause = name if self.axis_deg is None else "axis_deg"
            raise ValueError(
                f"q_mv and s_mv cannot be set with {cause}, which decides what lead II shows"
            )
        return self
