"""Pictures for placing sensors, and for choosing the components of a predictive controller."""

from typing import Any

import numpy as np

from gramian import structure
from gramian._common import Array, as_count
from gramian.errors import ShapeError
from gramian.plot._canvas import (
    COLOURS,
    FAINT,
    PLAIN,
    Axes,
    legend,
    marked_line,
    named_curve,
    panels,
    single,
    whole_numbers,
)


def sensor_profiles(source: Any, *, ax: Axes | None = None) -> Axes:
    """The magnitude of each left singular vector along a column, with a ring on each chosen sensor.

    Parameters
    ----------
    source
        A result of `structure.sensor_location` for one matrix, or a system or gain whose outputs are the
        stages, in order.
    ax
        The axes to draw on; by default those of a new figure.
    """
    if not isinstance(source, structure.SensorLocation):
        source = structure.sensor_location(source)
    if source.U.ndim != 2:
        raise ShapeError("sensor profiles are drawn for one gain matrix, not for a stack")
    stages = np.arange(1, len(source.outputs) + 1)

    ax = single(ax)
    for k, (profile, best) in enumerate(zip(np.abs(source.U).T, source.most_sensitive, strict=True)):
        label = f"direction {k + 1}, gain {source.singular_values[k]:.4g}"
        ax.plot(stages, profile, **marked_line(k, len(stages)), label=label)
        peak, colour = (stages[best], profile[best]), COLOURS[k % len(COLOURS)]
        ax.plot(*peak, "o", color=colour, fillstyle="none", markersize=11)
        ax.annotate(
            source.outputs[best], peak, xytext=(0, 9), textcoords="offset points", ha="center", **PLAIN
        )
    whole_numbers(ax)
    ax.set(xlabel="stage", ylabel="sensitivity |U|", ylim=(0, 1.35 * np.abs(source.U).max()))
    legend(ax, loc="upper right")
    return ax


def dmc_tradeoff(design: structure.DynamicMatrix, *, components: int | None = None, ax: Any = None) -> Array:
    """What each further principal component buys and costs, for a unit setpoint step in each output.

    The three panels show the cost that remains, the largest first move, and the condition number. Choose
    where the first levels off while the others still grow.

    Parameters
    ----------
    design
        A result of `structure.dynamic_matrix`.
    components
        A number of components to mark.
    ax
        Three axes, which are also what is returned; by default a new figure's.
    """
    if not isinstance(design, structure.DynamicMatrix):
        raise TypeError(f"design must be a result of dynamic_matrix, not a {type(design).__name__}")
    marked = None if components is None else as_count(components, "components", least=1, most=design.rank)
    weights = zip(design.outputs, design.weights.reshape(len(design.outputs), -1), strict=True)
    tables = {name: design.components(name) for name, weight in weights if weight.any()}
    kept, s = np.arange(1, design.rank + 1), design.singular_values

    axes = panels(ax, 3, 1, height=1.8)[:, 0]
    cost, move, condition = axes
    for k, (name, table) in enumerate(tables.items()):
        named_curve(cost, kept, table.remaining, f"step in {name}", **marked_line(k, len(kept)))
        move.plot(kept, np.abs(table.first_moves).max(axis=1), **marked_line(k, len(kept)))
    condition.plot(kept, s[0] / s[: design.rank], **marked_line(0, len(kept)))
    if marked is not None:
        for panel in axes:
            panel.axvline(marked, color=FAINT, linestyle=":", label=f"{marked} kept")
    cost.set(ylabel="remaining cost", ylim=(0, None))
    move.set(ylabel="largest first move", ylim=(0, None))
    condition.set(xlabel="components kept", ylabel="condition number", yscale="log")
    whole_numbers(condition)
    legend(cost)
    return axes
