"""The limits of a controller's inputs, moves and outputs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from gramian._common import Array, as_array
from gramian.errors import NonFiniteError, ShapeError
from gramian.structure._gains import PerSignal, by_name, in_order
from gramian.structure._named import Labels

Range: TypeAlias = Sequence[Any] | Array | Mapping[Any, Any] | None

SOFTNESS = 0.01


@dataclass(frozen=True, eq=False)
class Limits:
    """``inputs`` and ``outputs`` have the rows low and high. A limit that is absent is infinite."""

    inputs: Array
    moves: Array
    outputs: Array
    softness: Array

    def confine(self, move: Array, inputs: Array) -> Array:
        """The nearest move that keeps the hard limits, even after the rounding of ``inputs + move``."""
        low, high = self.inputs
        move = np.clip(np.clip(move, low - inputs, high - inputs), -self.moves, self.moves)
        reached = inputs + move
        beyond = (reached < low) | (reached > high) | (np.abs(reached - inputs) > self.moves)
        rounding = 2 * np.spacing(np.maximum(np.abs(inputs), np.abs(reached)))
        return np.where(beyond, np.sign(move) * np.maximum(np.abs(move) - rounding, 0), move)

    def ranges(self, labels: Labels) -> dict[str, tuple[float, float]]:
        """(low, high) of each input and output that has a limit."""
        bounds = zip(
            labels.inputs + labels.outputs, *np.hstack([self.inputs, self.outputs]).tolist(), strict=True
        )
        return {name: (low, high) for name, low, high in bounds if np.isfinite([low, high]).any()}

    def describe(self, labels: Labels) -> Iterator[tuple[str, str]]:
        """Rows for a table."""
        for name, (low, high) in self.ranges(labels).items():
            yield f"limits of {name}", f"{low:.6g} to {high:.6g}"
        for name, largest in zip(labels.inputs, self.moves, strict=True):
            if largest < np.inf:
                yield f"largest move of {name}", f"{largest:.6g}"


def as_limits(
    labels: Labels,
    input_limits: Range,
    move_limits: PerSignal | None,
    output_limits: Range,
    softness: PerSignal,
) -> Limits | None:
    """Limits that can all be kept from the first move on, or None if none is finite."""
    limits = Limits(
        _as_range(input_limits, labels.inputs, "input_limits"),
        as_numbers(move_limits, labels.inputs, "move_limits", np.inf),
        _as_range(output_limits, labels.outputs, "output_limits"),
        as_numbers(softness, labels.outputs, "softness", SOFTNESS),
    )
    for name, (low, high), largest in zip(labels.inputs, limits.inputs.T, limits.moves, strict=True):
        if largest < 0:
            raise ValueError(f"move_limits must not be negative, but is {largest:g} for {name}")
        if low > largest or high < -largest:
            raise ValueError(
                f"{name} starts at 0 and its move limit is {largest:g}, so it cannot get within its "
                f"input_limits, {low:g} to {high:g}; limits are deviations from the operating point"
            )
    for name, value in zip(labels.outputs, limits.softness, strict=True):
        if not 0 < value < np.inf:
            raise ValueError(f"softness must be positive and finite, but is {value:g} for {name}")
    return (
        limits
        if any(np.isfinite(part).any() for part in (limits.inputs, limits.moves, limits.outputs))
        else None
    )


def as_numbers(values: PerSignal | None, names: tuple[str, ...], name: str, absent: float) -> Array:
    """A number, which may be infinite, for each of ``names``; ``absent`` where there is None or nothing."""
    values = by_name(values, names)
    listed = in_order(values, names, name, None) if isinstance(values, Mapping) else values
    entries = np.array(listed, dtype=object)
    if entries.shape not in ((), (len(names),)) or not all(np.ndim(entry) == 0 for entry in entries.flat):
        raise ShapeError(f"{name} must be one number, or one for each of {', '.join(names)}")
    numbers = np.full(len(names), absent)
    for k, entry in enumerate(np.broadcast_to(entries, len(names))):
        if entry is None:
            continue
        if np.iscomplexobj(number := as_array(entry, name, np.float64)):
            raise TypeError(f"{name} must be real, but is {entry} for {names[k]}")
        if np.isnan(number):
            raise NonFiniteError(f"{name} is nan for {names[k]}")
        numbers[k] = number
    return numbers


def _as_range(limits: Range, names: tuple[str, ...], name: str) -> Array:
    sides: Any = (None, None) if limits is None else limits
    if isinstance(limits := by_name(limits, names), Mapping):
        pairs = in_order(limits, names, name, (None, None))
        sides = list(zip(*pairs, strict=True)) if all(map(_is_pair, pairs)) else None
    if not _is_pair(sides):
        raise ShapeError(f"{name} must be a pair (low, high), or a dict of such pairs by name")
    bounds = np.array([as_numbers(sides[0], names, name, -np.inf), as_numbers(sides[1], names, name, np.inf)])
    for signal, (low, high) in zip(names, bounds.T, strict=True):
        if low > high or low == np.inf or high == -np.inf:
            raise ValueError(
                f"{name} leave no value for {signal}: its low limit is {low:g} and its high one {high:g}"
            )
    return bounds


def _is_pair(value: Any) -> bool:
    return (isinstance(value, list | tuple) or np.ndim(value) > 0) and len(value) == 2
