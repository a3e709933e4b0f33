"""Text as editors and spreadsheets save it, and names as people type them."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ntype_phd_ros.core.errors import InputError

MAX_LINE_BYTES = 4 << 20
_PIECE = 1 << 20
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive: save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save it as CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
}
# Windows reads the five bytes that its Western code page leaves undefined as control characters.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_CODE_PAGES = (*(f"cp{n}" for n in range(1250, 1259)), "cp874", "cp932", "cp936", "cp949", "cp950")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_NOT_PLAIN = re.compile(f"[\0\x03\x1a{_INVISIBLE.pattern[1:]}")


class GuessWarning(UserWarning):
    """A file was read by a guess that the user should check. The command prints it."""


def read_bytes(path: Path) -> bytes:
    """Return a text file, or refuse it as soon as one of its lines is too long."""
    data = io.BytesIO()
    try:
        data.writelines(_pieces(path))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return data.getvalue()


def _pieces(path: Path) -> Iterator[bytes]:
    feeds = returns = unended = 0
    with path.open("rb") as file:
        while piece := file.read(_PIECE):
            ends = [place for place in map(piece.find, b"\n\r") if place >= 0]
            if unended + min(ends, default=len(piece)) > MAX_LINE_BYTES:
                raise InputError(
                    f"{path}, line {max(feeds, returns) + 1}: longer than {MAX_LINE_BYTES >> 20} "
                    "MB; the file is damaged, is not text, or has lost its line ends"
                )
            last_end = max(map(piece.rfind, b"\n\r"))
            unended = len(piece) - last_end - 1 + (0 if ends else unended)
            feeds, returns = feeds + piece.count(b"\n"), returns + piece.count(b"\r")
            yield piece


def head(path: Path) -> bytes:
    """Return enough of a file's start to tell what it is."""
    with path.open("rb") as file:
        return file.read(1 << 14)


def guess_text(data: bytes) -> str:
    """Decode a piece of a file as well as can be, with plain line ends."""
    return re.sub("\r\n?", "\n", data.decode(_wide_encoding(data) or "utf-8-sig", "replace"))


def read_text(path: Path) -> tuple[str, bool]:
    """Return a file's text with plain line ends, and whether its encoding is a guess."""
    data = read_bytes(path)
    for start, description in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{path} is {description}")
    encoding = _wide_encoding(data)
    is_guess = False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or data.startswith(codecs.BOM_UTF8):
            line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
            raise InputError(
                f"{path}, line {line}: not valid {error.encoding.upper()}; "
                "the file is cut off, damaged or not text"
            ) from None
        text, is_guess = data.decode("latin-1").translate(_WESTERN), True
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a zero byte; the file is damaged or not text")
    # Files that were joined keep a byte-order mark at each seam.
    return text if text.isascii() else _INVISIBLE.sub("", text), is_guess


def is_plain(path: Path) -> bool:
    """Whether a file, opened as UTF-8 and read line by line, gives what `read_text` does."""
    try:
        return not any(map(_NOT_PLAIN.search, codecs.iterdecode(_pieces(path), "utf-8-sig")))
    except (OSError, UnicodeDecodeError):
        return False


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def folded(name: str) -> str:
    """Return what all spellings of a name share, whatever their letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def other_readings(name: str) -> Iterator[str]:
    """Yield what `name` would be, had its file been saved in another encoding.

    Where a file is not Unicode, `read_text` takes the Western Windows code page.
    """
    if not name.isascii() and all(letter in _WESTERN for letter in name):
        data = bytes(map(_WESTERN.index, name))
        yield from (data.decode(page, "replace") for page in ("utf-8", *_CODE_PAGES))
