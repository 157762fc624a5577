"""A dynamic matrix controller against a plant."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gramian._common import Array, CompressedRows, as_count, table
from gramian._core import core
from gramian.errors import ResultOverflowError
from gramian.linalg import Hankel
from gramian.modeling import OperatingPoint, Trajectory
from gramian.structure._controller import DynamicMatrixController
from gramian.structure._dynamic_matrix import DynamicMatrix
from gramian.structure._gains import PerSignal, as_signal
from gramian.structure._named import Labels
from gramian.structure._plants import LinearPlant, NonlinearPlant, Plant, as_plant, split_disturbance
from gramian.structure._scaling import Scaling
from gramian.structure._step_model import held

CONSTANT = 1e-13  # coefficients this near their last value need no state of their own


@dataclass(frozen=True, eq=False, repr=False)
class ClosedLoop(Labels):
    """A run, with samples down the rows: at time ``t[k]``, ``y[k]`` is measured and then ``u[k]`` is applied.

    Attributes
    ----------
    components
        The number that the controller kept at each sample.
    limits
        (low, high) of each input and output that has a limit.
    limiting
        The limits that stood in the way at the last sample, by signal. They say why a setpoint is missed.
    trajectory
        For a nonlinear `Model`, all its variables in its own units, as values and not as deviations.
    """

    t: Array
    setpoint: Array
    y: Array
    u: Array
    components: Array
    limiting: Mapping[str, str] | None = field(default=None, kw_only=True)
    trajectory: Trajectory | None = field(default=None, kw_only=True)
    limits: Mapping[str, tuple[float, float]] | None = field(default=None, kw_only=True)

    @property
    def moves(self) -> Array:
        """The change of ``u`` at each sample."""
        return np.diff(self.u, axis=0, prepend=0.0)

    def __repr__(self) -> str:
        error, moves = np.abs(self.setpoint - self.y), np.abs(self.moves)
        outputs = zip(self.outputs, self.setpoint[-1], self.y[-1], error.mean(axis=0), strict=True)
        inputs = zip(self.inputs, self.u[-1], moves.max(axis=0), strict=True)
        rows: list[tuple[Any, ...]] = [
            (name, last, wanted, mean, None) for name, wanted, last, mean in outputs
        ]
        rows += [(name, last, None, None, largest) for name, last, largest in inputs]
        header = ["", "last", "setpoint", "mean |error|", "largest move"]
        if self.limiting:
            rows, header = [(*row, self.limiting.get(row[0], "")) for row in rows], [*header, "ends at"]
        return table(rows, header, title=f"Closed loop, {len(self.t)} samples to t = {self.t[-1]:.6g}")


def simulate_dmc(
    controller: DynamicMatrixController,
    setpoint: PerSignal,
    samples: int,
    *,
    plant: Any = None,
    disturbance: PerSignal = 0.0,
    updates: Mapping[int, DynamicMatrix] | None = None,
    point: OperatingPoint | Mapping[str, float] | None = None,
    scaling: Scaling | None = None,
    tol: float = 1e-6,
) -> ClosedLoop:
    """Run a copy of the controller, from rest, against a plant that may differ from its model.

    Parameters
    ----------
    setpoint
        A value for each output, or (samples, outputs). Like all signals here, it is a deviation from rest.
        The controller does not see it in advance.
    plant
        A system, with exact delays, step coefficients, or a nonlinear `Model`; by default the controller's
        model. Signals are matched by name, or else by position, and the plant may have more. It may also be a
        function that holds the inputs u for one sample and returns the outputs at its end.
    disturbance
        What adds to the outputs, in the form of ``setpoint``. A dict may name other inputs of the plant too,
        such as a feed. The controller is told of those that its design has as ``disturbances``.
    updates
        New designs for the controller, by the sample at which they take over.
    point
        The operating point at which a `Model` rests; by default its nominal steady state.
    scaling
        The `Scaling` of the controller's model, if the plant is in the units from before it. The setpoint,
        the disturbance and the result are in the scaled units.
    tol
        The relative error allowed in a step of a `Model`'s integration.

    Raises
    ------
    ResultOverflowError
        If the loop is so unstable that its signals overflow.

    Notes
    -----
    A fixed controller and a linear plant make one linear recursion in the moves, which the core runs.
    Anything more, such as limits or ``updates``, calls the controller once for each sample.

    Examples
    --------
    >>> design = gm.structure.dynamic_matrix(gm.plants.wood_berry_column(), 25, 10, dt=2.5)
    >>> controller = gm.structure.DynamicMatrixController(design, components=6)
    >>> gm.structure.simulate_dmc(controller, [1.0, 0.5], 200).y[-1].round(4)
    array([1. , 0.5])
    >>> tank = gm.modeling.Model(lambda h, u: u.sum() - np.sqrt(h), {"h": 1.0}, {"q": 1.0, "d": 0.0})
    >>> design = gm.structure.dynamic_matrix(tank.linearize(inputs="q"), 10, 2, dt=1.0)
    >>> controller = gm.structure.DynamicMatrixController(design, input_limits=(-0.25, 0.25))
    >>> run = gm.structure.simulate_dmc(controller, 0.0, 40, plant=tank, disturbance={"d": 0.35})
    >>> print(run.trajectory["h"][-1].round(4), run.limiting)
    1.21 {'q': 'low limit'}
    """
    if not isinstance(controller, DynamicMatrixController):
        raise TypeError(f"controller must be a DynamicMatrixController, not a {type(controller).__name__}")
    design, samples = controller.design, as_count(samples, "samples", least=1)
    wanted = as_signal(setpoint, samples, design.outputs, "setpoint")
    upset, loads = split_disturbance(disturbance, design, samples)
    if any(k not in range(samples) for k in updates or ()):
        raise ValueError(f"updates must fall on samples 0 to {samples - 1}, not on {list(updates or ())}")

    process = as_plant(plant, design, samples, loads, point, scaling, tol)

    controller = copy.copy(controller)  # it replaces its attributes, and never writes into them
    controller.reset()
    gain = controller.gain if controller._is_plain and not updates else None
    if gain is not None and isinstance(process, LinearPlant):
        upset = upset + process.unforced
        y, moves = _run_linear(design, gain, process.coefficients, wanted - upset)
        y, counts = y + upset, np.full(samples, controller.components)
    else:
        y, moves, counts = _run_stepwise(controller, process, wanted, upset, loads, updates or {})
    u = moves.cumsum(axis=0)
    return ClosedLoop(
        design.dt * np.arange(samples),
        wanted,
        y,
        u,
        counts,
        limiting=controller.limiting,
        trajectory=process.trajectory(u) if isinstance(process, NonlinearPlant) else None,
        limits=controller._limits.ranges(design) if controller._limits else {},
        **vars(Labels(outputs=design.outputs, inputs=design.inputs, omega=None)),
    )


def _run_linear(design: DynamicMatrix, gain: Array, plant: Array, target: Array) -> tuple[Array, Array]:
    """(y, du) of ``du[k] = K0 target[k] - sum(H[i] du[k - i])`` and ``y[k] = sum(plant[i] du[k - i])``.

    With the model's coefficients a, and the gain K[r] on the error r samples ahead, ``K0 = sum(K[r])`` and
    ``H[i] = sum(K[r] a[i + r]) + K0 (plant[i] - a[i])``. The state holds the past moves.
    """
    samples, outputs, inputs = plant.shape
    model = held(design.coefficients, samples + design.prediction_horizon)
    by_lead = gain.reshape(inputs, outputs, -1).transpose(2, 1, 0)
    k0 = by_lead.sum(axis=0).T
    foreseen = Hankel(model[1:], design.prediction_horizon).T @ by_lead.reshape(-1, inputs)
    feedback = foreseen.reshape(samples, inputs, inputs).mT + k0 @ (plant - model[:samples])

    taps = np.concatenate([plant, -feedback], axis=1)
    varying = np.abs(taps - taps[-1]) > CONSTANT * np.abs(taps).max(axis=(0, 2), keepdims=True)
    taps = held(taps, np.flatnonzero(np.r_[True, varying.any(axis=(1, 2))])[-1] + 2)
    c = taps.transpose(1, 0, 2).reshape(outputs + inputs, -1)
    b = np.eye(c.shape[1], inputs) @ k0
    try:
        response, _ = core.simulate(_past_moves(c[outputs:]), b, c, target, np.zeros(len(b)))
    except ResultOverflowError as error:
        raise ResultOverflowError(f"the closed loop is unstable: {error}") from None
    return response[:, :outputs], response[:, outputs:] + target @ k0.T


def _past_moves(newest: Array) -> CompressedRows:
    """The companion matrix whose first block row is ``newest``, and whose last block sums all older moves."""
    inputs, size = newest.shape
    rows = np.r_[np.arange(inputs).repeat(size), inputs:size, size - inputs : size]
    columns = np.r_[np.tile(np.arange(size), inputs), : size - inputs, size - inputs : size]
    values = np.r_[newest.ravel(), np.ones(size)]
    order = np.lexsort((columns, rows))
    return CompressedRows(
        (size, size), np.searchsorted(rows[order], np.arange(size + 1)), columns[order], values[order]
    )


def _run_stepwise(
    controller: DynamicMatrixController,
    plant: Plant,
    setpoint: Array,
    upset: Array,
    loads: Mapping[str, Array],
    updates: Mapping[int, DynamicMatrix],
) -> tuple[Array, Array, Array]:
    design, samples = controller.design, len(setpoint)
    y, u = upset.copy(), np.zeros(len(design.inputs))
    moves, counts = np.empty((samples, len(u))), np.empty(samples, dtype=int)
    for k in range(samples):
        if k in updates:
            controller.update(updates[k])
        y[k] += plant.outputs(k, u.copy())
        if np.abs(y[k]).max() > np.sqrt(np.finfo(float).max):
            raise ResultOverflowError(f"the closed loop is unstable: its outputs pass 1e154 at sample {k}")
        told = [loads[name][k] if name in loads else 0.0 for name in design.disturbances]
        moves[k] = controller.move(y[k], setpoint[k], told or None)
        counts[k] = controller.components
        u += moves[k]
    return y, moves, counts
