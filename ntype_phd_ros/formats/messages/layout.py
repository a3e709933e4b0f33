"""Whether the installed messages are the ones that the codec knows, and what to do if not."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages.cdr import Reader
from ntype_phd_ros.formats.messages.definitions import LAYOUTS, fields
from ntype_phd_ros.formats.messages.values import reader_of

_RCLPY_NAMES = {"bool": "boolean", "byte": "octet", "float32": "float", "float64": "double"}


def message_class(type_name: str) -> Any:
    """Import the rclpy class of a type such as `vision_msgs/msg/Detection3DArray`."""
    package, *_, name = type_name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError):
        raise InputError(
            f"the message {type_name} is not installed: install the ROS package {package} "
            f"(apt: ros-$ROS_DISTRO-{package.replace('_', '-')}) and source its workspace"
        ) from None


def has_known_layout(installed: Any) -> bool:
    """Whether a class has, at every depth, exactly the fields that the codec reads and writes."""
    type_name = _type_name(installed)
    if type_name not in LAYOUTS:
        return False
    known = fields(type_name)
    expected = [(name, _rclpy_type(element, brackets)) for name, element, brackets in known]
    return list(installed.get_fields_and_field_types().items()) == expected and all(
        has_known_layout(message_class(element)) for _, element, _ in known if "/" in element
    )


def publishable(installed: Any) -> Callable[[bytes], Any]:
    """Return what turns the codec's bytes into an argument for this class's publisher."""
    return bytes if has_known_layout(installed) else partial(as_object, installed)


def as_object(installed: Any, data: bytes) -> Any:
    """Build an rclpy object from the codec's bytes, with the fields whose name and type agree."""
    return _build(installed, reader_of(_type_name(installed))(Reader(data)))


def _type_name(installed: Any) -> str:
    return f"{installed.__module__.partition('.')[0]}/{installed.__name__}"


def _rclpy_type(element: str, brackets: str) -> str:
    element = _RCLPY_NAMES.get(element, element)
    if brackets.startswith("[<="):
        return f"sequence<{element}, {brackets[3:-1]}>"
    return f"sequence<{element}>" if brackets == "[]" else element + brackets


def _build(installed: Any, values: Any) -> Any:
    message = installed()
    present = installed.get_fields_and_field_types()
    for name, element, brackets in fields(_type_name(installed)):
        if present.get(name) != _rclpy_type(element, brackets):
            continue
        value = list(getattr(values, name)) if brackets else getattr(values, name)
        if "/" in element:
            nested = message_class(element)
            value = [_build(nested, item) for item in value] if brackets else _build(nested, value)
        setattr(message, name, value)
    return message
