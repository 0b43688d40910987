"""Where the waves of a recording are, before anything is made of them."""

from typing import NamedTuple

from ecgbench.core.arrays import Floats


class WaveMarks(NamedTuple):
    """One row a wave, in seconds and in time order; NaN for what is absent, cut or unmeasurable.

    The `lead_` arrays have a column for each lead of the Subject, as that lead shows the wave.
    `on_s` and `off_s` are the boundaries over all leads.
    """

    on_s: Floats
    off_s: Floats
    lead_on_s: Floats
    lead_peak_s: Floats
    lead_off_s: Floats


class Segmentation(NamedTuple):
    """`qrs` and `t` have a row for each of `beats_s`; `p` has one for each P wave, however it ends.

    A wave's peak is its largest deflection of either sign.

    Each beat also has two probabilities: that it is `ventricular` or paced in
    the ventricle, and that the atria are in `fibrillation` or flutter around it.
    """

    beats_s: Floats
    qrs: WaveMarks
    t: WaveMarks
    p: WaveMarks
    ventricular: Floats
    fibrillation: Floats
