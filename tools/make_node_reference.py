"""Write docs/nodes.md and the parameter catalogue from the nodes. With --check, only compare."""

from __future__ import annotations

import inspect
import json
import math
import pkgutil
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from slalom_core import Frames, Origin, Parameters
from slalom_core.files import write_file
from slalom_core.nodes import SlalomNode
from slalom_core.parameter_catalogue import CATALOGUE_FILE, catalogue_text

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "nodes.md"
SHARED = {Frames: "frame names", Origin: "origin"}
LISTED_LAST = ("slalom_driving", "slalom_sim")  # their nodes borrow the others' parameters
INTRODUCTION = """\
<!-- Written by `make docs`. Edit the node's docstring or its parameters instead. -->
# Node reference

Start a node with `ros2 run PACKAGE NODE`. Every topic can be remapped, and one with no leading
slash follows the node's namespace. Parameters are read once, at the start. A value out of range, or
a name close to one of the node's own, ends the node with status 2 and the remedy. Any other name
that no Slalom node has stays on `/diagnostics` as a warning. Every node reports on `/diagnostics`
ten times a second, and at once when a warning or an error begins or ends.
"""


def nodes() -> Iterator[tuple[str, str, type[SlalomNode]]]:
    """Each package, executable and node. Two executables may run under one node's name."""
    for setup in sorted(ROOT.glob("src/*/setup.py")):
        text = setup.read_text()
        for name, location in re.findall(r'"(\w+) = [\s"]*([\w.]+\.nodes\.[\w.]+:main)"', text):
            yield setup.parent.name, name, pkgutil.resolve_name(location).__self__


def table(*groups: type[Parameters]) -> str:
    rows = ["| Parameter | Default | Unit | Allowed | Meaning |", "|---|---|---|---|---|"]
    for name, spec in (item for group in groups for item in group.specifications()):
        is_unset = isinstance(spec.default, float) and math.isnan(spec.default)
        default = "not set" if is_unset else f"`{json.dumps(spec.default)}`"
        rows.append(f"| `{name}` | {default} | {spec.unit} | {spec.allowed} | {spec.meaning} |")
    return "\n".join(rows)


def sections() -> Iterator[str]:
    yield INTRODUCTION.strip()
    index = [f"| `{package}` | [`{name}`](#{name}) |" for package, name, _ in nodes()]
    yield "\n".join(["| Package | Node |", "|---|---|", *index])
    for group, title in SHARED.items():
        yield f"## {title.capitalize()}\n\n{table(group)}"
    listed_at: dict[type[Parameters], str] = {}  # a group's table stands once
    for _, name, node in sorted(nodes(), key=lambda each: each[0] in LISTED_LAST):
        if not node.__doc__:
            sys.exit(f"{node.__name__} needs a docstring")
        yield f"## {name}\n\n{inspect.cleandoc(node.__doc__)}"
        own = [group for group in node.PARAMETERS if group not in SHARED]
        if new := [group for group in own if listed_at.setdefault(group, name) == name]:
            yield table(*new)
        for other in dict.fromkeys(listed_at[group] for group in own if group not in new):
            groups = [group for group in own if listed_at[group] == other]
            names = ", ".join(f"`{key}`" for group in groups for key, _ in group.specifications())
            yield f"It shares these with [`{other}`](#{other}): {names}."
        shared = [title for group, title in SHARED.items() if group in node.PARAMETERS]
        if links := [f"the [{title}](#{title.replace(' ', '-')})" for title in shared]:
            yield f"It also takes {' and '.join(links)}."


def main() -> None:
    entries = (
        (node.NAME, name, specification)
        for _, _, node in nodes()
        for group in node.PARAMETERS
        for name, specification in group.specifications()
    )
    texts = {PAGE: "\n\n".join(sections()) + "\n", CATALOGUE_FILE: catalogue_text(entries)}
    for path, text in texts.items():
        if sys.argv[1:] != ["--check"]:
            write_file(path.resolve(), text)
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path.name} is out of date; run `make docs`")


if __name__ == "__main__":
    main()
