"""A config in the making, with the reasons for its values."""

from dataclasses import dataclass, field
from typing import Any

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.settings.resolve import Place, place_of


@dataclass
class Draft:
    values: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)  # what the user should check, in sentences
    written: dict[str, None] = field(default_factory=dict)  # the keys set since it was made
    overview: list[list[str]] = field(default_factory=list)  # a table of what was found
    warnings: list[str] = field(default_factory=list)

    def set(self, key: str, value: Any, comment: str = "") -> None:
        self.values[key], self.written[key] = value, None
        if comment:
            self.comments[key] = comment

    def doubt(self, text: str) -> None:
        """Note what is probably wrong with the input: a warning, and a guess too."""
        self.warnings.append(text)
        self.guesses.append(f"{text[0].upper()}{text[1:]}.")

    def estimate(self, key: str, value: float, comment: str = "", digits: int = 2) -> None:
        """Set a measured number: within the parameter's range, and with no false precision."""
        declared = self.place(key).declared
        self.set(key, min(max(float(f"{value:.{digits}g}"), declared.low), declared.high), comment)

    def place(self, key: str) -> Place:
        place = place_of(key, tuple(self.values["types"]), tuple(self.values["detectors"]))
        assert place is not None
        return place

    def config(self) -> Config:
        return Config(self.values)
