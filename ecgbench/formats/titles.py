"""The title of a column: a name, and perhaps a unit."""

import re
from typing import NamedTuple

from ecgbench.core.leads import KNOWN_LEADS, canonical_lead
from ecgbench.formats.cells import unguarded
from ecgbench.formats.names import is_ecg, is_other_signal
from ecgbench.formats.units import COUNTS, is_counts, per_second, unit_in_mv

_BRACKETED = re.compile(r"([^()\[\]]*|.*(?=[(\[][^()\[\]]*[)\]]$))[(\[]([^()\[\]]*)[)\]](.*)")
_TRAILING = re.compile(r"(?:(.*?)(?:_|,? in |[,:/] ?| / | - | |-))?([^-_ ,:/]+)")
_AMOUNT = re.compile(r"(?<!\w)\d[\d.,]* ?(mm/)?[^\W\d_]+$")  # `Range 10 mV` is no title
_OTHER_UNIT = re.compile(
    r"m?g|mm ?hg|[km]?pa|%|bpm|1?/min|°.*|deg.*|[km]?(ohm|ω)|m/s.*|[kdm]?hz|[muμµ]a|m?l(/.*)?",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"^t$|time|zeit|врем|^temps|tiempo|^tempo|^elapsed|^x_value$|^(ts|epoch|clock|stamp)$",
    re.IGNORECASE,
)
_NOT_TIME = re.compile(r"time.?series|real.?time|временной", re.IGNORECASE)
_COUNTER = re.compile(
    r"(sample|row|frame)s?[ _]?(#|no\.?|nr\.?|num(ber)?|index|id|interval)?|index|idx|n|no\.?|nr\.?"
    r"|#|№|n?seq(uence)?|counter|unnamed: 0|номер|отсч[её]т",
    re.IGNORECASE,
)
_ANY_SIGNAL = re.compile(
    r"(values?|signal|data|voltage|amplitude|ch(an(nel)?)?|a[in]?|raw|col(umn)?|input|noise"
    r"|spannung|wert|kanal|сигнал|значение|напряжение|амплитуда|канал)[ _]?\d*",
    re.IGNORECASE,
)
_LONGEST_TITLE = 200


class Title(NamedTuple):
    name: str = ""
    unit: str = ""

    @property
    def is_time(self) -> bool:
        if (self.unit and not per_second(self.unit)) or _NOT_TIME.search(self.name):
            return False
        return bool(_TIME.search(self.name) or (self.unit and not self.name))

    @property
    def is_counter(self) -> bool:
        return not self.unit and bool(_COUNTER.fullmatch(self.name))

    @property
    def is_signal(self) -> bool:
        return is_ecg(self.name) or bool(unit_in_mv(self.unit)) or is_counts(self.unit)

    @property
    def is_known(self) -> bool:
        """Whether it is surely a title, and so not the name of a person."""
        return (
            self.is_signal
            or self.is_time
            or self.is_counter
            or bool(_ANY_SIGNAL.fullmatch(self.name))
        )


def title_of(cell: str) -> Title:
    """From `II (uV)`, `II_mV`, `Время, мс`, `mV` and the like."""
    text = unguarded(cell).strip()
    if len(text) > _LONGEST_TITLE:
        return Title()
    if text.endswith(("_mV", f"_{COUNTS}")):
        name, _, unit = text.rpartition("_")
        return Title(name, unit)
    text = text.replace("\uff08", "(").replace("\uff09", ")")
    if (bracketed := _BRACKETED.fullmatch(text)) and is_unit(bracketed[2]):
        return Title(
            f"{bracketed[1].strip(' _,')} {bracketed[3].strip()}".strip(), bracketed[2].strip()
        )
    if (trailing := _TRAILING.fullmatch(text)) and not _AMOUNT.search(text):
        name, unit = (trailing[1] or "").strip(), trailing[2]
        # In `ECG_V` the V may be the chest lead of a monitor; in `II_V` it can only be volts.
        is_volts = (
            canonical_lead(name) in KNOWN_LEADS
            or _ANY_SIGNAL.fullmatch(name)
            or is_other_signal(name)
        )
        if (unit_in_mv(unit) and (unit.upper() != "V" or is_volts)) or is_counts(unit):
            return Title(name, unit)
        if per_second(unit) and (not name or _TIME.search(name)):
            return Title(name, unit)
    return Title(text)


def anonymous(title: Title) -> Title:
    """Without a name that says more than which lead it is. For text that may not be a title."""
    rest = re.sub(r"ecg|ekg|экг|lead|отведение|raw|[\W\d_]", "", title.name, flags=re.IGNORECASE)
    is_plain = not rest or _ANY_SIGNAL.fullmatch(rest) or (len(rest) < 5 and is_ecg(rest))
    is_known = is_plain or _TIME.fullmatch(rest) or canonical_lead(title.name) in KNOWN_LEADS
    return title if is_known and not re.search(r"\d{3}", title.name) else Title("", title.unit)


def is_unit(text: str) -> bool:
    known = unit_in_mv(text) or per_second(text) or is_counts(text)
    return bool(known or _OTHER_UNIT.fullmatch(text.strip()))
