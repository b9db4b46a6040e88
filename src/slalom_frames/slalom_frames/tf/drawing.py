"""A TF tree as text, with each edge's rate and age."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from slalom_frames.tf.clock import Clock
from slalom_frames.tf.recording import Recording
from slalom_frames.tf.track import Track
from slalom_frames.tf.tree import layout_of, tracks_by_child


def describe_edges(recording: Recording) -> list[dict[str, Any]]:
    """The form that `--json` prints."""
    now = Clock.of(recording).at(recording.ended_at)
    return [
        {
            "namespace": recording.namespace,
            "parent": track.parent,
            "child": track.child,
            "static": track.is_static,
            "messages": len(track.stamps),
            "rate_hz": _rate(track),
            "age_s": _age(track, now),
        }
        for track in recording.tracks
    ]


def draw_tree(recording: Recording) -> str:
    now = Clock.of(recording).at(recording.ended_at)
    groups = tracks_by_child(recording)
    rows = list(_rows(groups))
    width = max((len(label) for label, _ in rows), default=0)
    lines = [f"{recording.namespace}/tf:"] if recording.namespace else []
    for label, frame in rows:
        notes = [
            ("" if track is groups[frame][0] else f"also from {track.parent}: ") + _note(track, now)
            for track in groups.get(frame, [])
        ]
        lines.append(f"{label:<{width}}  {'; '.join(notes)}".rstrip())
    return "\n".join(lines)


def _rows(groups: dict[str, list[Track]]) -> Iterator[tuple[str, str]]:
    """Each frame behind its branch lines. A cycle is drawn from any one of its frames."""
    layout = layout_of(groups)
    for top in sorted(layout.roots) + [loop[0] for loop in layout.cycles()]:
        waiting = [(top, "", "")]
        while waiting:
            frame, branch, indent = waiting.pop()
            yield branch + frame, frame
            children = sorted(set(layout.children.get(frame, [])) - {top}, reverse=True)
            for number, child in enumerate(children):
                fork, stem = ("├─ ", "│  ") if number else ("└─ ", "   ")
                waiting.append((child, indent + fork, indent + stem))


def _note(track: Track, now: float | None) -> str:
    if track.is_static:
        return "static"
    rate, age = _rate(track), _age(track, now)
    how_often = "no rate" if rate is None else f"{rate:.1f} Hz"
    return f"{how_often}, age {'unknown' if age is None else f'{age:.3f} s'}"


def _rate(track: Track) -> float | None:
    """Of new stamps, in the robot's time."""
    steps = np.diff(track.stamps)
    return None if track.is_static or not track.period else float(1 / steps[steps > 0].mean())


def _age(track: Track, now: float | None) -> float | None:
    return None if track.is_static or now is None else float(now - track.stamps[-1])
