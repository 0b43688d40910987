"""What each kind of beat looks like in I, II and V1..V6. A new one is one entry in a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgbench.synth.waves import QUARTER_SINE, STRAIGHT, Waves, joined, wave

Leads = tuple[float, float, float, float, float, float, float, float]

EVEN: Leads = (1, 1, 1, 1, 1, 1, 1, 1)
"""As in the calibration ECGs of IEC 60601-2-25: I = II = V1..V6, so III is flat."""
_NONE: Leads = (0, 0, 0, 0, 0, 0, 0, 0)

_OUTER = 1.8  # the cut at the ends of a QRS, where the corner must show
_INNER = 3.5


@dataclass(frozen=True, eq=False)
class Morphology:
    """`qrs` is timed in fractions of the QRS; all weights are in mV.

    `secondary_st` is the ST deviation that comes with abnormal activation. It is 0 in lead II of
    every conducted beat, so that the level there is always the one that was set.
    """

    qrs: Waves
    t: Leads
    qrs_ms: float
    secondary_st: Leads = _NONE
    qrs_range_ms: tuple[float, float] = (20, 300)
    pq_ms: float | None = None
    qt_ms: float | None = None
    t_ms: float | None = None
    p_mv: float = 0.15
    label: str = "N"
    finding: str | None = None
    geometric: bool = False
    ventricular: bool = False


def _qrs(*rows: tuple[Sequence[float], Sequence[float], Leads]) -> Waves:
    return joined(wave(*row) for row in rows)


def _straight(*corners: tuple[float, float]) -> Waves:
    """A polygon from (0, 0) through these (time, height) corners to (1, 0), in even leads."""
    times = [0.0, *(time for time, _ in corners), 1.0]
    return joined(
        wave(times[index : index + 3], (STRAIGHT, STRAIGHT), np.multiply(EVEN, height))
        for index, (_, height) in enumerate(corners)
    )


# ruff: noqa: E501
# fmt: off
# Lead II sees only the first, third and last wave, and each of those ends where the next one
# peaks. Its Q, R and S are therefore exactly their weights. The steep upstroke of S in the
# chest leads gives the QRS the content above 40 Hz that Simson's criteria expect of a healthy heart.
_R = 4 / 9
NORMAL = Morphology(
    #     start, peak, end    cuts                 I      II     V1     V2     V3     V4     V5     V6
    _qrs(((0, .11, _R),      (_OUTER, _INNER), (-.07,  -.10,   .12,   .18,   .08,  -.03,  -.10,  -.10)),
         ((.02, .27, .58),   (2.6, 3.2),       (0,     0,      .16,   .42,   .55,   .30,   .05,  0)),
         ((.11, _R, .79),    (3.2, 3.2),       (.65,   1.0,   -.25,  -.05,   .45,  1.25,  1.40,  1.10)),
         ((.28, .66, .85),   (3.2, 3.3),       (0,     0,     -.80, -1.25,  -.80,  -.30,  -.03,   .03)),
         ((_R, .79, 1),      (_INNER, _OUTER), (-.12,  -.20,  -.12,  -.25,  -.30,  -.30,  -.20,  -.10))),
    t=(.21, .30, .06, .48, .50, .46, .37, .27),
    qrs_ms=90,
)
_LBBB = Morphology(
    _qrs(((0, .07, .20),     (_OUTER, 3.0),    (.07,   .10,    .07,   .16,   .18,   .14,   .07,   .07)),
         ((.02, .35, .78),   (2.6, 2.8),       (.72,   .56,  -1.35, -1.90, -1.55,  -.45,   .75,   .80)),
         ((.32, .68, 1),     (3.0, 2.0),       (.88,   .70,   -.55,  -.80,  -.65,  -.15,  1.10,  1.10))),
    t=(-.24, -.18, .40, .60, .52, .20, -.22, -.26),
    secondary_st=(-.07, 0, .18, .26, .22, .08, -.08, -.10),
    qrs_ms=150, qrs_range_ms=(120, 300), label="L", finding="lbbb",
)
_INCOMPLETE_LBBB = Morphology(
    _qrs(((0, .12, .34),     (_OUTER, 3.0),    (.08,   .10,    .12,   .24,   .26,   .20,   .12,   .10)),
         ((.06, .46, .88),   (2.8, 2.8),       (.35,   .30,  -1.55, -2.00, -1.30,   .30,   .55,   .45)),
         ((.25, .65, 1),     (3.0, 2.2),       (.90,   .80,   -.45,  -.50,  -.30,  1.30,  1.75,  1.45))),
    t=(-.10, .16, .28, .50, .45, .22, -.14, -.18),
    secondary_st=(-.03, 0, .08, .12, .10, .03, -.04, -.05),
    qrs_ms=114, qrs_range_ms=(110, 119), finding="incomplete_lbbb",
)
_RBBB = Morphology(
    _qrs(((0, .07, .28),     (_OUTER, _INNER), (-.06,  -.09,   .18,   .24,   .12,   .02,  -.09,  -.09)),
         ((.01, .16, .36),   (2.6, 3.2),       (0,     0,      .16,   .34,   .48,   .28,   .04,  0)),
         ((.07, .28, .52),   (3.2, 3.2),       (.70,   1.0,   -.22,  -.15,   .45,  1.15,  1.30,  1.05)),
         ((.18, .38, .62),   (3.2, 3.0),       (0,     0,     -.42,  -.75,  -.60,  -.30,  -.08,  0)),
         ((.33, .68, 1),     (2.4, _OUTER),    (-.33,  -.26,  1.00,   .68,  -.12,  -.30,  -.35,  -.33))),
    t=(.22, .28, -.24, -.14, .22, .38, .36, .28),
    secondary_st=(0, 0, -.06, -.04, 0, 0, 0, 0),
    qrs_ms=140, qrs_range_ms=(120, 300), label="R", finding="rbbb",
)
_INCOMPLETE_RBBB = Morphology(
    _qrs(((0, .08, .32),     (_OUTER, _INNER), (-.06,  -.09,   .16,   .22,   .12,   .02,  -.09,  -.09)),
         ((.01, .19, .42),   (2.6, 3.2),       (0,     0,      .14,   .36,   .50,   .28,   .04,  0)),
         ((.08, .32, .58),   (3.2, 3.2),       (.68,   1.0,   -.22,  -.12,   .45,  1.20,  1.35,  1.08)),
         ((.21, .44, .70),   (3.2, 3.0),       (0,     0,     -.50,  -.90,  -.70,  -.30,  -.08,  0)),
         ((.36, .72, 1),     (2.4, _OUTER),    (-.24,  -.22,   .58,   .30,  -.14,  -.26,  -.28,  -.24))),
    t=(.21, .29, -.16, .14, .38, .42, .36, .27),
    qrs_ms=114, qrs_range_ms=(110, 119), finding="incomplete_rbbb",
)
_WPW = Morphology(
    _qrs(((0, .44, .74),     (1.4, 3.0),       (.30,   .36,    .10,   .30,   .50,   .58,   .52,   .40)),
         ((.28, .56, .84),   (3.2, 3.2),       (.55,   .78,   -.80, -1.15,   .35,  1.05,  1.15,   .92)),
         ((.56, .84, 1),     (2.6, _OUTER),    (-.08,  -.14,  -.08,  -.14,  -.42,  -.30,  -.16,  -.08))),
    t=(-.10, .17, .20, .36, .30, .16, -.12, -.14),
    secondary_st=(-.02, 0, .03, .04, 0, -.03, -.04, -.04),
    qrs_ms=134, qrs_range_ms=(100, 300), pq_ms=100, finding="wpw",
)
_NEONATAL = Morphology(
    _qrs(((0, .12, .42),     (_OUTER, _INNER), (.05,   -.12,   .06,   .08,   .05,  -.03,  -.08,  -.10)),
         ((.12, .42, .76),   (3.2, 3.2),       (.12,   1.0,   1.30,  1.70,  1.65,  1.40,  1.00,   .55)),
         ((.42, .76, 1),     (3.0, _OUTER),    (-.62,  -.22,  -.50, -1.20, -1.30, -1.10,  -.75,  -.40))),
    t=(.16, .22, -.20, -.22, -.08, .16, .22, .20),
    qrs_ms=56, qrs_range_ms=(20, 110), pq_ms=100,
)
_RIGHT_FOCUS = Morphology(
    _qrs(((0, .24, .62),     (_OUTER, 3.0),    (.10,   .40,   -.45,  -.50,  -.15,   .30,   .38,   .34)),
         ((.14, .50, .92),   (3.0, 3.0),       (.25,  1.30,  -1.05, -1.65,  -.95,   .70,  1.25,  1.15)),
         ((.50, .80, 1),     (3.0, _OUTER),    (.06,   .14,   -.20,  -.30,  -.22,   .05,   .14,   .14))),
    t=(-.10, -.36, .32, .48, .30, -.18, -.34, -.32),
    secondary_st=(-.04, -.18, .16, .24, .15, -.09, -.17, -.16),
    qrs_ms=150, ventricular=True,
)
_LEFT_FOCUS = Morphology(
    _qrs(((0, .22, .58),     (_OUTER, 3.0),    (.20,  -.36,    .42,   .50,   .36,   .12,  -.10,  -.16)),
         ((.12, .46, .88),   (3.0, 3.0),       (.35, -1.20,   1.30,  1.45,   .70,  -.55,  -.95,  -.90)),
         ((.46, .78, 1),     (3.0, _OUTER),    (-.12, -.22,    .34,   .28,  -.15,  -.32,  -.28,  -.22))),
    t=(-.10, .36, -.36, -.40, -.16, .22, .32, .28),
    secondary_st=(-.04, .17, -.16, -.18, -.08, .10, .15, .13),
    qrs_ms=160, ventricular=True,
)
_SEPTAL_FOCUS = Morphology(
    _qrs(((0, .36, .72),     (2.0, 3.0),       (-.25,  1.20,   .75,  1.00,  1.15,  1.10,   .80,   .50)),
         ((.36, .74, 1),     (3.0, _OUTER),    (-.55,  -.55,   .20,  -.35,  -.70,  -.80,  -.70,  -.55))),
    t=(.22, -.20, -.28, -.22, -.16, -.10, .10, .14),
    secondary_st=(.08, -.08, -.12, -.10, -.06, -.04, .03, .05),
    qrs_ms=140, ventricular=True,
)
_PACED = Morphology(
    _qrs(((0, .20, .55),     (_OUTER, 3.0),    (.22,  -.32,   -.30,  -.42,  -.46,  -.42,  -.30,  -.16)),
         ((.10, .46, .90),   (3.0, 3.0),       (.60,  -.95,   -.95, -1.45, -1.55, -1.35,  -.95,  -.50)),
         ((.46, .78, 1),     (3.0, _OUTER),    (.22,  -.20,   -.22,  -.32,  -.34,  -.30,  -.20,  -.10))),
    t=(-.18, .30, .28, .42, .46, .40, .28, .15),
    secondary_st=(-.08, .14, .13, .20, .22, .19, .13, .07),
    qrs_ms=170, ventricular=True,
)
# fmt: on

CONDUCTIONS = {
    "normal": NORMAL,
    "lbbb": _LBBB,
    "rbbb": _RBBB,
    "incomplete-lbbb": _INCOMPLETE_LBBB,
    "incomplete-rbbb": _INCOMPLETE_RBBB,
    "ivcd": replace(NORMAL, qrs_ms=126, qrs_range_ms=(111, 300), finding="ivcd"),
    "wpw": _WPW,
    "short-pq": replace(NORMAL, pq_ms=100, qrs_range_ms=(20, 110), finding="short_pq"),
}


def _geometric(qrs: Waves, qrs_ms: float, *, t_mv: float = 0.0, p_mv: float = 0.0) -> Morphology:
    t: Leads = (t_mv,) * 8
    return Morphology(qrs, t, qrs_ms, qrs_range_ms=(5, 300), p_mv=p_mv, geometric=True)


SHAPES = {
    "adult": NORMAL,
    "neonatal": _NEONATAL,
    "triangle": replace(_geometric(_straight((0.5, 1)), 100), qt_ms=350, t_ms=180),
    "monitor": replace(
        _geometric(_straight((1 / 16, -1 / 7), (0.5, 1), (15 / 16, -1 / 7)), 100),
        qt_ms=350,
        t_ms=180,
    ),
    "cal-rs": _geometric(_straight((0.25, 1), (0.75, -1)), 100, t_mv=0.2, p_mv=0.15),
    "cal-r": _geometric(_straight((0.5, 1)), 56, t_mv=0.2, p_mv=0.15),
    "cal-qs": _geometric(_straight((0.5, -1)), 56, t_mv=0.2, p_mv=0.15),
}

FOCI = {"right": _RIGHT_FOCUS, "left": _LEFT_FOCUS, "septal": _SEPTAL_FOCUS}
PACED = _PACED
GEOMETRIC_CUTS = (QUARTER_SINE, QUARTER_SINE)
"""The P and T waves of geometric shapes are half sines."""
