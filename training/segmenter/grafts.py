"""Real beats under other atrial rhythms, of which the marked databases hold too few.

A record's P waves are cut out, and a mean P wave, its own or another heart's, is put back early,
late, blocked or free-running; or f waves are, or nothing.
"""

import numpy as np
from lessons import ALWAYS, FIBRILLATION, QRS, UNKNOWN, P, T, spans, spread
from scipy.ndimage import gaussian_filter1d

from ecgbench.detectors.segment_default.resampling import RATE_HZ

_LEADS = 12
_MARGIN_S = 0.01


def grafted(rng, marked, count):
    """`count` lessons from those of LUDB's `marked` records that have a P wave before each QRS."""
    hearts = [_Heart(lesson, waves) for lesson, waves in marked if _is_plain(waves)]
    rhythms = (_delayed, _delayed, _delayed, _free, _free, _blocked, _blocked, _absent, _f_waves)
    for _ in range(count):
        heart = hearts[rng.integers(len(hearts))]
        donor = heart if rng.random() < 0.5 else hearts[rng.integers(len(hearts))]
        yield rhythms[rng.integers(len(rhythms))](rng, heart, donor)


def _is_plain(waves):
    counts = {(len(p) + 1, len(qrs), len(t) + 1) for p, qrs, t in waves}
    whole = not any(np.isnan(kind).any() for kinds in waves for kind in kinds)
    return whole and len(counts) == 1 and len(set(*counts)) == 1


class _Heart:
    """A record from its first marked QRS to its last, without P waves, and its mean P wave."""

    def __init__(self, lesson, waves):
        p_s, qrs_s, t_s = (np.array([kinds[kind] for kinds in waves]) for kind in (P, QRS, T))
        self.onsets_s, self.t_ends_s = np.median(qrs_s[..., 0], 0), np.sort(t_s[..., 2], 0)[-2]
        starts_s = np.sort(p_s[..., 0], axis=0)[1] - _MARGIN_S
        ends_s = np.minimum(np.sort(p_s[..., 2], axis=0)[-1] + _MARGIN_S, self.onsets_s[1:] - 0.012)
        firsts = np.round(starts_s * RATE_HZ).astype(int)
        width = round(np.median(ends_s - starts_s) * RATE_HZ)
        signal, smooth = lesson.signal.copy(), gaussian_filter1d(lesson.signal, 1.5, axis=0)
        cut_out = []
        for first, last in zip(firsts, np.round(ends_s * RATE_HZ).astype(int), strict=True):
            line = np.linspace(smooth[first], smooth[last], last - first)
            cut_out.append(np.zeros((width, _LEADS)))
            cut_out[-1][: last - first] = (signal[first:last] - line)[:width]
            signal[first:last] += line - smooth[first:last]
        self.p_wave = np.mean(cut_out, axis=0)
        self.p_wave -= np.linspace(self.p_wave[0], self.p_wave[-1], width)
        self.p_marks_s = np.mean(p_s[..., ::2] - firsts[:, None] / RATE_HZ, axis=1)
        self.lesson = lesson._replace(signal=signal, spans=lesson.spans[lesson.spans[:, 1] != P])


def _with_p(rng, lesson, donor, starts_s):
    signal, rows, wave = lesson.signal.copy(), [lesson.spans], donor.p_wave * spread(rng, 0.8, 1.6)
    firsts = np.round(np.asarray(starts_s) * RATE_HZ).astype(int)
    firsts = firsts[(firsts >= 0) & (firsts + len(wave) < len(signal))]
    for first in firsts:
        signal[first : first + len(wave)] += wave * rng.uniform(0.9, 1.1)
    for lead, marks_s in enumerate(donor.p_marks_s):
        rows.append(spans(P, firsts[:, None] / RATE_HZ + marks_s, lead))
    return lesson._replace(signal=signal, spans=np.concatenate(rows))


