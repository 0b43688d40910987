"""What a rhythm is: something that, cycle by cycle, tells the atria and ventricles when to beat."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import model_validator

from ecgbench.core.settings import Settings, within
from ecgbench.synth.waves import Signal

if TYPE_CHECKING:
    from ecgbench.synth.rhythms.schedule import Schedule

Rate = Annotated[float, within(10, 360)]

_LARGEST_SWING_SHARE_OF_RR = 0.5


class Rhythm(Settings):
    """The table [rhythm]. A new kind is a subclass and a line in RHYTHMS."""

    kind: str

    finding: ClassVar[str | None] = None
    sinus_driven: ClassVar[bool] = False
    """Whether an atrial or junctional premature beat can reach the ventricles and reset it."""
    set_once: ClassVar[tuple[str, ...]] = ()
    """The keys that `activity` reads, which a change can only set together with `kind`."""

    @abstractmethod
    def cycle(self, time_s: float, heart: "Schedule") -> float:
        """Schedule the cycle whose QRS is due at `time_s`; return when the next one is due."""

    def activity(self, seed: int, stretch: int) -> Signal | None:
        """Continuous waves, in INDEPENDENT_LEADS, that last as long as the rhythm does."""
        return None


class Beating(Rhythm):
    """A rhythm with a heart rate, and the variability around it."""

    heart_rate_bpm: Rate = 60.0
    sdnn_ms: Annotated[float, within(0, 500)] = 0.0
    lf_hf_ratio: Annotated[float, within(0, 100)] = 0.5
    modulation_ms: Annotated[float, within(0, 1000)] = 0.0
    modulation_hz: Annotated[float, within(1e-5, 1)] = 0.25

    @property
    def mean_rr_s(self) -> float:
        return 60 / self.heart_rate_bpm

    @model_validator(mode="after")
    def _check_swing(self) -> Self:
        swing_ms, rr_ms = 2 * self.sdnn_ms + self.modulation_ms, 1000 * self.mean_rr_s
        if swing_ms > (most_ms := _LARGEST_SWING_SHARE_OF_RR * rr_ms):
            raise ValueError(
                f"2 × sdnn_ms + modulation_ms is {swing_ms:g} ms; at heart_rate_bpm "
                f"{self.heart_rate_bpm:g} it may be {most_ms:.0f} at most"
            )
        return self
