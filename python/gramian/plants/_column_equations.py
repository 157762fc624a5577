"""The balances of a tray column with constant relative volatilities and constant molar flows.

Stages count upwards from the reboiler to a total condenser; units are kmol and minutes. The state holds
the liquid fractions on every stage, component by component without the last, and then the holdups.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array
from gramian.modeling import Pattern

HOLDUP = 0.5
LIQUID_LAG = 0.063
LEVEL_GAIN = 10.0

# The inputs of each configuration. Without one, nothing holds the levels.
INPUTS = {
    "LV": ("L", "V"),
    "DV": ("D", "V"),
    "LB": ("L", "B"),
    "L/D,V/B": ("L/D", "V/B"),
    None: ("L", "V", "D", "B"),
}


class Stream(NamedTuple):
    """A feed whose values are all known and checked."""

    stage: int
    rate: float
    fractions: Array
    liquid: float


@dataclass(frozen=True, eq=False)
class Column:
    """A column and its nominal operation. ``labels`` name the components, unless they go by number."""

    stages: int
    volatility: Array
    feeds: tuple[Stream, ...]
    reflux: float
    distillate: float
    holdups: Array | float = HOLDUP
    liquid_lag: float = LIQUID_LAG
    level_gain: float = LEVEL_GAIN
    boiling_points: Array | None = None
    labels: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "feed" in state:  # as version 0.1 pickled it
            state["feeds"] = (Stream(state.pop("feed_stage"), 1.0, state.pop("feed"), 1.0),)
        vars(self).update(state)

    @property
    def components(self) -> int:
        return self.volatility.size

    @property
    def size(self) -> int:
        return self.components * self.stages

    @cached_property
    def fed(self) -> Array:
        """The flow of each component into the column."""
        return np.sum([feed.rate * feed.fractions for feed in self.feeds], axis=0)

    @cached_property
    def boilup(self) -> float:
        return self.reflux + self.distillate - sum((1 - feed.liquid) * feed.rate for feed in self.feeds)

    @cached_property
    def bottoms(self) -> float:
        return sum(feed.rate for feed in self.feeds) - self.distillate

    @cached_property
    def nominal_holdups(self) -> Array:
        return np.broadcast_to(self.holdups, self.stages)

    @cached_property
    def tray_liquid(self) -> Array:
        """The nominal flow over each tray's weir."""
        trays = np.arange(2, self.stages)
        return self.reflux + np.sum([f.liquid * f.rate * (trays <= f.stage) for f in self.feeds], axis=0)

    def lights(self) -> Array:
        """A mask of the most volatile components, as many as come nearest to making up the distillate."""
        order = np.argsort(-self.volatility, kind="stable")
        count = 1 + np.argmin(np.abs(np.cumsum(self.fed[order])[:-1] - self.distillate))
        return np.isin(np.arange(self.components), order[:count])

    def state(self, fractions: Array) -> Array:
        """The state with the nominal holdups and these fractions: a row or a value for each component."""
        rows = np.broadcast_to(fractions[:-1].T, (self.stages, self.components - 1)).T
        return np.concatenate([rows.ravel(), self.nominal_holdups])

    def balances(self, state: Array, flows: Array, disturbances: Array) -> Array:
        """M x' and M' for the flows (L, V, D, B), and (F, zF..., qF) for each feed."""
        x, holdup = state[: -self.stages].reshape(-1, self.stages), state[-self.stages :]
        reflux, boilup, distillate, bottoms = flows
        balances = np.zeros((self.components, self.stages), np.result_type(state, flows, disturbances))
        mixing, total = balances[:-1], balances[-1]

        # Entry i of each flow passes between stages i + 1 and i + 2: liquid downwards, vapour upwards.
        overflow = (holdup[1:-1] - self.nominal_holdups[1:-1]) / self.liquid_lag
        liquid = np.append(self.tray_liquid + overflow, reflux)
        vapour = np.full(self.stages - 1, boilup, balances.dtype)
        alpha = self.volatility[:-1, None] / self.volatility[-1]
        y = alpha * x[:, :-1] / (1 + ((alpha - 1) * x[:, :-1]).sum(axis=0))

        # M x' = (M x)' - x M', so a stream counts by how far it differs from the stage's own liquid.
        for feed, values in zip(self.feeds, disturbances.reshape(len(self.feeds), -1), strict=True):
            rate, fractions, liquid_share, tray = values[0], values[1:-1], values[-1], feed.stage - 1
            vapour[tray:] += (1 - liquid_share) * rate
            mixing[:, tray] += rate * (fractions - x[:, tray])
            total[tray] += rate
        mixing[:, :-1] += liquid * (x[:, 1:] - x[:, :-1]) - vapour * (y - x[:, :-1])
        mixing[:, 1:] += vapour * (y - x[:, 1:])
        downflow = np.concatenate([[bottoms], liquid - vapour, [-distillate]])
        total += downflow[1:] - downflow[:-1]
        return balances.ravel()

    def flows(self, configuration: str | None, state: Array, inputs: Array) -> Array:
        """(L, V, D, B), where those that the configuration leaves over hold the two levels."""
        if configuration is None:
            return inputs
        top = self.level_gain * (state[-1] - self.nominal_holdups[-1])
        bottom = self.level_gain * (state[-self.stages] - self.nominal_holdups[0])
        (first, second), distillate, bottoms = inputs, self.distillate + top, self.bottoms + bottom
        match configuration:
            case "LV":
                return np.array([first, second, distillate, bottoms])
            case "DV":
                return np.array([self.reflux + top, second, first, bottoms])
            case "LB":
                return np.array([first, self.boilup + bottom, distillate, second])
            case _:
                return np.array([first * distillate, second * bottoms, distillate, bottoms])

    def inertia(self, state: Array) -> Array:
        """What multiplies each derivative in `balances`."""
        return np.concatenate([*[state[-self.stages :]] * (self.components - 1), np.ones(self.stages)])

    def pattern(self, configuration: str | None) -> Pattern:
        """The states on which each derivative depends."""
        index = np.arange(self.size).reshape(-1, self.stages)
        x, holdup = index[:-1], index[-1]
        couplings = [
            (x[:, None], x),  # equilibrium on the stage
            (x[:, None, 1:], x[:, :-1]),  # vapour from below
            (x[:, :-1], x[:, 1:]),  # liquid from above
            (index, holdup),
            (index[:, :-1], holdup[1:]),
        ]
        if "V" not in INPUTS[configuration]:
            couplings.append((x, holdup[0]))  # the reboiler's level sets the vapour on every stage
            couplings.append((holdup[-1], holdup[0]))
        pairs = np.hstack([np.reshape(np.broadcast_arrays(*pair), (2, -1)) for pair in couplings])
        return Pattern.of(tuple(pairs), (self.size, self.size))

    def output_terms(self) -> tuple[Array, Array, Array]:
        """Rows, columns and values of the outputs' derivatives: the products, then any temperatures."""
        x = np.arange(self.size - self.stages).reshape(-1, self.stages)
        products = np.concatenate([x[:, -1], x[:, 0]])
        rows, columns, values = np.arange(products.size), products, np.ones(products.size)
        if self.boiling_points is None:
            return rows, columns, values
        slopes = np.repeat(self.boiling_points[:-1] - self.boiling_points[-1], self.stages)
        return np.append(rows, products.size + x % self.stages), np.append(columns, x), np.r_[values, slopes]

    def inputs(self, configuration: str | None) -> dict[str, float]:
        flows = {"L": self.reflux, "V": self.boilup, "D": self.distillate, "B": self.bottoms}
        flows |= {"L/D": self.reflux / self.distillate, "V/B": self.boilup / self.bottoms}
        return {name: flows[name] for name in INPUTS[configuration]}

    def disturbances(self) -> dict[str, float]:
        values: dict[str, float] = {}
        for number, feed in enumerate(self.feeds, 1):
            name = "F" if len(self.feeds) == 1 else f"F{number}"
            names = [name, *self.fraction_names(f"z{name}"), f"q{name}"]
            values |= zip(names, [feed.rate, *feed.fractions[:-1], feed.liquid], strict=True)
        return values

    def fraction_names(self, *stems: str) -> list[str]:
        """Each stem for each component but the last, marked with it unless the mixture is binary."""
        labels = self.labels[:-1] or range(1, self.components)
        suffixes = [""] if self.components == 2 else [f"_{label}" for label in labels]
        return [stem + suffix for stem in stems for suffix in suffixes]

    def state_names(self) -> list[str]:
        stages = range(1, self.stages + 1)
        fractions = [f"x{stage}{suffix}" for suffix in self.fraction_names("") for stage in stages]
        return fractions + [f"M{stage}" for stage in stages]

    def output_names(self) -> list[str]:
        thermometers = () if self.boiling_points is None else range(1, self.stages + 1)
        return self.fraction_names("yD", "xB") + [f"T{stage}" for stage in thermometers]
