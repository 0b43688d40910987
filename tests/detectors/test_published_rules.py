"""The findings of `derivative` and `davydov`."""

import numpy as np
import pandas as pd
import pytest

from ecgbench import Recording, generate
from ecgbench.detectors.published import analyze_davydov, analyze_derivative, pq_rule, qrs_shapes
from ecgbench.detectors.subject import Subject

BLOCKS = {"av_block_1", "av_block_2", "av_block_3"}
VARYING_RR_MS = (700, 810, 820, 1100)  # half in the bin at 825 ms; 50 / (2 * 0.825 * 0.4) = 75.8
RESTFUL_RR_MS = (700, 810, 920, 1100)  # 25 / (2 * 0.725 * 0.4) = 43.1


def intervals(pq_ms, rr_ms=RESTFUL_RR_MS, rise_s=0.03, width_s=0.06):
    columns = {"pq_ms": np.array(pq_ms, float), "rr_ms": np.resize(rr_ms, len(pq_ms)) * 1.0}
    return pd.DataFrame(columns | {"qrs_on_s": 0.0, "r_peak_s": rise_s, "s_peak_s": width_s})


@pytest.mark.parametrize(
    ("long", "total", "named"),
    [
        *((0, 60, None), (1, 60, "av_block_1"), (3, 60, "av_block_1"), (4, 60, "av_block_2")),
        *((12, 60, "av_block_2"), (60, 60, "av_block_3"), (30, 600, "av_block_1"), (1, 600, None)),
    ],
)
def test_the_count_of_long_intervals_names_the_block(long, total, named):
    ruling = pq_rule.rule(intervals([201] * long + [200] * (total - long)))
    assert list(ruling.evidence) == ([named] if named else [])
    assert not ruling.undecided
    assert f"{long} of {total} intervals" in (ruling.evidence[named] if named else ruling.notes[0])


@pytest.mark.parametrize("long", [13, 59])
def test_a_count_that_the_paper_has_no_class_for_is_not_called_normal(long):
    assert set(pq_rule.rule(intervals([240] * long + [160] * (60 - long))).undecided) == BLOCKS


def test_fifty_nine_intervals_are_too_few():
    ruling = pq_rule.rule(intervals([240] * 59 + [np.nan] * 5))
    assert not ruling.evidence
    assert "59 were measured" in ruling.undecided["av_block_3"]


def test_the_stress_index_is_the_papers_ratio():
    assert pq_rule.stress_index(np.array(VARYING_RR_MS, float)) == pytest.approx(75.76, abs=0.01)


@pytest.mark.parametrize(
    ("beats", "named", "undecided"),
    [
        (intervals([119] * 60), {"wpw"}, set()),
        (intervals([119] * 59 + [120]), set(), set()),
        (intervals([110] * 60, VARYING_RR_MS), {"short_pq"}, {"wpw"}),
        (intervals([110] * 60, [1000]), {"short_pq"}, {"wpw"}),
        (intervals([110] * 60, rise_s=0.08, width_s=0.11), {"wpw"}, set()),
        (intervals([110] * 60, width_s=0.13), {"wpw"}, set()),
    ],
)
def test_short_intervals_are_named_by_rhythm_and_qrs(beats, named, undecided):
    ruling = pq_rule.rule(beats)
    assert (set(ruling.evidence), set(ruling.undecided)) == (named, undecided)


@pytest.mark.parametrize(
    ("name", "sdnn_ms", "named"),
    [("av-block-1", 0, "av_block_3"), ("wpw", 80, "wpw"), ("short-pq", 0, "short_pq")],
)
def test_the_papers_rule_on_generated_signals(name, sdnn_ms, named):
    made = generate(name, overrides={"duration_s": 70, "leads": ["II"], "rhythm.sdnn_ms": sdnn_ms})
    assert analyze_derivative(Subject(made)).findings == {named}


@pytest.mark.parametrize(("lead", "findings"), [("MLII", {"av_block_3"}), ("V5", set())])
def test_the_counting_rule_needs_lead_ii(lead, findings):
    made = generate("av-block-1", overrides={"duration_s": 70, "leads": ["II"]})
    found = analyze_derivative(Subject(Recording(made.signal, made.fs, lead)))
    assert found.findings == findings
    assert found.unassessed.get("wpw") == (None if findings else "the method needs lead II")


