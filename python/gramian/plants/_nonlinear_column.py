"""The binary column as a nonlinear model."""

from functools import partial

import numpy as np

from gramian._common import Array
from gramian.modeling import Model
from gramian.plants._column import binary_column
from gramian.plants._column_equations import FEED_RATE, HOLDUP, Column


def nonlinear_column(stages: int = 41, *, level_control: bool = True) -> Model:
    """The nonlinear equations behind `distillation_column`; 41 stages give Skogestad's Column A.

    The disturbances are the feed's rate F, composition zF and liquid fraction qF. The nominal states are a
    plain guess, the feed's composition on every stage, from which ``steady_state`` finds the profile.

    Parameters
    ----------
    stages
        As in `distillation_column`.
    level_control
        With it (the LV configuration), the inputs are L and V and the outputs yD and xB. Without it, the
        product flows D and B are inputs too, and the holdups MD and MB are outputs. Those two integrate,
        so fix them to find a steady state.

    Examples
    --------
    >>> point = gm.plants.nonlinear_column().steady_state({"F": 1.01})
    >>> print(point.y.round(4))
    [0.9925 0.0172]
    """
    column = binary_column(stages)
    guess = np.repeat([column.feed[0], HOLDUP], column.stages)
    inputs = {"L": column.reflux, "V": column.boilup}
    outputs = {"yD": f"x{column.stages}", "xB": "x1"}
    if not level_control:
        inputs |= {"D": column.distillate, "B": column.bottoms}
        outputs |= {"MD": f"M{column.stages}", "MB": "M1"}
    pattern = column.pattern()
    return Model(
        partial(_rates, column, level_control),
        dict(zip(column.state_names(), guess, strict=True)),
        inputs,
        disturbances={"F": FEED_RATE, "zF": column.feed[0], "qF": 1.0},
        outputs=outputs,
        sparsity=(pattern.rows, pattern.columns),
    )


def _rates(column: Column, level_control: bool, x: Array, u: Array, d: Array) -> Array:
    return column.balances(x, column.with_level_control(x, u) if level_control else u, d) / column.inertia(x)
