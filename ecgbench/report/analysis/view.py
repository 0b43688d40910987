"""The part of a record that a page shows in detail, and the filter that it is shown through."""

import math
from typing import NamedTuple

from ecgbench.core.errors import InputError
from ecgbench.core.recording import Recording
from ecgbench.detectors.intervalography.figures import checked_number
from ecgbench.detectors.intervalography.waveform import BAND_HZ, checked_band

WINDOW_S = 20.0

_SHORTEST_WINDOW_S = 0.5


class View(NamedTuple):
    """Without `start_s` the window opens at the start, or at the first beat if that comes late."""

    start_s: float | None = None
    window_s: float = WINDOW_S
    band_hz: tuple[float, float] = BAND_HZ

    def check(self, recording: Recording) -> None:
        checked_band(self.band_hz, recording.fs)
        checked_number("The window", self.window_s, _SHORTEST_WINDOW_S, math.inf, "s")
        if self.start_s is not None:
            start_s = checked_number("The window's start", self.start_s, 0, math.inf, "s")
            if start_s and start_s >= recording.duration_s:
                raise InputError(
                    f"The window starts at {start_s:g} s, "
                    f"but the record ends at {recording.duration_s:g} s."
                )

    def span_s(self, duration_s: float, first_beat_s: float) -> tuple[float, float]:
        """`first_beat_s` is NaN if there is none."""
        start_s = self.start_s
        if start_s is None:
            is_late = first_beat_s > self.window_s / 2
            start_s = (
                max(0, min(first_beat_s - 1, duration_s - self.window_s)) // 1 if is_late else 0
            )
        return start_s, max(min(start_s + self.window_s, duration_s), start_s + _SHORTEST_WINDOW_S)
