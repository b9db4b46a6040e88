"""XML launch files to a list of processes."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import yaml

from ros2.substitutions import NotCoveredError, find_executable, substitute
from ros2.supervisor import Process

_CONDITIONS = {"if", "unless"}
_NODE = {
    "pkg",
    "exec",
    "name",
    "namespace",
    "args",
    "output",
    "respawn",
    "respawn_delay",
    "on_exit",
}
_ATTRIBUTES = {
    "launch": set(),
    "arg": {"name", "default", "value", "description"},
    "let": {"name", "value"} | _CONDITIONS,
    "set_parameter": {"name", "value"} | _CONDITIONS,
    "set_env": {"name", "value"},
    "group": _CONDITIONS,
    "include": {"file"} | _CONDITIONS,
    "node": _NODE | _CONDITIONS,
    "param": {"name", "value", "type", "from", "allow_substs"},
    "remap": {"from", "to"},
}


class LaunchFileReader:
    def __init__(self, variables: dict[str, str], scratch: Path) -> None:
        self.processes: list[Process] = []
        self._variables = variables
        self._shared_parameters: dict[str, Any] = {}
        self._environment = dict(os.environ)
        self._scratch = scratch
        self._file = Path()

    def include(self, file: Path) -> None:
        """As upstream, an included file shares its includer's variables unless it is in a group."""
        root = ElementTree.parse(file).getroot()
        for element in root.iter():
            if element.tag not in _ATTRIBUTES or set(element.attrib) - _ATTRIBUTES[element.tag]:
                raise NotCoveredError(f"{file}: <{element.tag}> {element.attrib} is not covered")
        outer, self._file = self._file, file
        self._visit_children(root)
        self._file = outer

    def _visit_children(self, parent: Element) -> None:
        for element in parent:
            if self._flag(element, "if", "true") and not self._flag(element, "unless", "false"):
                self._visit(element)

    def _visit(self, element: Element) -> None:
        name = self._text(element, "name")
        match element.tag:
            case "arg" if name not in self._variables and "default" not in element.attrib:
                raise NotCoveredError(f"the launch argument '{name}' is required")
            case "arg":
                self._variables.setdefault(name, self._text(element, "default"))
            case "let":
                self._variables[name] = self._text(element, "value")
            case "set_parameter":
                self._shared_parameters[name] = self._value(element)
            case "set_env":
                self._environment[name] = self._text(element, "value")
            case "group":
                outer = (
                    dict(self._variables),
                    dict(self._shared_parameters),
                    dict(self._environment),
                )
                self._visit_children(element)
                self._variables, self._shared_parameters, self._environment = outer
            case "include":
                for argument in element.findall("arg"):
                    self._variables[self._text(argument, "name")] = self._text(argument, "value")
                self.include(Path(self._text(element, "file")))
            case "node":
                self.processes.append(self._node(element))
            case _:
                raise NotCoveredError(f"{self._file}: <{element.tag}> is out of place")

    def _node(self, node: Element) -> Process:
        name = self._text(node, "exec")
        command = [find_executable(self._text(node, "pkg"), name)]
        command += [self._expand(word) for word in _split_arguments(node.get("args", ""))]
        command += ["--ros-args", "--params-file", self._parameter_file(self._shared_parameters)]
        if "name" in node.attrib:
            command += ["-r", f"__node:={self._text(node, 'name')}"]
        if namespace := self._text(node, "namespace").strip("/"):
            command += ["-r", f"__ns:=/{namespace}"]
        for child in node:
            if child.tag == "remap":
                command += ["-r", f"{self._text(child, 'from')}:={self._text(child, 'to')}"]
            elif "from" in child.attrib:
                command += self._user_parameter_file(child)
            else:
                values = {self._text(child, "name"): self._value(child)}
                command += ["--params-file", self._parameter_file(values)]
        respawns = self._flag(node, "respawn", "false")
        return Process(
            f"{name}-{len(self.processes) + 1}",
            command,
            environment=dict(self._environment),
            respawn_delay_s=float(node.get("respawn_delay", 0)) if respawns else None,
            ends_launch=node.get("on_exit") == "shutdown",
        )

    def _user_parameter_file(self, element: Element) -> list[str]:
        """As upstream, a missing file is only warned of, unless it is read for substitutions."""
        path = Path(self._text(element, "from"))
        if self._flag(element, "allow_substs", "false"):
            copy = self._scratch_file()
            copy.write_text(self._expand(path.read_text("utf-8")), "utf-8")
            path = copy
        elif not path.is_file():
            print(f"[WARNING] [launch]: Parameter file path is not a file: {path}", flush=True)
            return []
        return ["--params-file", str(path)]

    def _scratch_file(self) -> Path:
        return self._scratch / f"{len(list(self._scratch.iterdir()))}.yaml"

    def _parameter_file(self, values: dict[str, Any]) -> str:
        path = self._scratch_file()
        quoted = {k: _Quoted(v) if isinstance(v, str) else v for k, v in values.items()}
        path.write_text(yaml.dump({"/**": {"ros__parameters": quoted}} if values else {}))
        return str(path)

    def _value(self, element: Element) -> Any:
        text = self._text(element, "value")
        if element.get("type") == "str":
            return text
        value = yaml.safe_load(text)
        if "type" in element.attrib or not isinstance(value, bool | int | float | str | list):
            raise NotCoveredError(f"{self._file}: the value of {element.attrib} is not covered")
        return value

    def _flag(self, element: Element, name: str, default: str) -> bool:
        text = self._text(element, name, default).lower()
        if text not in ("true", "1", "false", "0"):
            raise NotCoveredError(f"{self._file}: {name}='{text}' is neither true nor false")
        return text in ("true", "1")

    def _text(self, element: Element, name: str, default: str = "") -> str:
        return self._expand(element.get(name, default))

    def _expand(self, text: str) -> str:
        return substitute(text, self._variables, self._file)


class _Quoted(str):
    """Text that ROS's YAML parser must not take for a number."""


yaml.add_representer(
    _Quoted, lambda out, text: out.represent_scalar("tag:yaml.org,2002:str", str(text), '"')
)


def _split_arguments(text: str) -> list[str]:
    """Split at the spaces outside substitutions."""
    words: list[str] = []
    for word in shlex.split(text):
        if words and words[-1].count("(") > words[-1].count(")"):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words
