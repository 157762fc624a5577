"""Pictures of simulations, with the loop open or closed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array
from gramian.errors import ShapeError
from gramian.modeling import Trajectory
from gramian.plot._canvas import (
    COLOURS,
    REFERENCE,
    Axes,
    as_labels,
    label_edges,
    legend,
    line,
    named_curve,
    panels,
)
from gramian.structure import ClosedLoop
from gramian.systems import TimeResponse

Run = Trajectory | ClosedLoop | TimeResponse

MOST_PANELS = 40


def trajectories(
    *runs: Run, names: Sequence[str] | None = None, labels: Sequence[str] | None = None, ax: Any = None
) -> Array:
    """Signals over time, with a panel for each signal and a curve for each run.

    Parameters
    ----------
    runs
        Results of `Model.simulate`, `structure.simulate_dmc` or `forced_response`.
    names
        The signals to show, states included. By default the outputs and the inputs of the first run, and
        those of its disturbances that change.
    labels
        A name for each run.
    ax
        One axes for each signal, which is also what is returned; by default a new figure's.

    Examples
    --------
    >>> tank = gm.modeling.Model(lambda h, q: q - np.sqrt(h), {"h": 1.0}, {"q": 1.0})
    >>> axes = gm.plot.trajectories(tank.simulate(np.arange(20.0), {"q": 1.2}))
    >>> [ax.get_ylabel() for ax in axes]
    ['h', 'q']
    """
    return _draw_runs(runs, names, labels, ax, with_targets=False)


def closed_loop(
    *runs: Run, names: Sequence[str] | None = None, labels: Sequence[str] | None = None, ax: Any = None
) -> Array:
    """`trajectories`, with the setpoints of the first run and the limits that it comes near."""
    return _draw_runs(runs, names, labels, ax, with_targets=True)


class _Signal(NamedTuple):
    name: str
    values: Array
    held: bool = False
    setpoint: Array | None = None
    limits: ArrayLike = ()
    usual: bool = True


def _draw_runs(
    runs: Sequence[Run],
    names: Sequence[str] | None,
    labels: Sequence[str] | None,
    ax: Any,
    with_targets: bool,
) -> Array:
    shown = _select([_signals(run) for run in runs], names)
    titles = as_labels(labels, [f"run {k + 1}" for k in range(len(runs))], "runs")

    axes = panels(ax, len(shown[0]), 1, height=1.4)
    for row, (panel, first) in enumerate(zip(axes.flat, shown[0], strict=True)):
        if with_targets and first.setpoint is not None:
            panel.plot(runs[0].t, first.setpoint, **REFERENCE, drawstyle="steps-post", label="setpoint")
        for k, (run, signals) in enumerate(zip(runs, shown, strict=True)):
            drawstyle = "steps-post" if signals[row].held else "default"
            named_curve(panel, run.t, signals[row].values, titles[k], **line(k), drawstyle=drawstyle)
        if with_targets:
            _mark_limits(panel, first)
        panel.margins(x=0)
    label_edges(axes, [signal.name for signal in shown[0]])
    if with_targets or len(runs) > 1 or labels is not None:
        legend(axes[0, 0])
    return axes[:, 0]


def _signals(run: Run) -> list[_Signal]:
    if isinstance(run, Trajectory):
        ends = np.cumsum([part.shape[1] for part in (run.x, run.u, run.d)])
        x, u, d, y = (run.names[start:end] for start, end in pairwise([0, *ends, None]))
        return [
            *map(_Signal, y, run.y.T),
            *(
                _Signal(name, values, held=True)
                for name, values in zip(u, run.u.T, strict=True)
                if name not in y
            ),
            *(
                _Signal(name, values, held=True, usual=np.ptp(values) > 0)
                for name, values in zip(d, run.d.T, strict=True)
            ),
            *(_Signal(name, values, usual=False) for name, values in zip(x, run.x.T, strict=True)),
        ]
    if isinstance(run, ClosedLoop):
        limits = run.limits or {}
        outputs = zip(run.outputs, run.y.T, run.setpoint.T, strict=True)
        return [
            *(_Signal(name, y, setpoint=wanted, limits=limits.get(name, ())) for name, y, wanted in outputs),
            *(
                _Signal(name, u, held=True, limits=limits.get(name, ()))
                for name, u in zip(run.inputs, run.u.T, strict=True)
            ),
        ]
    if isinstance(run, TimeResponse) and run.y.ndim == 2:
        return list(map(_Signal, run.outputs, run.y.T))
    raise TypeError(f"expected a trajectory, a closed loop or a forced response, not a {type(run).__name__}")


def _select(runs: list[list[_Signal]], names: Sequence[str] | None) -> list[list[_Signal]]:
    """The same signals of every run: by name, or else by position."""
    if not runs:
        raise ShapeError("give one or more runs")
    usual = [[signal for signal in signals if signal.usual] for signals in runs]
    if names is None and len(usual[0]) > MOST_PANELS and usual[0][0].setpoint is None:
        raise ShapeError(
            f"the run has {len(usual[0])} outputs and inputs, too many to show; choose with names"
        )
    wanted = (
        [signal.name for signal in usual[0]]
        if names is None
        else [names]
        if isinstance(names, str)
        else names
    )
    by_name = [{signal.name: signal for signal in reversed(signals)} for signals in runs]
    missing = [name for name in wanted if not all(name in signals for signals in by_name)]
    if names is None and (missing or len(set(wanted)) < len(wanted)):
        if len({tuple(signal.held for signal in signals) for signals in usual}) > 1:
            raise ShapeError("give one or more runs with the same numbers of outputs and of inputs")
        return usual
    if missing or not wanted:
        raise ValueError(f"names must hold signals that every run has, not {missing}")
    return [[signals[name] for name in wanted] for signals in by_name]


def _mark_limits(panel: Axes, signal: _Signal) -> None:
    """A distant limit would flatten the curve, and is left out."""
    for limit in np.asarray(signal.limits):
        if np.abs(signal.values - limit).min() <= np.ptp(signal.values) / 2:
            panel.axhline(limit, color=COLOURS[1], linestyle=(0, (1, 3)), linewidth=1.2)
            place: dict[str, Any] = {
                "xycoords": panel.get_yaxis_transform(),
                "xytext": (3, 0),
                "textcoords": "offset points",
            }
            panel.annotate("limit", (1, limit), **place, color=COLOURS[1], fontsize="small", va="center")
