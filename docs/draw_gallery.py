"""Draws every built-in scenario on ECG paper, into docs/gallery/: python docs/draw_gallery.py"""

import sys
from collections import defaultdict
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

import ecgbench
from ecgbench.core.leads import STANDARD_LEADS
from ecgbench.core.library import built_in

FOLDER = Path(__file__).parent / "gallery"
MM_PER_S = 25
STRIP_S = 10
WIDTH_MM = 10 + MM_PER_S * STRIP_S
DPI = 127  # five pixels a millimetre
INK = "#16181d"
TWELVE_LEAD_TOPICS = {"beats", "st", "cal-like"}
LONGEST_SHOWN_WHOLE_S = 30


class Sheet:
    """Rows of traces, laid out in mm from the top left corner."""

    def __init__(self):
        self.lines, self.texts, self.bottom = [], [], 0

    def add_row(self, title, pieces):
        """Each piece is a label, samples and their rate. They share the row's width."""
        pieces = [(label, x - round(np.median(x) / 50) * 50, fs) for label, x, fs in pieces]
        low, high = min(x.min() for _, x, _ in pieces), max(x.max() for _, x, _ in pieces)
        gain = next(g for g in (10, 5, 2.5, 1, 0.02) if g * (high - low) <= 42)
        zero = self.bottom + 5 * np.ceil((max(high, 0) * gain + 9) / 5)
        scale = "" if gain == 10 else f"  ({gain:g} mm/mV)"
        self.texts.append((5, self.bottom + 4.2, title + scale, bool(title)))
        for number, (label, samples, fs) in enumerate(pieces):
            left = 5 + number * MM_PER_S * STRIP_S / len(pieces)
            x = left + np.arange(len(samples)) / fs * MM_PER_S
            self.lines.append(np.column_stack([x, zero - gain * samples]))
            self.texts.append((left, self.bottom + 8.2, label, False))
        self.bottom = int(zero + 5 * np.ceil((2 - min(low, 0) * gain) / 5))

    def save(self, path):
        figure = Figure(figsize=(WIDTH_MM / 25.4, self.bottom / 25.4))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH_MM), ylim=(self.bottom, 0))
        axes.set_axis_off()
        for step, colour in ((1, "#fbe9e7"), (5, "#f0b9b4")):
            grid = [[(x, 0), (x, self.bottom)] for x in range(0, WIDTH_MM, step)]
            grid += [[(0, y), (WIDTH_MM, y)] for y in range(0, self.bottom, step)]
            axes.add_collection(LineCollection(grid, colors=colour, lw=0.5, antialiaseds=False))
        axes.add_collection(LineCollection(self.lines, colors=INK, lw=0.75))
        for x, y, text, is_title in self.texts:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1} if is_title else None
            axes.text(x, y, text, size=8.5 if is_title else 7, color=INK, bbox=box)
        figure.savefig(buffer := BytesIO(), dpi=DPI)
        Image.open(buffer).convert("RGB").quantize(16, Image.Quantize.FASTOCTREE).save(path)


def one_beat_of_each_lead(scenario):
    rec = ecgbench.generate(scenario, overrides={"duration_s": 10})
    start = round((rec.truth.beats["qrs_on_s"][1] - 0.22) * rec.fs)
    length_s = min(STRIP_S / 12 - 0.02, rec.truth.beats["rr_ms"][2] / 1000 + 0.06)
    beat = slice(start, start + round(length_s * rec.fs))
    return [(lead, rec.lead(lead)[beat], rec.fs) for lead in STANDARD_LEADS]


def ends_of_qrs(scenario):
    """Five ST segments, stretched in time and height until late potentials show."""
    rec = ecgbench.generate(scenario, overrides={"duration_s": 6, "fs": 4000})
    starts = np.round(rec.truth.beats["qrs_off_s"][:5] * rec.fs).astype(int)
    label = "X from J, 750 mm/s, 400 mm/mV"
    return [(label, 40 * rec.lead("X")[start : start + 240], rec.fs / 30) for start in starts]


def excerpts(source, lead, starts_s, length_s):
    """Stretches of one lead, without holding the whole record."""
    column, size = source.leads.index(lead), round(length_s * source.fs)
    wanted = {round(start_s / length_s) for start_s in starts_s}
    for number, block in zip(range(max(wanted) + 1), source.blocks(size), strict=False):
        if number in wanted:
            minutes, seconds = divmod(round(number * length_s), 60)
            clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if number else ""
            yield f"{lead}  {clock}", block[:, column], source.fs


def add_scenario(sheet, topic, name):
    source = ecgbench.stream(name)
    settings = source.scenario
    title = f"{name}: {settings['description']}"
    if "late_potentials" in settings:
        sheet.add_row(title, ends_of_qrs(name))
        return
    if (topic in TWELVE_LEAD_TOPICS and len(source.leads) == 12) or name in ("normal", "ecgsyn"):
        sheet.add_row(title, one_beat_of_each_lead(name))
        if name not in ("t-alternans", "st-respiration"):
            return
        title = ""
    lead = "I" if name == "loose-electrode" else "II" if "II" in source.leads else source.leads[0]
    if "change" in settings and source.duration_s > LONGEST_SHOWN_WHOLE_S:
        source = ecgbench.stream(name, overrides={"leads": [lead]})
        starts_s = [0, *(change["at_s"] + change["ramp_s"] for change in settings["change"])]
        pieces = list(excerpts(source, lead, starts_s, STRIP_S / 2))
        rows = [pieces[at : at + 2] for at in range(0, len(pieces), 2)]
    else:
        shown_s = source.duration_s if "change" in settings else STRIP_S
        starts_s = np.arange(0, shown_s, STRIP_S)
        rows = [[piece] for piece in excerpts(source, lead, starts_s, STRIP_S)]
    for number, row in enumerate(rows):
        sheet.add_row("" if number else title, row)


def main(only):
    FOLDER.mkdir(exist_ok=True)
    sheets = defaultdict(Sheet)
    for name, file in built_in("scenario").items():
        if not only or file.parent.name in only:
            add_scenario(sheets[file.parent.name], file.parent.name, name)
    for level in (0.1, -0.1, 0.5, -0.5, 2, -2, 10, -10):
        pieces = one_beat_of_each_lead({"st": {"level_mv": level}})
        sheets["st-levels"].add_row(f"st.level_mv = {level}", pieces)
    for title, name in (("normal", "normal"), ("lbbb", "lbbb"), ("st-anterior", "st-anterior")):
        sheets["overview"].add_row(title, one_beat_of_each_lead(name))
    add_scenario(sheets["overview"], "", "mobitz-1")
    for topic, sheet in sheets.items():
        sheet.save(FOLDER / f"{topic}.png")


if __name__ == "__main__":
    main(sys.argv[1:])
