"""Tables that read well both in a terminal and as Markdown."""

from collections.abc import Sequence


def text_table(rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """Lay out a header and its rows. The first `labels` columns are words, the rest numbers."""
    cells = [[_one_line(cell).replace("|", r"\|") for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * (w - 1) + ("-" if k < labels else ":") for k, w in enumerate(widths)])
    aligned = (
        [c.ljust(widths[k]) if k < labels else c.rjust(widths[k]) for k, c in enumerate(row)]
        for row in cells
    )
    return "\n".join(f"| {' | '.join(row)} |" for row in aligned)


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
