"""Holds simulated time until the stack has caught up, so a busy machine changes nothing."""

from __future__ import annotations

import math
import time

STAMP_TOLERANCE_S = 1e-3


class Barrier:
    """Waits for one kind of answer. Once that has failed to come, not again until one does."""

    def __init__(self, timeout_s: float, expected: bool = False) -> None:
        self._timeout_s, self._expected = timeout_s, expected
        self._answered = self._wanted = -math.inf  # stamps
        self._asked_at = 0.0  # wall time

    def ask(self, stamp: float) -> None:
        self._wanted, self._asked_at = stamp, time.monotonic()

    def answer(self, stamp: float) -> None:
        if stamp > self._answered:
            self._answered, self._expected = stamp, True

    @property
    def waited_s(self) -> float:
        return time.monotonic() - self._asked_at

    def is_open(self) -> bool:
        if self._answered >= self._wanted - STAMP_TOLERANCE_S:
            return True
        if self.waited_s > self._timeout_s:
            self._expected = False
        return not self._expected


class Lockstep:
    """Waits for each tick's pose and command, each scan's plan and every node's heartbeat."""

    def __init__(self, timeout_s: float, heartbeat_lag_s: float) -> None:
        self._timeout_s, self._heartbeat_lag_s = timeout_s, heartbeat_lag_s
        self.poses, self.plans = Barrier(timeout_s), Barrier(timeout_s, expected=True)
        self.commands = Barrier(timeout_s)
        self._heartbeats: dict[str, Barrier] = {}

    def heartbeat(self, node: str) -> Barrier:
        return self._heartbeats.setdefault(node, Barrier(self._timeout_s))

    def tick(self, now: float) -> None:
        self.poses.ask(now)
        self.commands.ask(now)
        for barrier in self._heartbeats.values():
            barrier.ask(now - self._heartbeat_lag_s)

    def is_open(self) -> bool:
        barriers = (self.poses, self.plans, self.commands, *self._heartbeats.values())
        return all(barrier.is_open() for barrier in barriers)
