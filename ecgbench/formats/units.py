"""Units of voltage, time and raw counts, as files and people spell them."""

import math
import re
import unicodedata

from ecgbench.core.errors import InputError

COUNTS = "counts"

# Keyed by case-folded spelling, in which the micro sign is a Greek mu. Nobody means megavolts.
# The last two spellings of a microvolt are UTF-8 that was opened in a Windows code page.
_VOLTAGES = {
    1e3: "v volt volts в вольт",
    1.0: "mv millivolt millivolts mvolt mvolts мв милливольт",
    1e-3: "uv μv microvolt microvolts mikrovolt uvolt uvolts μvolt mcv mkv мкв микровольт âμv вμv",
    1e-6: "nv nanovolt nanovolts нв",
}
_TIMES = {
    1 / 60: "min mins minutes мин",
    1.0: "s sec secs second seconds sek sekunden \u0441 сек секунды",
    1e3: "ms msec msecs millis millisecond milliseconds мс мсек",
    1e6: "us μs usec micros microsecond microseconds мкс",
    1e9: "ns nanos nanosecond nanoseconds нс",
}
_IN_MV = {name: size for size, names in _VOLTAGES.items() for name in names.split()}
_IN_A_SECOND = {name: count for count, names in _TIMES.items() for name in names.split()}
_COUNTS = re.compile(r"(adc ?|raw ?)?(counts?|units)|adc|adu|lsb|nu|a\.?u\.?|отсч[её]ты|ацп")
_AMOUNT = re.compile(r"\s*(?P<number>\d*[.,]?\d+(?:[eE][-+]?\d+)?)?\s*(?P<unit>\S+)\s*")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")
_NAMES = {1e3: "V", 1.0: "mV", 1e-3: "uV", 1e-6: "nV"}
_FLOAT_DIGITS = 17


def unit_in_mv(unit: str) -> float | None:
    """The size of a unit in mV, or None if it is not a unit of voltage."""
    return _IN_MV.get(_folded(unit))


def per_second(unit: str) -> float | None:
    """How many of a unit make a second, or None if it is not a unit of time."""
    return _IN_A_SECOND.get(_folded(unit))


def is_counts(unit: str) -> bool:
    """Whether a unit says that the samples have no known size."""
    return bool(_COUNTS.fullmatch(_folded(unit)))


def given_unit_in_mv(units: object) -> float | None:
    """The size in mV of a user's `units`, such as "mV" or "4.88 uV"; None for "counts"."""
    if isinstance(units, str) and (is_counts(units) or _folded(units) == "raw"):
        return None
    match = _AMOUNT.fullmatch(units) if isinstance(units, str) else None
    number = (match and match["number"]) or "1"
    size = (unit_in_mv(match["unit"]) or 0) * float(number.replace(",", ".")) if match else 0
    if not 0 < size < math.inf or _THOUSANDS_OR_DECIMALS.fullmatch(number):
        raise InputError(
            f"units is {units!r}; it must be V, mV, uV or nV, an amount such as '4.88 uV', "
            f"or {COUNTS}."
        )
    return size


def unit_name(size_mv: float) -> str:
    return _NAMES.get(size_mv, f"steps of {size_mv:g} mV")


def rate_of_period(period_s: float, rounding_s: float) -> float:
    """The rate that a rounded period stands for: 2778 µs is 360 Hz, and not 359.97.

    A period with fewer than three digits, such as 3 ms, is taken as exact.
    """
    if not 0 < period_s < math.inf:
        raise ValueError("its sampling interval is not above 0")
    slack_s = rounding_s / 2 if period_s >= 100 * rounding_s else 0
    rates = (float(f"{1 / period_s:.{digits}g}") for digits in range(1, _FLOAT_DIGITS + 1))
    return next(fs for fs in rates if abs(1 / fs - period_s) <= slack_s + 4 * math.ulp(period_s))


def last_digit(number: str) -> float:
    """What the last digit of a printed number is worth."""
    mantissa, _, exponent = number.strip().lower().replace(",", ".").partition("e")
    return float(f"1e{int(exponent or 0) - len(mantissa.partition('.')[2])}")


def _folded(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).strip().casefold()
