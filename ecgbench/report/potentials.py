"""Late potentials as console text and as a section of an HTML page."""

from markupsafe import Markup

from ecgbench.detectors.potentials import LatePotentials

_WORDS = {True: "present", False: "absent", None: "not assessable"}


def potentials_text(result: LatePotentials) -> str:
    """A few lines for the console."""
    return f"Late potentials: {_WORDS[result.present]}: {result.reason}"


def potentials_html(result: LatePotentials) -> Markup:
    """One section for a self-contained page."""
    section = Markup('<section id="late-potentials"><h2>Late potentials</h2><p>{}</p></section>')
    return section.format(potentials_text(result))
