"""A dynamic matrix controller that runs sample by sample."""

import copy
from typing import Any

import numpy as np

from gramian._common import Array, as_count, table
from gramian.errors import NotApplicableError, ShapeError
from gramian.linalg import AdaptiveSVD
from gramian.structure._dynamic_matrix import DynamicMatrix, damped_inverse
from gramian.structure._gains import PerSignal, as_vector
from gramian.structure._limits import SOFTNESS, Range, as_limits, as_numbers
from gramian.structure._prediction import Prediction
from gramian.structure._program import Program
from gramian.structure._stacks import rank_of

_FORMAT_VERSION = 2


class DynamicMatrixController:
    """Dynamic matrix control on the leading principal components, within limits.

    At each sample it predicts the outputs from its past moves, shifts the prediction to meet the measurement,
    plans the moves that best remove the predicted error, and makes the first. It starts from rest, and
    all signals and limits are deviations from there.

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
    input_limits
        ``(low, high)``, each a number, one for each input, or None; or ``{name: (low, high)}``. They are
        never exceeded.
    move_limits
        The largest change of each input in one sample, which is never exceeded either.
    output_limits, softness
        Limits of the same form on the predicted outputs. They give way if they must: passing one by
        ``softness`` costs as much as missing that output's setpoint by 1.
    drift
        For each output the share, from 0 to 1, of each prediction error that is expected to recur in every
        later sample. It removes the offset that a load leaves in an integrating or slow output. By default it
        is ``2 / (prediction_horizon + 1)`` for the design's ``unsettled`` outputs, and 0 for the others.

    Raises
    ------
    ValueError
        If the limits contradict each other; the signal is named.

    Notes
    -----
    A plan that breaks a limit is replaced by the best that does not, which DAQP finds. For that the dropped
    components may be used too, each at the price of the weakest that was kept.

    An instance can be pickled and resumed. A call that raises leaves it as it was.

    Examples
    --------
    >>> design = gm.structure.dynamic_matrix(gm.plants.wood_berry_column(), 25, 10, dt=2.5)
    >>> controller = gm.structure.DynamicMatrixController(design, noise=5.0)
    >>> controller.components, controller.move(measured=[0, 0], setpoint=[1, 0]).round(3)
    (6, array([ 0.098, -0.021]))
    >>> controller = gm.structure.DynamicMatrixController(design, 6, move_limits={"reflux": 0.05})
    >>> print(controller.move([0, 0], {"xD": 1.0})[0], controller.limiting)
    0.05 {'reflux': 'move limit'}
    """

    def __init__(
        self,
        design: DynamicMatrix,
        components: int | None = None,
        *,
        suppression: float = 0.0,
        noise: float | None = None,
        shortfall: float | None = None,
        input_limits: Range = None,
        move_limits: PerSignal | None = None,
        output_limits: Range = None,
        softness: PerSignal = SOFTNESS,
        drift: PerSignal | None = None,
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
        self._limits = as_limits(design, input_limits, move_limits, output_limits, softness)
        self._drift = _as_drift(drift, design.outputs)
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
        """The first moves for a stacked error while no limit acts, (inputs, rows of A).

        It is None if ``shortfall`` makes them vary.
        """
        return self._first_moves @ self._projection if self._shortfall is None else None

    @property
    def limiting(self) -> dict[str, str]:
        """What stood in the way of the last plan: "low limit", "high limit" or "move limit", by signal."""
        return dict(self._limiting)

    @property
    def _is_plain(self) -> bool:
        """Whether the moves follow from `gain` and the design's coefficients alone."""
        extras = self._limits or self._design.disturbances or self._design._steps.slopes.any()
        return self._shortfall is None and not extras and not self._drift_shares.any()

    def reset(self) -> None:
        """Forget all past moves."""
        self._prediction = Prediction.at_rest(len(self._design.outputs))
        self._inputs = np.zeros(len(self._design.inputs))
        self._disturbances = np.zeros(len(self._design.disturbances))
        self._limiting: dict[str, str] = {}

    def update(self, design: DynamicMatrix) -> None:
        """Go on with a new model, as at a new operating point. Past moves keep their predictions."""
        _require_design(design)
        old, new = _layout(self._design), _layout(design)
        if old != new:
            raise ShapeError(
                f"the new design has (outputs, inputs, disturbances, horizons, dt) {new}, the old one {old}"
            )
        _require_same_order(self._design, design)
        self._adopt(design)

    def move(self, measured: PerSignal, setpoint: PerSignal, disturbances: PerSignal | None = None) -> Array:
        """The change to make in each input now, given the outputs just ``measured``. Call it once a sample.

        ``setpoint`` is a value for each output, or their trajectory (prediction horizon, outputs).
        ``disturbances`` are the present values of those that the design names; by default they are unchanged.
        """
        design, loads = self._design, self._disturbances
        outputs, wanted = (
            as_vector(measured, design.outputs, "measured"),
            design.stacked(setpoint, "setpoint"),
        )
        prediction = self._prediction
        if disturbances is not None:
            loads = as_vector(disturbances, design.disturbances, "disturbances")
        if loads.size:
            prediction = prediction.after(self._load_steps, loads - self._disturbances)
        prediction = prediction.corrected(outputs, self._drift_shares)
        free_response = prediction.ahead(design.prediction_horizon).T.ravel()

        along = self._projection @ (wanted - free_response)
        used = len(along) if self._shortfall is None else _fewest(along, self._shortfall)
        limiting: dict[str, str] = {}
        if self._program is None:
            move = self._first_moves[:, :used] @ along[:used]
        else:
            move, limiting = self._program.first_move(along[:used], self._inputs, free_response)

        self._prediction = prediction.after(self._input_steps, move).next_sample()
        self._inputs, self._disturbances = self._inputs + move, loads
        self._used, self._limiting = used, limiting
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
        self._program = None
        if self._limits is not None:
            complete = tracker is None and len(s) == design.rank
            self._program = Program(design, self._limits, s, v, self._suppression, complete)
        self._design, self._tracker, self._used = design, tracker, len(s)
        self._prepare_prediction()

    def _prepare_prediction(self) -> None:
        design = self._design
        usual = design._steps.unsettled * 2 / (design.prediction_horizon + 1)
        self._drift_shares = np.where(np.isnan(self._drift), usual, self._drift)
        self._input_steps, self._load_steps = map(
            design._steps.of_inputs, (design.inputs, design.disturbances)
        )

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return _FORMAT_VERSION, dict(vars(self))

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        version, attributes = state
        if version not in range(1, _FORMAT_VERSION + 1):
            raise ValueError(
                f"this controller was saved in format {version}; the newest known is {_FORMAT_VERSION}"
            )
        vars(self).update(attributes)
        if version == 1:
            self._limits = self._program = None
            self._drift = np.zeros(len(self._design.outputs))
            self._prepare_prediction()
            self.reset()
            self._prediction = Prediction(attributes["_prediction"], self._prediction.slope, started=True)

    def __repr__(self) -> str:
        rows = [
            ("inputs", ", ".join(self._design.inputs)),
            ("outputs", ", ".join(self._design.outputs)),
            ("components", f"{self._used} of {min(self._design.matrix.shape)}"),
            ("suppression", self._suppression),
            ("noise", self._noise),
            ("shortfall", self._shortfall),
            *(self._limits.describe(self._design) if self._limits else ()),
        ]
        return table(rows, title="Dynamic matrix controller")


def _require_design(design: object) -> None:
    if not isinstance(design, DynamicMatrix):
        raise TypeError(f"design must be a result of dynamic_matrix, not a {type(design).__name__}")


def _layout(design: DynamicMatrix) -> tuple[float, ...]:
    counts = map(len, (design.outputs, design.inputs, design.disturbances))
    return *counts, design.prediction_horizon, design.control_horizon, design.dt


def _require_same_order(old: DynamicMatrix, new: DynamicMatrix) -> None:
    """Limits and predictions go by position, so a signal may be renamed but may not take another's place."""
    for kind in "outputs", "inputs", "disturbances":
        before, after = getattr(old, kind), getattr(new, kind)
        if before != after and set(before) == set(after):
            raise ValueError(
                f"the new design has its {kind} in the order {', '.join(after)}, "
                f"but the controller in the order {', '.join(before)}"
            )


def _as_drift(drift: PerSignal | None, outputs: tuple[str, ...]) -> Array:
    """A share for each output, and NaN for those that are left to the design."""
    shares = as_numbers(drift, outputs, "drift", np.nan)
    if np.any(wrong := (shares < 0) | (shares > 1)):
        raise ValueError(
            f"drift must be from 0 to 1, but is {shares[wrong][0]:g} for {outputs[wrong.argmax()]}"
        )
    return shares


def _fewest(along: Array, shortfall: float) -> int:
    """The fewest leading entries whose norm squared is within ``shortfall`` of the whole."""
    norms = np.hypot.accumulate(np.abs(along))
    return int(np.searchsorted(norms, np.sqrt(1 - shortfall) * norms[-1])) + 1
