"""Which of a file's named arrays are the signal, its rate, its unit and its leads."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgbench.core.errors import InputError
from ecgbench.formats.columns import Columns, contents_of
from ecgbench.formats.faults import warn
from ecgbench.formats.limits import check_channels, check_size
from ecgbench.formats.protocol import Contents, Request
from ecgbench.formats.titles import Title, anonymous, is_unit, title_of

Variables = Mapping[str, NDArray[Any]]

_RATE = re.compile(r"(f_?s|s_?rate|sfreq|sr|sampl(e|ing)_?(rate|freq(uency)?))(_hz)?", re.I)
_UNITS = re.compile(r"units?", re.I)
_LEADS = re.compile(r"leads?|labels|channels|(lead|ch|channel|sig|signal)_?names?", re.I)
_SCALE = re.compile(r"(adc_?)?gain|scale|resolution|sensitivity|lsb", re.I)
_SIGNAL = re.compile(r"(p_)?sig(nals?)?|ecg.*|ekg.*|data|val(ues)?|samples", re.I)
_NUMERIC = "iuf"


def contents_of_variables(variables: Variables, request: Request) -> Contents:
    """A matrix may lie either way: its longer side is time."""
    path = request.path
    arrays = {
        name: array.squeeze()
        for name, array in variables.items()
        if array.dtype.kind in _NUMERIC and array.size > 1 and not _RATE.fullmatch(_own(name))
    }
    if not arrays:
        raise InputError(f"{path} holds no samples: it has no array of real numbers.")
    signals = _signals(arrays, request)
    if any(arrays[name].ndim > 2 for name in signals):
        raise InputError(f"{path} holds an array of more than two dimensions. Save one record.")
    matrices = [_upright(arrays[name]) for name in signals]
    n_samples, width = len(matrices[0]), sum(matrix.shape[1] for matrix in matrices)
    check_channels(path, width)
    check_size(path, n_samples, width)
    titles = _titles(signals, matrices, variables, request)
    for name, array in arrays.items():
        if _title(name).is_time and array.shape == (n_samples,):
            titles.append(_title(name))
            matrices.append(array[:, None])
    values = np.concatenate(matrices, axis=1, dtype=np.float64)
    return contents_of(Columns(titles, values, _rate(variables, request)), request)


def _own(name: str) -> str:
    """Without the structures that it is a field of."""
    return name.rpartition(".")[2]


def _title(name: str) -> Title:
    """A variable may be named after the patient, so only a known title is kept."""
    title = title_of(_own(name))
    return title if title.is_known else Title()


def _upright(array: NDArray[Any]) -> NDArray[Any]:
    matrix = array.reshape(len(array), -1)
    return matrix.T if matrix.shape[1] > len(matrix) else matrix


def _signals(arrays: Variables, request: Request) -> list[str]:
    """The longest arrays: those named as leads, else as a signal, else the only one."""
    timeless = [name for name in arrays if not _title(name).is_time]
    longest = max((max(arrays[name].shape) for name in timeless), default=0)
    long = [name for name in timeless if max(arrays[name].shape) == longest]
    leads = [name for name in timeless if _title(name).is_signal and arrays[name].size > 16]
    named = leads or [name for name in long if _SIGNAL.fullmatch(_own(name))] or long
    is_one_each = bool(leads) and all(arrays[name].ndim == 1 for name in leads)
    if len({arrays[name].shape for name in named}) != 1 or (len(named) > 1 and not is_one_each):
        raise InputError(
            f"{request.path} has {len(named)} arrays that could be the ECG. "
            "Name it ecg, or save one array of the same length for each lead, named after it."
        )
    if others := len(set(long) - set(named)):
        warn(f"{request.path}: the ECG is picked by its name. Long arrays left out: {others}.")
    return named


def _titles(
    signals: list[str], matrices: list[NDArray[Any]], variables: Variables, request: Request
) -> list[Title]:
    own = [
        anonymous(_title(name)) if matrix.shape[1] == 1 else Title("", _title(name).unit)
        for name, matrix in zip(signals, matrices, strict=True)
        for _ in range(matrix.shape[1])
    ]
    leads, units = _texts(variables, _LEADS), _texts(variables, _UNITS)
    if len(leads) == 1 < len(own):
        leads = re.split(r"[,;\s]+", leads[0])
    if len(leads) == len(own):
        own = [
            Title(title_of(lead).name, title_of(lead).unit or t.unit)
            for lead, t in zip(leads, own, strict=True)
        ]
    elif leads:
        warn(f"{request.path} names {len(leads)} leads but holds {len(own)}, so they are numbered.")
    if any(_SCALE.fullmatch(_own(name)) for name in variables):
        return own  # the unit may hold only once that scale is applied
    units = units * len(own) if len(units) == 1 else units
    if len(units) != len(own):
        return own
    return [
        Title(title.name, title.unit or (unit if is_unit(unit) else ""))
        for title, unit in zip(own, units, strict=True)
    ]


def _texts(variables: Variables, key: re.Pattern[str]) -> list[str]:
    for name, array in variables.items():
        if key.fullmatch(_own(name)) and array.dtype.kind in "US":
            texts = array.ravel().tolist()
            return [
                (t.decode(errors="replace") if isinstance(t, bytes) else t).strip() for t in texts
            ]
    return []


def _rate(variables: Variables, request: Request) -> float | None:
    rates = {
        float(rate)
        for name, array in variables.items()
        if _RATE.fullmatch(_own(name)) and array.dtype.kind in _NUMERIC
        for rate in np.unique(array)[:2]
    }
    if len(rates) > 1 or not all(0 < rate < math.inf for rate in rates):
        raise InputError(f"{request.path}: its sampling rate must be one number, above 0.")
    return rates.pop() if rates else None
