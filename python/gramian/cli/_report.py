"""What a command found, as a table, as JSON and as a figure."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gramian._common import format_value, require, table

_VALUES_SHOWN = 8
_LABELS = {"hsv": "Hankel singular values", "cpu_level": "CPU level", "seconds": "time (s)"}


@dataclass(frozen=True)
class Report:
    """``facts`` by their JSON keys; ``draw`` fills a Matplotlib figure, and ``write`` an output file.

    ``reading`` says how the input file was understood.
    """

    title: str
    facts: dict[str, Any]
    draw: Callable[[Any], object] = lambda figure: None
    write: Callable[[Path], None] = lambda path: None
    reading: dict[str, str] = field(default_factory=dict)

    def as_text(self) -> str:
        rows = [(_LABELS.get(key, key.replace("_", " ")), _brief(fact)) for key, fact in self.facts.items()]
        notes = [(key.replace("_", " "), note) for key, note in self.reading.items()]
        above = table(notes, title="How the file was read") + "\n" if notes else ""
        return above + table(rows, title=self.title)

    def as_json(self, warnings: Sequence[str]) -> str:
        facts = {key: _plain(fact) for key, fact in self.facts.items()}
        return json.dumps(
            facts | ({"reading": self.reading} if self.reading else {}) | {"warnings": warnings}
        )

    def save_figure(self, path: Path) -> None:
        # A bare figure needs no display, unlike one from pyplot.
        figure = require("matplotlib.figure", "--plot").Figure(figsize=(10, 4.5), layout="constrained")
        self.draw(figure)
        figure.suptitle(self.title, parse_math=False)
        figure.savefig(path, format=figure_format(path))


def figure_format(path: Path) -> str:
    """The image format that the suffix of ``path`` names."""
    known = require("matplotlib.backend_bases", "--plot").FigureCanvasBase.get_supported_filetypes()
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in known:
        raise ValueError(
            f"{path}: the name of a plot must end in an image format, such as .png, .svg or .pdf"
        )
    return suffix


def _brief(fact: Any) -> str:
    if not isinstance(fact, np.ndarray | list | tuple):
        return format_value(fact)
    if len(fact) and np.ndim(fact[0]) == 1:
        return "; ".join([*map(_brief, fact[:_VALUES_SHOWN]), *["..."] * (len(fact) > _VALUES_SHOWN)])
    more = [f"... ({len(fact)} in all)"] * (len(fact) > _VALUES_SHOWN)
    return ", ".join([*map(format_value, fact[:_VALUES_SHOWN]), *more])


def _plain(fact: Any) -> Any:
    """JSON has no complex numbers and no infinity, so these become [real, imaginary] and null."""
    if isinstance(fact, np.ndarray | np.generic):
        fact = fact.tolist()
    if isinstance(fact, complex):
        fact = [fact.real, fact.imag]
    if isinstance(fact, list | tuple):
        return [_plain(item) for item in fact]
    return None if isinstance(fact, float) and not math.isfinite(fact) else fact
