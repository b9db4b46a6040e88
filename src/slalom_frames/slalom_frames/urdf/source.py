"""A description's XML, in which every element knows its file and line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from slalom_core.files import XmlElement, parse_xml, read_text, read_xml
from slalom_frames.findings import Finding

_VALUE_WITH_BREAKS = re.compile(
    r"""(\s\w+\s*=\s*)("[-+.\deE ]*[\t\n][-+.\deE\s]*"|'[-+.\deE ]*[\t\n][-+.\deE\s]*')"""
)


@dataclass(frozen=True)
class Element:
    tag: str
    attributes: dict[str, str]
    path: Path
    line: int
    children: list[Element] = field(default_factory=list)

    def get(self, attribute: str, default: str = "") -> str:
        return self.attributes.get(attribute, default)

    def all(self, tag: str) -> list[Element]:
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> Element | None:
        return next((child for child in self.children if child.tag == tag), None)

    def get_in(self, tag: str, attribute: str, default: str = "") -> str:
        """An attribute of the first child with that tag."""
        child = self.first(tag)
        return default if child is None else child.get(attribute, default)

    def walk(self) -> Iterator[Element]:
        yield self
        for child in self.children:
            yield from child.walk()

    def finding(self, rule: str, frame: str, message: str) -> Finding:
        return Finding(rule, frame, message, self.path, self.line)


def read_elements(path: Path) -> Element:
    """As urdfdom sees the file: unlike XML proper, it keeps tabs and line breaks in values."""
    root = read_xml(path)
    text, count = _VALUE_WITH_BREAKS.subn(_escape_breaks, read_text(path))
    return _convert(parse_xml(text, path) if count else root, path)


def _escape_breaks(match: re.Match[str]) -> str:
    escaped = match[2].replace("\t", "&#9;").replace("\n", "&#10;")
    return match[1] + escaped + "\n" * match[2].count("\n")


def _convert(xml: XmlElement, path: Path) -> Element:
    children = [_convert(child, path) for child in xml if isinstance(child, XmlElement)]
    return Element(xml.tag, dict(xml.attrib), path, xml.line, children)
