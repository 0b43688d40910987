"""Interference: everything in a recording that does not come from the heart or its breathing."""

from ecgbench.synth.noise import broadband, drift, front_end, periodic, recorded, transients
from ecgbench.synth.noise.base import Noise

NOISES: dict[str, type[Noise]] = {
    "mains": periodic.Mains,
    "common-mode": periodic.CommonMode,
    "tone": periodic.Tone,
    "drift": drift.Drift,
    "offset": drift.Offset,
    "contact-steps": transients.ContactSteps,
    "impulses": transients.Impulses,
    "white": broadband.White,
    "coloured": broadband.Coloured,
    "high-frequency": broadband.HighFrequency,
    "emg": broadband.Emg,
    "motion": broadband.Motion,
    "electrosurgery": broadband.Electrosurgery,
    "recorded": recorded.Recorded,
    "gain": front_end.Gain,
    "lead-off": front_end.LeadOff,
    "clipping": front_end.Clipping,
    "quantisation": front_end.Quantisation,
}
