"""Values of a model's variables: at one operating point, and along a simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian._common import Array, table

_SHOWN_STATES = 10


@dataclass(frozen=True, eq=False, repr=False)
class _Values:
    x: Array
    u: Array
    d: Array
    y: Array
    names: tuple[str, ...]

    def __getitem__(self, name: str) -> Any:
        if name not in self.names:
            raise KeyError(f"the model has no variable {name!r}")
        return self._joined()[..., self.names.index(name)][()]

    def as_dict(self) -> dict[str, Any]:
        """The values by name."""
        return dict(zip(self.names, self._joined().T, strict=True))

    def _joined(self) -> Array:
        return np.concatenate([self.x, self.u, self.d, self.y], axis=-1)

    def _table(self, title: str, columns: Mapping[str, Array]) -> str:
        """A row for each name, without the states of a large model."""
        hidden = self.x.shape[-1] if self.x.shape[-1] > _SHOWN_STATES else 0
        rows = {row[0]: row for row in list(zip(self.names, *columns.values(), strict=True))[hidden:]}
        if len(rows) > 3 * _SHOWN_STATES:
            return title
        title += f"; {hidden} states not shown" if hidden else ""
        return table(rows.values(), ["", *columns], title=title)


@dataclass(frozen=True, eq=False, repr=False)
class OperatingPoint(_Values):
    """A steady state. ``point["name"]`` is the value of any state, input, disturbance or output.

    Attributes
    ----------
    x, u, d, y
        The states (all internal variables of an implicit model), inputs, disturbances and outputs.
    names
        Their names, in that order.
    residual
        The largest imbalance of an equation, relative to the size of its terms.
    rank
        The rank of the Jacobian with respect to the unknowns. Below their number, the point is not unique.
    """

    residual: float
    rank: int

    def __repr__(self) -> str:
        return self._table(f"Operating point, residual {self.residual:.1e}", {"value": self._joined()})


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(_Values):
    """A simulation. ``run["name"]`` is the course of any state, input, disturbance or output.

    Attributes
    ----------
    t
        The times.
    x, u, d, y
        The states, inputs, disturbances and outputs, with a row for each time. They are the values
        themselves, not deviations from the start.
    names
        The names of their columns, in that order.
    """

    t: Array

    def __repr__(self) -> str:
        values = self._joined()
        columns = {"first": values[0], "last": values[-1], "min": values.min(0), "max": values.max(0)}
        return self._table(f"Trajectory, {self.t.size} times from {self.t[0]:g} to {self.t[-1]:g}", columns)
