"""YAML as ROS's own parser, rcl, reads it, so that a file means here what it means to a node.

rcl types its values by C's rules, not YAML's, and supports only part of YAML. What it would
refuse or garble is refused here too, with the line and the remedy.
"""

import math
import re
import sys
from collections.abc import Iterator
from typing import Any

import yaml

from ntype_phd_ros.core.errors import InputError

PARAMETERS_KEY = "ros__parameters"
MAX_DEPTH = 32
# libyaml is what rcl uses. The pure loader differs only in refusing more tabs.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_BOOLS = {
    spelling: value
    for value, words in ((True, "y yes true on"), (False, "n no false off"))
    for word in words.split()
    for spelling in (word, word.title(), word.upper())
}
_INTEGERS = {16: r"[+-]?0[xX][0-9a-fA-F]+", 8: r"[+-]?0[0-7]*", 10: r"[+-]?[1-9][0-9]{0,18}"}
_FLOAT = r"(?i)[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)"
_YAML_FLOAT = r"[+-]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)"
_FALSE_SPACES = {
    b"\t": "the line has a tab, and YAML is indented with spaces",
    "\u00a0".encode(): "the line has a no-break space, which is no space to YAML",
}
_NAME = r"(\*\*?|[A-Za-z_][A-Za-z0-9_]*)"


def parse_sections(data: bytes, source: str) -> dict[str, dict[str, Any]]:
    """Return each node's parameters by dotted key, with the nodes in the order of the file."""
    reader = _Reader(data, source, is_file=True)
    sections: dict[str, dict[str, Any]] = {}
    for event in reader.roots():
        if not (isinstance(event, yaml.ScalarEvent) and event.value == ""):
            reader.read_nodes(event, [], sections)
    return sections


def parse_value(text: str, source: str) -> Any:
    """Return one value as typed on a command line: a scalar, a list or a mapping."""
    if not text.lstrip().startswith(("[", "{", '"', "'")):
        return plain_scalar(text.strip())
    reader = _Reader(text.encode(errors="replace"), source, is_file=False)
    values: dict[str, Any] = {}
    for event in reader.roots():
        reader.read_parameters(event, [], values)
    return values.get("", values)


def plain_scalar(text: str) -> bool | int | float | str:
    """Return the value of a scalar that has no quotes."""
    if text in _BOOLS:
        return _BOOLS[text]
    for base, pattern in _INTEGERS.items():
        if re.fullmatch(pattern, text) and -(2**63) <= int(text, base) < 2**63:
            return int(text, base)
    if re.fullmatch(_YAML_FLOAT, text):
        return float(text.replace(".", ""))
    if re.fullmatch(_FLOAT, text):
        number = float(text)
        mantissa = text.lower().partition("e")[0]
        in_range = sys.float_info.min <= abs(number) < math.inf
        if in_range or not re.search("[1-9]", mantissa):
            return number
    return text


