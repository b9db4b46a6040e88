"""What a stage says is wrong. The nodes publish it, and the offline commands record it."""

from __future__ import annotations

from typing import NamedTuple


class Diagnostic(NamedTuple):
    message: str
    is_error: bool = False  # the stage's output is withheld or refuted; otherwise it is a warning


Diagnostics = dict[str, Diagnostic]  # by subject


def warnings_from(**messages: str | None) -> Diagnostics:
    """A warning for each subject that has a message."""
    return {subject: Diagnostic(message) for subject, message in messages.items() if message}
