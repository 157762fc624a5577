"""Skogestad's Column A and its relatives of any height and any number of components, linearised."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_count
from gramian._core import core
from gramian.modeling import Jacobian, complex_step
from gramian.plants._column_equations import FEED_RATE, Column
from gramian.plants._column_profile import reflux_for_purity, steady_state
from gramian.plants._parameters import as_positive
from gramian.systems import StateSpace

_COLUMN_A_STAGES = 41
_COLUMN_A_VOLATILITY = 1.5
_COLUMN_A_REFLUX = 2.70629
_PURITY = 0.99


def distillation_column(stages: int = 41, *, sparse: bool = False, disturbances: bool = False) -> StateSpace:
    """A binary distillation column in the LV configuration: (L, V) -> (yD, xB), in kmol and minutes.

    With 41 stages this is Skogestad's Column A. Any other number N keeps its overall separation: the
    relative volatility is 1.5^(40/(N-1)), the feed enters on stage N//2 + 1, and the reflux is the one
    that gives the purities 0.99 and 0.01. Three or four stages exceed those purities at any reflux, and
    run at Column A's.

    Parameters
    ----------
    stages
        The number of stages N, with the reboiler (stage 1) and the total condenser; at least 3.
    sparse
        Hold A as a SciPy sparse array. Time and memory are then linear in N.
    disturbances
        Add the feed rate F and the feed composition zF as third and fourth inputs.

    Returns
    -------
    StateSpace
        Stable, with 2N states: the light component's fractions x1...xN, then the holdups M1...MN.

    Examples
    --------
    >>> gm.plants.distillation_column().gain().round(4)
    array([[ 0.8754, -0.8618],
           [ 1.0846, -1.0982]])
    """
    return _linearize(binary_column(stages), sparse, disturbances)


def multicomponent_column(
    stages: int = 41,
    components: int | None = None,
    *,
    volatility: ArrayLike | None = None,
    feed: ArrayLike | None = None,
    feed_stage: int | None = None,
    reflux: float | None = None,
    distillate: float | None = None,
    sparse: bool = True,
    disturbances: bool = False,
) -> StateSpace:
    """A column with constant relative volatilities, in the LV configuration, fed with 1 kmol/min.

    With two components and the defaults it is `distillation_column`.

    Parameters
    ----------
    stages
        The number of stages N, with the reboiler (stage 1) and the total condenser; at least 3.
    components
        The number of components C. By default the length of ``volatility`` or ``feed``, or else 3.
    volatility
        The relative volatilities. By default they fall from each component to the next by the binary
        column's factor.
    feed
        The feed's mole fractions; equal by default.
    feed_stage, reflux
        By default those of the binary column.
    distillate
        The distillate flow. By default the feed of the C//2 most volatile components.
    sparse
        Hold A as a SciPy sparse array.
    disturbances
        Add the feed rate F and the feed fractions zF_1...zF_(C-1) to the inputs (L, V).

    Returns
    -------
    StateSpace
        With C N states: the fractions of component 1 on every stage (x1_1...xN_1), of component 2, and
        so on to C - 1, then the holdups. The outputs are those components' fractions in the distillate
        (yD_1...) and then in the bottoms (xB_1...). The last component makes up the rest.

    Raises
    ------
    ConvergenceError
        If the separation is too sharp for double precision, as in a tall column with wide volatilities.

    Examples
    --------
    >>> g = gm.plants.multicomponent_column(30, volatility=[2.0, 1.5, 1.0])
    >>> g.n_states, g.outputs
    (90, ('yD_1', 'yD_2', 'xB_1', 'xB_2'))
    """
    binary = binary_column(stages)
    if components is None:
        components = next((np.size(given) for given in (volatility, feed) if given is not None), 3)
    components = as_count(components, "components", 2)
    if volatility is None:
        volatility = binary.volatility[0] ** np.arange(components)[::-1]
    alpha = as_positive(volatility, "volatility", (components,))
    if feed is None:
        feed = np.full(components, 1 / components)
    fractions = as_positive(feed, "feed", (components,))
    if abs(fractions.sum() - 1) > 1e-6:
        raise ValueError(f"feed must hold mole fractions, but its sum is {fractions.sum():.6g}")
    fractions = fractions / fractions.sum()
    if distillate is None:
        distillate = FEED_RATE * fractions[np.argsort(-alpha)[: components // 2]].sum()
    column = Column(
        binary.stages,
        binary.feed_stage if feed_stage is None else as_count(feed_stage, "feed_stage"),
        alpha,
        fractions,
        binary.reflux if reflux is None else float(reflux),
        float(distillate),
    )
    _check_operation(column)
    return _linearize(column, sparse, disturbances)


def binary_column(stages: int) -> Column:
    """The column of this height that has Column A's overall separation."""
    stages = as_count(stages, "stages", 3)
    alpha = _COLUMN_A_VOLATILITY ** ((_COLUMN_A_STAGES - 1) / (stages - 1))
    column = Column(stages, stages // 2 + 1, np.array([alpha, 1.0]), np.full(2, 0.5), _COLUMN_A_REFLUX, 0.5)
    pure_without_reflux = alpha >= _PURITY / (1 - _PURITY)
    if stages == _COLUMN_A_STAGES or pure_without_reflux:
        return column
    return replace(column, reflux=reflux_for_purity(column, _PURITY))


def _check_operation(column: Column) -> None:
    if not 1 < column.feed_stage < column.stages:
        raise ValueError(f"feed_stage must be a tray, from 2 to {column.stages - 1}, not {column.feed_stage}")
    if not 0 < column.reflux < np.inf:
        raise ValueError(f"reflux must be positive and finite, not {column.reflux}")
    if not 0 < column.distillate < FEED_RATE:
        raise ValueError(f"distillate must lie between 0 and the feed rate 1, not {column.distillate}")


def _linearize(column: Column, sparse: bool, disturbances: bool) -> StateSpace:
    """Differentiate the balances and then divide by the holdups, which keeps the zeros of A exact."""
    n = column.size
    if not sparse:
        core.require_memory(16.0 * n**2, f"a column of {n} states without sparse=True")
    state = steady_state(column)

    def balances(z: Array) -> Array:
        return column.balances(z[:n], column.with_level_control(z[:n], z[n : n + 2]), z[n + 2 :])

    point = np.concatenate([state, [column.reflux, column.boilup, FEED_RATE], column.feed[:-1], [1.0]])
    pattern = column.pattern().bordered(point.size - n)
    slopes = complex_step(balances, point, pattern).values
    jacobian = Jacobian(pattern, slopes / column.inertia(state)[pattern.rows])

    inputs = ["L", "V", "F", *column.fraction_names("zF")] if disturbances else ["L", "V"]
    products = column.product_states()
    return StateSpace(
        jacobian.block(slice(n), sparse=sparse),
        jacobian.block(slice(n, n + len(inputs))),
        np.equal.outer(products, np.arange(n)).astype(float),
        inputs=inputs,
        outputs=column.fraction_names("yD", "xB"),
        states=column.state_names(),
    )
