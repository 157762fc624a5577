"""The regression of forced responses on their filtered inputs, and the searches that wrap it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.errors import NotApplicableError
from gramian.identify._experiment import Experiment
from gramian.identify._filter import FilterBank, denominator_derivatives
from gramian.identify._least_squares import column_sizes, minimize, solve_scaled, unit_errors
from gramian.linalg import svdvals

_SINGULAR_CONDITION = 1e12
# The grid of dead times has a point per sample, within these limits. Its best few valleys are descended.
_GRID_POINTS = (9, 201)
_VALLEYS = 3
_REWEIGHTINGS = 3


@dataclass(frozen=True, eq=False)
class ForcedRegression:
    """y_e = sum over inputs of exp(-delay s) N(s) / D(s) u_e, which is linear in the coefficients of N.

    Rows are the samples of all experiments, each divided by its ``noise``. D may move from ``denominator``
    by ``pole_errors @ z``, at a cost of ``|z|^2``: that is all that the free decays have to say about it.
    """

    experiments: tuple[Experiment, ...]
    noise: Array
    denominator: Array
    pole_errors: Array
    n_zeros: Array
    delays: Array
    baseline: bool
    initial_state: bool

    # The linear fit

    @cached_property
    def target(self) -> Array:
        return self._stack([experiment.y for experiment in self.experiments])

    @cached_property
    def design(self) -> Array:
        """A column for each numerator coefficient, then for each experiment's free modes and baseline."""
        forced = [
            self._stack([responses[index][:, -count - 1 :] for responses in self._filtered])
            for index, count in enumerate(self.n_zeros)
        ]
        own = [self._own_columns(experiment) for experiment in self.experiments]
        diagonal = [self._stack([block * (block is one) for block in own]) for one in own]
        return np.hstack(forced + diagonal)

    @cached_property
    def coefficients(self) -> Array:
        return solve_scaled(self.design, self.target)

    @property
    def numerators(self) -> list[Array]:
        return self.by_input(self.coefficients)

    @property
    def own_coefficients(self) -> Array:
        """Each experiment's amplitudes of the free modes and its baseline, as far as they are fitted."""
        return self.coefficients[np.sum(self.n_zeros + 1) :].reshape(len(self.experiments), -1)

    @property
    def misfit(self) -> Array:
        return self.design @ self.coefficients - self.target

    @property
    def condition(self) -> float:
        values = svdvals(self.design / column_sizes(self.design))
        return float(values[0] / values[-1]) if values[-1] else np.inf

    def by_input(self, rows: Array) -> list[Array]:
        """Rows that follow the columns of `design`, split into those of each numerator."""
        return np.split(rows, np.cumsum(self.n_zeros + 1))[:-1]

    def require_identifiable(self) -> None:
        for index, columns in enumerate(self.by_input(self.design.T)):
            if not columns.any():
                raise NotApplicableError(
                    f"the input is too poor to identify from: u[:, {index}] never moves in time to show in y"
                )
        samples, unknowns = self.design.shape
        if samples <= unknowns + len(self.delays):
            raise NotApplicableError(f"the records are too short: {samples} samples for {unknowns} unknowns")
        if self.condition > _SINGULAR_CONDITION:
            raise NotApplicableError(
                "the input is too poor to identify from: the records cannot tell the numerator's "
                f"coefficients from each other{' and from the initial state' * self.initial_state}; "
                "add an experiment with another input shape, or state a smaller n_zeros"
            )

    # Sensitivities of the fitted response

    @cached_property
    def by_delays(self) -> Array:
        columns = [
            self._stack([-responses[index][:, -len(b) - 1 : -1] @ b for responses in self._filtered])
            for index, b in enumerate(self.numerators)
        ]
        return np.column_stack(columns)

    @cached_property
    def by_poles(self) -> Array:
        """The derivatives by z."""
        if not self.pole_errors.size:
            return np.empty((len(self.target), 0))
        blocks = []
        for experiment, own in zip(self.experiments, self.own_coefficients, strict=True):
            bank = FilterBank(np.convolve(self.denominator, self.denominator), experiment.dt)
            by_input = map(denominator_derivatives, self._filter(bank, experiment), self.numerators)
            slopes = np.sum([*by_input], axis=0)
            if self.initial_state:
                amplitudes = own[: len(self.denominator) - 1]
                slopes = slopes + denominator_derivatives(bank.free(len(experiment.y)), amplitudes)
            blocks.append(slopes)
        return self._stack(blocks) @ self.pole_errors[1:]

    def unexplained(self) -> Array:
        """The misfit that is left when the poles may also move within their errors, and then that move."""
        jacobian = self._with_poles(self.design)
        target = np.r_[self.misfit, np.zeros(self.pole_errors.shape[1])]
        return target - jacobian @ solve_scaled(jacobian, target)

    def errors(self, free_delays: bool, free_poles: bool) -> tuple[Array, Array, Array]:
        """Factors of the joint covariance of the coefficients, the delays and the denominator."""
        jacobian = np.hstack([self.design, self.by_delays]) if free_delays else self.design
        samples, unknowns = jacobian.shape
        spread = np.linalg.norm(self.unexplained()) / np.sqrt(samples - unknowns)
        if free_poles:
            joint = self._with_poles(jacobian)
            joint[:samples] /= max(spread, np.finfo(float).eps)
            fitted, moves = np.split(unit_errors(core.triangular_factor(joint)), [unknowns])
        else:
            of_noise = spread * unit_errors(core.triangular_factor(jacobian))
            of_poles = -solve_scaled(jacobian, self.by_poles) if self.by_poles.size else of_noise[:, :0]
            fitted = np.hstack([of_noise, of_poles])
            moves = np.eye(of_poles.shape[1], fitted.shape[1], k=unknowns)
        delays = fitted[-len(self.delays) :] if free_delays else np.zeros((len(self.delays), fitted.shape[1]))
        return fitted[: self.design.shape[1]], delays, self.pole_errors @ moves

    # Searches

    def reweighted(self, keep_ratios: bool) -> "ForcedRegression":
        """The same regression, with each experiment's noise taken from its residuals."""
        regression = self
        ends = np.cumsum([len(experiment.y) for experiment in self.experiments])
        for _ in range(_REWEIGHTINGS):
            parts = np.split(regression.unexplained(), ends)[:-1]
            levels = np.maximum(regression.noise * [_rms(part) for part in parts], self._noise_floors)
            if keep_ratios:
                levels = self.noise * _rms(levels / self.noise)
            regression = self._refitted(noise=levels)
        return regression

    def criterion(self) -> float:
        """Schwarz's criterion, which rewards no fit closer than the sampling allows."""
        samples = len(self.target)
        floor = _rms(np.repeat(self._noise_floors / self.noise, [len(e.y) for e in self.experiments]))
        variance = max(np.sum(self.unexplained() ** 2) / samples, floor**2)
        return float(samples * np.log(variance) + self.design.shape[1] * np.log(samples))

    def with_zeros(self, index: int, count: int) -> "ForcedRegression":
        return self._refitted(n_zeros=np.where(np.arange(len(self.n_zeros)) == index, count, self.n_zeros))

    def with_best_delay(self, index: int, longest: float) -> "ForcedRegression":
        """The best dead time of one input. A zero can mimic one, so the misfit has several valleys."""

        def at(delay: float) -> "ForcedRegression":
            return replace(self, delays=np.where(np.arange(len(self.delays)) == index, delay, self.delays))

        step = min(experiment.dt for experiment in self.experiments)
        grid = np.linspace(0, longest, int(np.clip(np.ceil(longest / step) + 1, *_GRID_POINTS)))
        costs = np.array([np.inf, *(_rms(at(delay).misfit) for delay in grid), np.inf])
        valleys = np.flatnonzero((costs[1:-1] <= costs[:-2]) & (costs[1:-1] <= costs[2:]))
        starts = grid[valleys[np.argsort(costs[valleys + 1])[:_VALLEYS]]]
        descents = [at(start).refined([index], longest, free_poles=False) for start in starts]
        return min(descents, key=lambda regression: _rms(regression.misfit))

    def refined(self, inputs: list[int], longest: float, free_poles: bool) -> "ForcedRegression":
        """Variable projection over the dead times of ``inputs`` and, if asked, over z."""
        moves = self.pole_errors.shape[1] if free_poles else 0

        def at(point: Array) -> "ForcedRegression":
            delays = self.delays.copy()
            delays[inputs] = point[moves:]
            return replace(
                self,
                delays=delays,
                denominator=self.denominator + self.pole_errors[:, :moves] @ point[:moves],
            )

        def evaluate(point: Array) -> tuple[Array, Array]:
            trial = at(point)
            slopes = (
                np.hstack([trial.by_poles, trial.by_delays[:, inputs]])
                if moves
                else trial.by_delays[:, inputs]
            )
            jacobian = slopes - trial.design @ solve_scaled(trial.design, slopes)
            return np.r_[trial.misfit, point[:moves]], np.vstack([jacobian, np.eye(moves, len(point))])

        start = np.r_[np.zeros(moves), self.delays[inputs]]
        if not start.size:
            return self
        is_delay = np.arange(len(start)) >= moves
        bounds = np.where(is_delay, 0.0, -np.inf), np.where(is_delay, longest, np.inf)
        return at(minimize(evaluate, start, "the poles" if moves else "the dead time", bounds))

    # Parts

    @cached_property
    def _filtered(self) -> list[list[Array]]:
        return [self._filter(FilterBank(self.denominator, e.dt), e) for e in self.experiments]

    @cached_property
    def _noise_floors(self) -> Array:
        return np.array([_rms(e.y) * _interpolation_error(e) for e in self.experiments])

    def _refitted(self, **changes: Any) -> "ForcedRegression":
        """A copy with ``changes`` that leave the filtered inputs valid."""
        regression = replace(self, **changes)
        vars(regression)["_filtered"] = self._filtered
        return regression

    def _filter(self, bank: FilterBank, experiment: Experiment) -> list[Array]:
        return [
            bank.forced(u, experiment.hold, delay)
            for u, delay in zip(experiment.u.T, self.delays, strict=True)
        ]

    def _own_columns(self, experiment: Experiment) -> Array:
        constant = np.ones((len(experiment.y), int(self.baseline)))
        if not self.initial_state:
            return constant
        return np.hstack(
            [FilterBank(self.denominator, experiment.dt).free(len(experiment.y))[:, 1:], constant]
        )

    def _stack(self, blocks: list[Array]) -> Array:
        return np.concatenate([block / level for block, level in zip(blocks, self.noise, strict=True)])

    def _with_poles(self, jacobian: Array) -> Array:
        moves = self.pole_errors.shape[1]
        return np.block([[jacobian, self.by_poles], [np.zeros((moves, jacobian.shape[1])), np.eye(moves)]])


def _interpolation_error(experiment: Experiment) -> float:
    """The relative error of clean data: rounding, or that of straight lines through a smooth input."""
    if experiment.hold == "zero" or len(experiment.u) < 3:
        return 1e-10
    curvature = np.median(np.abs(np.diff(experiment.u, 2, axis=0)), axis=0)
    size = column_sizes(experiment.u) / np.sqrt(len(experiment.u))
    return float(np.clip(np.max(curvature / size) / 8, 1e-10, 1e-3))


def _rms(values: Array) -> float:
    return float(np.hypot.reduce(values) / np.sqrt(len(values)))
