"""Small transfer matrices on which methods of control-structure design are compared.

The figures are those of Mounce (1990), chapters 6 and 8.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gramian.systems import TransferMatrix

__all__ = ["jensen_plant", "langman_column", "sidestream_column", "tung_plant", "wood_berry_column"]


def _first_order(
    gain: ArrayLike,
    time_constant: ArrayLike,
    delay: ArrayLike = 0.0,
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
) -> TransferMatrix:
    """The matrix of elements ``gain * exp(-delay s) / (time_constant s + 1)``."""
    num = [[[k] for k in row] for row in np.asarray(gain)]
    den = [[[tau, 1.0] for tau in row] for row in np.asarray(time_constant)]
    return TransferMatrix(num, den, delay, inputs=inputs, outputs=outputs)


def wood_berry_column() -> TransferMatrix:
    """Wood and Berry's methanol-water column: (reflux, boilup) -> (xD, xB), with delays, in minutes.

    >>> gm.plants.wood_berry_column().gain()
    array([[ 12.8, -18.9],
           [  6.6, -19.4]])
    """
    return _first_order(
        gain=[[12.8, -18.9], [6.6, -19.4]],
        time_constant=[[16.7, 21.0], [10.9, 14.4]],
        delay=[[1.0, 3.0], [7.0, 3.0]],
        inputs=("reflux", "boilup"),
        outputs=("xD", "xB"),
    )


def langman_column() -> TransferMatrix:
    """Langman's column: (reflux, steam) -> (top, bottom) composition, first order with delays."""
    return _first_order(
        gain=[[1.42, -0.669], [2.29, -4.54]],
        time_constant=[[7.86, 15.0], [19.9, 18.5]],
        delay=[[1.0, 3.8], [6.5, 5.3]],
        inputs=("reflux", "steam"),
        outputs=("top", "bottom"),
    )


def sidestream_column() -> TransferMatrix:
    """A column with two side draws: (reflux, F1, F2) -> (xD, x1, x2).

    It is triangular, so its relative gain array is the identity although the loops do interact.
    """
    return _first_order(
        gain=[[0.7, 0.0, 0.0], [2.0, 0.4, 0.0], [2.3, 2.3, 2.1]],
        time_constant=[[9.0, 1.0, 1.0], [8.0, 6.0, 1.0], [10.0, 8.0, 7.0]],
        inputs=("reflux", "F1", "F2"),
        outputs=("xD", "x1", "x2"),
    )


def jensen_plant() -> TransferMatrix:
    """Jensen's nearly triangular 2x2 plant, which the SVD rule pairs wrongly and the relative gain well."""
    return _first_order(gain=[[1.0, 0.05], [1.0, 1.0]], time_constant=[[1.0, 10.0], [2.0, 1.0]])


def tung_plant() -> TransferMatrix:
    """Tung's third-order 2x2 plant, whose best pairing changes at 4.45 radians per unit of time."""
    num = [[np.polymul([1.0, 6.45], [1.0, 1.55]), [-5.0, -15.0]], [[2.0, 6.0], [1.0, 6.0, 13.0]]]
    den = np.polymul([1.0, 8.0, 20.0], [1.0, 3.0])
    return TransferMatrix(num, [[den, den], [den, den]])
