"""Time as the stages see it: seconds in a float, on a clock that may jump back."""

from __future__ import annotations

from typing import Any

CLOCK_JUMP_S = 0.2  # backwards, as when a bag loops; less is a message out of order


class ExactStamp(float):
    """A message's stamp in seconds, which also keeps its nanoseconds.

    A plain float moves a stamp of today's date by up to 120 ns, and tf2 then refuses it as the
    future. The result of any arithmetic is a plain float.
    """

    nanoseconds: int

    @classmethod
    def from_message(cls, stamp: Any) -> ExactStamp:
        """From builtin_interfaces/Time."""
        exact = cls(stamp.sec + stamp.nanosec * 1e-9)
        exact.nanoseconds = int(stamp.sec) * 10**9 + int(stamp.nanosec)
        return exact
