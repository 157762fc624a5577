"""The names and frequencies that results carry, and the tables that show them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian._common import Array, format_value, table

MOST_ROWS = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Labels:
    """The names of a gain's rows and columns, and its frequencies (None at steady state, or if unknown)."""

    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    omega: Array | None

    @property
    def loops(self) -> tuple[str, ...]:
        """A name for each entry along the diagonal."""
        return tuple(f"{y}-{u}" for y, u in zip(self.outputs, self.inputs, strict=False))


def place(labels: Labels, index: tuple[int, ...]) -> str:
    """Where in a stack a matrix stands, as words to follow a noun."""
    if labels.omega is not None:
        return f" at omega = {labels.omega[index]:.6g}"
    return f" at index {', '.join(map(str, index))}" if index else ""


def first_place(labels: Labels, marked: Array) -> str:
    """The `place` of the first matrix that is ``marked``."""
    return place(labels, tuple(np.argwhere(marked)[0]))


def listing(names: Sequence[str]) -> str:
    """Names for a message, without the middle of a long list."""
    return ", ".join(names if len(names) <= MOST_ROWS else [*names[: MOST_ROWS - 2], "...", names[-1]])


def spread(count: int) -> Array:
    """The indices of the few rows that a table shows out of ``count``, the first and last among them."""
    return np.linspace(0, count - 1, min(count, MOST_ROWS)).round().astype(int)


def sweep_table(title: str, labels: Labels, columns: Mapping[str, Array]) -> str:
    """Quantities that have one value for each matrix of a stack, with a row for each of a few matrices."""
    flat = [np.ravel(values) for values in columns.values()]
    if np.ndim(next(iter(columns.values()))) == 0:
        rows = [(name, values[0]) for name, values in zip(columns, flat, strict=True)]
        return table(rows, title=title + place(labels, ()))
    count = len(flat[0])
    heading, where = ("index", np.arange(count)) if labels.omega is None else ("omega", labels.omega)
    shown = spread(count)
    if len(shown) < count:
        title += f" ({len(shown)} of {count} points)"
    return table(
        [[where[k], *(values[k] for values in flat)] for k in shown], [heading, *columns], title=title
    )


def named_columns(names: Iterable[str], values: Array, prefix: str = "") -> dict[str, Array]:
    """The last axis of ``values`` as columns of a `sweep_table`."""
    return {prefix + name: values[..., k] for k, name in enumerate(names)}


def matrix_table(title: str, labels: Labels, values: Array) -> str:
    """A matrix under its names; of a stack, the diagonals."""
    if values.ndim > 2:
        diagonals = named_columns(labels.loops, np.diagonal(values, axis1=-2, axis2=-1))
        return sweep_table(f"{title}, diagonal", labels, diagonals)
    rows = [[name, *map(format_value, row)] for name, row in zip(labels.outputs, values + 0.0, strict=True)]
    return table(rows, ["", *labels.inputs], title=title + place(labels, ()))


class NamedArray(np.ndarray[Any, Any]):
    """An array (..., outputs, inputs) that prints as a table, and can be indexed by its names too.

    Slices and the results of arithmetic are plain arrays, since the names need not fit them.
    """

    title = ""
    labels: Labels | None = None

    @classmethod
    def of(cls, values: Array, labels: Labels, title: str) -> "NamedArray":
        array = values.view(cls)
        array.labels, array.title = labels, title
        return array

    @property
    def outputs(self) -> tuple[str, ...] | None:
        return None if self.labels is None else self.labels.outputs

    @property
    def inputs(self) -> tuple[str, ...] | None:
        return None if self.labels is None else self.labels.inputs

    @property
    def omega(self) -> Array | None:
        return None if self.labels is None else self.labels.omega

    def __getitem__(self, key: Any) -> Any:
        plain, labels = np.asarray(self), self.labels
        by_name = isinstance(key, tuple) and len(key) == 2 and all(isinstance(part, str) for part in key)
        if labels is None or not by_name:
            return plain[key]
        if key[0] not in labels.outputs or key[1] not in labels.inputs:
            raise KeyError(f"{key} is not an output of {labels.outputs} and an input of {labels.inputs}")
        return plain[..., labels.outputs.index(key[0]), labels.inputs.index(key[1])][()]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array

    def __reduce__(self) -> Any:
        if self.labels is None:
            return np.asarray(self).__reduce__()
        return self.of, (np.asarray(self), self.labels, self.title)

    def __repr__(self) -> str:
        plain = np.asarray(self)
        return repr(plain) if self.labels is None else matrix_table(self.title, self.labels, plain)

    def __str__(self) -> str:
        return str(np.asarray(self)) if self.labels is None else repr(self)
