"""Plain-text tables, for printing systems and results."""

from collections.abc import Iterable, Sequence

import numpy as np


def format_value(value: object) -> str:
    """A table cell: numbers to six digits, truth as yes or no, and a dash for None."""
    if value is None:
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | complex | np.inexact):
        return f"{value:.6g}"
    return str(value)


def table(rows: Iterable[Sequence[object]], header: Sequence[str] | None = None, *, title: str = "") -> str:
    """``rows`` in aligned columns: the first to the left and, under a header, the others to the right."""
    cells = [[format_value(value) for value in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    align = [str.ljust] + [str.rjust if header else str.ljust] * (len(widths) - 1)
    indent = "  " if title else ""
    lines = [
        indent + "  ".join(pad(cell, width) for pad, cell, width in zip(align, row, widths, strict=True))
        for row in cells
    ]
    return "\n".join(line.rstrip() for line in ([title, *lines] if title else lines))
