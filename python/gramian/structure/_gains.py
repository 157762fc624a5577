"""The one argument of every method here: a gain matrix, a stack of them, or a system."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, is_system, require_finite
from gramian.errors import GramianError, ShapeError
from gramian.structure._named import Labels, NamedArray, listing
from gramian.systems import as_system, frequency_response

Names: TypeAlias = Sequence[str] | None
Key: TypeAlias = int | str
Keys: TypeAlias = Key | Iterable[Key]
PerSignal: TypeAlias = ArrayLike | Mapping[Any, Any]
Pairs: TypeAlias = Iterable[Sequence[Key]] | None


@dataclass(frozen=True, eq=False)
class Gains:
    """``values`` (..., outputs, inputs) in double precision, and the system they came from, if any."""

    values: Array
    labels: Labels
    system: Any = None

    def select(self, rows: ArrayLike, columns: ArrayLike) -> "Gains":
        rows, columns = np.asarray(rows), np.asarray(columns)
        labels = replace(
            self.labels,
            outputs=tuple(self.labels.outputs[i] for i in rows),
            inputs=tuple(self.labels.inputs[j] for j in columns),
        )
        return Gains(self.values[..., rows[:, None], columns], labels)

    def require_square(self, purpose: str) -> "Gains":
        outputs, inputs = self.values.shape[-2:]
        if outputs != inputs:
            raise ShapeError(
                f"{purpose} needs a square gain, but this has {outputs} outputs and {inputs} inputs; "
                "choose among them first, with sensor_location or rank_inputs"
            )
        return self

    def paired(self, pairs: Pairs, purpose: str) -> "Gains":
        """The square gain that has the (output, input) ``pairs`` along its diagonal."""
        if pairs is None:
            return self.require_square(purpose)
        return self.select(*pair_positions(pairs, self.labels))


def as_gains(g: Any, omega: ArrayLike | None, outputs: Names, inputs: Names) -> Gains:
    """A system's steady-state gain or its response at ``omega``; numbers as they are, with names."""
    frequencies = None if omega is None else _as_frequencies(omega)
    system = as_system(g) if is_system(g) else None
    values = as_array(g if system is None else _evaluate(system, frequencies), "gain", np.float64)
    if values.ndim < 2 or 0 in values.shape:
        raise ShapeError(f"gain must be a matrix or a stack of matrices, but has shape {values.shape}")
    if frequencies is not None and frequencies.shape != values.shape[:-2]:
        raise ShapeError(
            f"omega has shape {frequencies.shape}, but the gain has shape {values.shape}; "
            "give one (outputs, inputs) matrix for each frequency, or a system"
        )
    known = g.labels if isinstance(g, NamedArray) else system
    labels = Labels(
        outputs=_as_names(outputs, getattr(known, "outputs", None), values.shape[-2], "outputs", "y"),
        inputs=_as_names(inputs, getattr(known, "inputs", None), values.shape[-1], "inputs", "u"),
        omega=getattr(known, "omega", None) if frequencies is None else frequencies,
    )
    return Gains(require_finite(values, "gain"), labels, system)


def _as_frequencies(omega: ArrayLike) -> Array:
    frequencies = require_finite(as_array(omega, "omega", np.float64), "omega")
    if frequencies.ndim > 1 or np.iscomplexobj(frequencies):
        raise ShapeError("omega must be a real frequency or a vector of them")
    return frequencies.copy()


def _evaluate(system: Any, omega: Array | None) -> Array:
    if omega is not None:
        response = frequency_response(system, np.atleast_1d(omega))
        return response if omega.ndim else response[0]
    try:
        return system.gain()
    except GramianError as error:
        raise type(error)(f"{error}; give omega to work away from steady state") from None


def _as_names(given: Names, known: Names, count: int, kind: str, letter: str) -> tuple[str, ...]:
    if given is None:
        return tuple(known or (f"{letter}{i + 1}" for i in range(count)))
    names = (given,) if isinstance(given, str) else tuple(map(str, given))
    if len(names) != count or len(set(names)) != count:
        raise ShapeError(f"the gain has {count} {kind}, which need as many distinct names, not {names}")
    return names


