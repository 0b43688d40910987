"""`ecgbench analyze`."""

import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from ecgbench.cli.terminal import say

_STANDARD_OUTPUT = Path("-")
_NARROWEST, _WIDEST = 80, 110


def analyze(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A WFDB, EDF, CSV or WAV recording; or a scenario's name or file."
        ),
    ],
    fs: Annotated[
        float | None, typer.Option(metavar="HZ", help="The sampling rate, if the file has none.")
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(
            metavar="U", help="V, mV, uV or an amount such as '5 uV', if the file has none."
        ),
    ] = None,
    lead: Annotated[str | None, typer.Option(metavar="L", help="Look at this lead alone.")] = None,
    detector: Annotated[
        str, typer.Option(metavar="NAME", help="default, phase-plane, derivative or davydov.")
    ] = "default",
    bin_ms: Annotated[
        float, typer.Option(metavar="MS", help="The width of a bin of the RR histogram.")
    ] = 50.0,
    json: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write everything; - is standard output.")
    ] = None,
    beats: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the beats: .csv, or WFDB annotations as in .qrs."),
    ] = None,
) -> None:
    """Measure a recording: beats, intervals, ST, variability, breathing and findings.

    This is a test tool, not a diagnostic device.
    """
    from ecgbench.report.analysis import examine, to_json, to_text
    from ecgbench.report.analysis.examination import load
    from ecgbench.report.analysis.outputs import Outputs

    piped = json == _STANDARD_OUTPUT
    outputs = Outputs(None if piped else json, None, beats)
    outputs.check(Path(source))
    recording = load(source, fs=fs, units=units)
    examination = examine(recording, name=source, lead=lead, detector=detector, bin_ms=bin_ms)
    terminal = sys.stderr if piped else sys.stdout
    columns = shutil.get_terminal_size().columns if terminal.isatty() else _NARROWEST
    # The files come first, so that a reader who closes the pipe early does not lose them.
    try:
        outputs.write(examination)
    finally:
        terminal.write(to_text(examination, width=min(max(columns, _NARROWEST), _WIDEST)))
        terminal.flush()
    for path in outputs.paths:
        say(f"Wrote {path}")
    if piped:
        sys.stdout.write(to_json(examination))
