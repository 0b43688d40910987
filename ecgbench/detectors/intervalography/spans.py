"""The breathing in one span of a record, and what the spans around it add."""

import math
from typing import NamedTuple

from ecgbench.detectors.intervalography.carriers import Carriers
from ecgbench.detectors.intervalography.swings import Swing, Swings

RANGE_PER_MIN = (4.0, 42.0)
FAINTEST = {"baseline": 0.012, "QRS size": 0.015, "RR": 5.0}
"""The least peak swing of each carrier: in mV, as a share, and in ms."""

_FEWEST_BREATHS = 1.9
_AMPLE_S = 30.0
# Evidence, as `Swing` has it.
_SURE, _LIKELY, _SHOWN, _FROM_RR, _RIPPLE = 14.0, 6.0, 5.0, 3.0, 7.0
_RIPPLE_SHARE = 0.25
_PATTERN_SHARE = 0.15
_FASTEST_ALIAS_HZ = 31 / 60
_SPANS_A_SIDE, _FEWEST_SECONDS = 2, 2
_SAME_RATE = 0.1
_NO_SWING = "neither the baseline nor the size of the QRS swings at a steady rate"


class Reading(NamedTuple):
    """A `sure` one stands alone; any other needs the spans around it to agree."""

    rate_per_min: float = math.nan
    amplitude_mv: float = math.nan
    shown_by: tuple[str, ...] = ()
    sure: bool = False
    reason: str = ""


class _Span:
    def __init__(self, carriers: Carriers, start_s: float, end_s: float) -> None:
        pairs = zip(FAINTEST, (carriers.baseline, carriers.qrs_size, carriers.rr), strict=True)
        self.swings = {name: Swings(series, start_s, end_s) for name, series in pairs}
        self._ripple = Swings(carriers.ripple, start_s, end_s)
        self._pattern = Swings(carriers.odd_beats, start_s, end_s, clip=False)
        self.heart_hz = carriers.odd_beats.within(start_s, end_s).rate_hz
        self.qrs_hz = carriers.qrs_size.within(start_s, end_s).rate_hz
        self.bin_hz = 1 / (end_s - start_s)
        # The same evidence fixes a rate less closely in a shorter span.
        self.sure = _SURE * math.sqrt(max(1, _AMPLE_S * self.bin_hz))

    def judged(self, hz: float, name: str) -> Reading | None:
        """What speaks for a swing that this carrier proposes, and any reason against it."""
        if not _shows(name, self.swings[name].at(hz), _SHOWN):
            return None
        found = {name: swings.at(hz) for name, swings in self.swings.items()}
        evidence = {
            name: min(swing.evidence, _FROM_RR) if name == "RR" else swing.evidence
            for name, swing in found.items()
            if _shows(name, swing, _SHOWN)
        }
        if (total := sum(evidence.values())) < _LIKELY:
            return None
        amplitude_mv = found["baseline"].amplitude if "baseline" in evidence else math.nan
        reading = Reading(60 * hz, amplitude_mv, tuple(evidence), sure=total >= self.sure)
        if _keeps_step(hz, self.heart_hz, self.bin_hz) or self._pattern.share(hz) > _PATTERN_SHARE:
            return Reading(reason="the only steady swing keeps step with the heart's own rhythm")
        ripple = self._ripple.at(hz)
        least_mv = _RIPPLE_SHARE * max(found["baseline"].amplitude, FAINTEST["baseline"])
        if ripple.amplitude > least_mv and ripple.evidence >= _RIPPLE:
            return Reading(reason="the only steady swing comes from a faster interference")
        if "baseline" not in evidence and self.qrs_hz - hz <= _FASTEST_ALIAS_HZ:
            reason = "only the QRS swings, and the heart beats too slowly to show at what rate"
            return reading._replace(reason=reason)
        return reading


def read_span(carriers: Carriers, start_s: float, end_s: float) -> Reading:
    span = _Span(carriers, start_s, end_s)
    if not span.heart_hz or not span.swings["baseline"].usable:
        return Reading(reason="too few beats, or too many gaps")
    low_hz = max(RANGE_PER_MIN[0] / 60, _FEWEST_BREATHS * span.bin_hz)
    # What is seen once a beat shows nothing above half the rate of the beats.
    tops_hz = {"baseline": math.inf, "QRS size": span.qrs_hz / 2, "RR": span.heart_hz / 2}
    proposed = {
        name: span.swings[name].search(low_hz, min(top_hz, RANGE_PER_MIN[1] / 60), _SURE)
        for name, top_hz in tops_hz.items()
    }
    in_rr = [span.swings["RR"].at(hz) for hz in proposed.pop("RR")[:1]]
    readings = [
        each for name in proposed for hz in proposed[name] if (each := span.judged(hz, name))
    ]
    if rated := [reading for reading in readings if reading.shown_by]:
        return _chosen(rated, 60 * span.bin_hz)
    if any(_shows("RR", swing, _SURE) for swing in in_rr):
        return Reading(reason="only RR swings steadily, and it also does so for other reasons")
    return readings[0] if readings else Reading(reason=_NO_SWING)


def confirmed(readings: list[Reading]) -> list[Reading]:
    """Those of consecutive spans, without the doubtful ones that their neighbours do not share."""

    def holds(at: int) -> bool:
        near = readings[max(0, at - _SPANS_A_SIDE) : at + _SPANS_A_SIDE + 1]
        own = readings[at].rate_per_min
        return (
            sum(abs(each.rate_per_min / own - 1) <= _SAME_RATE for each in near) > _FEWEST_SECONDS
        )

    return [
        each if each.sure or each.reason or holds(at) else Reading(reason=_NO_SWING)
        for at, each in enumerate(readings)
    ]


def _keeps_step(hz: float, heart_hz: float, bin_hz: float) -> bool:
    return abs(hz - max(1, round(hz / heart_hz)) * heart_hz) < bin_hz


def _shows(name: str, swing: Swing, enough: float) -> bool:
    return swing.amplitude >= FAINTEST[name] and swing.evidence >= enough


def _chosen(readings: list[Reading], bin_per_min: float) -> Reading:
    """The swing that most carriers show. They come strongest first, the baseline's ahead."""

    def rank(reading: Reading) -> tuple[bool, int]:
        return reading.sure, len(reading.shown_by)

    best = max(readings, key=rank)
    for other in readings:
        harmonic = _keeps_step(other.rate_per_min, best.rate_per_min, bin_per_min)
        if rank(other) == rank(best) and not harmonic:
            return Reading(reason="there are two steady swings, and either may be the breathing")
    return Reading(reason=best.reason) if best.reason else best