def positions(keys: Keys, names: tuple[str, ...], kind: str) -> list[int]:
    """Where distinct names or indices stand among ``names``."""
    found: list[int] = []
    for key in keys if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]:
        if not (key in names if isinstance(key, str) else -len(names) <= operator.index(key) < len(names)):
            raise ValueError(f"there is no {kind} {key!r}; the {kind}s are {listing(names)}")
        found.append(names.index(key) if isinstance(key, str) else int(key) % len(names))
        if found[-1] in found[:-1]:
            raise ValueError(f"{kind} {names[found[-1]]} is named twice")
    if not found:
        raise ValueError(f"at least one {kind} must be named")
    return found


def pair_positions(pairs: Iterable[Sequence[Key]], labels: Labels) -> tuple[list[int], list[int]]:
    """The rows and the columns of (output, input) pairs."""
    listed = list(pairs)
    if any(np.shape(pair) != (2,) for pair in listed):
        raise ShapeError("pairs must be one list of (output, input) names or indices")
    rows = positions([pair[0] for pair in listed], labels.outputs, "output")
    return rows, positions([pair[1] for pair in listed], labels.inputs, "input")


def in_order(values: Mapping[Any, Any], names: tuple[str, ...], name: str, default: Any = ...) -> list[Any]:
    """Values by name or index, listed as ``names`` are. Without a ``default``, none may be missing."""
    try:
        given = dict(zip(positions(values, names, "signal"), values.values(), strict=True)) if values else {}
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
    if default is ... and (missing := [key for k, key in enumerate(names) if k not in given]):
        raise ValueError(f"{name} has no value for {listing(missing)}")
    return [given.get(k, default) for k in range(len(names))]


def by_name(values: Any, names: tuple[str, ...]) -> Any:
    """A pandas Series or DataFrame whose labels are among ``names`` as a dict; anything else as it is."""
    labels = list(values.keys()) if hasattr(values, "iloc") else []
    return dict(values.items()) if labels and len(set(labels) & set(names)) == len(labels) else values


def as_vector(values: PerSignal, names: tuple[str, ...], name: str, default: Any = ...) -> Array:
    """A copy of ``values``, which hold one finite real number for each of ``names``; see `in_order`."""
    if isinstance(values := by_name(values, names), Mapping):
        return as_signal(values, 1, names, name, default)[0]
    vector = np.atleast_1d(require_finite(as_array(values, name, np.float64), name))
    if vector.shape != (len(names),) or np.iscomplexobj(vector):
        raise ShapeError(f"{name} must hold {len(names)} real numbers, but has shape {np.shape(values)}")
    return vector.copy()


def as_factors(values: PerSignal, names: tuple[str, ...], name: str) -> Array:
    """As `as_vector`, but a single number serves for all, and a name that is left out gets 1."""
    if not isinstance(values, Mapping) and np.ndim(values) == 0:
        values = np.repeat(values, len(names))
    return as_vector(values, names, name, default=1.0)


def as_signal(
    values: PerSignal, samples: int, names: tuple[str, ...], name: str, default: Any = 0.0
) -> Array:
    """(samples, signals), from one number, a number for each signal, or all of them; or each by its name."""
    if isinstance(values := by_name(values, names), Mapping):
        courses = zip(names, in_order(values, names, name, default), strict=True)
        columns = [_as_course(course, samples, f"{name}[{key!r}]") for key, course in courses]
        return np.reshape(columns, (len(names), samples)).T
    signal, count = require_finite(as_array(values, name, np.float64), name), len(names)
    if count == 1 and signal.shape == (samples,):
        signal = signal[:, None]
    if signal.shape not in ((), (count,), (samples, count)) or np.iscomplexobj(signal):
        raise ShapeError(
            f"{name} must be real, of shape ({count},) or ({samples}, {count}), not {signal.shape}"
        )
    return np.broadcast_to(signal, (samples, count)).copy()


def _as_course(values: ArrayLike, samples: int, name: str) -> Array:
    course = require_finite(as_array(values, name, np.float64), name)
    if course.shape not in ((), (samples,)) or np.iscomplexobj(course):
        others = f", or one for each of {samples} samples" if samples > 1 else ""
        raise ShapeError(f"{name} must be a real number{others}, but has shape {course.shape}")
    return np.broadcast_to(course, samples)
