"""When the atria and the ventricles beat."""

from ecgbench.synth.rhythms import atrial, block, paced, sinus, ventricular
from ecgbench.synth.rhythms.base import Rhythm

RHYTHMS: dict[str, type[Rhythm]] = {
    "sinus": sinus.Sinus,
    "sinus-pause": sinus.SinusPause,
    "asystole": sinus.Asystole,
    "atrial-tachycardia": atrial.AtrialTachycardia,
    "svt": atrial.Svt,
    "junctional": atrial.Junctional,
    "atrial-flutter": atrial.Flutter,
    "atrial-fibrillation": atrial.Fibrillation,
    "idioventricular": ventricular.Idioventricular,
    "ventricular-tachycardia": ventricular.Tachycardia,
    "ventricular-fibrillation": ventricular.Fibrillation,
    "mobitz-1": block.Mobitz1,
    "mobitz-2": block.Mobitz2,
    "2-to-1-block": block.TwoToOne,
    "complete-block": block.CompleteBlock,
    "atrial-paced": paced.AtrialPaced,
    "ventricular-paced": paced.VentricularPaced,
    "dual-paced": paced.DualPaced,
}
