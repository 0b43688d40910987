"""The findings that follow from how a scenario's beats were made."""

from collections.abc import Iterable

from ecgbench.synth.beats.settings import LONGEST_SHORT_PQ_MS
from ecgbench.synth.rhythms.schedule import Stretch, VentricularEvent

_LONGEST_NORMAL_PQ_MS = 200
_LONGEST_NORMAL_QRS_MS = 110


def conduction_findings(
    events: Iterable[VentricularEvent], stretches: Iterable[Stretch]
) -> set[str]:
    """Blocks and pre-excitation. A PQ that is short only because the rate is high is no finding."""
    findings = {stretch.rhythm.finding for stretch in stretches}
    for event in events:
        shape, set_pq_ms = event.morphology, event.beat.pq_ms
        if shape.ventricular or shape.geometric or event.premature:
            continue
        narrow = event.intervals.qrs_ms <= _LONGEST_NORMAL_QRS_MS
        findings.add(shape.finding or (None if narrow else "ivcd"))
        if event.p_wave is None or set_pq_ms is None:
            continue
        if set_pq_ms > _LONGEST_NORMAL_PQ_MS and event.rhythm.finding is None:
            findings.add("av_block_1")
        adult = event.beat.shape == "adult"
        if set_pq_ms <= LONGEST_SHORT_PQ_MS and narrow and adult and shape.finding != "wpw":
            findings.add("short_pq")
    return {finding for finding in findings if finding}
