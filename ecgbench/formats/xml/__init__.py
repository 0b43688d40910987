"""ECGs in XML, known by their root element.

Only the elements that hold samples are looked at. They are read here, and not by ecgdatakit, which
rounds rates to whole Hz, sets no limits, and leaves out when each lead starts.
"""

from collections.abc import Callable
from dataclasses import replace
from xml.etree.ElementTree import Element

from ecgbench.core.errors import InputError
from ecgbench.formats.faults import decoding
from ecgbench.formats.protocol import Contents, Format, Request
from ecgbench.formats.xml.aecg import read_aecg
from ecgbench.formats.xml.document import parse, root_name
from ecgbench.formats.xml.muse import read_muse
from ecgbench.formats.xml.philips import read_philips

_DIALECTS: dict[str, tuple[str, Callable[[Element, Request], Contents]]] = {
    "AnnotatedECG": ("HL7 aECG", read_aecg),
    "RestingECG": ("GE MUSE XML", read_muse),
    "restingecgdata": ("Philips XML", read_philips),
}
_NAMES = ", ".join(name for name, _ in _DIALECTS.values())


def read_xml(request: Request) -> Contents:
    root = parse(request.path)
    if root.tag not in _DIALECTS:
        raise InputError(f"{request.path} is XML of an unknown kind. Allowed: {_NAMES}.")
    name, read = _DIALECTS[root.tag]
    with decoding(request.path, name):
        return replace(read(root, request), format_name=name)


XML = Format(_NAMES, (".xml",), read_xml, recognises=lambda head: root_name(head) in _DIALECTS)
