"""Any message of a known layout, between its bytes and plain objects with named fields."""

from collections.abc import Callable, Iterator
from struct import error as StructError
from types import SimpleNamespace
from typing import Any

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages.cdr import Reader, Writer
from ntype_phd_ros.formats.messages.definitions import fields

# Each primitive's `struct` code and its size.
_PRIMITIVES = {
    "bool": ("?", 1),
    "byte": ("c", 1),
    "int8": ("b", 1),
    "uint8": ("B", 1),
    "int16": ("h", 2),
    "uint16": ("H", 2),
    "int32": ("i", 4),
    "uint32": ("I", 4),
    "int64": ("q", 8),
    "uint64": ("Q", 8),
    "float32": ("f", 4),
    "float64": ("d", 8),
}

Read = Callable[[Reader], Any]


def reader_of(kind: str) -> Read:
    """Return what reads one value of a type. Making it takes longer than using it."""
    if kind == "string":
        return Reader.string
    if kind in _PRIMITIVES:
        code, size = _PRIMITIVES[kind]
        return lambda reader: reader.numbers(code, size)[0]
    parts = fields(kind)
    names, shapes = [name for name, _, _ in parts], {part[1:] for part in parts}
    element, brackets = shapes.pop()
    if not shapes and not brackets and element in _PRIMITIVES:  # such as a point: one read
        code, size = _PRIMITIVES[element]
        codes = code * len(names)
        return lambda reader: SimpleNamespace(
            **dict(zip(names, reader.numbers(codes, size), strict=True))
        )
    readers = [(name, _field_reader(element, brackets)) for name, element, brackets in parts]
    return lambda reader: SimpleNamespace(**{name: read(reader) for name, read in readers})


def _field_reader(element: str, brackets: str) -> Read:
    read, fixed = reader_of(element), _fixed_length(brackets)
    if not brackets:
        return read
    run = _run_of(element)
    if run is None:
        return lambda reader: [read(reader) for _ in range(fixed or reader.length(1))]
    (code, size), item_size = _PRIMITIVES[run[0]], _PRIMITIVES[run[0]][1] * run[1]
    if fixed and element in _PRIMITIVES:
        codes = f"{fixed}{code}"
        return lambda reader: reader.numbers(codes, size)

    def pass_over(reader: Reader) -> Any:
        count = fixed or reader.length(item_size)
        if not count:
            # No padding follows. But rclpy's serializer may count some, and leave it at the end.
            reader.slack += size if element == "float64" else 0
            return ()
        later = _Unread(reader, read, count)
        reader.skip(count * item_size, size)
        return later

    return pass_over


class _Unread:
    """An array that is decoded only if it is used. Masks and skeletons are most of a message."""

    def __init__(self, reader: Reader, read: Read, count: int) -> None:
        self._reader, self._start, self._read, self._count = reader, reader.at, read, count

    def __iter__(self) -> Iterator[Any]:
        reader = self._reader.moved_to(self._start)
        return (self._read(reader) for _ in range(self._count))


def _fixed_length(brackets: str) -> int:
    """Return 36 for "[36]", and 0 for a sequence, bounded or not."""
    return int(brackets[1:-1]) if brackets[1:-1].isdigit() else 0


def _run_of(kind: str) -> tuple[str, int] | None:
    """Return the primitive and its count, if a type is a fixed number of one primitive."""
    if kind in _PRIMITIVES:
        return kind, 1
    if kind == "string":
        return None
    primitives, total = set(), 0
    for _, element, brackets in fields(kind):
        run, repeats = _run_of(element), _fixed_length(brackets) if brackets else 1
        if run is None or not repeats:
            return None
        primitives.add(run[0])
        total += run[1] * repeats
    return (primitives.pop(), total) if len(primitives) == 1 else None


def write_message(type_name: str, message: Any) -> bytes:
    """Write an object of another release in today's layout. Fields that it lacks are zero."""
    out = Writer()
    try:
        _write(out, type_name, message)
    except (StructError, OverflowError, TypeError, AttributeError) as error:
        raise InputError(f"a field does not fit today's {type_name}: {error}") from None
    return out.message()


def _write(out: Writer, kind: str, value: Any) -> None:
    if kind == "string":
        out.string(value or "")
    elif kind in _PRIMITIVES:
        out.numbers(*_PRIMITIVES[kind], 0 if value is None else value)
    else:
        for name, element, brackets in fields(kind):
            given = _field(value, name, is_nested="/" in element and not brackets)
            items = [given] if not brackets else [] if given is None else list(given)
            if fixed := _fixed_length(brackets):
                items = (items + [None] * fixed)[:fixed]
            elif brackets:
                out.length(len(items))
            for item in items:
                _write(out, element, item)


def _field(value: Any, name: str, is_nested: bool) -> Any:
    if hasattr(value, name):
        return getattr(value, name)
    # vision_msgs renamed a hypothesis's `id`, and moved fields into messages of their own.
    if name == "class_id" and hasattr(value, "id"):
        return str(value.id)
    return value if is_nested else None
