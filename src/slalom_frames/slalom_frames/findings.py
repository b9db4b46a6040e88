"""What a check reports, and which of it the user has asked for."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slalom_core import InputError, suggest
from slalom_frames.rules import ERROR, RULE_SETS, RULES


@dataclass(frozen=True)
class Finding:
    """One breach of a rule. `frame` is empty when it concerns no frame."""

    rule: str
    frame: str
    message: str
    path: Path | None = None
    line: int | None = None

    @property
    def severity(self) -> str:
        return RULES[self.rule].severity

    @property
    def remedy(self) -> str:
        return RULES[self.rule].remedy

    @property
    def is_error(self) -> bool:
        return self.severity == ERROR

    def as_dict(self) -> dict[str, Any]:
        """The form that `--json` prints."""
        return {
            "rule": self.rule,
            "severity": self.severity,
            "frame": self.frame,
            "message": self.message,
            "remedy": self.remedy,
            "file": None if self.path is None else str(self.path),
            "line": self.line,
        }


def active_rules(rule_set: str, ignore: Collection[str] = ()) -> set[str]:
    """The ids of the rules in a set, less the ignored ones."""
    if rule_set not in RULE_SETS:
        raise InputError(f"there is no rule set '{rule_set}'; {suggest(rule_set, RULE_SETS)}")
    for name in ignore:
        if name not in RULES:
            raise InputError(f"there is no rule '{name}'; {suggest(name, RULES)}")
    return {name for name, rule in RULES.items() if rule_set in rule.sets} - set(ignore)


def select(findings: Iterable[Finding], active: Collection[str]) -> list[Finding]:
    """Those of the active rules, once each: errors first, then by their place."""
    kept = dict.fromkeys(finding for finding in findings if finding.rule in active)
    return sorted(kept, key=lambda f: (not f.is_error, str(f.path), f.line or 0))
