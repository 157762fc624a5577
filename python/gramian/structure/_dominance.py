"""Interaction as the size of the off-diagonal gains: Gershgorin bands, and the IMC measure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array
from gramian.structure._gains import Names, Pairs, as_gains
from gramian.structure._named import Labels, named_columns, sweep_table
from gramian.structure._stacks import ratio


@dataclass(frozen=True, eq=False, repr=False)
class NyquistArray(Labels):
    """The ``loci`` g_ij, with the loops along the diagonal, and the radii (..., loops) of their bands.

    A row radius sums what the other inputs do to a loop's output; a column radius, what the loop's input does
    to the other outputs.
    """

    loci: Array
    row_radii: Array
    column_radii: Array

    @property
    def centres(self) -> Array:
        """The diagonal loci, on which the Gershgorin circles are centred."""
        return np.diagonal(self.loci, axis1=-2, axis2=-1)

    @property
    def row_dominant(self) -> Array:
        """Where a loop's row circle leaves out the origin."""
        return self.row_radii < np.abs(self.centres)

    @property
    def column_dominant(self) -> Array:
        """Where a loop's column circle leaves out the origin."""
        return self.column_radii < np.abs(self.centres)

    def __repr__(self) -> str:
        columns = (
            named_columns(self.loops, np.abs(self.centres), "gain ")
            | named_columns(self.outputs, self.row_radii, "row ")
            | named_columns(self.inputs, self.column_radii, "column ")
        )
        return sweep_table("Nyquist array: diagonal gains and Gershgorin radii", self, columns)


@dataclass(frozen=True, eq=False, repr=False)
class IMCMeasure(Labels):
    """The off-diagonal share (..., loops) of each loop's row and column; below 0.5 the loop is dominant."""

    rows: Array
    columns: Array

    def __repr__(self) -> str:
        shares = named_columns(self.outputs, self.rows, "row ") | named_columns(
            self.inputs, self.columns, "column "
        )
        return sweep_table("IMC interaction measure", self, shares)


def nyquist_array(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    pairs: Pairs = None,
    outputs: Names = None,
    inputs: Names = None,
) -> NyquistArray:
    """The direct Nyquist array, with the Gershgorin radii ``sum |g_ij|`` and ``sum |g_ji|`` over j != i.

    Parameters
    ----------
    g, omega, outputs, inputs
        A gain matrix, a stack of them, or a system; see `gramian.structure`.
    pairs
        The loops, as (output, input) names or indices. By default the diagonal of a square gain.

    Examples
    --------
    >>> gm.structure.nyquist_array(gm.plants.langman_column()).column_dominant
    array([False,  True])
    """
    gains = as_gains(g, omega, outputs, inputs).paired(pairs, "the Nyquist array")
    coupling = np.abs(gains.values) * (1 - np.eye(gains.values.shape[-1]))
    return NyquistArray(
        gains.values.copy(), coupling.sum(axis=-1), coupling.sum(axis=-2), **vars(gains.labels)
    )


def imc_measure(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    pairs: Pairs = None,
    outputs: Names = None,
    inputs: Names = None,
) -> IMCMeasure:
    """The IMC interaction measure: each Gershgorin radius over the sum of its whole row or column.

    It runs from 0, no interaction, to 1, no direct gain; a line of zeros counts as 1. The parameters are
    those of `nyquist_array`.

    Examples
    --------
    >>> gm.structure.imc_measure([[3, 1], [1, 1]]).rows
    array([0.25, 0.5 ])
    """
    gains = as_gains(g, omega, outputs, inputs).paired(pairs, "the IMC measure")
    array = nyquist_array(gains.values)
    direct = np.abs(array.centres)
    rows, columns = (ratio(radii, radii + direct, 1.0) for radii in (array.row_radii, array.column_radii))
    return IMCMeasure(rows, columns, **vars(gains.labels))
