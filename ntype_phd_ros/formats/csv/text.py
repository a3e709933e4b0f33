"""Users' text in CSV cells, kept from being run as a formula by a spreadsheet."""

import re

# Leading apostrophes are included so that text which starts with one also comes back unchanged.
_FORMULA = re.compile(r"'*[=+\-@]|'*\s+[=+\-@]")
_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def to_cell(text: str) -> str:
    """Return `text` as it is written between the commas."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    # Semicolons and tabs too: some spreadsheets split on them, and a formula could follow.
    if re.search(r'[",;\t\r\n]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def from_cell(cell: str) -> str:
    """Undo `to_cell` on a cell whose quotes are already off."""
    text = cell.strip()
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
