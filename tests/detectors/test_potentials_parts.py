"""Each step against arithmetic, or against scipy."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.late_potentials import null_series, rejections
from ecgbench.core.leads import DOWER, STANDARD_LEADS, lead_matrix
from ecgbench.detectors.potentials import simson, wavelets
from ecgbench.detectors.potentials.ensemble import align
from ecgbench.detectors.potentials.fits import fit_laws
from ecgbench.detectors.potentials.leads import orthogonal_source
from ecgbench.detectors.potentials.tails import spectra

TIMES_MS = np.arange(-100.0, 400)
FRAME = simson.Frame(1000.0, TIMES_MS, qrs_ms=90.0)


def steps(*levels):
    """A vector magnitude from pairs of a length in ms and a level in µV, starting at 0 ms."""
    lengths, sizes = zip(*levels, strict=True)
    body = np.repeat(sizes, lengths)
    return np.pad(body.astype(float), (100, 400 - len(body)))


def burst(hz, length_ms=50, delay_ms=60):
    times_s = np.arange(300) / 1000 - delay_ms / 1000
    return (np.cos(2 * np.pi * hz * times_s) * (times_s >= 0) * (times_s < length_ms / 1000))[
        :, None
    ]


@pytest.mark.parametrize("hz", [25, 40, 100, 250, 350])
def test_the_filter_has_butterworths_gain(hz):
    frame = simson.Frame(8000.0, np.arange(8000) / 8, qrs_ms=1000.0)
    sine = np.sin(2 * np.pi * hz * frame.times_ms / 1000)[None, :, None]
    filtered = simson.simson_filter(sine, frame)[0, :, 0]
    expected = ((1 + (40 / hz) ** 8) * (1 + (hz / 250) ** 8)) ** -0.5
    for half in (filtered[2400:4000], filtered[4000:5600]):
        assert np.sqrt(2 * np.mean(half**2)) == pytest.approx(expected, rel=0.02)


def test_the_filter_leaves_nothing_outside_the_qrs_not_even_of_a_sloping_baseline():
    beat = np.interp(TIMES_MS, (0, 40, 90), (0, 2000, 0)) + 500 + 3 * TIMES_MS
    filtered = np.abs(simson.simson_filter(beat[None, :, None], FRAME)[0, :, 0])
    assert filtered[(TIMES_MS < 0) | (TIMES_MS > 90)].max() < 1e-6
    assert filtered.max() > 40


@pytest.mark.parametrize(
    ("levels", "figures", "criteria", "present"),
    [
        ([(5, 10), (75, 200), (10, 10)], (90, 10, 173.3), (False, False, False), False),
        ([(5, 10), (75, 200), (50, 10)], (130, 50, 10), (True, True, True), True),
        ([(5, 10), (50, 200), (45, 10)], (100, 45, 10), (False, True, True), True),
        ([(5, 10), (75, 200), (45, 30), (5, 10)], (130, 50, 28.3), (True, True, False), True),
        ([(5, 10), (115, 200), (10, 10)], (130, 10, 173.3), (True, False, False), False),
        ([(5, 10), (40, 50), (45, 10)], (90, 45, 10), (False, True, True), None),
        ([(5, 10), (40, 50), (65, 10)], (110, 65, 10), (False, True, True), True),
    ],
)
def test_the_figures_and_the_verdict_of_a_known_outline(levels, figures, criteria, present):
    measures = simson.measure(steps(*levels), 5.0, FRAME)
    assert (measures.fqrs_ms, measures.las40_ms) == pytest.approx(figures[:2], abs=1)
    assert measures.rms40_uv == pytest.approx(figures[2], rel=0.02)
    assert measures.criteria == criteria
    assert simson.judge(measures) is present


def test_a_blip_long_after_the_qrs_is_no_part_of_it():
    assert simson.measure(steps((90, 10), (40, 0), (8, 10)), 5.0, FRAME).end_ms == 89


@pytest.mark.parametrize("levels", [[(90, 2)], [(400, 10)]])
def test_a_qrs_under_the_noise_or_without_an_end_has_no_figures(levels):
    assert simson.measure(steps(*levels), 5.0, FRAME) is None


def test_beats_are_aligned_to_a_twentieth_of_a_sample():
    rng = np.random.default_rng(1)
    onsets = 500 * np.arange(1, 13) + rng.uniform(-0.5, 0.5, 12)
    after = np.arange(7000)[:, None, None] - onsets[:, None] - np.array([30, 45, 60])
    xyz = np.exp(-((after / 12) ** 2)).sum(axis=1) + rng.normal(0, 0.003, (7000, 3))
    places, likeness = align(xyz, onsets + rng.uniform(-8, 8, 12), FRAME)
    assert np.std(places - onsets) < 0.05
    assert likeness.min() > 0.99


@pytest.mark.parametrize(
    "names", ["vx vy vz", "X Y Z", "Vx Vy Vz", "ECG_X ECG_Y ECG_Z", "Frank-x Frank-y Frank-z"]
)
def test_orthogonal_leads_are_known_in_any_spelling(names):
    x, y, z = names.split()
    assert orthogonal_source([*STANDARD_LEADS, z, "accel x", x, y]).leads == (x, y, z)


@pytest.mark.parametrize("missing", [(), ("I",), ("I", "II", "III", "aVR")])
def test_a_dipole_comes_back_from_any_two_limb_leads(missing):
    dipole = np.array([0.3, -1.0, 0.6])
    source = orthogonal_source([name for name in STANDARD_LEADS if name not in missing])
    seen = dipole @ DOWER @ lead_matrix(source.leads)[:8]
    assert seen @ source.matrix == pytest.approx(dipole)


def test_the_transform_is_the_papers_integral():
    signal = np.random.default_rng(1).standard_normal((200, 1))
    row, step = 30, 50
    scale_s = (2 * np.pi + np.sqrt(2 + 4 * np.pi**2)) / (4 * np.pi * wavelets.FREQUENCIES_HZ[row])
    t = (np.arange(200) - step * wavelets.STEP_MS) / 1000 / scale_s
    wavelet = np.exp(-(t**2) / 2 + 2j * np.pi * t) / np.sqrt(2 * np.pi)
    integral = 2 * (signal[:, 0] * wavelet.conj()).sum() / 1000 / scale_s
    assert wavelets.morlet(signal, 1000)[0, row, step] == pytest.approx(integral, rel=1e-4)


@pytest.mark.parametrize("injected", [(50,), (97,), (150,), (60, 130)])
def test_the_main_frequencies_are_those_of_the_burst(injected):
    found = wavelets.main_frequencies(wavelets.morlet(sum(map(burst, injected)), 1000))
    assert sorted(found) == pytest.approx(injected, abs=2.5)


def test_cross_correlation_finds_the_lag_and_tells_frequencies_apart():
    first, later, other = (
        np.abs(wavelets.morlet(each, 1000))[0, :, :100]
        for each in (burst(70), burst(70, delay_ms=66), burst(140))
    )
    assert wavelets.cross_correlation(first, later) == pytest.approx((1, 6), abs=1e-3)
    assert wavelets.cross_correlation(first, other)[0] < 0.3


def test_parameters_and_statistics_are_scipys():
    series = np.random.default_rng(1).rayleigh(6, 42)
    fits = fit_laws(series[None], 1.0)[0]
    sigma = stats.rayleigh.fit(series, floc=0)[1]
    assert fits["rayleigh"].parameters["sigma_uv"] == pytest.approx(sigma)
    laws = {"gauss": stats.norm(series.mean(), series.std(ddof=1))}
    for name, law in (laws | {"rayleigh": stats.rayleigh(0, sigma)}).items():
        seen = np.histogram(law.cdf(series), np.linspace(0, 1, 7))[0]
        assert fits[name].kolmogorov == pytest.approx(stats.kstest(series, law.cdf).statistic)
        assert fits[name].chi_square == pytest.approx(stats.chisquare(seen).statistic)
    counts, support = series.round(), np.arange(60)
    gaps = stats.ecdf(counts).cdf.evaluate(support) - stats.poisson.cdf(support, counts.mean())
    assert fits["poisson"].kolmogorov == pytest.approx(np.abs(gaps).max())


@pytest.mark.parametrize("fs", [1000, 2000])
@pytest.mark.parametrize("law", ["gauss", "rayleigh", "poisson"])
def test_a_true_law_is_rejected_about_one_time_in_twenty(law, fs):
    series = null_series(law, 900, fs, np.random.default_rng(2))
    assert rejections(law, series, beats=300) == pytest.approx([0.05, 0.05], abs=0.03)


def test_the_spectrum_of_white_noise_is_rejected_as_rayleighs_about_one_time_in_twenty():
    series = spectra(np.random.default_rng(2).standard_normal((900, 40)), 1000)
    assert rejections("rayleigh", series, beats=300) == pytest.approx([0.05, 0.05], abs=0.03)


def test_tables_for_independent_samples_would_reject_a_true_law_too_often():
    series = null_series("rayleigh", 900, 2000, np.random.default_rng(2))
    chi_squares = [fits["rayleigh"].chi_square for fits in fit_laws(series, 1.0)]
    assert np.mean(stats.chi2.sf(chi_squares, df=4) < 0.05) > 0.3


@pytest.mark.parametrize("law", ["gauss", "rayleigh", "poisson"])
def test_a_false_law_is_rejected(law):
    series = np.random.default_rng(3).lognormal(2, 1.2, (100, 40))
    assert rejections(law, series, beats=100).min() > 0.8
