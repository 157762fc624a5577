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
        """A row for each name. A large model shows its inputs and first outputs."""
        states, outputs = self.x.shape[-1], self.y.shape[-1]
        first = states if states > _SHOWN_STATES else 0
        hidden = {"states": first, "outputs": outputs - _SHOWN_STATES if outputs > 2 * _SHOWN_STATES else 0}
        shown = slice(first, len(self.names) - hidden["outputs"])
        cells = zip(self.names[shown], *(values[shown] for values in columns.values()), strict=True)
        if left_out := " and ".join(f"{count} {kind}" for kind, count in hidden.items() if count):
            title += f"; {left_out} not shown"
        return table({row[0]: row for row in cells}.values(), ["", *columns], title=title)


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


def latest(result: OperatingPoint | Trajectory) -> dict[str, float]:
    """The values by name; of a trajectory, those at its end."""
    parts = (np.atleast_2d(part)[-1] for part in (result.x, result.u, result.d, result.y))
    return dict(zip(result.names, np.concatenate([*parts]).tolist(), strict=True))
