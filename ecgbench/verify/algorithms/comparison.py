"""Hold one answer against one reference, on every subject of which the reference speaks."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ecgbench.core.annotations import Annotations
from ecgbench.core.arrays import Floats
from ecgbench.core.recording import Recording
from ecgbench.formats.wfdb.rhythms import KIND_OF_LABEL
from ecgbench.verify.algorithms import ec57
from ecgbench.verify.algorithms.analysis.amplitudes import (
    Leads,
    StTally,
    score_amplitudes,
    score_st,
)
from ecgbench.verify.algorithms.analysis.boundaries import (
    BoundaryTally,
    View,
    score_blocked,
    score_boundary,
)
from ecgbench.verify.algorithms.analysis.close_ups import close_ups
from ecgbench.verify.algorithms.analysis.findings import listed_findings, score_findings
from ecgbench.verify.algorithms.analysis.intervals import NEEDS, score_interval
from ecgbench.verify.algorithms.analysis.marks import Side
from ecgbench.verify.algorithms.analysis.series import score_series
from ecgbench.verify.algorithms.arrangement import ALL_LEADS, EACH_LEAD, Arrangement
from ecgbench.verify.algorithms.reference import Marked
from ecgbench.verify.algorithms.scores import Parts, subjects_given
from ecgbench.verify.algorithms.scoring import WIDEST_QRS_S, BeatScore, Period, compare_beats
from ecgbench.verify.algorithms.sources import as_seen_in, scored_until_s, truth_in
from ecgbench.verify.result import CloseUp, Finding

_ST_FINDINGS = ("st_elevation", "st_depression")


class Comparison:
    """Subjects are scored whether or not this answer has them; `given` says which it has."""

    def __init__(self, arrangement: Arrangement, recording: Recording, test: Annotations) -> None:
        self._arrangement, self._recording, self._test = arrangement, recording, test
        self._reference, self._signal = arrangement.material.reference, arrangement.material.signal
        self._period = arrangement.period
        self._sides: dict[tuple[int, str | None], Side] = {}
        self.parts: Parts = {}
        self.by_lead: dict[str, Parts] = {}
        self.close_ups: list[CloseUp] = []
        self.findings: list[Finding] = []
        self.given = {"beats"}
        self.beats = self._score_beats()
        if arrangement.marks is not None:
            self._score_waves()
            self._score_rhythm()
            self._score_findings()
            sides = (side for side in self._sides.values() if side.annotations is test)
            self.given = subjects_given(test, sides)

    def score_series(self, limited: Collection[str]) -> None:
        """Breathing and variability, if there are limits on them."""
        truth, scenario = self._reference.beats, self._signal.scenario
        if self._arrangement.marks is not None and self._reference.exact and truth and scenario:
            answer = (self._test, self._recording, self._arrangement.lead)
            if part := score_series(limited, scenario, truth.annotations, *answer):
                self.parts["series"] = part

    def _score_rhythm(self) -> None:
        """A file that names no rhythm at all, or no ST shift, does not rule one out."""
        marked, beats = self._reference.beats, self.beats
        if not (marked and beats and beats.classes):
            return
        sides = (marked.annotations, self._test, self._period)
        kinds = set(marked.annotations.episodes["kind"])
        self.parts["matrix"] = ec57.Matrix(beats.classes.cells)
        self.parts["runs"] = ec57.score_runs(
            *sides, self._signal.fs, excused_rows=beats.excused_rows
        )
        self.parts["vf_episode"] = ec57.score_vf_episodes(*sides)
        if self._reference.exact or kinds.intersection(KIND_OF_LABEL.values()):
            self.parts["af_episode"] = ec57.score_af_episodes(*sides)
        if not self._reference.exact and kinds.intersection(ec57.ST_KINDS):
            self.parts["st_episode"] = ec57.score_st_episodes(*sides)

    def _score_beats(self) -> BeatScore | None:
        lead = self._arrangement.lead
        if (marked := self._reference.beats_in(lead)) is None:
            return None
        score = self._pair(marked, lead)
        if (score.false_s > self._period.end_s - WIDEST_QRS_S).any():
            end_s = scored_until_s(self._signal, marked.annotations)
            if end_s > self._period.start_s:
                self._period = Period(self._period.start_s, end_s)
                score = self._pair(marked, lead)
        self.parts["beats"] = score.tally
        if score.classes:
            self.parts["labels"] = score.classes
        return score

    def _pair(self, marked: Marked, lead: str) -> BeatScore:
        labelled = marked.labelled and self._arrangement.marks is not None
        seen = replace(self._seen(marked, lead), labelled=labelled)
        return compare_beats(seen, self._test, self._signal.fs, self._period, lead)

    def _seen(self, marked: Marked, lead: str) -> Marked:
        return replace(marked, annotations=as_seen_in(lead, self._signal, marked.annotations))

    def _side(self, annotations: Annotations, lead: str | None) -> Side:
        if (key := (id(annotations), lead)) not in self._sides:
            self._sides[key] = Side(annotations, lead)
        return self._sides[key]

    def _views(self) -> list[tuple[View, BeatScore]]:
        """Each with its pairs of beats. The first is that of the lead which stands for the case."""
        arrangement, reference, views = self._arrangement, self._reference, []
        leads = [arrangement.lead]
        if arrangement.marks == EACH_LEAD:
            marked_leads = reference.waves.annotations.leads if reference.waves else ()
            leads += [
                lead for lead in arrangement.leads if lead in (*marked_leads, *reference.by_lead)
            ]
        for lead in dict.fromkeys(leads):
            if marked := reference.by_lead.get(lead, reference.waves):
                own = None if arrangement.marks == ALL_LEADS else lead
                sides = (self._side(side, own) for side in (marked.annotations, self._test))
                is_paired = lead == arrangement.lead and marked is reference.beats_in(lead)
                beats = self.beats if is_paired and self.beats else self._pair(marked, lead)
                views.append((View(lead, self._seen(marked, lead), *sides), beats))
        return views

    def _score_waves(self) -> None:
        if not (views := self._views()):
            return
        (view, beats), reference = views[0], self._reference
        for name in view.marked.boundaries:
            self._score_boundary(name, views)
        for name, needed in NEEDS.items():
            # A file of marks does not say which P waves conduct, and in complete block none does.
            unrelated = (
                name == "pq" and reference.findings.get("av_block_3") and not reference.exact
            )
            if needed <= set(view.marked.boundaries) and not unrelated:
                self.parts[name] = score_interval(
                    name, view, beats, self._period, synthetic=reference.exact
                )
        if reference.exact:
            self.parts["blocked_p"] = score_blocked(
                view.marked.annotations, self._test, self._period
            )
            self._score_amplitudes(reference.waves or view.marked, beats)

    def _score_boundary(self, name: str, views: list[tuple[View, BeatScore]]) -> None:
        scores = [
            (view, score_boundary(name, view, self._period, beats.excused_rows))
            for view, beats in views
        ]
        self.parts[name] = sum((score.tally for _, score in scores), BoundaryTally(name))
        all_leads = self._arrangement.marks == ALL_LEADS
        self.close_ups += close_ups(scores, self._recording, all_leads=all_leads)
        if self._arrangement.marks == EACH_LEAD:
            for view, score in scores:
                self.by_lead.setdefault(view.lead, {})[name] = score.tally

    def _score_amplitudes(self, marked: Marked, beats: BeatScore) -> None:
        """An answer without leads of its own speaks of the reference lead only."""
        truth, test, own = marked.annotations, self._test, self._arrangement.lead
        leads: Leads = {
            lead: (
                self._side(truth, lead),
                self._side(test, lead) if lead in test.leads or lead == own else None,
            )
            for lead in (self._arrangement.leads if test.leads else [own])
            if lead in truth.leads and not _is_flat(self._recording.lead(lead))
        }
        if not leads:
            return
        self.parts["amplitude"] = score_amplitudes(leads, beats.rows)
        levels = {lead: score_st(*sides, beats.rows) for lead, sides in leads.items()}
        self.parts["st"] = sum(levels.values(), StTally())
        for lead, tally in levels.items():
            self.by_lead.setdefault(lead, {})["st"] = tally

    def _score_findings(self) -> None:
        """A shift of ST counts only in a lead that the algorithm was given."""
        reference, findings = self._reference, dict(self._reference.findings)
        if reference.exact and reference.beats and findings:
            truth: Annotations | None = reference.beats.annotations
            if self._arrangement.leads != self._signal.leads:
                truth = truth_in(self._arrangement.lead, self._signal)
            findings = {name: findings[name] for name in findings if name not in _ST_FINDINGS}
            if truth:
                findings |= {name: name in truth.findings for name in _ST_FINDINGS}
                self.parts["st_episode"] = ec57.score_st_episodes(truth, self._test, self._period)
        if findings:
            self.parts["findings"] = score_findings(findings, self._test)
        self.findings = listed_findings(findings, self._test)


def _is_flat(samples: Floats) -> bool:
    """Such a lead has no beats to measure, and an analyser is right to leave it out."""
    return not np.fmin.reduce(samples) < np.fmax.reduce(samples)
