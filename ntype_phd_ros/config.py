"""The public `Config`: checked settings, from Python values or from a parameter file."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.settings.resolve import check, flatten, resolve
from ntype_phd_ros.formats.configs.file import read_parameters


class Config(Settings):
    """An immutable, complete set of parameters, read as attributes: `config.type["car"].survival`.

    Values are nested mappings or dotted keys, as in a ROS parameter file. A bad one raises
    `ValueError` with the key, the value and what is allowed.

        Config(types=["car", "cyclist"], confusion=0.3)
        Config.load("kitti").replace({"detector.car.min_score": 2.0})
    """

    _given: dict[str, Any]

    def __init__(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        given = check({**flatten(values or {}), **flatten(more)})
        super().__init__(**resolve(given))
        object.__setattr__(self, "_given", given)

    @classmethod
    def load(
        cls, name_or_file: str | PathLike[str], overrides: Mapping[str, Any] | None = None
    ) -> Config:
        """Read a shipped config by name, or a ROS parameter file, and apply `overrides`."""
        values = read_parameters(name_or_file)
        try:
            return cls(_overridden(values, overrides or {}))
        except InputError as error:
            raise InputError(f"config {name_or_file}: {error}") from None

    def replace(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> Config:
        """Return a copy with some values changed."""
        return type(self)(_overridden(self._given, {**(values or {}), **more}))

    def to_dict(self) -> dict[str, Any]:
        """Return the values that were given, by dotted key. `Config` takes them back."""
        return dict(self._given)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._given,)

    def __repr__(self) -> str:
        return f"Config({self._given!r})"


def _overridden(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    return {**values, **flatten(overrides)}
