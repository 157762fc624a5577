"""Skogestad's Column A and its relatives of any height and any number of components, each in one call."""

from gramian.modeling import Model
from gramian.plants._column_design import Feed
from gramian.plants._parameters import PerName
from gramian.plants._tray_column import TrayColumn
from gramian.systems import StateSpace


def distillation_column(
    stages: int = 41, *, configuration: str = "LV", sparse: bool = False, disturbances: bool = False
) -> StateSpace:
    """A binary distillation column with the outputs (yD, xB), in kmol and minutes.

    With 41 stages this is Skogestad's Column A. Any other number N keeps its overall separation: the
    relative volatility is 1.5^(40/(N-1)), the feed enters on stage N//2 + 1, and the reflux is the one
    that gives the purities 0.99 and 0.01. Three or four stages exceed those purities at any reflux, and
    run at Column A's.

    Parameters
    ----------
    stages
        The number of stages N, with the reboiler (stage 1) and the total condenser; at least 3.
    configuration
        "LV", "DV", "LB" or "L/D,V/B": the two inputs, in that order. See `TrayColumn`.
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
    return TrayColumn(stages)._linearize(configuration, 2 if disturbances else 0, sparse)


def multicomponent_column(
    stages: int = 41,
    components: int | None = None,
    *,
    volatility: PerName | None = None,
    feed: PerName | None = None,
    feed_stage: int | None = None,
    reflux: float | None = None,
    distillate: float | None = None,
    configuration: str = "LV",
    sparse: bool = True,
    disturbances: bool = False,
) -> StateSpace:
    """A column with constant relative volatilities, fed with 1 kmol/min of boiling liquid.

    With two components and the defaults it is `distillation_column`. `TrayColumn` has more choices.

    Parameters
    ----------
    stages
        The number of stages N, with the reboiler (stage 1) and the total condenser; at least 3.
    components
        The number of components C. By default the length of ``volatility`` or ``feed``, or else 3.
    volatility
        The relative volatilities, in order or by the components' names. By default they fall from each
        component to the next by the binary column's factor.
    feed
        The feed's mole fractions, in order or by name; equal by default.
    feed_stage, reflux
        By default those of the binary column.
    distillate
        The distillate flow. By default the feed of the C//2 most volatile components.
    configuration
        As in `distillation_column`.
    sparse
        Hold A as a SciPy sparse array.
    disturbances
        Add the feed rate F and the feed fractions zF_1...zF_(C-1) to the inputs.

    Returns
    -------
    StateSpace
        With C N states: the fractions of component 1 on every stage (x1_1...xN_1), of component 2, and
        so on to C - 1, then the holdups. The outputs are those components' fractions in the distillate
        (yD_1...) and then in the bottoms (xB_1...). The last component makes up the rest.

    Examples
    --------
    >>> g = gm.plants.multicomponent_column(30, volatility=[2.0, 1.5, 1.0])
    >>> g.n_states, g.outputs
    (90, ('yD_1', 'yD_2', 'xB_1', 'xB_2'))
    """
    if components is None and volatility is None and feed is None:
        components = 3
    feeds = Feed(feed, feed_stage)
    column = TrayColumn(
        stages, components, volatility=volatility, feeds=feeds, reflux=reflux, distillate=distillate
    )
    return column._linearize(configuration, len(column.components) if disturbances else 0, sparse)


def nonlinear_column(stages: int = 41, *, configuration: str = "LV", level_control: bool = True) -> Model:
    """The nonlinear equations behind `distillation_column`; 41 stages give Skogestad's Column A.

    The disturbances are the feed's rate F, composition zF and liquid fraction qF. The nominal states are a
    plain guess, the feed's composition on every stage, from which ``steady_state`` finds the profile.
    `TrayColumn.model` gives any other column.

    Parameters
    ----------
    stages, configuration
        As in `distillation_column`.
    level_control
        With it, the inputs are the configuration's and the outputs yD and xB. Without it, the inputs are L,
        V, D and B, and the holdups MD and MB are outputs too. Those two integrate, so fix them to find a
        steady state.

    Examples
    --------
    >>> point = gm.plants.nonlinear_column().steady_state({"F": 1.01})
    >>> print(point.y.round(4))
    [0.9925 0.0172]
    """
    if not level_control and configuration != "LV":
        raise ValueError(f"the configuration {configuration!r} needs level_control")
    return TrayColumn(stages).model(configuration if level_control else None, flat=True)
