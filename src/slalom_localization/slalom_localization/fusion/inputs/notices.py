"""Warnings about the inputs: passing faults, and silence."""

from __future__ import annotations

from slalom_core import Diagnostic, Diagnostics
from slalom_localization.cadence import Cadence

SILENCE_S = 0.3
NOTICE_S = 1.0  # for which a passing fault stays among the diagnostics


class Notices:
    def __init__(self) -> None:
        self.arrivals = {name: Cadence(SILENCE_S) for name in ("IMU", "GPS", "wheel speed")}
        self._notices: dict[str, tuple[float, str]] = {}  # by subject: when, and what

    def warn(self, subject: str, message: str, now: float) -> None:
        self._notices[subject] = now, message

    def withdraw(self, subject: str) -> None:
        self._notices.pop(subject, None)

    def restart(self, message: str, now: float) -> None:
        self._notices = {"restart": (now, message)}

    def at(self, now: float) -> Diagnostics:
        if restart := self._notices.get("restart"):  # the IMU may jump back before the clock does
            self._notices["restart"] = min(restart[0], now), restart[1]
        self._notices = {s: n for s, n in self._notices.items() if 0 <= now - n[0] <= NOTICE_S}
        found = {subject: Diagnostic(message) for subject, (_, message) in self._notices.items()}
        for name, cadence in self.arrivals.items():
            if (
                cadence.last is not None
                and now - cadence.last > SILENCE_S
                and cadence.is_overdue(now)
            ):
                lack = "no GPS fix" if name == "GPS" else f"no {name}"
                silence = f"stale input: {lack} for {now - cadence.last:.1f} s"
                found[f"stale {name}"] = Diagnostic(silence)
        return found
