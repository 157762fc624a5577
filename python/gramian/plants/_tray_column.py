"""One description of a distillation column, for its nonlinear model and its linear one."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from numpy.typing import ArrayLike

from gramian._common import Array, require_choice, table
from gramian.modeling import Model
from gramian.plants._column_design import Feed, describe
from gramian.plants._column_equations import HOLDUP, INPUTS, LEVEL_GAIN, LIQUID_LAG
from gramian.plants._column_profile import steady_state
from gramian.plants._configurations import CONFIGURATIONS, ConfigurationTable, compare
from gramian.plants._linear_column import linear_model, require_room
from gramian.plants._nonlinear_column import nonlinear_model
from gramian.plants._parameters import PerName
from gramian.systems import StateSpace


class TrayColumn:
    """A column with constant relative volatilities and molar flows, in kmol and minutes.

    The defaults are Skogestad's Column A, or at another height the column of `distillation_column`. What is
    given for each component is a list, or a dict by the components' names.

    The states are the liquid fractions of each component but the last, stage by stage from the reboiler
    (x1_1...xN_1, x1_2...), and then the holdups M1...MN. The outputs are those components' fractions in the
    distillate (yD_1...) and in the bottoms (xB_1...), and then any temperatures. Named components give
    x1_benzene and so on; a binary mixture has plain x1, yD and xB. The disturbances are the feed's rate F,
    fractions zF_1... and liquid fraction qF, or with several feeds F1, zF1_1..., qF1, F2 and so on.

    A configuration names the two inputs. Proportional controllers hold the levels with the other flows:

    ========= ===================== =====================
    Name      The condenser's level The reboiler's level
    ========= ===================== =====================
    LV        D                     B
    DV        L                     B
    LB        D                     V
    L/D,V/B   D, and L in ratio     B, and V in ratio
    ========= ===================== =====================

    Parameters
    ----------
    stages
        The number of stages N, with the reboiler (stage 1) and the total condenser; at least 3.
    components
        Their number or their names. By default the other arguments tell, or else there are two.
    volatility
        The relative volatilities. By default they fall from each component to the next by 1.5^(40/(N-1)).
    feeds
        A `Feed` or a list of them; by default 1 kmol/min of boiling liquid with equal fractions.
    reflux, distillate
        The nominal flows L and D. By default L is the binary column's for each kmol/min of feed, and D the
        feed of the more volatile half of the components.
    holdups
        One for all stages, one for each, or a dict with any of "MB" (the reboiler), "MD" (the condenser),
        "trays" and single stages such as "M7".
    boiling_points
        Those of the pure components. They add the outputs T1...TN, each their mean weighted by the fractions.
    liquid_lag, level_gain
        The time constant of the flow over a weir, and the gain of the level controllers.

    Examples
    --------
    >>> column = gm.plants.TrayColumn(
    ...     30,
    ...     volatility={"benzene": 4, "toluene": 2, "xylene": 1},
    ...     feeds=gm.plants.Feed([0.3, 0.3, 0.4]),
    ...     boiling_points=[80.1, 110.6, 144.4],
    ... )
    >>> column.linearize("DV").inputs
    ('D', 'V')
    >>> point = column.model().steady_state({"yD_benzene": 0.99, "xB_benzene": 0.005}, free=["L", "V"])
    >>> print(point["T30"].round(1))
    80.4
    """

    def __init__(
        self,
        stages: int = 41,
        components: int | Sequence[str] | None = None,
        *,
        volatility: PerName | None = None,
        feeds: Feed | Sequence[Feed] | None = None,
        reflux: float | None = None,
        distillate: float | None = None,
        holdups: PerName = HOLDUP,
        boiling_points: PerName | None = None,
        liquid_lag: float = LIQUID_LAG,
        level_gain: float = LEVEL_GAIN,
    ) -> None:
        self._column = describe(
            stages,
            components,
            volatility=volatility,
            feeds=feeds,
            reflux=reflux,
            distillate=distillate,
            holdups=holdups,
            boiling_points=boiling_points,
            liquid_lag=liquid_lag,
            level_gain=level_gain,
        )

    @property
    def stages(self) -> int:
        """The number of stages, with the reboiler and the condenser."""
        return self._column.stages

    @property
    def components(self) -> tuple[str, ...]:
        """The components' names, which are "1", "2" and so on unless they were given."""
        return self._column.labels or tuple(str(number + 1) for number in range(self._column.components))

    @property
    def flows(self) -> dict[str, float]:
        """The nominal flows L, V, D and B."""
        return self._column.inputs(None)

    def __repr__(self) -> str:
        mixture = zip(self.components, self._column.volatility, strict=True)
        rows = [("volatility", ", ".join(f"{name}: {alpha:.6g}" for name, alpha in mixture))]
        rows += [("feed", f"{f.rate:g} on stage {f.stage}, {f.liquid:g} liquid") for f in self._column.feeds]
        return table([*rows, *self.flows.items()], title=f"TrayColumn, {self.stages} stages")

    def model(self, configuration: str | None = "LV", *, flat: bool = False) -> Model:
        """The nonlinear model, with bounds on its fractions and flows.

        Parameters
        ----------
        configuration
            "LV", "DV", "LB" or "L/D,V/B". With None, the inputs are L, V, D and B, and the holdups MD and MB
            integrate and are outputs too.
        flat
            Make the feed's composition the nominal state of every stage, instead of the steady state.
        """
        require_choice(configuration, INPUTS, "configuration")
        return nonlinear_model(self._column, configuration, None if flat else self._steady_state)

    def linearize(
        self, configuration: str = "LV", *, disturbances: bool = False, sparse: bool = False
    ) -> StateSpace:
        """The linear model at the nominal flows.

        Parameters
        ----------
        configuration
            "LV", "DV", "LB" or "L/D,V/B".
        disturbances
            Add the disturbances to the inputs.
        sparse
            Hold A as a SciPy sparse array.
        """
        return self._linearize(configuration, len(self._column.disturbances()) if disturbances else 0, sparse)

    def compare_configurations(
        self,
        omega: ArrayLike = (0.0, 0.01, 0.1, 1.0),
        *,
        configurations: Sequence[str] = CONFIGURATIONS,
        outputs: Sequence[str] | None = None,
        references: Mapping[str, float] | None = None,
    ) -> ConfigurationTable:
        """The relative gain, condition number and disturbance gains of each configuration, over frequency.

        Parameters
        ----------
        omega
            The frequencies, in rad/min.
        configurations
            Those to compare; by default all four.
        outputs
            The two outputs to control, the one for the top first. By default yD and xB, which for more than
            two components are the sums over those that the distillate is meant to take.
        references
            For any output, input or disturbance, the change that counts as one unit; by default 1.

        Examples
        --------
        >>> table = gm.plants.TrayColumn().compare_configurations(0.0)
        >>> print(table.relative_gain["DV"].real.round(3))
        [0.447]
        """
        sparse = self._column.size > 1000
        names = [configurations] if isinstance(configurations, str) else configurations
        models = {name: self.linearize(name, disturbances=True, sparse=sparse) for name in names}
        return compare(self._column, models, omega, outputs, references or {})

    @cached_property
    def _steady_state(self) -> Array:
        return steady_state(self._column)

    def _linearize(self, configuration: str, disturbances: int, sparse: bool) -> StateSpace:
        require_choice(configuration, CONFIGURATIONS, "configuration")
        require_room(self._column, sparse=sparse)
        return linear_model(self._column, configuration, self._steady_state, disturbances, sparse=sparse)
