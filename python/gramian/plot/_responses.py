"""Pictures over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array
from gramian.errors import ShapeError
from gramian.identify import RecordFit, in_order_of, read_record, validate
from gramian.modeling import OperatingPoint, Trajectory
from gramian.plot._canvas import PLAIN, REFERENCE, as_labels, label_edges, legend, line, named_curve, panels
from gramian.plot._ranges import Model
from gramian.structure import in_order
from gramian.systems import StateSpace, as_system, discretize, step_response


def step_responses(
    *systems: Any, t: ArrayLike | None = None, labels: Sequence[str] | None = None, ax: Any = None
) -> Array:
    """The unit step responses of one or more systems, with a panel for each output and input.

    Parameters
    ----------
    systems
        Systems of one shape, or results that have one. Continuous and discrete ones may be mixed.
    t
        The times, or the last of them; by default until the slowest mode has settled. A discrete system is
        drawn at its own samples over that span.
    labels
        A name for each system; by default its order.
    ax
        An (outputs, inputs) array of axes, which is also what is returned; by default a new figure's.
    """
    models = [as_system(g) for g in systems]
    if len({g.shape for g in models}) != 1:
        raise ShapeError(f"give one or more systems of the same shape, not {[g.shape for g in models]}")
    names = as_labels(labels, [_describe(g, k) for k, g in enumerate(models)], "systems")
    times = max(step_response(g).t[-1] for g in models) if t is None else np.asarray(t)
    responses = [step_response(g, times.max() if g.is_discrete else times) for g in models]

    axes = panels(ax, *models[0].shape)
    for (i, j), panel in np.ndenumerate(axes):
        for k, (g, response) in enumerate(zip(models, responses, strict=True)):
            style = REFERENCE if k == 0 and len(models) > 1 else line(k)
            drawstyle = "steps-post" if g.is_discrete else "default"
            named_curve(panel, response.t, response.y[:, i, j], names[k], **style, drawstyle=drawstyle)
        panel.margins(x=0)
    for panel, name in zip(axes[0], models[0].inputs, strict=True):
        panel.set_title(f"step in {name}", fontsize="medium", **PLAIN)
    label_edges(axes, models[0].outputs)
    if len(models) > 1 or labels is not None:
        legend(axes[0, 0])
    return axes


def _describe(g: Model, k: int) -> str:
    return f"order {g.n_states}" if isinstance(g, StateSpace) else f"system {k + 1}"


def model_against_data(
    model: Any,
    u: Any,
    y: Any = None,
    *,
    t: ArrayLike | None = None,
    point: OperatingPoint | None = None,
    ax: Any = None,
) -> Array:
    """A record, and the model's simulation of it from the inputs alone, as `identify.validate` makes it.

    Parameters
    ----------
    model
        A result of identification, which brings its operating point along, or a system in deviations.
    u, y
        The record, with samples down the rows, or as dicts or DataFrames by the model's names. Its gaps are
        left open. A `Trajectory` stands for ``u``, ``y`` and ``t``.
    t
        Its times, evenly spaced but for gaps. A continuous model needs them, and holds each input until
        the next sample.
    point
        The operating point from which a system's signals deviate, and at which it then starts. A trajectory
        needs it.
    ax
        One axes for each output, which is also what is returned; by default a new figure's.
    """
    g = as_system(model)
    if isinstance(u, Trajectory):
        if y is not None or t is not None or (point is None and not isinstance(model, RecordFit)):
            raise TypeError(
                "with a trajectory, give the model's operating point as point, and neither y nor t"
            )
        u, y, t = {name: u[name] for name in g.inputs}, {name: u[name] for name in g.outputs}, u.t
    elif y is None:
        raise TypeError("give the outputs y of the record, or a trajectory in place of u")
    rest_u, rest_y = (
        0.0 if point is None else np.array([point[name] for name in names]) for names in (g.inputs, g.outputs)
    )
    if point is not None and isinstance(model, RecordFit):
        raise TypeError("a result of identification has its own operating point, so it takes no point")
    if t is None and g.dt is None:
        raise ValueError("a continuous model needs the times of the samples: give t")
    record = read_record(_columns(u, g.inputs, "u"), _columns(y, g.outputs, "y"), g.dt, t, gaps=True)
    u, y, rows = record.u, record.y, np.arange(len(record.u))
    times = record.dt * rows if t is None else np.ravel(t)[np.searchsorted(rows[record.given], rows)]
    if not isinstance(model, RecordFit):
        model = g if g.is_discrete else discretize(g, record.dt)
    result = validate(model, u - rest_u, y - rest_y, initial_state=point is None, missing="skip")

    axes = panels(ax, g.n_outputs, 1, height=1.8)
    for panel, measured, simulated, error in zip(
        axes.flat, y.T, (result.simulated + rest_y).T, result.errors, strict=True
    ):
        panel.plot(times, measured, color="0.7", linewidth=2.2, label="measured")
        panel.plot(times, simulated, color="black", linewidth=0.9, label="model")
        panel.set_title(f"relative error {100 * error:.3g} %", loc="right", fontsize="small")
        panel.margins(x=0)
    label_edges(axes, g.outputs)
    axes[0, 0].legend(
        fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderpad=0, frameon=False
    )
    return axes[:, 0]


def _columns(signals: Any, names: tuple[str, ...], name: str) -> Any:
    if isinstance(signals, Mapping):
        return np.column_stack(in_order(signals, names, name))
    return in_order_of(signals, names)
