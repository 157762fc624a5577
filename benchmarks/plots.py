"""The results as pictures. Losses are drawn like wins."""

from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from benchmarks.catalogue import ROWS
from benchmarks.rows import Growth, Record, Resources, Speed
from benchmarks.tables import long_calls, seconds_by_threads
from benchmarks.units import MB, times

OUR_COLOUR, PEER_COLOUR, LOSS_COLOUR = "#0b6fa4", "#9a9a9a", "#c8502d"

Races: TypeAlias = list[tuple[Speed, Record]]
Bars: TypeAlias = dict[str, list[float]]  # the lengths of the bars beside each label


def draw(records: dict[str, Record], description: dict[str, Any], stem: Path) -> None:
    """Save each picture that has something to show, as ``stem-name.png``."""
    races = [
        (r, records[r.name]) for r in ROWS if isinstance(r, Speed) and "ratio" in records.get(r.name, {})
    ]
    figures = {
        "headline": headline([(row, record) for row, record in races if row.headline]),
        "sizes": ratio_against_size([(row, record) for row, record in races if row.series]),
        "errors": error_beside_time([(row, record) for row, record in races if not row.filler]),
        "threads": threads(records),
        "share": share(records),
        "memory": peak_memory(records),
        "growth": growth(records),
    }
    caption = f"{description['processor']}; CPU level {description['CPU level']}"
    for name, figure in figures.items():
        if figure:
            figure.supxlabel(caption, fontsize="x-small", color="dimgray")
            figure.savefig(f"{stem}-{name}.png", dpi=130)


def headline(races: Races) -> Figure | None:
    if not races:
        return None
    figure, (axes,) = _listing(
        [f"{row.title}\nagainst {record['peer']['name']}" for row, record in races], 0.5
    )
    ratios = np.array([record["ratio"] for _, record in races])
    colours = [OUR_COLOUR if ratio >= 1 else LOSS_COLOUR for ratio in ratios]
    axes.barh(range(len(races)), ratios - 1, 0.6, left=1, color=colours)
    for place, ratio in enumerate(ratios):
        axes.text(1.06 * max(ratio, 1), place, times(ratio), va="center", weight="bold")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(min(1, 0.9 * ratios.min()), 2.2 * max(1, ratios.max())))
    axes.set_xlabel("the peer's time / gramian's time")
    _mark_ratios(axes.xaxis, (1, 3))
    return figure


def ratio_against_size(races: Races) -> Figure | None:
    if not races:
        return None
    figure = Figure((8, 4.5), layout="constrained")
    axes = figure.subplots()
    for series in dict.fromkeys(row.series for row, _ in races):
        points = [
            (row.size, r["ratio"], min(r["ratios"]), max(r["ratios"]))
            for row, r in races
            if row.series == series
        ]
        sizes, ratios, lows, highs = np.transpose(sorted(points))
        (curve,) = axes.loglog(sizes, ratios, ".-", label=series)
        axes.fill_between(sizes, lows, highs, color=curve.get_color(), alpha=0.12, linewidth=0)
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set(
        xlabel="shorter side",
        ylabel="gesdd's time / gramian's time",
        title="SVD, with the spread of the rounds",
    )
    _mark_ratios(axes.yaxis, (1, 1.5, 2, 3, 5, 7))
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    return figure


def error_beside_time(races: Races) -> Figure | None:
    if not races:
        return None
    figure, panels = _listing([row.title for row, _ in races], 0.24, panels=2)
    for axes, key in zip(panels, ("seconds", "error"), strict=True):
        # An error of exactly zero has no place on a logarithmic axis.
        ours, peer = (np.maximum([r[side][key] for _, r in races], 1e-17) for side in ("ours", "peer"))
        places = range(len(races))
        axes.hlines(places, ours, peer, PEER_COLOUR, linewidth=0.8)
        axes.semilogx(peer, places, "o", color=PEER_COLOUR, markersize=8, label="peer")
        axes.semilogx(ours, places, "o", color=OUR_COLOUR, markersize=5, label="gramian")
        axes.set_xlabel(key)
        axes.grid(alpha=0.3)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def threads(records: dict[str, Record]) -> Figure | None:
    bars: Bars = {}
    for row, record in long_calls(records):
        sides = [seconds_by_threads(record, ours=ours) for ours in (True, False)]
        if all(2 in seconds for seconds in sides):
            bars[row.title] = [seconds[1] / seconds[2] for seconds in sides]
    return _bar_chart(bars, ("gramian", "peer"), "time on one thread / time on two", mark=1)


def share(records: dict[str, Record]) -> Figure | None:
    bars = {row.title: [100 * record["share"]] for row, record in long_calls(records) if "share" in record}
    return _bar_chart(bars, ("gramian",), "nominal operations a second, in % of NumPy's matrix product")


def peak_memory(records: dict[str, Record]) -> Figure | None:
    measured = [(row, records.get(row.name, {})) for row in ROWS if isinstance(row, Resources)]
    bars = {
        row.title: [r[side]["added"] / MB for side in ("ours", "peer")] for row, r in measured if "peer" in r
    }
    return _bar_chart(bars, ("gramian", "peer"), "peak memory that the call adds, MB")


def growth(records: dict[str, Record]) -> Figure | None:
    measured = [(row, records.get(row.name, {})) for row in ROWS if isinstance(row, Growth)]
    bars = {row.title: [r["growth"]["time"], r["growth"]["memory"]] for row, r in measured if "growth" in r}
    return _bar_chart(bars, ("time", "memory"), "growth at ten times the size", mark=10)


def _listing(labels: list[str], pitch: float, panels: int = 1) -> tuple[Figure, list[Axes]]:
    """Panels side by side with a line for each label, ``pitch`` inches apart."""
    figure = Figure((6.5 + 2 * panels, 1.3 + pitch * len(labels)), layout="constrained")
    row = list(figure.subplots(1, panels, sharey=True, squeeze=False)[0])
    row[0].set_yticks(range(len(labels)), labels, fontsize="small")
    row[0].set_ylim(len(labels) - 0.5, -0.5)
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, row


def _bar_chart(bars: Bars, names: tuple[str, ...], label: str, mark: float | None = None) -> Figure | None:
    if not bars:
        return None
    figure, (axes,) = _listing(list(bars), 0.32)
    height = 0.8 / len(names)
    for index, (name, colour) in enumerate(zip(names, (OUR_COLOUR, PEER_COLOUR), strict=False)):
        places = np.arange(len(bars)) - 0.4 + (index + 0.5) * height
        axes.barh(places, [lengths[index] for lengths in bars.values()], height, color=colour, label=name)
    if mark:
        axes.axvline(mark, color="black", linewidth=0.8)
    axes.set_xlabel(label)
    figure.legend(loc="outside upper right", ncols=len(names))
    return figure


def _mark_ratios(axis: Any, multiples: tuple[float, ...]) -> None:
    axis.set_major_locator(LogLocator(subs=multiples))
    axis.set_major_formatter(FuncFormatter(lambda ratio, _: times(ratio)))
    axis.set_minor_formatter(NullFormatter())
