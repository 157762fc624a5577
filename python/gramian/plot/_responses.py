"""Pictures over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array
from gramian.errors import ShapeError
from gramian.identify import RecordFit, as_record, sampling_interval, validate
from gramian.plot._canvas import REFERENCE, TIME, legend, line, panels
from gramian.plot._ranges import Model, model_of
from gramian.structure import ClosedLoop
from gramian.systems import StateSpace, discretize, step_response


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
    models = [model_of(g) for g in systems]
    if len({g.shape for g in models}) != 1:
        raise ShapeError(f"give one or more systems of the same shape, not {[g.shape for g in models]}")
    names = _names(labels, [_describe(g, k) for k, g in enumerate(models)], "systems")
    times = max(step_response(g).t[-1] for g in models) if t is None else np.asarray(t)
    responses = [step_response(g, times.max() if g.is_discrete else times) for g in models]

    axes = panels(ax, *models[0].shape)
    for (i, j), panel in np.ndenumerate(axes):
        for k, (g, response) in enumerate(zip(models, responses, strict=True)):
            style = REFERENCE if k == 0 and len(models) > 1 else line(k)
            drawstyle = "steps-post" if g.is_discrete else "default"
            panel.plot(response.t, response.y[:, i, j], **style, drawstyle=drawstyle, label=names[k])
        panel.margins(x=0)
    for panel, name in zip(axes[0], models[0].inputs, strict=True):
        panel.set_title(f"step in {name}", fontsize="medium")
    _label_edges(axes, models[0].outputs)
    if len(models) > 1 or labels is not None:
        legend(axes[0, 0])
    return axes


def _names(labels: Sequence[str] | None, defaults: list[str], kind: str) -> list[str]:
    names = defaults if labels is None else [labels] if isinstance(labels, str) else list(labels)
    if len(names) != len(defaults):
        raise ShapeError(f"labels must hold one name for each of {len(defaults)} {kind}, not {labels!r}")
    return names


def _describe(g: Model, k: int) -> str:
    return f"order {g.n_states}" if isinstance(g, StateSpace) else f"system {k + 1}"


def _label_edges(axes: Array, rows: Sequence[str]) -> None:
    for panel, name in zip(axes[:, 0], rows, strict=True):
        panel.set_ylabel(name)
    for panel in axes[-1]:
        panel.set_xlabel(TIME)
    axes[0, 0].figure.align_ylabels(axes[:, 0])


def model_against_data(
    model: Any, u: ArrayLike, y: ArrayLike, *, t: ArrayLike | None = None, ax: Any = None
) -> Array:
    """A record, and the model's simulation of it from the inputs alone, as `identify.validate` makes it.

    Parameters
    ----------
    model
        A result of identification, which brings its operating point along, or a system in deviations.
    u, y
        The record, with samples down the rows.
    t
        Its evenly spaced times. A continuous model needs them, and holds each input until the next sample.
    ax
        One axes for each output, which is also what is returned; by default a new figure's.
    """
    u, y = as_record(u, y)
    g = model_of(model)
    if t is None and g.dt is None:
        raise ValueError("a continuous model needs the times of the samples: give t")
    dt = sampling_interval(g.dt or 1.0, t, len(u))
    times = dt * np.arange(len(u)) if t is None else np.ravel(t)
    if not isinstance(model, RecordFit):
        model = g if g.is_discrete else discretize(g, dt)
    result = validate(model, u, y)

    axes = panels(ax, g.n_outputs, 1, height=1.8)
    for panel, measured, simulated, error in zip(
        axes.flat, y.T, result.simulated.T, result.errors, strict=True
    ):
        panel.plot(times, measured, color="0.7", linewidth=2.2, label="measured")
        panel.plot(times, simulated, color="black", linewidth=0.9, label="model")
        panel.set_title(f"relative error {100 * error:.3g} %", loc="right", fontsize="small")
        panel.margins(x=0)
    _label_edges(axes, g.outputs)
    axes[0, 0].legend(
        fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderpad=0, frameon=False
    )
    return axes[:, 0]


def closed_loop(*runs: ClosedLoop, labels: Sequence[str] | None = None, ax: Any = None) -> Array:
    """The outputs, with their setpoints, and the inputs of one or more results of `structure.simulate_dmc`.

    ``labels`` names the runs. ``ax`` holds one axes for each output and then one for each input; so does the
    result.
    """
    if len({(run.y.shape[1], run.u.shape[1]) for run in runs}) != 1:
        raise ShapeError("give one or more runs with the same numbers of outputs and of inputs")
    names = _names(labels, [f"run {k + 1}" for k in range(len(runs))], "runs")
    first, outputs = runs[0], len(runs[0].outputs)

    axes = panels(ax, outputs + len(first.inputs), 1, height=1.4)
    for panel, setpoint in zip(axes.flat, first.setpoint.T, strict=False):
        panel.plot(first.t, setpoint, **REFERENCE, drawstyle="steps-post", label="setpoint")
    for k, (run, name) in enumerate(zip(runs, names, strict=True)):
        for row, signal in enumerate(np.hstack([run.y, run.u]).T):
            drawstyle = "default" if row < outputs else "steps-post"
            axes[row, 0].plot(run.t, signal, **line(k), drawstyle=drawstyle, label=name)
            axes[row, 0].margins(x=0)
    _label_edges(axes, [*first.outputs, *first.inputs])
    legend(axes[0, 0])
    return axes[:, 0]
