"""Axes, and line styles that can be told apart in grey."""

import weakref
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gramian._common import Array, require
from gramian.errors import ShapeError

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes: TypeAlias = Any

# Neighbours differ in lightness and in dashes, so that nothing rests on hue.
COLOURS = ("#000000", "#b8430a", "#0072b2", "#009e73", "#cc79a7")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (9, 2)))
WIDTHS = (1.6, 0.8, 2.8)
MARKERS = "os^Dv"
FAINT = "0.6"
# Wide and pale, so that a curve that agrees with it still shows.
REFERENCE: dict[str, Any] = {"color": "0.75", "linestyle": "-", "linewidth": 4.0}

FREQUENCY = "frequency (rad / unit of time)"
TIME = "time"
# For any text that holds a user's name, in which a dollar sign is no formula.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_NAMED: weakref.WeakSet[Any] = weakref.WeakSet()


def line(k: int) -> dict[str, Any]:
    """The style of the k-th curve. When the dashes run out, they come again in another width."""
    lap, dashes = divmod(k, len(DASHES))
    return {
        "color": COLOURS[k % len(COLOURS)],
        "linestyle": DASHES[dashes],
        "linewidth": WIDTHS[lap % len(WIDTHS)],
    }


def marked_line(k: int, points: int) -> dict[str, Any]:
    """`line`, with markers if there are few enough ``points`` to tell them apart."""
    return line(k) | {"marker": MARKERS[k % len(MARKERS)] if points <= 60 else "", "markersize": 3.5}


def panels(ax: Any, rows: int, columns: int, *, height: float = 2.2, share_x: bool = True) -> Array:
    """A (rows, columns) array of axes: those given, or a new figure's."""
    if ax is None:
        size = min(max(6.4, 3.2 * columns), 16.0), min(max(4.0, height * rows), 20.0)
        pyplot = require("matplotlib.pyplot", "plotting")
        _, ax = pyplot.subplots(rows, columns, figsize=size, sharex=share_x, layout="constrained")
    axes = np.asarray(ax, dtype=object)
    if axes.size != rows * columns or (axes.ndim == 2 and min(rows, columns) > 1 and len(axes) != rows):
        given = "one" if axes.ndim == 0 else f"the shape {axes.shape}"
        raise ShapeError(f"this plot needs {rows} x {columns} axes, but ax has {given}")
    for panel in axes.flat:
        panel.grid(True, color="0.9", linewidth=0.6)
        panel.set_axisbelow(True)
    return axes.reshape(rows, columns)


def single(ax: Axes | None) -> Axes:
    return panels(ax, 1, 1)[0, 0]


def named_curve(ax: Axes, x: Array, y: Array, name: str, **style: Any) -> None:
    """A curve that `legend` lists under the user's ``name``, exactly as it is written."""
    _NAMED.update(ax.plot(x, y, label=name, **style))


def legend(ax: Axes, **options: Any) -> None:
    listed = ax.get_legend_handles_labels()[0]
    curves = [curve for curve in ax.lines if curve in _NAMED or curve in listed]
    handles = curves + [other for other in listed if other not in curves]
    # Matplotlib drops a label that starts with an underscore, so the texts are filled in afterwards.
    columns = 1 + (len(handles) - 1) // 8
    box = ax.legend(handles, ["."] * len(handles), fontsize="small", framealpha=0.9, ncols=columns, **options)
    for handle, text in zip(handles, box.get_texts(), strict=True):
        text.set(text=handle.get_label(), **(PLAIN if handle in _NAMED else {}))


def as_labels(labels: Sequence[str] | None, defaults: list[str], kind: str) -> list[str]:
    names = defaults if labels is None else [labels] if isinstance(labels, str) else list(labels)
    if len(names) != len(defaults):
        raise ShapeError(f"labels must hold one name for each of {len(defaults)} {kind}, not {labels!r}")
    return names


def label_edges(axes: Array, rows: Sequence[str]) -> None:
    for panel, name in zip(axes[:, 0], rows, strict=True):
        panel.set_ylabel(name, **PLAIN)
    for panel in axes[-1]:
        panel.set_xlabel(TIME)
    axes[0, 0].figure.align_ylabels(axes[:, 0])


def whole_numbers(ax: Axes) -> None:
    """Put the ticks of the horizontal axis on integers."""
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)


def frequency_axis(ax: Axes, omega: Array) -> None:
    """A logarithmic axis, with a linear stretch about zero if ``omega`` reaches it."""
    if omega.min() > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=np.abs(omega[omega != 0]).min(initial=1.0))
    ax.margins(x=0)
    ax.set_xlabel(FREQUENCY)


def magnitude_axis(ax: Axes, values: Array) -> None:
    """A logarithmic vertical axis that leaves out zeros, unless there is nothing else."""
    if not np.any(values > 0):
        return
    low, high = ax.dataLim.minposy, ax.dataLim.ymax
    if low <= high < (1 + 1e-6) * low:  # a flat line, which would be scaled to its rounding errors
        ax.update_datalim([(0, low / 2), (0, 2 * high)], updatex=False)
        ax.autoscale_view(scalex=False)
    ax.set_yscale("log", nonpositive="mask")
