"""A column's balances, linearised in a time and memory proportional to its height."""

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.modeling import Jacobian, complex_step
from gramian.plants._column_equations import Column
from gramian.systems import StateSpace


def require_room(column: Column, *, sparse: bool) -> None:
    if not sparse:
        core.require_memory(16.0 * column.size**2, f"a column of {column.size} states without sparse=True")
    if column.boiling_points is not None:
        core.require_memory(16.0 * column.size * column.stages, f"a column with {column.stages} temperatures")


def linear_model(
    column: Column, configuration: str | None, state: Array, disturbances: int, *, sparse: bool
) -> StateSpace:
    """The model at the steady ``state``, with the first few ``disturbances`` as further inputs.

    The balances are differentiated and then divided by the holdups, which keeps the zeros of A exact.
    """
    inputs = column.inputs(configuration)
    n, m, given = column.size, len(inputs), inputs | column.disturbances()

    def balances(z: Array) -> Array:
        return column.balances(z[:n], column.flows(configuration, z[:n], z[n : n + m]), z[n + m :])

    pattern = column.pattern(configuration).bordered(len(given))
    slopes = complex_step(balances, np.concatenate([state, [*given.values()]]), pattern).values
    jacobian = Jacobian(pattern, slopes / column.inertia(state)[pattern.rows])

    outputs, (rows, columns, values) = column.output_names(), column.output_terms()
    c = np.zeros((len(outputs), n))
    c[rows, columns] = values
    return StateSpace(
        jacobian.block(slice(n), sparse=sparse),
        jacobian.block(slice(n, n + m + disturbances)),
        c,
        inputs=[*given][: m + disturbances],
        outputs=outputs,
        states=column.state_names(),
    )
