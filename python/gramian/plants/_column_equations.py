"""The balances of a tray column with constant relative volatilities and constant molar flows.

Stages count upwards from the reboiler to a total condenser; units are kmol and minutes. The state holds
the liquid fractions on every stage, component by component without the last, and then the holdups.
"""

from dataclasses import dataclass

import numpy as np

from gramian._common import Array
from gramian.modeling import Pattern

FEED_RATE = 1.0
HOLDUP = 0.5
LIQUID_LAG = 0.063
LEVEL_GAIN = 10.0


@dataclass(frozen=True, eq=False)
class Column:
    """A column and its nominal operation, with a saturated liquid feed."""

    stages: int
    feed_stage: int
    volatility: Array
    feed: Array
    reflux: float
    distillate: float

    @property
    def boilup(self) -> float:
        return self.reflux + self.distillate

    @property
    def bottoms(self) -> float:
        return FEED_RATE - self.distillate

    @property
    def components(self) -> int:
        return self.feed.size

    @property
    def size(self) -> int:
        return self.components * self.stages

    def balances(self, state: Array, flows: Array, feed: Array) -> Array:
        """M x' and M' for the flows (L, V, D, B) and the feed (F, zF..., qF)."""
        x, holdup = state[: -self.stages].reshape(-1, self.stages), state[-self.stages :]
        reflux, boilup, distillate, bottoms = flows
        feed_rate, feed_fractions, feed_liquid = feed[0], feed[1:-1, None], feed[-1]
        stage = np.arange(1, self.stages + 1)

        # Entry i of each flow passes between stages i + 1 and i + 2: liquid downwards, vapour upwards.
        nominal_liquid = self.reflux + FEED_RATE * (stage[1:-1] <= self.feed_stage)
        liquid = np.append(nominal_liquid + (holdup[1:-1] - HOLDUP) / LIQUID_LAG, reflux)
        vapour = boilup + (1 - feed_liquid) * feed_rate * (stage[:-1] >= self.feed_stage)
        fed = feed_rate * (stage == self.feed_stage)
        alpha = self.volatility[:-1, None] / self.volatility[-1]
        y = alpha * x[:, :-1] / (1 + np.sum((alpha - 1) * x[:, :-1], axis=0))

        # M x' = (M x)' - x M', so a stream counts by how far it differs from the stage's own liquid.
        mixing = fed * (feed_fractions - x)
        mixing[:, :-1] += liquid * (x[:, 1:] - x[:, :-1]) - vapour * (y - x[:, :-1])
        mixing[:, 1:] += vapour * (y - x[:, 1:])
        downflow = np.concatenate([[bottoms], liquid - vapour, [-distillate]])
        return np.concatenate([mixing.ravel(), np.diff(downflow) + fed])

    def with_level_control(self, state: Array, reflux_and_boilup: Array) -> Array:
        """(L, V, D, B) in the LV configuration, where the product flows hold the two levels."""
        levels = state[[-1, -self.stages]] - HOLDUP
        products = np.array([self.distillate, self.bottoms]) + LEVEL_GAIN * levels
        return np.concatenate([reflux_and_boilup, products])

    def inertia(self, state: Array) -> Array:
        """What multiplies each derivative in `balances`."""
        return np.concatenate([np.tile(state[-self.stages :], self.components - 1), np.ones(self.stages)])

    def pattern(self) -> Pattern:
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
        pairs = np.hstack([np.reshape(np.broadcast_arrays(*pair), (2, -1)) for pair in couplings])
        return Pattern.of(tuple(pairs), (self.size, self.size))

    def product_states(self) -> Array:
        """The indices of the distillate's fractions, then of the bottom product's."""
        reboiler = self.stages * np.arange(self.components - 1)
        return np.concatenate([reboiler + self.stages - 1, reboiler])

    def fraction_names(self, *stems: str) -> list[str]:
        """Each stem for each component but the last, numbered unless the mixture is binary."""
        suffixes = [""] if self.components == 2 else [f"_{c}" for c in range(1, self.components)]
        return [stem + suffix for stem in stems for suffix in suffixes]

    def state_names(self) -> list[str]:
        stages = range(1, self.stages + 1)
        fractions = [f"x{stage}{suffix}" for suffix in self.fraction_names("") for stage in stages]
        return fractions + [f"M{stage}" for stage in stages]
