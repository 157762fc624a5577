"""The dynamic matrix, and the design of a predictive controller from its principal components."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gramian._common import Array, as_count, table
from gramian._core import core
from gramian.errors import NotApplicableError, ShapeError, SingularError
from gramian.structure._gains import Keys, Names, PerSignal, as_signal, positions
from gramian.structure._named import Labels
from gramian.structure._stacks import directions, rank_of
from gramian.structure._step_model import StepModel, require_response, sample_time, step_model


@dataclass(frozen=True, eq=False, repr=False)
class ComponentTable(Labels):
    """What each further principal component buys and costs against one test error. Row k - 1 keeps k of them.

    Attributes
    ----------
    benefit, remaining
        The share of ``|Q E|^2`` that component k removes, and the share that is left.
    moves
        (components, inputs, control horizon): the planned moves.
    condition_numbers
        ``s_1 / s_k``.
    """

    singular_values: Array
    benefit: Array
    remaining: Array
    moves: Array
    condition_numbers: Array

    @property
    def first_moves(self) -> Array:
        """(components, inputs): the moves that would be made."""
        return self.moves[..., 0]

    def __repr__(self) -> str:
        count = len(self.benefit)
        shown = np.union1d(np.arange(min(count, 9)), [count - 1])
        figures = np.column_stack([self.singular_values, self.benefit, self.remaining, self.first_moves])
        rows = [
            [k + 1, *(f"{value:.4g}" for value in [*figures[k], self.condition_numbers[k]])] for k in shown
        ]
        moves = [f"move {name}" for name in self.inputs]
        header = ["kept", "singular value", "benefit", "remaining", *moves, "condition"]
        return table(rows, header, title="Principal components")


@dataclass(frozen=True, eq=False, repr=False)
class DynamicMatrix(Labels):
    """The map A from planned moves to predicted outputs, made by `dynamic_matrix`.

    Attributes
    ----------
    matrix
        A. Rows run over the prediction horizon, output by output; columns over the control horizon, input by
        input.
    coefficients
        (samples, outputs, inputs): the step responses at dt, 2 dt, ...
    weights
        The diagonal of Q, one entry for each row of A.
    system
        The model, unless it was given as coefficients.
    disturbances
        The names of the model's inputs that are measured and not manipulated. They are not among ``inputs``.
    """

    matrix: Array
    coefficients: Array
    weights: Array
    prediction_horizon: int
    control_horizon: int
    dt: float
    system: Any
    disturbances: tuple[str, ...] = field(default=(), kw_only=True)
    _model: StepModel | None = field(default=None, kw_only=True)

    @cached_property
    def _steps(self) -> StepModel:
        """The responses to all of the model's inputs, in its own order. An older design has no others."""
        return self._model or step_model(self.coefficients, self.dt, None, self.outputs, self.inputs)

    @property
    def unsettled(self) -> tuple[str, ...]:
        """The outputs that integrate, or are too slow to settle in 65,536 samples."""
        return tuple(name for name, ramps in zip(self.outputs, self._steps.unsettled, strict=True) if ramps)

    @property
    def weighted(self) -> Array:
        """Q A."""
        return self.weights[:, None] * self.matrix

    @cached_property
    def _svd(self) -> tuple[Array, Array, Array]:
        return directions(self.weighted)

    @property
    def singular_values(self) -> Array:
        """Those of Q A."""
        return self._svd[1].copy()

    @property
    def rank(self) -> int:
        """The number of usable components. Delays can leave fewer than there are moves."""
        return int(rank_of(self._svd[1], self.matrix.shape))

    def leading(self, components: int | None = None) -> tuple[Array, Array, Array]:
        """(U, S, V) of the leading ``components`` of Q A; by default of all that are usable."""
        u, s, v = self._svd
        count = self.rank if components is None else as_count(components, "components", least=1, most=len(s))
        if count > self.rank:
            raise SingularError(
                f"the dynamic matrix has rank {self.rank}, so {count} components cannot be kept; "
                "keep fewer, or lengthen the prediction horizon"
            )
        return u[:, :count].copy(), s[:count].copy(), v[:, :count].copy()

    def gain(self, components: int | None = None, *, suppression: float = 0.0) -> Array:
        """The K of the planned moves ``du = K E``, which is ``V diag(s / (s^2 + suppression)) U^T Q``.

        They minimise ``|Q (A du - E)|^2 + suppression |du|^2`` within the leading components. Input j has its
        first move in row ``j * control_horizon``.
        """
        u, s, v = self.leading(components)
        return (v * damped_inverse(s, suppression)) @ (u.T * self.weights)

    def components(self, error: PerSignal) -> ComponentTable:
        """The table from which to choose the number of components: keep those that still lower ``remaining``.

        ``error`` is the test error E: a setpoint step for each output, the name of the one output that makes
        a unit step, or a trajectory (prediction horizon, outputs). Try every output.
        """
        target = self.weights * self.stacked(error, "error")
        if not target.any():
            raise NotApplicableError("the weighted test error is zero, so there is nothing to remove")
        u, s, v = self.leading()
        along = u.T @ target
        # Summed from the far end, so that a small remainder is not a difference of large ones.
        size = np.hypot.reduce(target)
        benefit, beyond = (along / size) ** 2, np.sum(((target - u @ along) / size) ** 2)
        remaining = np.cumsum(np.r_[beyond, benefit[:0:-1]])[::-1]
        moves = np.cumsum((v * (along / s)).T, axis=0).reshape(len(s), len(self.inputs), -1)
        labels = Labels(outputs=self.outputs, inputs=self.inputs, omega=None)
        return ComponentTable(s, benefit, remaining, moves, s[0] / s, **vars(labels))

    def stacked(self, values: PerSignal, name: str = "values") -> Array:
        """A value for each output, or a trajectory (prediction horizon, outputs), ordered as A's rows."""
        if isinstance(values, str):
            if values not in self.outputs:
                raise ValueError(f"there is no output {values!r}; the outputs are {', '.join(self.outputs)}")
            values = [float(output == values) for output in self.outputs]
        return as_signal(values, self.prediction_horizon, self.outputs, name).T.ravel()

    def __repr__(self) -> str:
        s = self.singular_values
        rows = [
            ("inputs", ", ".join(self.inputs)),
            ("outputs", ", ".join(self.outputs)),
            *([("disturbances", ", ".join(self.disturbances))] if self.disturbances else []),
            *([("unsettled", ", ".join(self.unsettled))] if self.unsettled else []),
            ("sample time", self.dt),
            ("prediction horizon", self.prediction_horizon),
            ("control horizon", self.control_horizon),
            ("usable components", self.rank),
            ("condition number", s[0] / s[self.rank - 1]),
        ]
        return table(rows, title="Dynamic matrix, {} x {}".format(*self.matrix.shape))


