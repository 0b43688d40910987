import pytest

from ecgbench import InputError
from ecgbench.verify import verify

SHORT = {"description": "s", "duration_s": 2, "leads": ["II"]}


def run(**keys):
    return verify({"cases": [{"scenario": SHORT, **keys}]}, detector=lambda x, fs: [])


def test_a_grid_and_seeds_give_every_combination_under_one_total():
    grid = {"rhythm": {"heart_rate_bpm": [60, 120]}}
    result = run(grid=grid, seeds=[7, 9], total_limits={"qrs_fn": {"high": 0}})
    scenarios = [case.scenario for case in result.cases]
    points = [(each["rhythm"]["heart_rate_bpm"], each["seed"]) for each in scenarios]
    assert points == [(60, 7), (60, 9), (120, 7), (120, 9)]
    assert result.cases[1].name == "s rhythm.heart_rate_bpm=60 seed=9"
    assert result.checks[0].value == 2 + 2 + 4 + 4


def test_a_count_of_seeds_starts_at_one():
    assert [case.name for case in run(name="n", seeds=2).cases] == ["n seed=1", "n seed=2"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid": {"fs": 250}}, "must be a list"),
        ({"grid": {"fs": []}}, "at least one"),
        ({"grid": {"fs": [250, 250.0]}}, "twice"),
        ({"grid": {"fs": [250, -1]}}, "s fs=-1"),
        ({"grid": {"seed": [1]}, "seeds": 2}, "more than one of"),
        ({"grid": {"fs": [250, 500]}, "seeds": 600_000}, "1,200,000 cases"),
        ({"seeds": 0}, "a count from 1"),
    ],
)
def test_a_bad_grid_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run(**keys)
