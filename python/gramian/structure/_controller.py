"""A dynamic matrix controller that runs sample by sample."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_count, table
from gramian.errors import NotApplicableError, ShapeError
from gramian.linalg import AdaptiveSVD
from gramian.structure._dynamic_matrix import DynamicMatrix, damped_inverse
from gramian.structure._gains import as_vector
from gramian.structure._stacks import rank_of
from gramian.structure._step_model import held

_FORMAT_VERSION = 1


class DynamicMatrixController:
    """Unconstrained dynamic matrix control on the leading principal components.

    At each sample it predicts the outputs from its past moves, shifts the prediction to meet the measurement,
    plans the moves that best remove the predicted error, and makes the first. It starts from rest.

    Parameters
    ----------
    design
        The result of `dynamic_matrix`.
    components
        The number of components; by default all that are usable. With ``noise`` or ``shortfall``, the most.
    suppression
        The weight of ``|du|^2`` in the cost.
    noise
        Keep only components whose singular value is above this: the size of the model's error in Q A. They
        are found by an `AdaptiveSVD`, which each `update` restarts from the last ones, so that their number
        follows the model and the full SVD is never taken.
    shortfall
        At each sample keep the fewest components that remove all but this share of the cost that all of them
        could. Small errors in weak directions then cause no large moves.

    Notes
    -----
    An instance can be pickled and resumed. A call that raises leaves it as it was.

    Examples
    --------
    >>> design = gm.structure.dynamic_matrix(gm.plants.wood_berry_column(), 25, 10, dt=2.5)
    >>> controller = gm.structure.DynamicMatrixController(design, noise=5.0)
    >>> controller.components, controller.move(measured=[0, 0], setpoint=[1, 0]).round(3)
    (6, array([ 0.098, -0.021]))
    """

    def __init__(
        self,
        design: DynamicMatrix,
        components: int | None = None,
        *,
        suppression: float = 0.0,
        noise: float | None = None,
        shortfall: float | None = None,
    ) -> None:
        _require_design(design)
        if shortfall is not None and not 0 <= shortfall < 1:
            raise ValueError(f"shortfall must be at least 0 and below 1, not {shortfall}")
        self._most = (
            None
            if components is None
            else as_count(components, "components", least=1, most=min(design.matrix.shape))
        )
        self._suppression, self._noise, self._shortfall = suppression, noise, shortfall
        self._tracker = None if noise is None else AdaptiveSVD(self._most, noise=noise)
        self._adopt(design)
        self.reset()

    @property
    def design(self) -> DynamicMatrix:
        """The present model."""
        return self._design

    @property
    def components(self) -> int:
        """The number of components in the last move; before it, the number on offer."""
        return self._used

    @property
    def gain(self) -> Array | None:
        """The first moves for a stacked error, (inputs, rows of A); None if ``shortfall`` makes them vary."""
        return self._first_moves @ self._projection if self._shortfall is None else None

    def reset(self) -> None:
        """Forget all past moves."""
        self._prediction = np.zeros((1, len(self._design.outputs)))  # from now on; the last row lasts

    def update(self, design: DynamicMatrix) -> None:
        """Go on with a new model, as at a new operating point. Past moves keep their predictions."""
        _require_design(design)
        old, new = _layout(self._design), _layout(design)
        if old != new:
            raise ShapeError(
                f"the new design has (outputs, inputs, horizons, dt) {new}, but the old one {old}"
            )
        self._adopt(design)

    def move(self, measured: ArrayLike, setpoint: ArrayLike) -> Array:
        """The change to make in each input now, given the outputs just ``measured``. Call it once a sample.

        ``setpoint`` is a value for each output, or their trajectory (prediction horizon, outputs).
        """
        design = self._design
        prediction = held(self._prediction, max(len(self._prediction), len(design.coefficients) + 1))
        offset = as_vector(measured, design.outputs, "measured") - prediction[0]
        free_response = prediction[1 : design.prediction_horizon + 1] + offset
        along = self._projection @ (design.stacked(setpoint, "setpoint") - free_response.T.ravel())
        self._used = len(along) if self._shortfall is None else _fewest(along, self._shortfall)
        move = self._first_moves[:, : self._used] @ along[: self._used]
        self._prediction = prediction[1:] + held(design.coefficients @ move, len(prediction) - 1)
        return move

    def _adopt(self, design: DynamicMatrix) -> None:
        tracker = copy.copy(self._tracker)  # kept only if the design is accepted
        if tracker is None:
            u, s, v = design.leading(self._most)
        else:
            found = tracker.track(design.weighted)
            count = int(rank_of(found.S, design.matrix.shape))
            if count == 0:
                raise NotApplicableError(
                    f"no component of the dynamic matrix is above the noise, {self._noise:g}"
                )
            u, s, v = found.U[:, :count], found.S[:count], found.Vh[:count].T
        self._first_moves = v[:: design.control_horizon] * damped_inverse(s, self._suppression)
        self._projection = u.T * design.weights
        self._design, self._tracker, self._used = design, tracker, len(s)

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return _FORMAT_VERSION, dict(vars(self))

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        if state[0] != _FORMAT_VERSION:
            raise ValueError(
                f"this controller was saved in format {state[0]}; only {_FORMAT_VERSION} is known"
            )
        vars(self).update(state[1])

    def __repr__(self) -> str:
        rows = [
            ("inputs", ", ".join(self._design.inputs)),
            ("outputs", ", ".join(self._design.outputs)),
            ("components", f"{self._used} of {min(self._design.matrix.shape)}"),
            ("suppression", self._suppression),
            ("noise", self._noise),
            ("shortfall", self._shortfall),
        ]
        return table(rows, title="Dynamic matrix controller")


def _require_design(design: object) -> None:
    if not isinstance(design, DynamicMatrix):
        raise TypeError(f"design must be a result of dynamic_matrix, not a {type(design).__name__}")


def _layout(design: DynamicMatrix) -> tuple[float, ...]:
    return *design.coefficients.shape[1:], design.prediction_horizon, design.control_horizon, design.dt


def _fewest(along: Array, shortfall: float) -> int:
    """The fewest leading entries whose norm squared is within ``shortfall`` of the whole."""
    norms = np.hypot.accumulate(np.abs(along))
    return int(np.searchsorted(norms, np.sqrt(1 - shortfall) * norms[-1])) + 1
