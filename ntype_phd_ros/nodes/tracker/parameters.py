"""ROS parameters that mirror a `Config`: one for each final value, checked by the same code."""

from collections.abc import Sequence
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.parameter import Parameter as Declaration
from ntype_phd_ros.core.settings.resolve import known_keys, leaves
from ntype_phd_ros.formats.config_file import is_ros_parameter

KINDS = {
    bool: Parameter.Type.BOOL,
    int: Parameter.Type.INTEGER,
    float: Parameter.Type.DOUBLE,
    str: Parameter.Type.STRING,
    tuple: Parameter.Type.STRING_ARRAY,
}


class ConfiguredNode(Node):
    """A node whose parameters always equal `self.config`.

    Shorthands such as `all_detectors.min_score` can be set and read but are not declared, so
    that `ros2 param dump` writes each value once. rclpy's parameter services call the methods
    overridden here. Its callbacks would not do: they run after its own strict check of types, and
    on Humble they cannot change other parameters.
    """

    def __init__(self, name: str) -> None:
        self._shorthands: dict[str, Declaration] = {}
        try:
            super().__init__(name)
        except ParameterException as error:  # in one that every node has, such as use_sim_time
            raise InputError(str(error)) from None
        self.config = self._given_config()
        for key, declared, value in leaves(self.config):
            self._declare(key, declared, value)
        known = known_keys(self.config.types, self.config.detectors)
        self._shorthands = {key: known[key] for key in known if not self.has_parameter(key)}

    def reconfigure(self, config: Config) -> None:
        """Put `config` in force, or raise `InputError` and change nothing."""
        raise NotImplementedError

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        of_ros = [
            p for p in parameter_list if is_ros_parameter(p.name) and self.has_parameter(p.name)
        ]
        asked = {p.name: _plain(p) for p in parameter_list if p not in of_ros}
        try:
            config = self.config.replace(asked)
            self.reconfigure(config)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        changed = [
            _parameter(key, declared, value)
            for (key, declared, value), (_, _, old) in zip(
                leaves(config), leaves(self.config), strict=True
            )
            if value != old
        ]
        result = super().set_parameters_atomically(of_ros + changed)
        if result.successful:
            self.config = config
        else:
            self.reconfigure(self.config)
        return result

    def get_parameter(self, name: str) -> Parameter:
        if name not in self._shorthands:
            return super().get_parameter(name)
        value = _shorthand_value(self.config, name)
        return Parameter(name) if value is None else _parameter(name, self._shorthands[name], value)

    def get_parameter_type(self, name: str) -> Any:
        return self.get_parameter(name).type_.value

    def describe_parameter(self, name: str) -> ParameterDescriptor:
        if name not in self._shorthands:
            return super().describe_parameter(name)
        return _descriptor(name, self._shorthands[name])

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
        parameter, descriptor = _parameter(key, declared, value), _descriptor(key, declared)
        if value != ():
            self.declare_parameter(key, parameter.value, descriptor, ignore_override=True)
            return
        # rclpy would take an empty list for an array of bytes.
        self.declare_parameter(key, parameter.type_, ignore_override=True)
        super().set_parameters_atomically([parameter])
        self.set_descriptor(key, descriptor)


def _plain(parameter: Parameter) -> Any:
    value = parameter.value
    if value is None:
        return []  # rcl gives no value for an empty list
    return list(value) if isinstance(value, Sequence) and not isinstance(value, str) else value


def _parameter(key: str, declared: Declaration, value: Any) -> Parameter:
    kind = type(declared.default)
    return Parameter(key, KINDS[kind], list(value) if kind is tuple else value)


def _descriptor(key: str, declared: Declaration) -> ParameterDescriptor:
    kind = type(declared.default)
    descriptor = ParameterDescriptor(
        name=key,
        type=KINDS[kind].value,
        description=f"{declared.help} [{declared.unit}]" if declared.unit else declared.help,
        additional_constraints=declared.allowed,
        read_only=not declared.tunable,
    )
    low, high = float(declared.low), float(declared.high)
    if kind is float:
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif kind is int:
        low, high = max(low, -(2**62)), min(high, 2**62)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    return descriptor


def _shorthand_value(config: Config, key: str) -> Any:
    """Return the value that all of a shorthand's parameters share, else the one given, or None."""
    group, _, rest = key.partition(".")
    names = {"all_types": config.types, "all_detectors": config.detectors}.get(group)
    is_table = names is None or "." not in rest
    stems = [key] if names is None else [f"{group[4:-1]}.{name}.{rest}" for name in names]
    # By whole names, as the type `vehicle` is not a group that holds `vehicle.car`.
    keys = {*stems, *(f"{stem}.{kind}" for stem in stems for kind in config.types if is_table)}
    values = {value for leaf, _, value in leaves(config) if leaf in keys}
    return values.pop() if len(values) == 1 else config.to_dict().get(key)
