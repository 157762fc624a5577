"""A column's balances as a nonlinear model."""

from functools import partial
from typing import Any

import numpy as np

from gramian._common import Array, warn
from gramian.modeling import Model, OperatingPoint
from gramian.plants._column_equations import Column


class ColumnModel(Model):
    """A column's `Model`. Its level controllers are linear, so they can ask for a flow that cannot be."""

    def __init__(self, column: Column, configuration: str | None, *variables: Any, **options: Any) -> None:
        super().__init__(partial(_rates, column, configuration), *variables, **options)
        self._flows = partial(column.flows, configuration)

    def steady_state(self, *arguments: Any, **options: Any) -> OperatingPoint:
        """`Model.steady_state`, which also warns if one of the flows L, V, D and B runs backwards."""
        point = super().steady_state(*arguments, **options)
        flows = self._flows(point.x, point.u)
        if flows.min() < -1e-9 * flows.max():
            name = "LVDB"[flows.argmin()]
            warn(f"the steady state is not physical: holding the levels takes {name} = {flows.min():.4g}")
        return point


def nonlinear_model(column: Column, configuration: str | None, state: Array | None = None) -> Model:
    """The model with ``state`` as its nominal one; by default the feed's composition on every stage."""
    names, pattern = column.state_names(), column.pattern(configuration)
    inputs = column.inputs(configuration)
    guess = column.state(column.fed / column.fed.sum()) if state is None else state
    return ColumnModel(
        column,
        configuration,
        dict(zip(names, guess.tolist(), strict=True)),
        inputs,
        disturbances=column.disturbances(),
        sparsity=(pattern.rows, pattern.columns),
        bounds=dict.fromkeys(names[: -column.stages], (0, 1)) | dict.fromkeys(inputs, (0, None)),
        **_outputs(column, names, with_levels=configuration is None),
    )


def _outputs(column: Column, states: list[str], *, with_levels: bool) -> dict[str, Any]:
    """The arguments of `Model` that give the products, any temperatures, and the levels if they are free."""
    names, (rows, columns, slopes) = column.output_names(), column.output_terms()
    if with_levels:
        rows = np.append(rows, [len(names), len(names) + 1])
        columns = np.append(columns, [column.size - 1, column.size - column.stages])
        names, slopes = [*names, "MD", "MB"], np.append(slopes, [1.0, 1.0])
    if column.boiling_points is None:
        return {"outputs": {name: states[source] for name, source in zip(names, columns, strict=True)}}
    offsets = column.boiling_points[-1] * np.char.startswith(names, "T")
    output = partial(_affine, offsets, rows, columns, slopes)
    return {"output": output, "outputs": names, "output_sparsity": (rows, columns)}


def _affine(offsets: Array, rows: Array, columns: Array, slopes: Array, x: Array, *_: Array) -> Array:
    values = offsets.astype(x.dtype)
    np.add.at(values, rows, slopes * x[columns])
    return values


def _rates(column: Column, configuration: str | bool | None, x: Array, u: Array, d: Array) -> Array:
    if isinstance(configuration, bool):  # pickles of version 0.1 only say whether the levels are held
        configuration = "LV" if configuration else None
    return column.balances(x, column.flows(configuration, x, u), d) / column.inertia(x)
