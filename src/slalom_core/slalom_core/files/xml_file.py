"""XML with line numbers, and without entity expansion."""

from __future__ import annotations

import re
from pathlib import Path
from typing import cast
from xml.etree import ElementTree
from xml.parsers import expat

from slalom_core.errors import InputError
from slalom_core.files.text import decode, read_bytes

MAX_DEPTH = 200

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


class XmlElement(ElementTree.Element):
    """An element that knows where it starts. Its tag keeps any prefix, as in `xacro:include`."""

    line: int


def read_xml(path: Path | str) -> XmlElement:
    data = read_bytes(path)
    declaration = _DECLARED_ENCODING.match(data)
    declared = declaration[1].decode().lower() if declaration else ""
    # Editors change a file's encoding and leave its UTF declaration as it was.
    return parse_xml(decode(data, path, None if declared.startswith("utf") else declared), path)


def parse_xml(text: str, path: Path | str) -> XmlElement:
    """Parse `text`; `path` only names it in errors."""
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

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    try:
        parser.Parse(body.encode(), True)
    except expat.ExpatError as error:
        cause = f"is not well-formed XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, path, error.lineno + skipped_lines) from None
    return cast(XmlElement, builder.close())
