"""A model's functions over one flat vector, with their names, checks and derivatives.

The vector is z = (x, u, d) for an explicit model and z = (v', v, u, d) for an implicit one.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from gramian._common import Array, as_array, is_sparse, require_choice, require_sound_indices, warn
from gramian.errors import NonFiniteError, NotApplicableError, ShapeError
from gramian.modeling._derivatives import (
    METHODS,
    Care,
    Function,
    contradicted_rows,
    differentiate,
    is_settled,
    typical_sizes,
)
from gramian.modeling._names import as_interval, as_names, as_numbers, list_names
from gramian.modeling._pattern import Jacobian, Pattern
from gramian.modeling._results import OperatingPoint, Trajectory, latest
from gramian.modeling._steering import Steering, probed_pattern, steering

Variables: TypeAlias = Mapping[str, float] | Sequence[str]
Values: TypeAlias = OperatingPoint | Trajectory | Mapping[str, float] | None
Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]] | None

_WORTH_PROBING = 30  # states
_STATIONARY = 1e-5  # lets a steady state pass that was copied with six digits


class Equations:
    """See `Model` for the arguments."""

    _limits: Array | None = None

    def __init__(
        self,
        f: Callable[..., Any],
        groups: tuple[Variables, Variables, Variables],
        *,
        implicit: bool,
        output: Callable[..., Any] | None,
        outputs: Mapping[str, str] | Sequence[str] | None,
        jacobian: Callable[..., Any] | None,
        sparsity: Any,
        output_sparsity: Any,
        derivatives: str,
        bounds: Bounds,
    ) -> None:
        require_choice(derivatives, METHODS, "derivatives")
        if not callable(f):
            raise TypeError(f"f must be a function, not {type(f).__name__}")
        self._f, self._output, self._supplied, self._method = f, output, jacobian, derivatives
        self._source = "jacobian" if jacobian else None if sparsity is None else "sparsity"
        self._output_source = None if output_sparsity is None else "output_sparsity"
        self.states, self.inputs, self.disturbances = map(as_names, groups)
        n = self.count = len(self.states)
        if n == 0:
            raise ShapeError("a model needs at least one state")
        rates = tuple(f"{name}'" for name in self.states) if implicit else ()
        self.implicit = implicit
        self.state_slice = slice(len(rates), len(rates) + n)
        self.input_slice = slice(self.state_slice.stop, None)
        self.names = rates + self.states + self.inputs + self.disturbances
        self._name_outputs(outputs)

        ends = np.cumsum([0, len(rates), n, len(self.inputs), len(self.disturbances)])
        self._parts = list(map(slice, ends[:-1], ends[1:]))
        self._arguments = self._parts[0 if implicit else 1 : 4 if self.disturbances else 3]
        self.nominal = np.zeros(len(self.names))
        self.nominal = self.vector(
            {name: value for group in groups if isinstance(group, Mapping) for name, value in group.items()}
        )

        self._limits = self.limits(bounds)

        width, p = len(self.inputs + self.disturbances), len(self.outputs) if output else 0
        coupling = Pattern.of(sparsity, (n, n))
        self._pattern = (coupling.beside(coupling) if implicit else coupling).bordered(width)
        no_rates = Pattern.of(((), ()), (p, len(rates)))
        measured = Pattern.of(output_sparsity, (p, n), "output_sparsity")
        self._output_pattern = no_rates.beside(measured).bordered(width)

    def _name_outputs(self, outputs: Mapping[str, str] | Sequence[str] | None) -> None:
        """Give each name its place in `quantities`. An output that is a variable shares that one's place."""
        if self._output is not None and outputs is None:
            raise ValueError("outputs must name what the output function returns")
        self.outputs = self.states if outputs is None else as_names(outputs)
        sources = outputs if isinstance(outputs, Mapping) and self._output is None else {}
        aliases = {name: source for name, source in sources.items() if name != source}
        computed = self.outputs if self._output else ()
        repeated = [name for name, count in Counter([*self.names, *computed, *aliases]).items() if count > 1]
        if repeated:
            raise ValueError(f"names must be distinct, but {list_names(repeated)} is used twice")
        self._place = {name: place for place, name in enumerate(self.names + computed)}
        self._place |= zip(aliases, self.places(aliases.values()), strict=True)
        self._output_places = self.places(self.outputs)

    def places(self, names: Iterable[str]) -> Array:
        """Where the named quantities stand in `quantities`."""
        try:
            return np.array([self._place[name] for name in names], dtype=np.intp)
        except KeyError as error:
            known = list_names(
                [*self.inputs, *self.disturbances, *dict.fromkeys(self.outputs + self.states)], 12
            )
            raise ValueError(f"the model has no variable {error.args[0]!r}; it has {known}") from None

    def input_places(self, names: Iterable[str], role: str) -> Array:
        """`places`, for names that must be inputs or disturbances."""
        names = as_names(names)
        if others := [name for name in names if name not in self.inputs + self.disturbances]:
            known = list_names(self.inputs + self.disturbances, 12) or "none"
            raise ValueError(f"{role} takes inputs and disturbances ({known}), not {list_names(others)}")
        return self.places(names)

    def vector(self, values: Values) -> Array:
        """z at the nominal values, except for those given."""
        if isinstance(values, OperatingPoint | Trajectory):
            values = {name: value for name, value in latest(values).items() if self._is_variable(name)}
        if not isinstance(values, Mapping | None):
            raise TypeError(
                f"expected an operating point, a trajectory or a dict of values, not {type(values).__name__}"
            )
        z, values = self.nominal.copy(), values or {}
        places = self.places(values)
        if computed := [name for name in values if not self._is_variable(name)]:
            raise ValueError(f"{list_names(computed)} is an output, which follows from the other values")
        z[places] = as_numbers(values)
        return z

    def limits(self, bounds: Bounds) -> Array:
        """The lowest and the highest z, as two rows: the model's own, except for those given."""
        if not isinstance(bounds, Mapping | None):
            raise TypeError(f"bounds must be a dict from names to (low, high), not {type(bounds).__name__}")
        unlimited = np.outer([-np.inf, np.inf], np.ones(len(self.names)))
        limits, bounds = unlimited if self._limits is None else self._limits.copy(), bounds or {}
        for place, (name, pair) in zip(self.places(bounds), bounds.items(), strict=True):
            if not self._is_variable(name):
                raise ValueError(f"bounds takes states, inputs and disturbances, not the output {name}")
            limits[:, place] = as_interval(pair, name)
        return limits

    def _is_variable(self, name: str) -> bool:
        return self._place.get(name, len(self.names)) < len(self.names)

    def describe(self, z: Array) -> dict[str, Any]:
        """The fields of a result, for one z or a row of them for each time."""
        y = np.apply_along_axis(self.quantities, -1, z)[..., self._output_places]
        x, u, d = (z[..., part] for part in self._parts[1:])
        if not np.isfinite(y).all():
            faulty = np.flatnonzero(~np.isfinite(np.atleast_2d(y)).all(axis=0))
            raise NonFiniteError(f"the output {self.outputs[faulty[0]]} is not finite")
        return {"x": x, "u": u, "d": d, "y": y, "names": self.names[self.state_slice.start :] + self.outputs}

    def label(self, row: int) -> str:
        return f"equation {row + 1}" if self.implicit else f"{self.states[row]}'"

    def residual(self, z: Array) -> Array:
        return _call(self._f, z, self._arguments, self.count, "f")

    def measured(self, z: Array) -> Array:
        if self._output is None:
            return z[:0]
        return _call(self._output, z, self._arguments[self.implicit :], len(self.outputs), "output")

    def quantities(self, z: Array) -> Array:
        """Everything that has a name: z, then the values of the output function."""
        return np.concatenate([z, self.measured(z)])

    def jacobian(self, z: Array, care: Care = "full") -> Jacobian:
        """The derivatives of `residual`, unchecked."""
        if self._supplied is None:
            return differentiate(self.residual, z, self._pattern, self._method, care)
        blocks = self._supplied(*(z[part].copy() for part in self._arguments))
        shapes = [(self.count, int(part.stop - part.start)) for part in self._arguments]
        if not isinstance(blocks, tuple | list) or [np.shape(block) for block in blocks] != shapes:
            raise ShapeError(f"jacobian must return a tuple of matrices with the shapes {shapes}")
        matrices = (
            require_sound_indices(block, "jacobian") if is_sparse(block) else as_array(block, "jacobian")
            for block in blocks
        )
        return reduce(Jacobian.beside, (Jacobian.of(matrix, "jacobian") for matrix in matrices))

    def steering(self, z: Array) -> Steering:
        """Cheap derivatives of `residual`, for an iteration that starts at ``z``."""
        if self._supplied is not None:
            return Steering(self.jacobian, self.jacobian)
        likely = self._pattern
        if likely.is_full and self.count >= _WORTH_PROBING:
            sizes = typical_sizes(np.maximum(np.abs(z), np.abs(self.nominal)))
            likely = probed_pattern(self.residual, z, sizes, self.count) or likely
        return steering(self.residual, self._pattern, likely, self.state_slice.stop, self._method)

    def quantity_jacobian(self, z: Array, places: Array, care: Care = "full") -> Jacobian:
        """The derivatives of ``quantities(z)[places]``, which are checked if ``care`` is full."""
        index = np.arange(z.size)
        found = Jacobian(Pattern((z.size, z.size), index, index), np.ones(z.size))
        if np.any(places >= z.size):
            computed = differentiate(self.measured, z, self._output_pattern, self._method, care)
            if care == "full":
                self._check(self.measured, z, computed, self.outputs.__getitem__, self._output_source)
            found = found.above(computed)
        return found.take_rows(places)

    def require_defined(self, z: Array, where: str) -> Array:
        """The residual at ``z``, which must be finite. The function's own errors pass through."""
        with np.errstate(all="ignore"):
            values = self.residual(z)
        if (faulty := np.flatnonzero(~np.isfinite(values))).size:
            raise NonFiniteError(f"{self.label(faulty[0])} is {values[faulty[0]]} at {where}")
        return values

    def require_consistent(self, z: Array) -> None:
        """Refuse a supplied Jacobian or a sparsity pattern that the function contradicts."""
        if self._source and contradicted_rows(self.residual, z, self.jacobian(z, "rough")).size:
            _require_consistent(self.residual, z, self.jacobian(z), self.label, self._source)

    def linearization(self, z: Array) -> Jacobian:
        """The derivatives of `residual` at what should be a steady state, with every check."""
        values, found = self.require_defined(z, "the operating point"), self.jacobian(z)
        self._check(self.residual, z, found, self.label, self._source)
        sizes = typical_sizes(z)
        sizes[: self.state_slice.start] = 0.0
        imbalance = np.abs(values) / (found.term_sizes(sizes) + np.abs(values)).clip(1e-300)
        if imbalance[worst := int(np.argmax(imbalance))] > _STATIONARY:
            warn(
                f"the operating point is not a steady state: {self.label(worst)} is {values[worst]:.3g}, "
                "and the linear model leaves that drift out"
            )
        return found

    def _check(
        self, function: Function, z: Array, found: Jacobian, label: Callable[[int], str], source: str | None
    ) -> None:
        def entry(faulty: Array) -> str:
            row, column = found.pattern.rows[faulty][0], found.pattern.columns[faulty][0]
            return f"{label(row)} with respect to {self.names[column]}"

        if (missing := ~np.isfinite(found.values)).any():
            raise NonFiniteError(
                f"there is no derivative of {entry(missing)}: "
                "the point lies on the edge of the function's domain, as h = 0 does for sqrt(h)"
            )
        _require_consistent(function, z, found, label, source)
        if (doubtful := ~is_settled(found)).any():
            warn(f"the derivative of {entry(doubtful)} is doubtful: the function has a kink, a jump or noise")


def _call(function: Callable[..., Any], z: Array, parts: list[slice], size: int, name: str) -> Array:
    """Arguments and result are copied, since a function may write to the first and reuse the second."""
    values = np.array(function(*(z[part].copy() for part in parts)))
    if values.dtype.kind not in "biufc":
        raise TypeError(f"{name} must return numbers, but returned {values}")
    if values.size != size:
        raise ShapeError(f"{name} must return {size} values, but returned {values.size}")
    if np.iscomplexobj(values) and not np.iscomplexobj(z):
        values = np.where(values.imag == 0, values.real, np.nan)
    return values.astype(z.dtype, copy=False).ravel()


def _require_consistent(
    function: Function, z: Array, found: Jacobian, label: Callable[[int], str], source: str | None
) -> None:
    """``source`` is the caller's argument on which the derivatives rest, if there is one."""
    if source and (rows := contradicted_rows(function, z, found)).size:
        fault = "is wrong" if source == "jacobian" else "leaves out a dependence"
        raise NotApplicableError(f"{source} {fault} in the row of {list_names([*map(label, rows)])}")
