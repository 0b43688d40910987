"""XML without entities, of limited size and depth."""

import base64
import binascii
import math
import re
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import numpy as np

from ecgbench.core.arrays import Floats
from ecgbench.core.errors import InputError
from ecgbench.core.files import decoded
from ecgbench.formats.limits import MAX_DEPTH

MAX_XML_BYTES = 2_000_000_000
MAX_ELEMENTS = 2_000_000

_BYTES_PER_READ = 1 << 20
_ROOT = re.compile(r"(?:\s|<\?[^>]*>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?(\w+)", re.DOTALL)


def root_name(head: bytes) -> str | None:
    match = _ROOT.match(decoded(head))
    return match[1] if match else None


class _Depth:
    """A target for a parser that builds nothing."""

    def __init__(self, path: Path) -> None:
        self._path, self._depth = path, 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"{self._path} is nested more than {MAX_DEPTH} levels deep.")

    def end(self, tag: str) -> None:
        self._depth -= 1


class _Tree(_Depth):
    """Builds elements without their namespaces."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._builder, self._count = TreeBuilder(), 0
        self.data, self.close = self._builder.data, self._builder.close

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        super().start(tag, attributes)
        self._count += 1
        if self._count > MAX_ELEMENTS:
            raise InputError(f"{self._path} has more than {MAX_ELEMENTS:,} XML elements.")
        self._builder.start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str) -> None:
        super().end(tag)
        self._builder.end(tag.rpartition("}")[2])


def parse(path: Path) -> Element:
    """The root of a file. An editor may have changed the encoding and left its declaration."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    if path.stat().st_size > MAX_XML_BYTES:
        raise InputError(f"{path} is larger than the {MAX_XML_BYTES:,} bytes allowed for XML.")
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decoded(path.read_bytes()), count=1)
    parser = DefusedXMLParser(target=_Tree(path))
    try:
        parser.feed(text)
        root: Element = parser.close()
    except DefusedXmlException:
        raise _has_entities(path) from None
    except ParseError as error:
        line = error.position[0]
        raise InputError(
            f"{path}, line {line}: it is cut short or is not well-formed XML."
        ) from None
    return root


def check_stream(path: Path, part: IO[bytes]) -> None:
    """Refuse entities and deep nesting in XML that a library is about to read."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    parser = DefusedXMLParser(target=_Depth(path))
    try:
        while chunk := part.read(_BYTES_PER_READ):
            parser.feed(chunk)
    except DefusedXmlException:
        raise _has_entities(path) from None


def _has_entities(path: Path) -> InputError:
    return InputError(f"{path} declares XML entities, which no ECG needs. Export it again.")


def number(text: str | None, what: str, default: float | None = None) -> float:
    """A number in a document. The text is never quoted, since it could be anything."""
    if not (text or "").strip() and default is not None:
        return default
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"its {what} is missing or is not a number")
    return value


def listed_numbers(text: str | None) -> Floats:
    try:
        return (
            np.loadtxt([" ".join((text or "").split("\n"))], comments=None, ndmin=1)
            if text and not text.isspace()
            else np.empty(0)
        )
    except ValueError:
        raise ValueError("a sample is not a number") from None


def from_base64(text: str | None) -> bytes:
    try:
        return base64.b64decode("".join((text or "").split()), validate=True)
    except (binascii.Error, ValueError):
        raise ValueError("its samples are not valid Base64") from None
