"""The table by which a column's control configuration is chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_real_vector, table
from gramian.errors import ShapeError
from gramian.plants._column_equations import INPUTS, Column
from gramian.plants._parameters import as_positive, in_order
from gramian.structure import conditioning, rga
from gramian.systems import StateSpace, frequency_response

CONFIGURATIONS = tuple(name for name in INPUTS if name)


@dataclass(frozen=True, eq=False, repr=False)
class ConfigurationTable:
    """A comparison of configurations. Each measure is a dict from their names to a value for each frequency.

    Attributes
    ----------
    omega, outputs, disturbances
        The frequencies, and the names of the two outputs and of the disturbances.
    relative_gain
        That of the first output and the first input; complex. Near 1, two single loops hardly interact.
        The table shows its magnitude, with the sign of its real part.
    condition_number
        The ratio of the two singular values.
    disturbance_gain
        How far each disturbance moves the outputs, in the 2-norm, while only the levels are controlled.
        It has a column for each disturbance.
    """

    omega: Array
    outputs: tuple[str, ...]
    disturbances: tuple[str, ...]
    relative_gain: dict[str, Array]
    condition_number: dict[str, Array]
    disturbance_gain: dict[str, Array]

    def __repr__(self) -> str:
        rows = []
        for k, omega in enumerate(self.omega):
            for name, relative in self.relative_gain.items():
                signed = np.copysign(abs(relative[k]), relative[k].real)
                gains = self.disturbance_gain[name][k]
                gains = np.where(gains > 1e-10 * gains.max(), gains, 0.0)  # what a ratio cancels exactly
                values = omega, signed, self.condition_number[name][k], *gains
                rows.append([name, *(f"{value:.4g}" for value in values)])
        header = ["", "omega", "relative gain", "condition number", *(f"from {d}" for d in self.disturbances)]
        return table(rows, header, title=f"Configurations for {' and '.join(self.outputs)}")


def compare(
    column: Column,
    models: Mapping[str, StateSpace],
    omega: ArrayLike,
    outputs: Sequence[str] | None,
    references: Mapping[str, float],
) -> ConfigurationTable:
    """See `TrayColumn.compare_configurations`. ``models`` have every output and every disturbance."""
    omega, disturbances = as_real_vector(omega, "omega").copy(), tuple(column.disturbances())
    outputs, weights = _controlled(column, outputs)
    names = [*dict.fromkeys([*outputs, *disturbances, *(u for name in CONFIGURATIONS for u in INPUTS[name])])]
    units = as_positive(in_order(references, names, "references", 1.0), "references", (len(names),))

    result = ConfigurationTable(omega, outputs, disturbances, {}, {}, {})
    for name, g in models.items():
        inputs = g.B * units[[*map(names.index, g.inputs)]]
        response = frequency_response(StateSpace(g.A, inputs, weights @ g.C / units[:2, None]), omega)
        result.relative_gain[name] = rga(response[..., :2], omega)[:, 0, 0]
        result.condition_number[name] = conditioning(response[..., :2]).condition_number
        result.disturbance_gain[name] = np.hypot.reduce(np.abs(response[..., 2:]), axis=1)
    return result


def _controlled(column: Column, outputs: Sequence[str] | None) -> tuple[tuple[str, ...], Array]:
    """The names of the two controlled outputs, and their weights on the column's own."""
    known = column.output_names()
    if outputs is None:
        lights = column.lights().astype(float)
        products = np.kron(np.eye(2), lights[:-1] - lights[-1])  # the last fraction is 1 less the others
        return ("yD", "xB"), np.pad(products, [(0, 0), (0, len(known) - products.shape[1])])
    if isinstance(outputs, str) or not len(outputs) == len(set(outputs)) == 2:
        raise ShapeError(f"outputs must be two different names, not {outputs!r}")
    return tuple(outputs), np.array([in_order({name: 1.0}, known, "outputs", 0.0) for name in outputs])
