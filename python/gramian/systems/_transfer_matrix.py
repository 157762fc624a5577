"""Matrices of rational transfer functions with exact delays."""

from collections.abc import Iterator
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gramian import linalg, systems
from gramian._common import Array, as_array, as_sampling_time, require_finite, table
from gramian.errors import NotApplicableError, ShapeError, SingularError
from gramian.systems import _polynomials as polynomials
from gramian.systems._system import Names, System, as_names

Grid: TypeAlias = tuple[tuple[Array, ...], ...]


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def _as_polynomial(coefficients: Any, name: str) -> Array:
    array = np.atleast_1d(as_array(coefficients, name, np.float64))
    if array.ndim != 1 or array.size == 0:
        raise ShapeError(f"{name} must be a list of coefficients, but has shape {array.shape}")
    polynomial = polynomials.trim(require_finite(array, name)).copy()
    polynomial.flags.writeable = False
    return polynomial


def _as_grid(value: Any, name: str) -> Grid:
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

    Examples
    --------
    >>> gm.TransferMatrix([12.8], [16.7, 1], delay=1.0, inputs="reflux", outputs="top")
    TransferMatrix, continuous time
      reflux -> top  12.8 / (16.7 s + 1), delay 1
    """

    num: Grid
    den: Grid
    delay: Array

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
            if not den[i][j].any():
                raise SingularError(f"den[{i}][{j}] is the zero polynomial")
        dt = as_sampling_time(dt)
        vars(self).update(
            num=num,
            den=den,
            delay=_as_delays(delay, shape, dt),
            dt=dt,
            inputs=as_names(inputs, columns, "inputs", "u"),
            outputs=as_names(outputs, rows, "outputs", "y"),
        )

    @property
    def has_delay(self) -> bool:
        return any(self.delay[index] > 0 and num.any() for index, num, _ in self.entries())

    def entries(self) -> Iterator[tuple[tuple[int, int], Array, Array]]:
        """((output, input), numerator, denominator) of each entry, row by row."""
        return (((i, j), self.num[i][j], self.den[i][j]) for i, j in np.ndindex(*self.shape))

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        return type(self)(**self._arguments() | changes)

    def poles(self) -> Array:
        """The roots of the denominator or, for a matrix, the poles of a minimal realization.

        Delays are left out. The order is by real and then imaginary part.
        """
        if self.shape == (1, 1):
            return polynomials.roots(self.den[0][0])
        return systems.minimal_realization(self.replace(delay=0.0)).poles()

    def zeros(self) -> Array:
        """The roots of the numerator or, for a matrix, the transmission zeros.

        Delays must belong to whole inputs and outputs: others give infinitely many zeros.
        """
        if self.shape == (1, 1):
            return polynomials.roots(self.num[0][0])
        if self._delays_factor_out():
            return systems.minimal_realization(self.replace(delay=0.0)).zeros()
        if not self.is_discrete:
            raise NotApplicableError(
                "delays that differ from entry to entry give infinitely many zeros; see approximate_delays"
            )
        return systems.minimal_realization(self).zeros()

    def gain(self) -> Array:
        """The steady-state gain G(0), or G(1) in discrete time. A pole there raises `SingularError`."""
        return systems.moments(self, 1)[0]

    def is_stable(self) -> bool:
        """Whether every nonzero entry is proper and has a stable denominator."""
        return all(
            len(num) <= len(den) and polynomials.is_stable(den, self.is_discrete)
            for _, num, den in self.entries()
            if num.any()
        )

    def _delays_factor_out(self) -> bool:
        """Whether the delay of each nonzero entry is that of its output plus that of its input."""
        rows, columns = np.nonzero([[num.any() for num in row] for row in self.num])
        incidence = np.hstack([np.eye(self.n_outputs)[rows], np.eye(self.n_inputs)[columns]])
        delays = self.delay[rows, columns]
        if not delays.any():
            return True
        return np.allclose(incidence @ linalg.lstsq(incidence, delays)[0], delays, atol=1e-12 * delays.max())

    def _evaluate(self, points: Array) -> Array:
        values = np.empty((len(points), *self.shape), complex)
        with np.errstate(all="ignore"):  # the caller reports what is not finite
            for (i, j), num, den in self.entries():
                delay = self.delay[i, j]
                lag = np.exp(-delay * points) if self.dt is None else points ** -round(delay / self.dt)
                values[:, i, j] = polynomials.ratio(num, den, points) * lag
        return values

    def _select(self, rows: list[int], columns: list[int], **names: Any) -> Self:
        num, den = ([[grid[i][j] for j in columns] for i in rows] for grid in (self.num, self.den))
        return self.replace(num=num, den=den, delay=self.delay[np.ix_(rows, columns)], **names)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("num", "den", "delay", "dt", "inputs", "outputs")}

    def __repr__(self) -> str:
        variable = "z" if self.is_discrete else "s"
        rows = [
            (
                f"{self.inputs[j]} -> {self.outputs[i]}",
                polynomials.format_ratio(num, den, variable)
                + (f", delay {self.delay[i, j]:g}" if self.delay[i, j] else ""),
            )
            for (i, j), num, den in self.entries()
        ]
        return table(rows, title=self._title())
