"""ROS parameters that mirror a `Config`, and are checked by the same code."""

from collections.abc import Sequence
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.exceptions import ParameterException
from rclpy.lifecycle import LifecycleNode
from rclpy.parameter import Parameter

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.parameter import Parameter as Declaration
from ntype_phd_ros.core.settings.resolve import Place, check, place_of
from ntype_phd_ros.formats.configs.file import is_ros_parameter
from ntype_phd_ros.nodes.tracker.listing import listed_keys, value_of

KINDS = {
    bool: Parameter.Type.BOOL,
    int: Parameter.Type.INTEGER,
    float: Parameter.Type.DOUBLE,
    str: Parameter.Type.STRING,
    tuple: Parameter.Type.STRING_ARRAY,
}


class ConfiguredNode(LifecycleNode):
    """A node whose parameters always equal `self.config`.

    Every key can be set and read, but only the `listed_keys` are declared. rclpy's parameter
    services call the methods overridden here. Its callbacks would not do: they run after its own
    strict check of types, and on Humble they cannot change other parameters.
    """

    def __init__(self, name: str) -> None:
        self._listed: dict[str, Any] = {}  # the declared keys and their values
        self._is_fixed = False
        try:
            super().__init__(name)
        except ParameterException as error:  # in one that every node has, such as use_sim_time
            raise InputError(str(error)) from None
        self.config = self._given_config()
        self._list(_listed_values(self.config))

    def reconfigure(self, config: Config) -> None:
        """Put `config` in force, or raise `InputError` and change nothing."""
        raise NotImplementedError

    def fix_parameters(self, is_fixed: bool) -> None:
        """Make those that cannot change while tracking read-only, or free them again."""
        self._is_fixed = is_fixed
        for key in self._listed:
            # In place, as rclpy will not replace a descriptor that is read-only.
            descriptor = super().describe_parameter(key)
            descriptor.read_only = is_fixed and not _place(self.config, key).declared.tunable

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        of_ros = [
            p for p in parameter_list if is_ros_parameter(p.name) and self.has_parameter(p.name)
        ]
        asked = {p.name: _plain(p) for p in parameter_list if p not in of_ros}
        try:
            config, orphans = self._config_with(asked)
            if config != self.config:  # `ros2 param load` sends a whole file, key by key.
                self.reconfigure(config)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        listed = _listed_values(config)
        changed = [
            _parameter(key, _place(config, key).declared, value)
            for key, value in listed.items()
            if value != self._listed.get(key, value)
        ]
        result = super().set_parameters_atomically(of_ros + changed)
        if result.successful:
            self.config = config
            self._list(listed)
            if orphans:
                self.get_logger().warning(
                    f"forgot the parameters of names that are gone: {', '.join(orphans)}"
                )
        else:
            self.reconfigure(self.config)
        return result

    def get_parameter(self, name: str) -> Parameter:
        if (place := self._unlisted_place(name)) is None:
            return super().get_parameter(name)
        value = value_of(self.config, name, place)
        return Parameter(name) if value is None else _parameter(name, place.declared, value)

    def get_parameter_type(self, name: str) -> Any:
        return self.get_parameter(name).type_.value

    def describe_parameter(self, name: str) -> ParameterDescriptor:
        if (place := self._unlisted_place(name)) is None:
            return super().describe_parameter(name)
        return _descriptor(name, place.declared, self._is_fixed)

    def _config_with(self, asked: dict[str, Any]) -> tuple[Config, list[str]]:
        """Return the changed config, and the keys that went with a removed type or detector.

        ROS cannot unset a parameter, so a name that had any could otherwise never be removed.
        """
        given = self.config.to_dict()
        names = {key: asked.get(key, given.get(key, ())) for key in ("types", "detectors")}
        checked = check(names)
        types, detectors = checked["types"], checked["detectors"] or checked["types"]
        orphans = [key for key in given if place_of(key, types, detectors) is None]
        kept = {key: value for key, value in given.items() if key not in orphans}
        return Config({**kept, **asked}), orphans

    def _unlisted_place(self, name: str) -> Place | None:
        # rclpy asks for its own parameters before there is a config.
        if self.has_parameter(name) or not self._listed:
            return None
        return place_of(name, self.config.types, self.config.detectors)

    def _list(self, values: dict[str, Any]) -> None:
        for key in self._listed.keys() - values.keys():
            self.undeclare_parameter(key)
        for key, value in values.items():
            if key not in self._listed:
                self._declare(key, _place(self.config, key).declared, value)
        self._listed = values

    def _given_config(self) -> Config:
        # The public way to see them, declaring all, fails on an empty list.
        overrides = self._parameter_overrides.values()
        given = {p.name: _plain(p) for p in overrides if not is_ros_parameter(p.name)}
        if not given:
            raise InputError(
                f"node {self.get_fully_qualified_name()} has no parameters: start it with "
                "--ros-args --params-file FILE, where FILE has them under /** or that name"
            )
        return Config(given)

    def _declare(self, key: str, declared: Declaration, value: Any) -> None:
        parameter = _parameter(key, declared, value)
        descriptor = _descriptor(key, declared, self._is_fixed)
        if value != ():
            self.declare_parameter(key, parameter.value, descriptor, ignore_override=True)
            return
        # rclpy would take an empty list for an array of bytes.
        self.declare_parameter(key, parameter.type_, ignore_override=True)
        super().set_parameters_atomically([parameter])
        self.set_descriptor(key, descriptor)


def _place(config: Config, key: str) -> Place:
    place = place_of(key, config.types, config.detectors)
    assert place is not None
    return place


def _listed_values(config: Config) -> dict[str, Any]:
    return {key: value_of(config, key, _place(config, key)) for key in listed_keys(config)}


def _plain(parameter: Parameter) -> Any:
    value = parameter.value
    if value is None:
        return []  # rcl gives no value for an empty list
    return list(value) if isinstance(value, Sequence) and not isinstance(value, str) else value


def _parameter(key: str, declared: Declaration, value: Any) -> Parameter:
    kind = type(declared.default)
    return Parameter(key, KINDS[kind], list(value) if kind is tuple else value)


def _descriptor(key: str, declared: Declaration, is_fixed: bool) -> ParameterDescriptor:
    kind = type(declared.default)
    descriptor = ParameterDescriptor(
        name=key,
        type=KINDS[kind].value,
        description=f"{declared.help} [{declared.unit}]" if declared.unit else declared.help,
        additional_constraints=declared.allowed,
        read_only=is_fixed and not declared.tunable,
    )
    low, high = float(declared.low), float(declared.high)
    if kind is float:
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif kind is int:
        low, high = max(low, -(2**62)), min(high, 2**62)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    return descriptor
