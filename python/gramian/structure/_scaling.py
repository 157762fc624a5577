"""What every scaling returns, and the scalings that come from knowledge of the plant."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, is_sparse, is_system, table
from gramian.errors import NotApplicableError, ShapeError
from gramian.linalg import svdvals
from gramian.structure._gains import Gains, Names, PerSignal, as_factors, as_gains, by_name, positions
from gramian.structure._named import Labels, NamedArray, place, sweep_table
from gramian.structure._stacks import condition_of, largest_magnitude
from gramian.systems import StateSpace, TransferMatrix, as_dense, as_system


@dataclass(frozen=True, eq=False, repr=False)
class Scaling(Labels):
    """``scaled = inv(diag(row_divisors)) G inv(diag(column_divisors))``. Leading axes are those of the stack.

    A scaled output is ``y / row_divisors``, and a scaled input ``u * column_divisors``.

    Attributes
    ----------
    scaled
        The scaled gain. It keeps its names, and hands them on to the next method.
    condition_number, unscaled_condition_number
        After and before.
    system
        The scaled system; None if no system was given, or if the divisors vary with frequency.
    """

    scaled: NamedArray
    row_divisors: Array
    column_divisors: Array
    condition_number: Array
    unscaled_condition_number: Array
    system: Any

    def apply(self, system: Any) -> Any:
        """Another system with the same inputs and outputs, such as the plant behind a model, scaled alike."""
        if self.row_divisors.ndim > 1:
            raise NotApplicableError("these divisors vary with frequency; find them at one frequency instead")
        return _scale_system(as_system(system), self.row_divisors, self.column_divisors)

    def __repr__(self) -> str:
        if self.scaled.ndim > 2:
            columns = {"unscaled": self.unscaled_condition_number, "scaled": self.condition_number}
            return sweep_table("Condition number", self, columns)
        rows = [[name, *self.scaled[i], self.row_divisors[i]] for i, name in enumerate(self.outputs)]
        change = f"{self.unscaled_condition_number:.6g} -> {self.condition_number:.6g}"
        return table(
            [*rows, ["divisor", *self.column_divisors, ""]],
            ["", *self.inputs, "divisor"],
            title=f"Scaled gain{place(self, ())}, condition number {change}",
        )


def scaling_of(gains: Gains, rows: Array, columns: Array) -> Scaling:
    """The result of dividing the rows and the columns of a gain."""
    scaled = gains.values / rows[..., :, None] / columns[..., None, :]
    system = None
    if gains.system is not None and rows.ndim == 1:
        named = gains.system.replace(outputs=gains.labels.outputs, inputs=gains.labels.inputs)
        system = _scale_system(named, rows, columns)
    return Scaling(
        scaled=NamedArray.of(scaled, gains.labels, "Scaled gain"),
        row_divisors=rows,
        column_divisors=columns,
        condition_number=condition_of(svdvals(scaled)),
        unscaled_condition_number=condition_of(svdvals(gains.values)),
        system=system,
        **vars(gains.labels),
    )


def _scale_system(system: StateSpace | TransferMatrix, rows: Array, columns: Array) -> Any:
    if (len(rows), len(columns)) != system.shape:
        raise ShapeError(
            f"the scaling is for {len(rows)} outputs and {len(columns)} inputs, "
            f"but the system has {system.n_outputs} and {system.n_inputs}"
        )
    return system._divided(rows, columns)


def _nonzero(values: PerSignal, names: tuple[str, ...], name: str) -> Array:
    factors = as_factors(values, names, name)
    if not factors.all():
        raise NotApplicableError(
            f"{name} is zero for {names[np.argmin(factors != 0)]}, and nothing can be measured against zero; "
            "give that variable's span or expected change"
        )
    return factors


def _positive(values: PerSignal, names: tuple[str, ...], name: str) -> Array:
    factors = _nonzero(values, names, name)
    if factors.min() < 0:
        raise ValueError(f"{name} must be positive, but is {factors.min():.6g} for {names[factors.argmin()]}")
    return factors


def scale_by_reference(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    output_reference: PerSignal = 1.0,
    input_reference: PerSignal = 1.0,
    equilibrate_rows: bool = False,
    outputs: Names = None,
    inputs: Names = None,
) -> Scaling:
    """Measure each variable against its span or steady value: ``inv(diag(y_ref)) G diag(u_ref)``.

    Parameters
    ----------
    g, omega, outputs, inputs
        A gain matrix, a stack of them, or a system; see `gramian.structure`.
    output_reference, input_reference
        A value for each variable, one for all, or a dict by name, which leaves the others at 1.
    equilibrate_rows
        Then divide each row by its largest magnitude, as Lau does.

    Raises
    ------
    NotApplicableError
        If a reference value is zero; the variable is named.

    Examples
    --------
    >>> gain = [[200, 1], [1, 0.01]]
    >>> gm.structure.scale_by_reference(gain, output_reference=[100, 1], input_reference=[1, 100])
    Scaled gain, condition number 40002 -> 6.8541
               u1    u2  divisor
      y1        2     1      100
      y2        1     1        1
      divisor   1  0.01
    """
    gains = as_gains(g, omega, outputs, inputs)
    rows = _nonzero(output_reference, gains.labels.outputs, "output_reference")
    columns = 1 / _nonzero(input_reference, gains.labels.inputs, "input_reference")
    if equilibrate_rows:
        rows = rows * largest_magnitude(gains.values / np.outer(rows, columns), -1)[..., 0]
        columns = np.tile(columns, (*rows.shape[:-1], 1))
    return scaling_of(gains, rows, columns)


def scale_by_significance(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    tolerances: PerSignal = 1.0,
    efforts: PerSignal = 1.0,
    ranges: PerSignal | None = None,
    outputs: Names = None,
    inputs: Names = None,
) -> Scaling:
    """Johnston's scaling: one unit matters as much, costs as much and is as likely in every variable.

    Parameters
    ----------
    g, omega, outputs, inputs
        A gain matrix, a stack of them, or a system; see `gramian.structure`.
    tolerances
        Changes of the outputs that are equally serious.
    efforts
        Changes of the inputs that are equally hard to make.
    ranges
        The expected range of each disturbance, by name or index, or a vector if all inputs are disturbances.
        Their columns are multiplied by ``range / max(ranges)``.

    Examples
    --------
    >>> gm.structure.scale_by_significance([[1, 1, 1]], ranges={"u2": 20, "u3": 5}).scaled[0]
    array([1.  , 1.  , 0.25])
    """
    gains = as_gains(g, omega, outputs, inputs)
    names = gains.labels.inputs
    weights = _positive(efforts, names, "efforts")
    if (ranges := by_name(ranges, names)) is not None:
        disturbances = positions(ranges if isinstance(ranges, Mapping) else names, names, "input")
        listed = list(ranges.values()) if isinstance(ranges, Mapping) else ranges
        spans = _positive(listed, tuple(names[j] for j in disturbances), "ranges")
        weights[disturbances] *= spans / spans.max()
    return scaling_of(gains, _positive(tolerances, gains.labels.outputs, "tolerances"), 1 / weights)


def scale_physically(g: Any, state_factors: PerSignal, omega: ArrayLike | None = None) -> Scaling:
    """Bonvin's scaling: express states, inputs and outputs in one conserved quantity, such as energy.

    With ``P = diag(state_factors)`` the result's ``.system`` has the states ``P x``. Each input is scaled so
    that its largest entry in ``P B`` is 1, and each output so that its smallest nonzero entry in ``C inv(P)``
    is 1. The poles do not change. The scaling holds only near the operating point.

    Parameters
    ----------
    g
        A state-space system whose states have a physical meaning.
    state_factors
        The amount of the common quantity in one unit of each state.
    omega
        Where the scaled gain is reported; by default at steady state.

    Examples
    --------
    >>> tanks = gm.StateSpace([[-1, 0], [0.1, -1]], np.eye(2), np.eye(2))
    >>> gm.structure.scale_physically(tanks, [1, 10]).system.A
    array([[-1.,  0.],
           [ 1., -1.]])
    """
    system = as_system(g) if is_system(g) else None
    if not isinstance(system, StateSpace):
        raise TypeError("physical scaling needs a state-space system, since the factors belong to its states")
    if system.E is not None:
        system = as_dense(system, "physical scaling of a model with E")
    p = _positive(state_factors, system.states, "state_factors")
    a = system.A.multiply(p[:, None]).multiply(1 / p) if is_sparse(system.A) else system.A * (p[:, None] / p)
    system = system.replace(A=a, B=system.B * p[:, None], C=system.C / p)
    faintest = np.abs(system.C).min(axis=1, where=system.C != 0, initial=np.inf)
    rows, columns = np.where(np.isinf(faintest), 1.0, faintest), largest_magnitude(system.B, 0)[0]
    return scaling_of(replace(as_gains(g, omega, None, None), system=system), rows, columns)
