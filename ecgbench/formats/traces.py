"""Channels that a file stores one by one, each with a start and a length of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.leads import KNOWN_LEADS, canonical_lead
from ecgbench.formats.channels import Channel, select
from ecgbench.formats.faults import warn
from ecgbench.formats.limits import check_channels, signal_of_gaps
from ecgbench.formats.protocol import Contents, Request


@dataclass(frozen=True)
class Trace(Channel):
    """`values` are in the channel's unit."""

    values: Floats
    start_s: float = 0.0


def assemble(traces: Sequence[Trace], request: Request) -> Contents:
    """Put the traces on one time line, with gaps where a lead was not being recorded.

    A cardiograph may record its leads in turn, or one lead in several pieces.
    """
    check_channels(request.path, len(traces))
    pieces: dict[object, list[Trace]] = {}
    for index, trace in enumerate(trace for trace in traces if len(trace.values)):
        lead = canonical_lead(trace.name)
        key = (lead, trace.unit, trace.fs) if lead in KNOWN_LEADS else index
        pieces.setdefault(key, []).append(trace)
    channels = list(pieces.values())
    chosen = select([channel[0] for channel in channels], request)
    fs = request.rate(chosen.fs)
    kept = [(column, piece) for column, at in enumerate(chosen.indices) for piece in channels[at]]
    first_s = min(piece.start_s for _, piece in kept)
    placed = [
        (column, round((piece.start_s - first_s) * fs), chosen.converted(column, piece.values))
        for column, piece in kept
    ]
    n_samples = max(start + len(values) for _, start, values in placed)
    n_stored = sum(len(values) for _, _, values in placed)
    signal = signal_of_gaps(request.path, n_samples, len(chosen.leads), n_stored=n_stored)
    twice = set()
    for column, start, values in sorted(placed, key=lambda place: -len(place[2])):
        room = signal[start : start + len(values), column]
        if (np.abs(room - values) > 0).any():
            twice.add(chosen.leads[column])
        else:
            np.copyto(room, values, where=np.isnan(room))
    if twice:
        warn(
            f"{request.path} holds different traces of {', '.join(sorted(twice))} for the same "
            "time. The longest is read, or else the first."
        )
    return replace(chosen.contents(signal, request.path), fs=fs)
