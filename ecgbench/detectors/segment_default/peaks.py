"""The largest deflection of each wave in each lead, and how large it is."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ecgbench.core.arrays import Floats
from ecgbench.detectors.r_default.windows import Singles
from ecgbench.detectors.segment_default.order import Edges
from ecgbench.detectors.segment_default.waves import Spans, windows_of

_SHOULDER = 0.3  # the weight of a deflection at which the signal does not turn


def deflections(
    signal: Singles, spans: Spans, edges: Edges, *, smoothing: float, tilt: float
) -> tuple[Floats, Floats]:
    """Place and size as `(waves, leads)`, from `signal` as `(leads, samples)`.

    The base is a line from the level at the onset; with a `tilt` of 1 it goes to the level at the
    end. `smoothing` is the width of a Gaussian in samples.
    """
    at, _ = windows_of(spans)
    values = signal.take(np.hstack([at[:, :1] - 1, at, at[:, -1:] + 1]), axis=1, mode="clip")
    if smoothing:
        values = gaussian_filter1d(values, smoothing, mode="nearest", truncate=2.5)
    on, off = (np.nan_to_num(edge.T - spans.starts)[..., None] for edge in edges)
    on, off = on.astype(np.float32), off.astype(np.float32)
    here, steps = values[..., 1:-1], np.arange(at.shape[1], dtype=np.float32)
    first, last = (
        np.take_along_axis(here, np.clip(np.round(edge).astype(int), 0, len(steps) - 1), axis=2)
        for edge in (on, off)
    )
    heights = here - first - (steps - on) * (tilt * (last - first) / np.maximum(off - on, 1))
    rises = np.diff(values)
    turns = (heights * rises[..., :-1] > 0) & (heights * rises[..., 1:] <= 0)
    sizes = np.abs(heights) * ((steps > on) & (steps < off))
    best = (sizes * np.maximum(turns, np.float32(_SHOULDER))).argmax(axis=2)[..., None]
    before, after = (np.take_along_axis(rises, best + lag, axis=2) for lag in (0, 1))
    turned = np.take_along_axis(turns, best, axis=2)
    # The top of the parabola through three samples.
    shifts = np.divide(before, before - after, out=np.full_like(before, 0.5), where=turned) - 0.5
    places = (best + shifts)[..., 0] + spans.starts
    return places.T, sizes.max(axis=2).T.astype(float)