def drawn(*corners):
    """200 ms at 1000 Hz, through these points of ms and mV."""
    times_ms, values_mv = zip((0, 0), *corners, (199, 0), strict=True)
    return qrs_shapes.Complex("V", np.interp(np.arange(200), times_ms, values_mv), 1000.0)


@pytest.mark.parametrize(
    ("rule", "corners", "shown"),
    [
        (qrs_shapes.small_r, [(40, -0.26), (80, 1)], True),
        (qrs_shapes.small_r, [(40, -0.24), (80, 1)], False),
        (qrs_shapes.small_r, [(80, -1)], True),
        (qrs_shapes.small_r, [(40, 0.2), (80, -1)], False),
        (qrs_shapes.m_shape, [(40, 0.3), (70, -0.4), (115, 0.5)], True),
        (qrs_shapes.m_shape, [(40, 0.3), (70, -0.6), (115, 0.5)], False),
        (qrs_shapes.m_shape, [(40, 0.3), (70, -0.4), (170, 0.5)], False),
        (qrs_shapes.m_shape, [(40, -0.1), (70, 1)], False),
        (qrs_shapes.notch, [(50, 0.7), (70, 0.6), (100, 1)], True),
        (qrs_shapes.notch, [(50, 1), (70, 0.6), (100, 0.7)], True),
        (qrs_shapes.notch, [(50, 0.6), (70, 0.7), (100, 1)], False),
        (qrs_shapes.wide_s, [(40, 1), (60, 0), (120, -0.3), (135, 0)], True),
        (qrs_shapes.wide_s, [(40, 1), (70, -0.3), (100, 0)], False),
        (qrs_shapes.wide_s, [(40, 1), (70, 0)], False),
    ],
)
def test_each_shape_rule_on_drawn_complexes(rule, corners, shown):
    assert bool(rule(drawn(*corners))) is shown


def train(**leads):
    """Eight seconds of drawn complexes, one a second."""
    beats = [np.pad(drawn(*corners).samples, 400) for corners in leads.values()]
    return Recording(np.tile(np.column_stack(beats), (8, 1)), 1000, list(leads))


def q_to_s(width_ms):
    q, s = 100 - width_ms / 2, 100 + width_ms / 2
    return [(q - 25, 0), (q, -0.4), (100, 1), (s, -0.4), (s + 25, 0)]


@pytest.mark.parametrize(("width_ms", "findings"), [(70, set()), (90, {"lbbb"})])
def test_a_shape_counts_only_above_80_ms_from_q_to_s(width_ms, findings):
    found = analyze_davydov(Subject(train(II=q_to_s(width_ms), V1=[(100, -1)])))
    np.testing.assert_allclose(found.beats["qs_ms"], width_ms, atol=6)
    assert found.findings == findings


def test_v6_is_looked_at_only_without_v1_and_v2():
    notched, normal = [(50, 0), (80, 0.8), (100, 0.5), (120, 1), (150, 0)], [(60, 0.3), (100, -1)]
    alone = analyze_davydov(Subject(train(II=q_to_s(100), V6=notched)))
    assert "a notch on R in V6" in alone.evidence["lbbb"]
    assert not analyze_davydov(Subject(train(II=q_to_s(100), V1=normal, V6=notched))).findings


@pytest.mark.parametrize("fs", [100, 257, 1000])
@pytest.mark.parametrize(
    ("name", "findings"), [("normal", []), ("lbbb", ["lbbb"]), ("rbbb", ["rbbb"])]
)
def test_generated_blocks_are_named(name, findings, fs):
    found = analyze_davydov(Subject(generate(name, overrides={"fs": fs})))
    assert sorted(found.findings) == findings
    assert "lbbb" not in found.unassessed


def test_a_block_without_chest_leads_is_unassessed():
    found = analyze_davydov(Subject(generate("lbbb"), "II"))
    assert "V1, V2, V5 and V6" in found.unassessed["lbbb"]


def test_a_chest_lead_that_is_nearly_all_gap_rules_nothing_out():
    made = generate("lbbb", overrides={"leads": ["II", "V1"]})
    made.signal[400:, 1] = np.nan
    assert "gaps" in analyze_davydov(Subject(made)).unassessed["lbbb"]
