"""One line on what was read."""

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.formats.protocol import Contents

_ROWS_AT_ONCE = 1 << 16


def account_of(found: Contents, format_name: str, gaps: str | None) -> str:
    """Format, rate, leads, unit and length, and then whatever else the user should know."""
    leads = f"lead{'s' * (len(found.leads) > 1)} {', '.join(found.leads)}"
    unit = f"stored in {found.unit}" if found.calibrated else "raw counts, so no amplitudes"
    length = f"{len(found.signal) / found.fs:.6g} s ({len(found.signal):,} samples)"
    parts = [format_name, f"{found.fs:.10g} Hz", leads, unit, length, *found.notes, gaps]
    return "; ".join(filter(None, parts))


def gaps_in(signal: Floats, fs: float) -> str | None:
    """The stretches in which any lead has no samples, in words."""
    if not np.isnan(signal.min()):
        return None
    blocks = (signal[at : at + _ROWS_AT_ONCE] for at in range(0, len(signal), _ROWS_AT_ONCE))
    missing = np.concatenate([np.isnan(block).any(axis=1) for block in blocks])
    count = int(missing[0]) + np.count_nonzero(missing[1:] & ~missing[:-1])
    total_s, first_s = np.count_nonzero(missing) / fs, missing.argmax() / fs
    if count == 1:
        return f"a gap of {total_s:.6g} s at {first_s:.6g} s"
    return f"{count:,} gaps of {total_s:.6g} s in all, the first at {first_s:.6g} s"