def dynamic_matrix(
    model: Any,
    prediction_horizon: int,
    control_horizon: int,
    *,
    dt: float | None = None,
    weights: PerSignal = 1.0,
    model_horizon: int | None = None,
    disturbances: Keys = (),
    integrating: Keys = (),
    outputs: Names = None,
    inputs: Names = None,
) -> DynamicMatrix:
    """The dynamic matrix: block (i, j) has the step coefficient ``a_ij(r - c + 1)`` in row r, column c <= r.

    Parameters
    ----------
    model
        A system that is stable but for integrators, and whose delays need not be whole samples; or step
        coefficients (samples, outputs, inputs) at dt, 2 dt, ..., of which the last is taken to last.
    prediction_horizon, control_horizon
        The number of samples that are predicted, and the number of moves, no greater, that are planned.
    dt
        The sample time. A discrete system has its own.
    weights
        The diagonal of Q: a value for each output, or (prediction horizon, outputs). It enters the cost
        squared.
    model_horizon
        The number of coefficients that the controller remembers; by default until they have settled on a
        level or a ramp.
    disturbances
        The inputs of the model that are measured instead of manipulated. The controller feeds them forward.
    integrating
        The outputs that keep their last slope instead of their last value. This is needed only with
        coefficients or a ``model_horizon``.

    Raises
    ------
    NotApplicableError
        If the prediction horizon ends before a delay does; the element is named.
    UnstableError
        If a response settles on neither a level nor a ramp, and there is no ``model_horizon``.

    Examples
    --------
    >>> design = gm.structure.dynamic_matrix(gm.plants.wood_berry_column(), 25, 10, dt=2.5)
    >>> design.matrix.shape, design.components("xD").remaining[:6].round(3)
    ((50, 20), array([0.626, 0.197, 0.151, 0.129, 0.063, 0.058]))
    """
    ahead = as_count(prediction_horizon, "prediction_horizon", least=1)
    moves = as_count(control_horizon, "control_horizon", least=1, most=ahead)
    if model_horizon is not None and as_count(model_horizon, "model_horizon", least=1) < ahead:
        raise ValueError(f"model_horizon, {model_horizon}, must be at least the prediction horizon, {ahead}")
    dt = sample_time(model, dt)
    whole = step_model(model, dt, model_horizon, outputs, inputs)
    if whole.system is not None and len(whole.responses) <= ahead:
        whole = replace(whole, responses=step_model(model, dt, ahead).responses)
    whole = whole.with_integrators(_chosen(integrating, whole.labels.outputs, "output"))
    measured = tuple(whole.labels.inputs[j] for j in _chosen(disturbances, whole.labels.inputs, "input"))
    steps = whole.of_inputs([name for name in whole.labels.inputs if name not in measured])
    if not steps.labels.inputs:
        raise ShapeError("every input is named as a disturbance, which leaves none to manipulate")
    require_response(steps, ahead, dt)
    _, rows, columns = steps.responses.shape
    core.require_memory(24.0 * rows * ahead * columns * moves, "the dynamic matrix")

    coefficients = steps.first(max(len(steps.responses), ahead + 1))[1:]
    from_rest = np.concatenate([np.zeros((1, rows, columns)), coefficients[:ahead]])
    blocks = from_rest[np.maximum(np.arange(1, ahead + 1)[:, None] - np.arange(moves), 0)]
    matrix = blocks.transpose(2, 0, 3, 1).reshape(rows * ahead, columns * moves)

    q = as_signal(weights, ahead, steps.labels.outputs, "weights", default=1.0).T.ravel()
    if q.min() < 0 or not (q[:, None] * matrix).any():
        raise ValueError("weights must not be negative, and must be positive for some output that responds")
    extras = {"disturbances": measured, "_model": whole, **vars(steps.labels)}
    return DynamicMatrix(matrix, coefficients, q, ahead, moves, dt, whole.system, **extras)


def _chosen(keys: Keys, names: tuple[str, ...], kind: str) -> list[int]:
    """As `positions`, but there may be none."""
    listed = list(keys) if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]
    return positions(listed, names, kind) if listed else []


def damped_inverse(s: Array, suppression: float) -> Array:
    """``s / (s^2 + suppression)``, without squaring."""
    if not 0 <= suppression < np.inf:
        raise ValueError(f"suppression must be zero or positive, and finite, not {suppression}")
    return 1 / (s + suppression / s)
