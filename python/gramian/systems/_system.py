"""What the two kinds of linear system share: a time base, named channels and arithmetic."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gramian import systems
from gramian._common import Array, as_array, require_finite
from gramian.errors import ResultOverflowError, ShapeError

Names: TypeAlias = Iterable[str] | None

# Format 2 adds the factors of transfer functions, and 3 the matrix E. The oldest that will do is written.
_PICKLE_VERSION = 3


def _numbered(count: int, prefix: str) -> tuple[str, ...]:
    return tuple(f"{prefix}{index + 1}" for index in range(count))


_few_names = cache(_numbered)


def as_names(names: Names, count: int, kind: str, prefix: str) -> tuple[str, ...]:
    if names is None:
        return _few_names(count, prefix) if count < 100 else _numbered(count, prefix)
    given = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(given) != count:
        raise ShapeError(f"the system has {count} {kind}, but {len(given)} names were given for them")
    return given


def abbreviate(names: Sequence[str]) -> str:
    """A count and the names, without the middle ones of a long list."""
    shown = names if len(names) <= 6 else (*names[:3], "...", names[-1])
    return f"{len(names)} ({', '.join(shown)})" if names else "0"


def _positions(key: Any, names: tuple[str, ...], kind: str) -> list[int]:
    """The channels that an index, a name, a slice, a mask or a list of them picks."""
    if isinstance(key, str):
        if names.count(key) != 1:
            raise KeyError(f"{names.count(key)} {kind} are named {key!r}; the {kind} are {', '.join(names)}")
        return [names.index(key)]
    if isinstance(key, list | tuple) and any(isinstance(item, str) for item in key):
        return [position for item in key for position in _positions(item, names, kind)]
    try:
        return np.arange(len(names))[list(key) if isinstance(key, tuple) else key].ravel().tolist()
    except IndexError:
        raise IndexError(f"{key!r} does not pick from the system's {len(names)} {kind}") from None


def _unpickle(version: int, kind: type["System"], arguments: dict[str, Any]) -> "System":
    if version > _PICKLE_VERSION:
        raise ValueError(
            f"this system was pickled in format {version}, by a newer gramian; upgrade to read it"
        )
    return kind._unpickled(arguments)


class System(ABC):
    """An immutable linear time-invariant system: a `StateSpace` or a `TransferMatrix`.

    ``g + h`` and ``g - h`` connect in parallel. ``g * h`` and ``g @ h`` are the product G H, in which
    the signal passes through ``h`` first. Either operand may be a number or a constant matrix.
    ``g[outputs, inputs]`` picks channels by position or name, and ``g(s)`` evaluates G at complex points.
    """

    dt: float | None
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    __array_ufunc__ = None  # so that `matrix * system` comes here
    __iter__ = None

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """What the constructor needs to build this system again."""

    @abstractmethod
    def _select(self, rows: list[int], columns: list[int], **names: Any) -> Self: ...

    @abstractmethod
    def _evaluate(self, points: Array) -> Array: ...

    @abstractmethod
    def _state_space(self) -> "systems.StateSpace":
        """What `as_state_space` gives."""

    @abstractmethod
    def _any_realization(self) -> "systems.StateSpace":
        """A model with this response, at the least cost: it may have states to spare."""

    @abstractmethod
    def _taylor_series(self, count: int) -> Array:
        """Of G(s), or of G(exp(s dt)), shaped (count, outputs, inputs)."""

    @abstractmethod
    def _entry_poles(self, purpose: str) -> Array:
        """Every pole that may show in a response, perhaps more than once."""

    @abstractmethod
    def _divided(self, rows: Array, columns: Array) -> Self:
        """diag(rows)^-1 G diag(columns)^-1."""

    @property
    @abstractmethod
    def _is_real(self) -> bool: ...

    @property
    @abstractmethod
    def _order(self) -> int:
        """The number of states, or the highest degree of a denominator."""

    @property
    def _delays(self) -> Array:
        """The dead time of each entry; none for one that is zero."""
        return np.zeros(self.shape)

    def _without_delays(self) -> Self:
        return self

    def _without_outer_delays(self) -> Self:
        """Without the delays if they belong to whole inputs and outputs, and so change no gain."""
        return self

    @abstractmethod
    def poles(self) -> Array: ...

    @abstractmethod
    def zeros(self) -> Array: ...

    @abstractmethod
    def gain(self) -> Array: ...

    @abstractmethod
    def is_stable(self) -> bool: ...

    @property
    def n_inputs(self) -> int:
        return len(self.inputs)

    @property
    def n_outputs(self) -> int:
        return len(self.outputs)

    @property
    def shape(self) -> tuple[int, int]:
        """(outputs, inputs)."""
        return self.n_outputs, self.n_inputs

    @property
    def is_discrete(self) -> bool:
        return self.dt is not None

    def _title(self) -> str:
        time = f"discrete time, dt = {self.dt:g}" if self.is_discrete else "continuous time"
        return f"{type(self).__name__}, {time}"

    def __call__(self, points: ArrayLike) -> Array:
        """G at complex points s (or z), shaped ``(*points.shape, outputs, inputs)``."""
        where = require_finite(as_array(points, "points", np.complex128), "points")
        values = self._evaluate(where.ravel())
        finite = np.isfinite(values).all(axis=(1, 2))
        if not finite.all():
            raise ResultOverflowError(f"the transfer function overflows at {where.flat[finite.argmin()]:.6g}")
        return values.reshape(*where.shape, *self.shape)

    def __getitem__(self, key: tuple[Any, Any]) -> Self:
        if not isinstance(key, tuple) or len(key) != 2:
            raise IndexError("pick channels as g[outputs, inputs]")
        rows, columns = _positions(key[0], self.outputs, "outputs"), _positions(key[1], self.inputs, "inputs")
        outputs, inputs = [self.outputs[row] for row in rows], [self.inputs[column] for column in columns]
        return self._select(rows, columns, inputs=inputs, outputs=outputs)

    def __add__(self, other: Any) -> Any:
        return systems.parallel(self, other)

    def __radd__(self, other: Any) -> Any:
        return systems.parallel(other, self)

    def __sub__(self, other: Any) -> Any:
        return systems.parallel(self, other, sign=-1)

    def __rsub__(self, other: Any) -> Any:
        return systems.parallel(other, self, sign=-1)

    def __mul__(self, other: Any) -> Any:
        return systems.series(other, self)

    def __rmul__(self, other: Any) -> Any:
        return systems.series(self, other)

    __matmul__, __rmatmul__ = __mul__, __rmul__

    def __truediv__(self, number: complex) -> Any:
        return self * (1 / number)

    def __neg__(self) -> Any:
        return -1.0 * self

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            f"a {type(self).__name__} is immutable: use replace({name}=...) for a changed copy"
        )

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        version, arguments = self._pickled()
        return _unpickle, (version, type(self), arguments)

    def _pickled(self) -> tuple[int, dict[str, Any]]:
        """The oldest format that holds this system, and its arguments as plain data."""
        return 1, self._arguments()

    @classmethod
    def _unpickled(cls, arguments: dict[str, Any]) -> Self:
        return cls(**arguments)
