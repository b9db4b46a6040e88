"""One self-contained HTML page. Whatever is passed as text stays text."""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slalom_core.files.writing import plain, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width_inches: float = 9.0, height_inches: float = 4.0) -> Figure:
    """A matplotlib figure that needs no screen and no global state."""
    from matplotlib.figure import Figure  # takes half a second, which nodes should not pay

    return Figure(figsize=(width_inches, height_inches), dpi=110, constrained_layout=True)


class Report:
    """Sections appear in the order of the calls."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[str] = []

    def verdict(self, passed: bool, text: str) -> None:
        self._parts.append(f'<p class="verdict {"pass" if passed else "fail"}">{escape(text)}</p>')

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def facts(self, values: Mapping[str, str]) -> None:
        """A row of headline figures."""
        cards = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in values.items())
        self._parts.append(f"<dl>{''.join(cards)}</dl>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        def line(tag: str, cells: Sequence[object]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

        body = "".join(line("td", row) for row in rows)
        self._parts.append(f"<table>{line('th', header)}{body}</table>")

    def figure(self, figure: Figure, caption: str) -> None:
        png = io.BytesIO()
        figure.savefig(png, format="png", metadata={"Software": None})
        self.image(png.getvalue(), caption)

    def image(self, encoded: bytes, caption: str, kind: str = "png") -> None:
        source = f"data:image/{kind};base64,{base64.b64encode(encoded).decode()}"
        self._parts.append(
            f'<figure><img src="{source}" alt="{escape(caption)}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def widget(self, trusted_html: str, data_id: str, data: Any) -> None:
        """The project's own markup and script, which reads `data` from the element `data_id`."""
        encoded = json.dumps(plain(data), separators=(",", ":")).replace("<", "\\u003c")
        self._parts.append(f'<script type="application/json" id="{data_id}">{encoded}</script>')
        self._parts.append(trusted_html)

    def write(self, path: Path) -> None:
        style = resources.files("slalom_core").joinpath("report.css").read_text(encoding="utf-8")
        head = (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,"><title>{self._title}</title><style>{style}</style>'
        )
        write_file(path, "\n".join([head, f"<h1>{self._title}</h1>", *self._parts, "</html>\n"]))
