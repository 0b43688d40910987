"""Puts the rules to each section of a record."""

import numpy as np

from ecgbench.core.arrays import Bools, Floats, Ints
from ecgbench.detectors.default.atria import Atria
from ecgbench.detectors.default.av_block import SMALLEST_SHARE, judge_av
from ecgbench.detectors.default.bundles import (
    BLOCKS,
    COMPLETE_MS,
    judge_blocks,
    judge_pre_excitation,
)
from ecgbench.detectors.default.labels import Labels, follows_p
from ecgbench.detectors.default.rulings import Rulings, any_of
from ecgbench.detectors.default.runs import median, runs
from ecgbench.detectors.default.st import SHIFTS, judge_st
from ecgbench.detectors.default.survey import Family, Section, Survey
from ecgbench.detectors.default.tables import LeadTables

_FEWEST_BEATS = 2
_INTERMITTENT = {"lbbb", "rbbb", "wpw"}
_SHORTEST_INTERMITTENT_RUN = 4
_ST_SPAN_S, _ST_BEATS = 15.0, 5  # the least that is judged together
_BLOCK_LABELS = {"lbbb": "L", "rbbb": "R"}


class Judge:
    """Rules section by section. It writes L and R into `labels` as it finds the blocks.

    `plain` collects the beats whose ST level tells of the heart muscle and not of its conduction.
    """

    def __init__(
        self, beats: Survey, atria: Atria, p_times_s: Floats, tables: LeadTables, labels: Labels
    ) -> None:
        self._beats, self._atria, self._p_times_s, self._tables = beats, atria, p_times_s, tables
        self._labels, self._qrs_ms = labels, beats.qrs_ms
        self._conducted = np.isin(labels, list("NjAS")) & beats.whole & ~beats.noisy
        self._usual = labels == "N"
        self._may_flutter = (atria.p_of < 0) & ~atria.fibrillating & (labels != "j")
        self.plain: Bools = np.zeros(len(labels), dtype=bool)

    def section(self, section: Section) -> Rulings:
        rulings = judge_av(self._beats, self._atria, self._p_times_s, section.rows, self._usual)
        fewest = max(_FEWEST_BEATS, SMALLEST_SHARE * len(self._conducted[section.rows]))
        families = [f for f in section.families if f.leads and len(self._clear(f)) >= fewest]
        if not families:
            paced = self._beats.paced[section.rows].mean() > 0.5
            reason = (
                "the ventricles are paced" if paced else "too few whole, conducted beats are alike"
            )
            return rulings | Rulings.undecided((*BLOCKS, "wpw", *SHIFTS), reason)
        shape = self._shape(families[0])
        rulings |= shape | self._st(section, self._clear(families[0]), shape)
        for family in families[1:]:
            # A second shape that comes beat by beat is ectopy, whatever it looks like.
            if runs(np.diff(family.rows) == 1, _SHORTEST_INTERMITTENT_RUN - 1):
                made = self._shape(family).made
                rulings |= Rulings({name: made[name] for name in made.keys() & _INTERMITTENT})
        return rulings

    def _clear(self, family: Family) -> Ints:
        return family.rows[self._conducted[family.rows]]

    def _shape(self, family: Family) -> Rulings:
        alike, rows = family.rows, self._clear(family)
        qrs_ms = median(self._qrs_ms[rows])
        pq_s = self._atria.pq_s[rows]
        steady_pq_ms = 1000 * median(pq_s) if follows_p(pq_s) else np.nan
        rulings = judge_pre_excitation(family.leads, qrs_ms, steady_pq_ms)
        if not rulings.made:
            rulings = judge_blocks(family.leads, qrs_ms)
        for finding in rulings.made.keys() & _BLOCK_LABELS.keys():
            self._labels[alike[self._usual[alike]]] = _BLOCK_LABELS[finding]
        return rulings

    def _st(self, section: Section, rows: Ints, shape: Rulings) -> Rulings:
        qrs_ms, tables = median(self._qrs_ms[rows]), self._tables
        if qrs_ms >= COMPLETE_MS or shape.made.keys() & {"wpw", "incomplete_lbbb"}:
            return Rulings.undecided(SHIFTS, f"a QRS of {qrs_ms:.0f} ms shifts ST by itself")
        # Flutter waves keep step with the beats, and would pass for a shift.
        if self._may_flutter[rows].mean() > 0.5:
            return Rulings.undecided(SHIFTS, "there is no P, and flutter waves may lie on ST")
        # A large shift makes a family of its own, so the narrow beats of every shape count.
        narrow = [self._clear(family) for family in section.families]
        narrow = [each for each in narrow if median(self._qrs_ms[each]) < COMPLETE_MS]
        rows = np.sort(np.concatenate(narrow))
        self.plain[rows] = True
        count = min(int(np.ptp(self._beats.onsets_s[rows]) / _ST_SPAN_S), len(rows) // _ST_BEATS)
        return any_of(
            [
                judge_st(tables.leads, tables.j[group], tables.st_20[group], tables.st[group])
                for group in np.array_split(rows, max(1, count))
            ]
        )
