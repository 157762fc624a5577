"""A dynamic matrix controller against a plant."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, CompressedRows, as_count, table
from gramian._core import core
from gramian.errors import ResultOverflowError, ShapeError
from gramian.linalg import Hankel
from gramian.structure._controller import DynamicMatrixController
from gramian.structure._dynamic_matrix import DynamicMatrix, as_signal
from gramian.structure._gains import as_vector
from gramian.structure._named import Labels
from gramian.structure._step_model import held, sample_time, step_model

Advance = Callable[[Array], ArrayLike]

CONSTANT = 1e-13  # coefficients this near their last value need no state of their own


@dataclass(frozen=True, eq=False, repr=False)
class ClosedLoop(Labels):
    """A run, with samples down the rows: at time ``t[k]``, ``y[k]`` is measured and then ``u[k]`` is applied.

    ``components`` is the number that the controller kept at each sample.
    """

    t: Array
    setpoint: Array
    y: Array
    u: Array
    components: Array

    @property
    def moves(self) -> Array:
        """The change of ``u`` at each sample."""
        return np.diff(self.u, axis=0, prepend=0.0)

    def __repr__(self) -> str:
        error, moves = np.abs(self.setpoint - self.y), np.abs(self.moves)
        outputs = zip(self.outputs, self.setpoint[-1], self.y[-1], error.mean(axis=0), strict=True)
        inputs = zip(self.inputs, self.u[-1], moves.max(axis=0), strict=True)
        rows = [(name, last, wanted, mean, None) for name, wanted, last, mean in outputs]
        rows += [(name, last, None, None, largest) for name, last, largest in inputs]
        header = ["", "last", "setpoint", "mean |error|", "largest move"]
        return table(rows, header, title=f"Closed loop, {len(self.t)} samples to t = {self.t[-1]:.6g}")


def simulate_dmc(
    controller: DynamicMatrixController,
    setpoint: ArrayLike,
    samples: int,
    *,
    plant: Any = None,
    disturbance: ArrayLike = 0.0,
    updates: Mapping[int, DynamicMatrix] | None = None,
) -> ClosedLoop:
    """Run a copy of the controller, from rest, against a plant that may differ from its model.

    Parameters
    ----------
    setpoint, disturbance
        A value for each output, or (samples, outputs). The disturbance adds to the outputs. The controller
        sees neither in advance.
    plant
        A system, with exact delays, or step coefficients; by default the controller's model. For a nonlinear
        plant, a function that holds the inputs u for one sample and returns the outputs at its end, both as
        deviations from rest.
    updates
        New designs for the controller, by the sample at which they take over.

    Raises
    ------
    ResultOverflowError
        If the loop is so unstable that its signals overflow.

    Notes
    -----
    A fixed controller and a linear plant make one linear recursion in the moves, which the core runs. With
    ``shortfall``, ``updates`` or a function as the plant, the controller is called once for each sample.

    Examples
    --------
    >>> design = gm.structure.dynamic_matrix(gm.plants.wood_berry_column(), 25, 10, dt=2.5)
    >>> controller = gm.structure.DynamicMatrixController(design, components=6)
    >>> gm.structure.simulate_dmc(controller, [1.0, 0.5], 200).y[-1].round(4)
    array([1. , 0.5])
    """
    if not isinstance(controller, DynamicMatrixController):
        raise TypeError(f"controller must be a DynamicMatrixController, not a {type(controller).__name__}")
    design, samples = controller.design, as_count(samples, "samples", least=1)
    wanted = as_signal(setpoint, samples, len(design.outputs), "setpoint")
    upset = as_signal(disturbance, samples, len(design.outputs), "disturbance")
    if any(k not in range(samples) for k in updates or ()):
        raise ValueError(f"updates must fall on samples 0 to {samples - 1}, not on {list(updates or ())}")

    controller = copy.deepcopy(controller)
    controller.reset()
    if _is_function(plant):
        y, moves, counts = _run_stepwise(controller, plant, wanted, upset, updates or {})
    elif updates or controller.gain is None:
        advance = _superposition(_plant_steps(design, plant, samples))
        y, moves, counts = _run_stepwise(controller, advance, wanted, upset, updates or {})
    else:
        y, moves = _run_linear(design, controller.gain, _plant_steps(design, plant, samples), wanted - upset)
        y, counts = y + upset, np.full(samples, controller.components)
    labels = Labels(outputs=design.outputs, inputs=design.inputs, omega=None)
    return ClosedLoop(design.dt * np.arange(samples), wanted, y, moves.cumsum(axis=0), counts, **vars(labels))


def _is_function(plant: object) -> bool:
    """Systems may be callable too, but they have a sample time."""
    return callable(plant) and not hasattr(plant, "dt")


def _plant_steps(design: DynamicMatrix, plant: Any, samples: int) -> Array:
    if plant is None:
        plant = design.coefficients if design.system is None else design.system
    steps = step_model(plant, sample_time(plant, design.dt), samples).values
    shape, expected = steps.shape[1:], design.coefficients.shape[1:]
    if shape != expected:
        raise ShapeError(f"the plant has (outputs, inputs) {shape}, but the model {expected}")
    return steps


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


def _superposition(steps: Array) -> Advance:
    """A linear plant that adds up the step responses to its moves."""
    future, last = np.zeros(steps.shape[:2]), np.zeros(steps.shape[2])

    def advance(u: Array) -> Array:
        nonlocal future, last
        ahead = future + steps[: len(future)] @ (u - last)
        future, last = ahead[1:], u
        return ahead[0]

    return advance


def _run_stepwise(
    controller: DynamicMatrixController,
    advance: Advance,
    setpoint: Array,
    disturbance: Array,
    updates: Mapping[int, DynamicMatrix],
) -> tuple[Array, Array, Array]:
    design, samples = controller.design, len(setpoint)
    y, u = disturbance.copy(), np.zeros(len(design.inputs))
    moves, counts = np.empty((samples, len(u))), np.empty(samples, dtype=int)
    for k in range(samples):
        if k in updates:
            controller.update(updates[k])
        if k:
            y[k] += as_vector(advance(u.copy()), design.outputs, f"the plant's output at sample {k}")
        if np.abs(y[k]).max() > np.sqrt(np.finfo(float).max):
            raise ResultOverflowError(f"the closed loop is unstable: its outputs pass 1e154 at sample {k}")
        moves[k] = controller.move(y[k], setpoint[k])
        counts[k] = controller.components
        u += moves[k]
    return y, moves, counts
