"""A parameter is declared once, as a dataclass field. Validation, ROS and the docs read it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from slalom_core.errors import InputError, suggest

Value = TypeVar("Value", bool, int, float, str, tuple[Any, ...])
Group = TypeVar("Group", bound="Parameters")


@dataclass(frozen=True)
class Specification:
    default: Any
    meaning: str
    unit: str
    low: float
    high: float
    choices: Sequence[str]

    @property
    def allowed(self) -> str:
        """The choices or the range in words; empty if anything goes."""
        if self.choices:
            return ", ".join(self.choices)
        if math.isfinite(self.low) and math.isfinite(self.high):
            return f"{self.low:g} to {self.high:g}"
        if math.isfinite(self.low):
            return f"{self.low:g} or more"
        return f"{self.high:g} or less" if math.isfinite(self.high) else ""

    def check(self, name: str, value: Any) -> Any:
        """Return the value in the default's type, or refuse it."""
        if not isinstance(self.default, tuple):
            return self._check_one(name, value, self.default)
        if isinstance(value, str) or not hasattr(value, "__iter__"):
            raise InputError(f"parameter '{name}' must be a list, not {value!r}")
        example = self.default[0] if self.default else ""
        values = tuple(self._check_one(name, item, example) for item in value)
        if isinstance(example, float) and len(values) != len(self.default):
            raise InputError(f"parameter '{name}' must have {len(self.default)} numbers")
        return values

    def _check_one(self, name: str, value: Any, example: Any) -> Any:
        kind = type(example)
        if kind is float and isinstance(value, int | float) and not isinstance(value, bool):
            value = float(value)
        if type(value) is not kind:
            wanted = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
            raise InputError(f"parameter '{name}' must be {wanted[kind]}, not {value!r}")
        if self.choices and value not in self.choices:
            raise InputError(f"parameter '{name}' is {value!r}; {suggest(value, self.choices)}")
        if kind in (int, float) and not (math.isfinite(value) and self.low <= value <= self.high):
            if math.isnan(value) and math.isnan(example):  # a NaN default means "not given"
                return value
            allowed = f"{self.allowed} {self.unit}".strip() if self.allowed else "finite"
            raise InputError(f"parameter '{name}' is {value}; it must be {allowed}")
        return value


def parameter(
    default: Value,
    meaning: str,
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    choices: Sequence[str] = (),
) -> Value:
    """Declare a field of a `Parameters` dataclass."""
    specification = Specification(default, meaning, unit, low, high, choices)
    return dataclasses.field(default=default, metadata={"specification": specification})


@dataclass(frozen=True)
class Parameters:
    """Base of a frozen dataclass whose fields come from `parameter`. Checks them when made."""

    def __post_init__(self) -> None:
        for name, specification in self.specifications():
            object.__setattr__(self, name, specification.check(name, getattr(self, name)))

    @classmethod
    def specifications(cls) -> Iterator[tuple[str, Specification]]:
        for field in dataclasses.fields(cls):
            yield field.name, field.metadata["specification"]

    @classmethod
    def pick(cls: type[Group], values: Mapping[str, Any]) -> Group:
        """Build from those of `values` that belong to this group."""
        return cls(**{name: values[name] for name, _ in cls.specifications() if name in values})
