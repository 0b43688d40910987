"""The rules of the published methods, on pulses of known places and heights."""

import numpy as np

from ecgbench.detectors import detect_r

FS = 250


def beats(heights, *, t_height=0.2, t_s=0.6):
    """One beat a second, and where each R is."""
    time = np.arange(FS) / FS
    r, t = (np.exp(-0.5 * ((time - at) / width) ** 2) for at, width in ((0.4, 0.012), (t_s, 0.05)))
    signal = np.concatenate([height * (r + t_height * t) for height in heights])
    return signal, round(0.4 * FS) + FS * np.arange(len(heights))


def test_maxima_keeps_a_peak_only_above_half_of_the_largest():
    heights = np.array([1, 1, 0.6, 1, 0.4, 1, 1, 1])
    signal, peaks = beats(heights)
    np.testing.assert_array_equal(detect_r(signal, FS, method="maxima"), peaks[heights > 0.5])


def test_maxima_drops_a_tall_t_because_its_neighbour_is_taller():
    signal, peaks = beats([1] * 8, t_height=0.7)
    np.testing.assert_array_equal(detect_r(signal, FS, method="maxima"), peaks)


def test_maxima_counts_a_tall_t_once_a_ripple_parts_it_from_r():
    signal, peaks = beats([1] * 8, t_height=0.7, t_s=0.75)
    both = np.sort([*peaks, *(peaks + 0.35 * FS)])
    np.testing.assert_allclose(detect_r(signal, FS, method="maxima"), both, atol=1)


def test_maxima_takes_the_largest_peak_anew_every_20_s():
    signal, peaks = beats([1] * 20 + [0.3] * 20)
    np.testing.assert_array_equal(detect_r(signal, FS, method="maxima"), peaks)


def test_hilbert_follows_a_tenfold_fall_in_amplitude():
    signal, peaks = beats(np.geomspace(1, 0.1, 60))
    np.testing.assert_array_equal(detect_r(signal, FS, method="hilbert"), peaks)


def test_hilbert_keeps_a_peak_only_above_its_share_of_the_local_level():
    heights = np.array([1, 1, 1, 0.5, 1, 1, 1, 0.3, 1, 1, 1, 1])
    signal, peaks = beats(heights)
    np.testing.assert_array_equal(detect_r(signal, FS, method="hilbert"), peaks[heights > 0.4])


def test_hilbert_ignores_a_t_wave_taller_than_r():
    signal, peaks = beats([1] * 8, t_height=1.2, t_s=0.7)
    np.testing.assert_array_equal(detect_r(signal, FS, method="hilbert"), peaks)


def test_hilbert_marks_only_the_larger_of_two_peaks_150_ms_apart():
    signal, peaks = beats([1] * 8, t_height=0)
    signal += 0.8 * np.roll(signal, -round(0.15 * FS))
    np.testing.assert_array_equal(detect_r(signal, FS, method="hilbert"), peaks)


def test_hilbert_finds_inverted_beats():
    signal, peaks = beats([1, -1] * 5)
    np.testing.assert_array_equal(detect_r(signal, FS, method="hilbert"), peaks)


def test_hilbert_finds_nothing_in_a_flat_lead_in():
    signal, peaks = beats([0] * 45 + [1] * 10)
    np.testing.assert_array_equal(detect_r(signal, FS, method="hilbert"), peaks[45:])
