"""How a parameter is declared, and how a user's value for it is checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any

import numpy as np

from ntype_phd_ros.core.errors import InputError

Value = bool | int | float | str | tuple[str, ...]
MAX_NAME_LENGTH = 256


@dataclass(frozen=True)
class Parameter:
    """One declaration. The kind of value is that of the default."""

    default: Value
    help: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    tunable: bool = True  # may change while the tracker runs
    per_type: bool = False  # a detector's table with one entry for each type
    longest: int = MAX_NAME_LENGTH  # characters of a text
    derived: str = ""  # in words, where the default depends on other parameters

    @property
    def allowed(self) -> str:
        """What may be given, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return "text"
        if isinstance(self.default, tuple):
            return "a list of names"
        noun = "a whole number" if isinstance(self.default, int) else "a number"
        if math.isinf(self.low) and math.isinf(self.high):
            return noun
        if math.isinf(self.high):
            return f"{noun}, {self.low:g} or more"
        return f"{noun} from {self.low:g} to {self.high:g}"

    def check(self, key: str, value: object) -> Value:
        """Return `value` as the declared kind, or raise an error that names `key`."""
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        checked = self._convert(value)
        if checked is None:
            hint = ""
            if isinstance(self.default, str | tuple) and _holds_bool(value):
                hint = " (YAML reads yes, no, on and off as true or false: put them in quotes)"
            raise InputError(f"{key} is {value!r:.200}, but must be {self.allowed}{hint}")
        return checked

    def _convert(self, value: object) -> Value | None:
        if isinstance(self.default, bool):
            if isinstance(value, str):
                return {"true": True, "false": False}.get(value.strip().lower())
            return value if isinstance(value, bool) else None
        if isinstance(self.default, tuple):
            items = value if isinstance(value, list | tuple) else [value]
            names = tuple(text for item in items if (text := self._text(item)) is not None)
            return names if len(names) == len(items) else None
        if isinstance(self.default, str):
            text = self._text(value)
            if text is None or not self.choices:
                return text
            return {choice.lower(): choice for choice in self.choices}.get(text.strip().lower())
        number = _as_number(value)
        if number is None or not self.low <= number <= self.high:
            return None
        if isinstance(self.default, int):
            return int(number) if number.is_integer() else None
        return number

    def _text(self, value: object) -> str | None:
        if isinstance(value, Integral) and not isinstance(value, bool):
            return str(value)  # class ids are often written as bare numbers
        return value if isinstance(value, str) and len(value) <= self.longest else None


def _holds_bool(value: object) -> bool:
    items = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(item, bool) for item in items)


def _as_number(value: object) -> float | None:
    # Text is accepted because YAML 1.1 reads 3e-6 as text.
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return None
    try:
        return float(value)
    except (ValueError, OverflowError):
        return None


_DECLARED: dict[type, Mapping[str, Parameter]] = {}


def parameter(default: Value, help: str, **details: Any) -> Any:
    """Declare a dataclass field as a parameter; `details` are the fields of `Parameter`."""
    return field(metadata={"parameter": Parameter(default, help, **details)})


def declarations(group: type) -> Mapping[str, Parameter]:
    """Return the parameters that a settings dataclass declares, by name."""
    if group not in _DECLARED:
        found = {f.name: f.metadata["parameter"] for f in fields(group) if f.metadata}
        _DECLARED[group] = MappingProxyType(found)
    return _DECLARED[group]