def _delayed(rng, heart, donor):
    length_s = len(donor.p_wave) / RATE_HZ
    longest_s = min(0.42, np.median(heart.onsets_s[1:] - heart.t_ends_s) + 0.09)
    lead_s = rng.uniform(length_s - 0.015, max(length_s + 0.03, longest_s))
    return _with_p(rng, heart.lesson, donor, heart.onsets_s[1:] - lead_s)


def _free(rng, heart, donor):
    """Complete block: some beats are taken out, so that the ventricles are the slower."""
    lesson = heart.lesson
    if np.diff(heart.onsets_s).mean() < 1.05:
        lesson = _without_beats(heart, np.arange(1, len(heart.t_ends_s), 2))
    steps_s = rng.uniform(0.5, 0.95) * rng.normal(1, 0.02, 24)
    return _with_p(rng, lesson, donor, np.cumsum(steps_s) - rng.random())


def _blocked(rng, heart, donor):
    every, growth_s = rng.integers(2, 6), rng.choice([0, rng.uniform(0.02, 0.05)])
    places = (np.arange(len(heart.onsets_s)) + rng.integers(every)) % every
    dropped = np.flatnonzero(places[:-1] == every - 1)
    leads_s = len(donor.p_wave) / RATE_HZ + rng.uniform(0.01, 0.12) + growth_s * places
    lesson = _without_beats(heart, dropped[dropped > 0])
    return _with_p(rng, lesson, donor, (heart.onsets_s - leads_s)[1:])


def _without_beats(heart, dropped):
    signal, beats_s, rows = heart.lesson.signal.copy(), heart.lesson.beats_s, heart.lesson.spans
    smooth = gaussian_filter1d(signal, 2, axis=0)
    for beat in dropped:
        start_s, end_s = heart.onsets_s[beat] - 0.025, heart.t_ends_s[beat] + 0.04
        first, last = round(start_s * RATE_HZ), round(end_s * RATE_HZ)
        noise = np.resize((signal - smooth)[first + 45 : last], (last - first, _LEADS))
        signal[first:last] = np.linspace(smooth[first], smooth[last], last - first) + noise
        beats_s = [each[(each < start_s) | (each > end_s)] for each in beats_s]
        middles_s = rows[:, 2:].mean(axis=1)
        rows = rows[(rows[:, 1] >= UNKNOWN) | (middles_s < start_s) | (middles_s > end_s)]
    return heart.lesson._replace(signal=signal, beats_s=beats_s, spans=rows)


def _absent(rng, heart, donor):
    rows = [heart.lesson.spans, spans(FIBRILLATION + UNKNOWN, ALWAYS)]
    return heart.lesson._replace(spans=np.concatenate(rows))


def _f_waves(rng, heart, donor):
    """Fibrillation wanders in rate and size; flutter is steady and larger."""
    count, flutter = len(heart.lesson.signal), rng.random() < 0.4
    wander = gaussian_filter1d(rng.normal(size=(4, count)), 30) * (0.1 if flutter else 10)
    hz = rng.uniform(3.8, 5.6) if flutter else rng.uniform(5, 8.5)
    angles = 2 * np.pi * np.cumsum(hz + 0.9 * wander[:2], axis=1) / RATE_HZ
    angles += rng.uniform(0, 2 * np.pi, (2, 1))
    waves = sum(rng.uniform(0.4, 1) * np.sin(k * angles + rng.normal()) / k**1.5 for k in (1, 2, 3))
    sizes = np.abs(donor.p_wave).max(axis=0) * rng.normal(size=(2, _LEADS))
    sizes *= spread(rng, 0.5, 1.3) if flutter else spread(rng, 0.15, 0.7)
    signal = heart.lesson.signal + ((waves * (1 + 0.35 * wander[2:])).T @ sizes).astype(np.float32)
    rows = np.concatenate([heart.lesson.spans, spans(FIBRILLATION, ALWAYS)])
    return heart.lesson._replace(signal=signal, spans=rows)
