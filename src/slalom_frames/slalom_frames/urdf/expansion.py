"""Runs the xacro library, lending it our file reader and package search, and keeping lines."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any
from unittest.mock import patch
from xml.dom import minidom

import xacro
from xacro import substitution_args

from slalom_core import InputError
from slalom_core.files import read_xml
from slalom_frames.findings import Finding
from slalom_frames.urdf.packages import find_package
from slalom_frames.urdf.source import Element

MAX_STEPS = 500_000  # elements and macro calls; a humanoid takes a few thousand

# A package that only holds meshes or plugin settings need not be found, so the error waits.
_NOT_FOUND = "/package-not-found/"


class XacroError(Exception):
    """The file is at fault, and not the machine that it is read on."""

    def __init__(self, finding: Finding) -> None:
        super().__init__(finding.message)
        self.finding = finding


def is_xacro(robot: Element) -> bool:
    """Judged by content, since xacro is often saved as `.urdf`."""
    if any(element.tag.startswith("xacro:") for element in robot.walk()):
        return True
    values = (value for element in robot.walk() for value in element.attributes.values())
    is_declared = "xmlns:xacro" in robot.attributes or robot.path.suffix == ".xacro"
    return is_declared and any("${" in value or "$(" in value for value in values)


def calls_a_macro(robot: Element) -> bool:
    declarations = ("xacro:arg", "xacro:include", "xacro:macro", "xacro:property")
    return any(e.tag.startswith("xacro:") and e.tag not in declarations for e in robot.children)


def expand(path: Path, arguments: Mapping[str, str]) -> Element:
    """Raises `XacroError` for a defect, and `InputError` for a missing file or argument."""
    expansion = _Expansion(path)
    try:
        with expansion.hooks():
            document = xacro.process_file(str(path), mappings=dict(arguments))
        return _from_dom(document.documentElement)
    except Exception as error:  # expressions are Python, and may raise anything
        raise expansion.explain(error) from None


class _Expansion:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._places: list[tuple[Path, int]] = []  # of the elements that are being expanded
        self._steps = 0

    @contextlib.contextmanager
    def hooks(self) -> Iterator[None]:
        find = functools.cache(self._find)
        traced = ("eval_all", "handle_macro_call", "process_include", "grab_property")
        hooks = {name: self._traced(getattr(xacro, name)) for name in traced}
        hooks.update(parse=self._parse, abs_filename_spec=self._checked(xacro.abs_filename_spec))
        with contextlib.ExitStack() as stack:
            for name, hook in hooks.items():
                stack.enter_context(patch.object(xacro, name, hook))
            stack.enter_context(patch.object(substitution_args, "_eval_find", find))
            stack.enter_context(patch.dict(substitution_args._eval_dict, find=find))
            yield

    def explain(self, error: BaseException) -> Exception:
        path, line = self._places[-1] if self._places else (self._path, None)
        cause = error
        while isinstance(inner := getattr(cause, "exc", None), BaseException):
            cause = inner
        if isinstance(cause, InputError | XacroError):
            return cause
        if isinstance(cause, substitution_args.ArgException):
            return InputError(f"needs a xacro argument: add {cause}:=VALUE", path, line)
        if isinstance(cause, OSError):
            return InputError(f"needs '{cause.filename}': {cause.strerror}", path, line)
        text = "macros or includes call each other without end"
        if not isinstance(cause, RecursionError):
            text = " ".join(str(error).split())
        if unset := re.search(r"environment variable \S+ is not set", text):
            return InputError(unset[0], path, line)
        return XacroError(Finding("urdf-xacro", "", f"xacro fails: {text}", path, line))

    def _find(self, package: str) -> str:
        return str(find_package(package, self._path) or _NOT_FOUND + package)

    def _checked(self, resolve: Callable[[str], str]) -> Callable[[str], str]:
        def checked(filename: str) -> str:
            if filename.startswith(_NOT_FOUND):
                package = filename.removeprefix(_NOT_FOUND).partition("/")[0]
                raise InputError(
                    f"needs the package '{package}', which is not found; source its workspace, "
                    "or add a folder that holds it to ROS_PACKAGE_PATH",
                    *self._places[-1],
                )
            return resolve(filename)

        return checked

    def _traced(self, step: Callable[..., Any]) -> Callable[..., Any]:
        def traced(node: Any, *rest: Any) -> Any:
            self._steps += 1
            if self._steps > MAX_STEPS:
                raise InputError(f"expands past the limit of {MAX_STEPS:,} steps", self._path)
            depth = len(self._places)
            self._places.append(node.getUserData("place") or self._places[-1])
            result = step(node, *rest)
            del self._places[depth:]  # not on failure, which leaves the place to be reported
            return result

        return traced

    def _parse(self, _: None, filename: str) -> minidom.Document:
        path = Path(filename)
        try:
            path.stat()
        except OSError as error:  # in the form that an optional include passes over
            raise xacro.XacroException(filename, exc=error) from None
        root = read_xml(path)
        uses_xacro = any(element.tag.startswith("xacro:") for element in root.iter())
        if uses_xacro and not any("xmlns:xacro" in element.attrib for element in root.iter()):
            message = f'<{root.tag}> lacks xmlns:xacro="http://www.ros.org/wiki/xacro"'
            raise XacroError(Finding("urdf-xacro", "", message, path, root.line))
        document = minidom.Document()
        document.appendChild(_to_dom(root, path, document))
        return document


class _PlaceKeeper:
    """The DOM calls this as it clones a node, which xacro does at each use of a macro."""

    def handle(self, _: int, key: str, place: object, __: Any, clone: Any) -> None:
        clone.setUserData(key, place, self)


def _to_dom(xml: Any, path: Path, document: minidom.Document) -> Any:
    node: Any = document.createElement(xml.tag)
    node.setUserData("place", (path, xml.line), _PlaceKeeper())
    for name, value in xml.attrib.items():
        node.setAttributeNS(name.rpartition(":")[0] or None, name, value)
    node.appendChild(document.createTextNode(xml.text or ""))
    for child in xml:
        node.appendChild(_to_dom(child, path, document))
        node.appendChild(document.createTextNode(child.tail or ""))
    return node


def _from_dom(node: Any) -> Element:
    children = [_from_dom(c) for c in node.childNodes if c.nodeType == c.ELEMENT_NODE]
    path, line = node.getUserData("place")
    return Element(node.tagName, dict(node.attributes.items()), path, line, children)
