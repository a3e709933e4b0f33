"""Find, read and write the tracker's ROS parameter files."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.configs.parameter_yaml import (
    PARAMETERS_KEY,
    parse_sections,
    plain_scalar,
)
from ntype_phd_ros.formats.paths import AnyPath, user_path
from ntype_phd_ros.formats.text import read_bytes

NODE_NAME = "ntype_phd_tracker"
_ROS_PARAMETERS = ("use_sim_time", "start_type_description_service")
_LINE_LENGTH = 100

Sections = Mapping[str, Mapping[str, Any]]


def shipped_configs() -> dict[str, Path]:
    """Return the configs that come with the package, by name."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "shipped_configs"
    folder = installed if installed.is_dir() else package.parent / "config"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_config(name_or_file: AnyPath) -> Path:
    path = user_path(name_or_file)
    if path.exists() and not path.is_dir():
        return path
    shipped = shipped_configs()
    if str(name_or_file) in shipped:
        return shipped[str(name_or_file)]
    raise InputError(
        f"config {name_or_file} is neither a file nor a shipped config ({', '.join(shipped)})"
    )


def is_ros_parameter(key: str) -> bool:
    """Whether a key belongs to every ROS node, and so is no business of the tracker's."""
    return key in _ROS_PARAMETERS or key.startswith("qos_overrides.")


def read_parameters(name_or_file: AnyPath) -> dict[str, Any]:
    """Return the tracker's parameters in a file, by dotted key and not yet checked."""
    path = find_config(name_or_file)
    sections = parse_sections(read_bytes(path), str(path))
    readings = {node: _values_for(node, sections) for node in _tracker_names(sections)}
    values, *others = readings.values()
    if any(other != values for other in others):
        raise InputError(
            f"{path} has different parameters for {' and '.join(readings)}: "
            "use a file that describes one tracker"
        )
    if not values:
        found = f"; it has sections for {', '.join(sections)}" if sections else ""
        raise InputError(f"{path} has no {PARAMETERS_KEY} under /** or {NODE_NAME}{found}")
    return values


def _values_for(node: str, sections: Sections) -> dict[str, Any]:
    """Merge the sections that match a node's full name. As in ROS, the later one wins."""
    values: dict[str, Any] = {}
    for pattern, section in sections.items():
        if re.fullmatch(f"/{pattern.lstrip('/')}".replace("/*", r"(/\w+)"), node):
            values.update(section)
    return {key: value for key, value in values.items() if not is_ros_parameter(key)}


def _tracker_names(sections: Sections) -> list[str]:
    """Return the full names that the file's tracker may run under, which only a launch knows."""
    default = f"/{NODE_NAME}"
    named = [_example(pattern) for pattern in sections if pattern.split("/")[-1] == NODE_NAME]
    # A wildcard's example would hide the namespace that another section spells out.
    spelt_out = [name for name in named if name in sections or name[1:] in sections]
    names = [default] if default in spelt_out else spelt_out or named or [default]
    if not any("types" in _values_for(name, sections) for name in names):
        # A renamed tracker is known by the one parameter that it must have.
        names = [_example(node) for node in sections if "types" in sections[node]] or names
    return names


def _example(pattern: str) -> str:
    """Return a full node name that a section's pattern matches."""
    *namespaces, name = pattern.strip("/").split("/")
    parts = ["any" if part == "*" else part for part in namespaces if part != "**"]
    return "/" + "/".join([*parts, NODE_NAME if "*" in name else name])


def write_config(
    path: AnyPath, values: Mapping[str, Any], comments: Mapping[str, str], header: str
) -> None:
    """Write values by dotted key as a parameter file. A comment may also be for a key's group."""
    tree: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if value in ([], ()):
            continue  # ROS cannot tell an empty list's type.
        *groups, last = _key_parts(key, values)
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        branch[last] = value
    lines = [*_comment(header, ""), "/**:", f"  {PARAMETERS_KEY}:"]
    lines += _block(tree, "", "    ", comments)
    Path(path).write_bytes(("\n".join(lines) + "\n").encode())


def _key_parts(key: str, values: Mapping[str, Any]) -> list[str]:
    """Split a key at its dots, but not within a name, nor after a key that has a value itself."""
    names = [name for group in ("types", "detectors") for name in values.get(group, ())]
    whole = "".join(f"{re.escape(name)}|" for name in sorted(names, key=len, reverse=True))
    parts = re.findall(rf"({whole}[^.]+)(?:\.|$)", key)
    if len(parts) > 1 and ".".join(parts[:-1]) in values:
        parts[-2:] = [".".join(parts[-2:])]
    return parts


def _block(
    tree: Mapping[str, Any], prefix: str, indent: str, comments: Mapping[str, str]
) -> Iterator[str]:
    for name, value in sorted(tree.items(), key=lambda entry: isinstance(entry[1], dict)):
        is_group = isinstance(value, dict)
        line = f"{indent}{_scalar(name)}:" + ("" if is_group else f" {_scalar(value)}")
        comment = comments.get(prefix + name, "")
        if comment and comment.isprintable() and len(f"{line}  # {comment}") <= _LINE_LENGTH:
            yield f"{line}  # {comment}"
        else:
            yield from (*_comment(comment, indent), line)
        if is_group:
            yield from _block(value, f"{prefix}{name}.", indent + "  ", comments)


def _comment(text: str, indent: str) -> Iterator[str]:
    for paragraph in text.splitlines():
        printable = "".join(letter if letter.isprintable() else "?" for letter in paragraph)
        width = _LINE_LENGTH - len(indent) - 2
        lines = textwrap.wrap(
            printable,
            width,
            subsequent_indent="  " * printable.startswith("- "),
            break_long_words=False,
            break_on_hyphens=False,
        )
        yield from (f"{indent}# {line}".rstrip() for line in lines or [""])


def _scalar(value: Any) -> str:
    """Write a value so that rcl and YAML 1.1 libraries agree on what it is."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_scalar, value))}]"
    if isinstance(value, float):
        if math.isinf(value):
            return ".inf" if value > 0 else "-.inf"
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))
    if not isinstance(value, str):
        return str(value).lower()
    is_plain = re.fullmatch(r"[A-Za-z_/][\w/.-]*", value, re.ASCII) and value.lower() != "null"
    if is_plain and plain_scalar(value) == value:
        return value
    escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value)
    return f'"{"".join(escaped)}"'
