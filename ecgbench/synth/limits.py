"""How long, how fast and how large a scenario may be."""

from typing import Annotated

from ecgbench.core.errors import InputError
from ecgbench.core.settings import within

MAX_DURATION_S = 31 * 86_400
MIN_FS_HZ = 50
MAX_FS_HZ = 200_000
MAX_BEATS = 5_000_000
MAX_BYTES_IN_MEMORY = 8 * 10**9
MAX_CHANGES = 1000
MAX_NOISES = 100

Time = Annotated[float, within(0, MAX_DURATION_S)]
Seed = Annotated[int, within(0, 2**63 - 1)]


def refuse_above_nyquist(frequency_hz: float, fs: float, what: str) -> None:
    """Refuse a frequency that would come out as another one."""
    if frequency_hz >= fs / 2:
        raise InputError(
            f"{what} reaches {frequency_hz:g} Hz, which fs = {fs:g} cannot represent. "
            f"Keep it below {fs / 2:g} Hz, or raise fs above {2 * frequency_hz:g}."
        )
