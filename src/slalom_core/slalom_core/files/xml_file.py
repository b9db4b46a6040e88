"""XML with line numbers, and without entity expansion."""

from __future__ import annotations

import re
from pathlib import Path
from typing import cast
from xml.etree import ElementTree
from xml.parsers import expat

from slalom_core.errors import InputError
from slalom_core.files.collector import collector_paused
from slalom_core.files.text import decode, read_bytes

MAX_DEPTH = 200
MAX_TAGS = 4_000_000  # opening and closing

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")
_ENDED_EARLY = {
    expat.errors.codes[expat.errors.XML_ERROR_NO_ELEMENTS],
    expat.errors.codes[expat.errors.XML_ERROR_UNCLOSED_TOKEN],
}


class XmlElement(ElementTree.Element):
    """An element that knows where it starts. Its tag keeps any prefix, as in `xacro:include`."""

    line: int


def read_xml(path: Path | str) -> XmlElement:
    return parse_xml(read_bytes(path), path)


def _decode(data: bytes, path: Path | str) -> str:
    declaration = _DECLARED_ENCODING.match(data)
    declared = declaration[1].decode().lower() if declaration else ""
    # Editors change a file's encoding and leave its UTF declaration as it was.
    return decode(data, path, None if declared.startswith("utf") else declared)


def parse_xml(text: str | bytes, path: Path | str) -> XmlElement:
    """Parse `text`; `path` only names it in errors."""
    if isinstance(text, bytes):
        text = _decode(text, path)
    if text.count("<") > MAX_TAGS:
        raise InputError(f"has more than the limit of {MAX_TAGS:,} tags", path)
    builder = ElementTree.TreeBuilder(element_factory=XmlElement)
    parser = expat.ParserCreate("utf-8")
    body = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(body))
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        line = parser.CurrentLineNumber + skipped_lines
        if depth > MAX_DEPTH:
            raise InputError(f"nests deeper than the limit of {MAX_DEPTH}", path, line)
        cast(XmlElement, builder.start(tag, attributes)).line = line

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_entity(name: str, *_: object) -> None:
        line = parser.CurrentLineNumber + skipped_lines
        raise InputError(f"declares the entity '{name}'; write its text out", path, line)

    def refuse_definitions(*_: object) -> None:
        line = parser.CurrentLineNumber + skipped_lines
        raise InputError("depends on a DTD, which is not read; remove the DOCTYPE", path, line)

    parser.buffer_text = True
    parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse_definitions
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    try:
        with collector_paused():
            parser.Parse(body.encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = f"is not well-formed XML: {expat.ErrorString(error.code)}"
        if depth and error.code in _ENDED_EARLY:
            cause += "; the file is cut short"
        raise InputError(cause, path, error.lineno + skipped_lines) from None
    return cast(XmlElement, builder.close())
