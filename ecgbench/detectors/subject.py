"""A recording made ready for analysis: its live leads, with their gaps known and bridged."""

import numpy as np

from ecgbench.core.annotations import find_lead
from ecgbench.core.arrays import Bools, Floats, bridge_gaps, true_runs
from ecgbench.core.leads import reference_lead
from ecgbench.core.recording import Recording

_PADDING_S = (0.02, 0.25)
_PADDING_CONTEXT_S = 3.0
_LARGEST_HELD_SHARE = 0.02  # of the samples before it; a clean synthetic signal has many more
_CHUNK = 2**20


class Subject:
    """`signal` is `(samples, leads)` in mV and finite: a straight line crosses each gap.

    Leads that are flat or empty throughout are left out and named in `dead`, so `leads` may be
    empty. `reference` is lead II, else the first live one. `gaps_s` has each lead's gaps as rows of
    start and end. The samples may be the caller's own, and must not be changed.
    """

    def __init__(self, recording: Recording, lead: str | None = None) -> None:
        recording = _without_padding(recording)
        self.fs, self.n_samples = recording.fs, recording.n_samples
        self.given = recording.leads if lead is None else (find_lead(lead, recording.leads),)
        self.leads = tuple(name for name in self.given if _is_live(recording.lead(name)))
        self.dead = tuple(name for name in self.given if name not in self.leads)
        self.reference = reference_lead(self.leads or self.given)
        columns = [recording.leads.index(name) for name in self.leads]
        whole = self.leads == recording.leads
        self.signal = recording.signal if whole else recording.signal[:, columns]
        missing = {name: true_runs(~np.isfinite(recording.lead(name))) for name in self.leads}
        self.gaps_s = {name: (runs - (0, 1)) / self.fs for name, runs in missing.items()}
        if any(len(runs) for runs in missing.values()):
            self.signal = self.signal.copy() if whole else self.signal
            for samples, runs in zip(self.signal.T, missing.values(), strict=True):
                bridge_gaps(samples, runs)

    @property
    def last_s(self) -> float:
        return (self.n_samples - 1) / self.fs

    def lead(self, name: str) -> Floats:
        return self.signal[:, self.leads.index(name)]

    def shows(self, lead: str, starts_s: Floats, ends_s: Floats) -> Bools:
        """Whether each span lies in the record and clear of this lead's gaps. NaN gives False."""
        gaps_s = self.gaps_s[lead]
        begun = np.searchsorted(gaps_s[:, 0], ends_s, side="right")
        over = np.searchsorted(gaps_s[:, 1], starts_s, side="left")
        return np.asarray((starts_s >= 0) & (ends_s <= self.last_s) & (begun == over))


def _without_padding(recording: Recording) -> Recording:
    """Some recorders repeat their last sample to fill the file, which would finish a cut beat."""
    tail = recording.signal[-round(_PADDING_CONTEXT_S * recording.fs) :]
    held = (tail[1:] == tail[:-1]).all(axis=1)[::-1]
    count = int(held.argmin()) if len(held) else 0
    shortest, longest = (span_s * recording.fs for span_s in _PADDING_S)
    if not shortest <= count <= longest or held[count:].mean() > _LARGEST_HELD_SHARE:
        return recording
    return Recording(recording.signal[:-count], recording.fs, recording.leads)


def _is_live(samples: Floats) -> bool:
    low, high = np.inf, -np.inf
    for start in range(0, len(samples), _CHUNK):
        part = samples[start : start + _CHUNK]
        part = part[np.isfinite(part)]
        low, high = part.min(initial=low), part.max(initial=high)
        if low < high:
            return True
    return False
