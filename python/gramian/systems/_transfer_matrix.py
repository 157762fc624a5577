"""Matrices of rational transfer functions with exact delays."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gramian import linalg, systems
from gramian._common import Array, as_array, as_sampling_time, require_finite, table, warn
from gramian.errors import NotApplicableError, ResultOverflowError, ShapeError, SingularError
from gramian.systems._factored import Factored
from gramian.systems._ratio import DOUBTFUL, Ratio
from gramian.systems._realize import assemble, minimal, realize_ratio
from gramian.systems._series import series_of_ratio
from gramian.systems._state_space import StateSpace
from gramian.systems._system import Names, System, as_names

Grid: TypeAlias = tuple[tuple[Array, ...], ...]
Index: TypeAlias = tuple[int, int]


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def _as_polynomial(coefficients: Any, name: str) -> Factored:
    if isinstance(coefficients, Factored):
        for part in coefficients.parts:
            require_finite(part, name)
        return coefficients
    array = np.atleast_1d(as_array(coefficients, name, np.float64))
    if array.ndim != 1 or array.size == 0:
        raise ShapeError(f"{name} must be a list of coefficients, but has shape {array.shape}")
    return Factored.of(require_finite(array, name).copy())


def _as_grid(value: Any, name: str) -> tuple[tuple[Factored, ...], ...]:
    if not _is_sequence(value) or not any(map(_is_sequence, value)):
        return ((_as_polynomial(value, name),),)
    if not all(map(_is_sequence, value)) or len({len(row) for row in value}) != 1 or len(value[0]) == 0:
        raise ShapeError(f"{name} must be one polynomial, or equally long rows of polynomials")
    return tuple(
        tuple(_as_polynomial(entry, f"{name}[{i}][{j}]") for j, entry in enumerate(row))
        for i, row in enumerate(value)
    )


def _as_delays(delay: ArrayLike, shape: tuple[int, int], dt: float | None) -> Array:
    given = require_finite(as_array(delay, "delay", np.float64), "delay")
    if given.dtype.kind == "c" or (given < 0).any():
        raise ValueError(f"a delay must be real and not negative, but delay is {given.tolist()}")
    try:
        delays = np.broadcast_to(given.copy(), shape)
    except ValueError:
        raise ShapeError(
            f"delay must be a number or have shape {shape}, but has shape {given.shape}"
        ) from None
    if dt is not None and not np.allclose(delays / dt, np.rint(delays / dt), rtol=1e-9, atol=1e-9):
        raise ValueError(f"in discrete time a delay must be a multiple of dt = {dt:g}, not {given.tolist()}")
    return delays


class TransferMatrix(System):
    """The matrix with entries G[i, j](s) = num[i][j](s) / den[i][j](s) * exp(-delay[i, j] s).

    Parameters
    ----------
    num, den : coefficients, or rows (outputs) of lists (inputs) of coefficients
        Highest power first, as in NumPy. A single polynomial is shared by all entries. Both are kept
        as rows of entries: the numerator of a single transfer function is ``g.num[0][0]``.
    delay : float or (outputs, inputs) array
        Dead times, in units of time. In discrete time they must be multiples of ``dt``.
    dt : float, optional
        The sampling time, with polynomials in z; None means continuous time.
    inputs, outputs : sequences of str, optional
        Names; u1, u2, ... and y1, y2, ... by default.

    Responses, moments and zero-order-hold discretisation treat delays exactly. What needs a finite
    state raises `NotApplicableError` for a continuous delay; see `approximate_delays`.

    A model that comes from zeros and poles, from state space or from a product keeps its factors, and all
    work is done on them. ``num``, ``den`` and `entries` multiply them out, with a `GramianWarning` if the
    coefficients cannot hold the model.

    Examples
    --------
    >>> gm.TransferMatrix([12.8], [16.7, 1], delay=1.0, inputs="reflux", outputs="top")
    TransferMatrix, continuous time
      reflux -> top  12.8 / (16.7 s + 1), delay 1
    """

    delay: Array
    _ratios: dict[Index, Ratio]  # row by row

    def __init__(
        self,
        num: Any,
        den: Any,
        delay: ArrayLike = 0.0,
        dt: float | None = None,
        *,
        inputs: Names = None,
        outputs: Names = None,
    ) -> None:
        grids = _as_grid(num, "num"), _as_grid(den, "den")
        shapes = [(len(grid), len(grid[0])) for grid in grids]
        if shapes[0] != shapes[1] and (1, 1) not in shapes:
            raise ShapeError(
                f"num has {shapes[0]} entries and den has {shapes[1]}; give one polynomial as a flat list, "
                "and a matrix as rows of lists of coefficients"
            )
        rows, columns = shape = max(shapes)
        num, den = (g if s == shape else (g[0] * columns,) * rows for g, s in zip(grids, shapes, strict=True))
        for i, j in np.ndindex(shape):
            if den[i][j].is_zero:
                raise SingularError(f"den[{i}][{j}] is the zero polynomial")
        dt = as_sampling_time(dt)
        vars(self).update(
            _ratios={(i, j): Ratio(num[i][j], den[i][j], dt is not None) for i, j in np.ndindex(shape)},
            delay=_as_delays(delay, shape, dt),
            dt=dt,
            inputs=as_names(inputs, columns, "inputs", "u"),
            outputs=as_names(outputs, rows, "outputs", "y"),
        )

    @property
    def num(self) -> Grid:
        """The coefficients of the numerators, as rows of entries."""
        self._check_polynomials()
        return self._polynomials[0]

    @property
    def den(self) -> Grid:
        """The coefficients of the denominators, as rows of entries."""
        self._check_polynomials()
        return self._polynomials[1]

    @property
    def has_delay(self) -> bool:
        return bool(self._delays.any())

    def entries(self) -> Iterator[tuple[tuple[int, int], Array, Array]]:
        """((output, input), numerator, denominator) of each entry, row by row."""
        self._check_polynomials()
        return ((index, g.num.coefficients, g.den.coefficients) for index, g in self._ratios.items())

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        return type(self)(**self._arguments() | changes)

    def poles(self) -> Array:
        """The roots of the denominator or, for a matrix, the poles of a minimal realization.

        Delays are left out. The order is by real and then imaginary part.
        """
        if self.shape == (1, 1):
            return np.sort_complex(self._ratios[0, 0].poles())
        return self._without_delays()._state_space().poles()

    def zeros(self) -> Array:
        """The roots of the numerator or, for a matrix, the transmission zeros.

        Delays must belong to whole inputs and outputs: others give infinitely many zeros.
        """
        if self.shape == (1, 1):
            return np.sort_complex(self._ratios[0, 0].zeros())
        rational = self._without_outer_delays()
        if rational.has_delay and not self.is_discrete:
            raise NotApplicableError(
                "delays that differ from entry to entry give infinitely many zeros; see approximate_delays"
            )
        return rational._state_space().zeros()

    def gain(self) -> Array:
        """The steady-state gain G(0), or G(1) in discrete time.

        An integrator raises `SingularError`, unless a zero of its entry cancels it.
        """
        return systems.moments(self, 1)[0]

    def is_stable(self) -> bool:
        """Whether every nonzero entry is proper and has stable poles.

        In a matrix a pole does not count where a zero cancels it. A single transfer function cancels nothing.
        """
        return all(
            g.is_stable or (self.shape != (1, 1) and not g.excess and self._realize(index, 0).is_stable())
            for index, g in self._ratios.items()
        )

    def _grid(self, part: Callable[[Ratio], Any]) -> tuple[tuple[Any, ...], ...]:
        columns = range(self.n_inputs)
        return tuple(tuple(part(self._ratios[i, j]) for j in columns) for i in range(self.n_outputs))

    @classmethod
    def _from_ratios(cls, ratios: Sequence[Ratio], inputs: Sequence[str], **options: Any) -> Self:
        """From the entries, row by row."""
        rows = [ratios[start : start + len(inputs)] for start in range(0, len(ratios), len(inputs) or 1)]
        num, den = [[g.num for g in row] for row in rows], [[g.den for g in row] for row in rows]
        return cls(num, den, inputs=inputs, **options)

    def _with_ratios(self, ratios: Sequence[Ratio], **changes: Any) -> Self:
        kept = {"delay": self.delay, "dt": self.dt, "outputs": self.outputs}
        return self._from_ratios(ratios, self.inputs, **kept | changes)

    def _entry_name(self, index: Index) -> str:
        return f"the entry from {self.inputs[index[1]]} to {self.outputs[index[0]]}"

    @cached_property
    def _polynomials(self) -> tuple[Grid, Grid]:
        return self._grid(lambda g: g.num.coefficients), self._grid(lambda g: g.den.coefficients)

    @cached_property
    def _expansion_error(self) -> float:
        return max(g.expansion_error for g in self._ratios.values())

    @cached_property
    def _overflows(self) -> bool:
        return not all(
            np.isfinite(entry).all() for grid in self._polynomials for row in grid for entry in row
        )

    def _check_polynomials(self) -> None:
        if self._overflows:
            raise ResultOverflowError(f"the polynomials of this model of order {self._order} overflow")
        if (error := self._expansion_error) > DOUBTFUL:
            loss = "stability" if error == np.inf else f"response, by a relative {error:.1g}"
            warn(
                f"polynomials cannot hold this model of order {self._order}: num and den change its {loss}. "
                "The TransferMatrix itself keeps the roots, and is not affected; see also as_state_space"
            )

    @property
    def _is_real(self) -> bool:
        return all(g.is_real for g in self._ratios.values())

    @property
    def _is_proper(self) -> bool:
        return not any(g.excess for g in self._ratios.values())

    @property
    def _order(self) -> int:
        return max(g.den.degree for g in self._ratios.values())

    @cached_property
    def _is_nonzero(self) -> Array:
        return np.array(self._grid(lambda g: not g.num.is_zero))

    @property
    def _delays(self) -> Array:
        return np.where(self._is_nonzero, self.delay, 0.0)

    def _without_delays(self) -> Self:
        return self.replace(delay=0.0) if self.delay.any() else self

    def _without_outer_delays(self) -> Self:
        if not self.has_delay:
            return self
        rows, columns = np.nonzero(self._is_nonzero)
        incidence = np.hstack([np.eye(self.n_outputs)[rows], np.eye(self.n_inputs)[columns]])
        delays = self.delay[rows, columns]
        fitted = incidence @ linalg.lstsq(incidence, delays)[0]
        return self._without_delays() if np.allclose(fitted, delays, atol=1e-12 * delays.max()) else self

    def _delay_samples(self, purpose: str) -> Array:
        if self.dt is None and self.has_delay:
            raise NotApplicableError(
                f"{purpose} cannot hold a continuous-time delay; "
                "use approximate_delays(g, order) or discretize(g, dt)"
            )
        return np.rint(self.delay / self.dt if self.dt else self._delays).astype(int)

    def _rational(self, purpose: str) -> Self:
        """With the delays as poles at z = 0. Continuous time has no such form."""
        if not self.has_delay:
            return self
        samples = self._delay_samples(purpose)
        return self._with_ratios([g.delayed(samples[index]) for index, g in self._ratios.items()], delay=0.0)

    def _realize(self, index: Index, samples: int) -> StateSpace:
        """One entry, with this many samples in place of its delay, and at a sampling time of 1 or None."""
        undelayed = self._ratios[index]
        g = undelayed.delayed(samples)
        if g.excess:
            raise NotApplicableError(
                f"{self._entry_name(index)} is improper (degree {g.num.degree} over {g.den.degree}), "
                "so it has no state-space form"
            )
        if self.shape == (1, 1) or g.is_stable:
            return realize_ratio(g)
        # An unstable pole that the entry does not really have would spoil responses and norms.
        proper = undelayed.delayed(undelayed.excess)
        seen = minimal(realize_ratio(proper.cancelled))
        if seen.n_states == proper.den.degree:
            return realize_ratio(g)
        if samples == undelayed.excess:
            return seen
        one = Factored.of(np.ones(1))
        lag = realize_ratio(Ratio(one, one, True).delayed(samples - undelayed.excess))
        return (seen * lag)._state_space()

    def _entry_model(self, index: Index) -> tuple[StateSpace, float]:
        """One entry, and the delay that is to follow it: all that it does not need in order to be proper."""
        if self.dt is None:
            return self._realize(index, 0), self.delay[index]
        samples = round(self.delay[index] / self.dt)
        needed = min(samples, self._ratios[index].excess)
        return self._realize(index, needed).replace(dt=self.dt), (samples - needed) * self.dt

    def _any_realization(self) -> StateSpace:
        samples = self._delay_samples("a state-space model")
        entries = ((index, self._realize(index, samples[index])) for index in self._ratios)
        return assemble(entries, self.shape, dt=self.dt, inputs=self.inputs, outputs=self.outputs)

    def _state_space(self) -> StateSpace:
        return self._any_realization() if self.shape == (1, 1) else minimal(self._any_realization())

    def _entry_poles(self, purpose: str) -> Array:
        return np.concatenate([[], *(g.poles() for g in self._ratios.values() if not g.num.is_zero)]) + 0j

    def _taylor_series(self, count: int) -> Array:
        entries = [
            series_of_ratio(g, self.delay[index], self.dt, count, self._entry_name(index))
            for index, g in self._ratios.items()
        ]
        return np.transpose(entries).reshape(count, *self.shape)

    def _divided(self, rows: Array, columns: Array) -> Self:
        num = [[self._ratios[i, j].num / (r * c) for j, c in enumerate(columns)] for i, r in enumerate(rows)]
        return self.replace(num=num)

    def _evaluate(self, points: Array) -> Array:
        values = np.empty((len(points), *self.shape), complex)
        with np.errstate(all="ignore"):  # the caller reports what is not finite
            for (i, j), g in self._ratios.items():
                delay = self.delay[i, j]
                lag = np.exp(-delay * points) if self.dt is None else points ** -round(delay / self.dt)
                values[:, i, j] = g(points) * lag
        return values

    def _select(self, rows: list[int], columns: list[int], **names: Any) -> Self:
        ratios = [self._ratios[i, j] for i in rows for j in columns]
        return self._from_ratios(ratios, delay=self.delay[np.ix_(rows, columns)], dt=self.dt, **names)

    def _arguments(self) -> dict[str, Any]:
        polynomials = {"num": self._grid(lambda g: g.num), "den": self._grid(lambda g: g.den)}
        return polynomials | {name: getattr(self, name) for name in ("delay", "dt", "inputs", "outputs")}

    def _pickled(self) -> tuple[int, dict[str, Any]]:
        if all(g.is_plain for g in self._ratios.values()):
            return 1, self._arguments() | {"num": self.num, "den": self.den}
        num = self._grid(lambda g: {"parts": g.num.parts, "linear": g.num.linear})
        den = self._grid(lambda g: {"parts": g.den.parts, "linear": g.den.linear})
        return 2, self._arguments() | {"num": num, "den": den}

    @classmethod
    def _unpickled(cls, arguments: dict[str, Any]) -> Self:
        grids: dict[str, Any] = {
            name: [[Factored(**p) if isinstance(p, dict) else p for p in row] for row in arguments[name]]
            for name in ("num", "den")
        }
        return cls(**arguments | grids)

    def __repr__(self) -> str:
        rows = [
            (
                f"{self.inputs[j]} -> {self.outputs[i]}",
                str(g) + (f", delay {self.delay[i, j]:g}" if self.delay[i, j] else ""),
            )
            for (i, j), g in self._ratios.items()
        ]
        return table(rows, title=self._title())