class _Reader:
    def __init__(self, data: bytes, source: str, is_file: bool) -> None:
        self._data = data
        self._source = source
        self._is_file = is_file
        self._events = yaml.parse(data, Loader=_LOADER)
        self._lines: dict[str, int] = {}

    def roots(self) -> Iterator[yaml.Event]:
        """Yield the first event of each document."""
        while not isinstance(event := self._next(), yaml.StreamEndEvent):
            if isinstance(event, yaml.NodeEvent):
                yield event

    def read_nodes(
        self, start: yaml.Event, names: list[str], sections: dict[str, dict[str, Any]]
    ) -> None:
        if not isinstance(start, yaml.MappingStartEvent):
            raise self._refusal(
                _line(start),
                f"{'/'.join(names)[:60] or 'a value'} stands outside {PARAMETERS_KEY}. A config "
                f'starts with the line "/**:" and, indented, the line "{PARAMETERS_KEY}:"',
            )
        for key, event in self._entries(names):
            if key != PARAMETERS_KEY:
                self.read_nodes(event, [*names, key], sections)
                continue
            node = re.sub("/+", "/", "/".join(names))
            if not re.fullmatch(f"/?({_NAME}/)*{_NAME}", node):
                raise self._refusal(
                    _line(event), f"{key} must stand under /** or a node's name, not {node!r}"
                )
            if not isinstance(event, yaml.MappingStartEvent):
                raise self._refusal(_line(event), f"{key} has no parameters indented under it")
            values: dict[str, Any] = {}
            self.read_parameters(event, [], values)
            earlier = sections.setdefault(node, {})
            for name in earlier.keys() & values.keys():
                # rcl keeps both values then, and the node gets one by its type, not its place.
                if _kind(earlier[name]) != _kind(values[name]):
                    raise self._refusal(
                        self._lines[name],
                        f"{name} is {values[name]!r}, and {earlier[name]!r} in an earlier section "
                        f"for {node}. ROS cannot replace a value by another type: remove one",
                    )
            earlier.update(values)

    def read_parameters(self, start: yaml.Event, names: list[str], values: dict[str, Any]) -> None:
        key, line = ".".join(names), _line(start)
        if isinstance(start, yaml.MappingStartEvent):
            is_empty = True
            for name, event in self._entries(names):
                is_empty = False
                self.read_parameters(event, [*names, name], values)
            if is_empty and names:
                raise self._refusal(line, f"{key} is {{}}, which derails ROS's parser: remove it")
            return
        is_list = isinstance(start, yaml.SequenceStartEvent)
        value = self._list(key) if is_list else self._scalar(start, key)
        if key in values and repr(values[key]) != repr(value):
            raise self._refusal(line, f"{key} is also set on line {self._lines[key]}: remove one")
        values[key], self._lines[key] = value, line

    def _entries(self, names: list[str]) -> Iterator[tuple[str, yaml.Event]]:
        """Yield a mapping's keys, each with the first event of its value."""
        while not isinstance(event := self._next(), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent) or not event.value:
                raise self._refusal(_line(event), "a key must be a plain name")
            if len(names) > MAX_DEPTH:
                raise self._refusal(_line(event), f"keys are nested more than {MAX_DEPTH} deep")
            yield event.value, self._next()

    def _list(self, key: str) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := self._next(), yaml.SequenceEndEvent):
            items.append(self._scalar(event, key))
            if self._is_file and type(items[-1]) is not type(items[0]):
                raise self._refusal(
                    _line(event),
                    f"{key} mixes {items[0]!r} and {items[-1]!r}, but ROS needs one type in a "
                    'list: put quotes around each name, such as "0" or "y"',
                )
        return items

    def _scalar(self, event: yaml.Event, key: str) -> Any:
        if not isinstance(event, yaml.ScalarEvent):
            raise self._refusal(_line(event), f"{key or 'a list'} may hold only plain values")
        if event.style in ("'", '"') or event.tag == "tag:yaml.org,2002:str":
            return event.value
        if not event.value:
            raise self._refusal(_line(event), f"{key} has no value: give one, or remove the line")
        return plain_scalar(event.value)

    def _next(self) -> yaml.Event:
        try:
            event: yaml.Event = next(self._events)
        except yaml.MarkedYAMLError as error:
            raise self._syntax_refusal(error) from None
        except yaml.reader.ReaderError as error:
            line = self._data.count(b"\n", 0, error.position) + 1
            raise self._refusal(
                line, f"{error.reason}. ROS reads only plain text in UTF-8: save the file that way"
            ) from None
        if isinstance(event, yaml.AliasEvent):
            raise self._refusal(
                _line(event),
                f"*{event.anchor} is an alias, which ROS does not support: write the values out, "
                "or share them through all_types and all_detectors",
            )
        return event

    def _syntax_refusal(self, error: yaml.MarkedYAMLError) -> InputError:
        mark = error.problem_mark
        line, column = (mark.line, mark.column) if mark else (0, 0)
        return self._refusal(line + 1, f"not YAML at column {column + 1}: {error.problem}")

    def _refusal(self, line: int, problem: str) -> InputError:
        place = f"{self._source}, line {line}" if self._is_file else self._source
        content = b"".join(self._data.splitlines()[line - 1 : line])
        hints = [hint for blank, hint in _FALSE_SPACES.items() if blank in content]
        return InputError("; ".join([f"{place}: {problem}", *hints]))


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 0


def _kind(value: Any) -> tuple[type, type]:
    return type(value), type(value[0] if isinstance(value, list) and value else value)
