"""A config in the making, with the reasons for its values."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.settings.parameter import Parameter
from ntype_phd_ros.core.settings.resolve import known_keys


@dataclass
class Draft:
    values: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)  # what the user should check, in sentences
    overview: list[list[str]] = field(default_factory=list)  # a table of what was found

    def set(self, key: str, value: Any, comment: str = "") -> None:
        self.values[key] = value
        if comment:
            self.comments[key] = comment

    def estimate(self, key: str, value: float, comment: str = "", digits: int = 2) -> None:
        """Set a measured number: within the parameter's range, and with no false precision."""
        declared = self._declared[key]
        self.set(key, min(max(float(f"{value:.{digits}g}"), declared.low), declared.high), comment)

    @cached_property
    def _declared(self) -> dict[str, Parameter]:
        return known_keys(tuple(self.values["types"]), tuple(self.values["detectors"]))

    def config(self) -> Config:
        return Config(self.values)
