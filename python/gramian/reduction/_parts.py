"""The route by which a model is split and balanced: a Schur form, ADI, or samples of its response."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from gramian._common import Array, require_choice, warn
from gramian.errors import ConvergenceError
from gramian.reduction._order import cut_for_order, cut_for_tolerance, sound_cuts, tail_sums
from gramian.reduction._result import Reduction
from gramian.systems import (
    Balancing,
    Sampler,
    StateSpace,
    as_dense,
    balance_stable_part,
    balancing,
    is_large_sparse,
    prefers_low_rank,
    split_unstable,
    surrogate_of,
)

Solver: TypeAlias = Literal["auto", "dense", "low-rank", "sampled"]
# Balances a stable model, with low-rank Gramian factors or without.
Balancer = Callable[[StateSpace, bool], Balancing]

_SOLVERS = get_args(Solver)
_FEW_CHANNELS = 8
_DOUBTFUL_VALUES = 3
_SHARE_OF_ERROR = 0.2  # that sampling may add to the least error of the order
_WEIGHTED_SAMPLING_ERROR = 1e-9  # of the peak: a weight may favour frequencies where the gain is low


def unweighted(g: StateSpace, low_rank: bool) -> Balancing:
    return balancing(g, solver="low-rank" if low_rank else "dense")


class Request(NamedTuple):
    """What a balancing method wants. Glover's formulas need a ``triangular`` model to stay balanced."""

    order: int | None
    tol: float | None
    solver: Solver
    executor: Any = None
    balance: Balancer = unweighted
    triangular: bool = False
    keeps_gain: bool = False


class Sampling(NamedTuple):
    """How a stand-in differs from its model: at the worst frequency, and at steady state."""

    samples: int
    error: float
    gain_error: Array | None


class Parts(NamedTuple):
    """A model split into a `stable` part, with its `balancing`, and an `unstable` part."""

    stable: StateSpace
    balancing: Balancing
    unstable: StateSpace | None = None
    sampling: Sampling | None = None

    @classmethod
    def of(cls, g: StateSpace, request: Request) -> "Parts":
        """By the quickest route that converges."""
        require_choice(request.solver, _SOLVERS, "solver")
        *routes, last = _routes(g, request)
        for route in routes:
            with suppress(ConvergenceError):
                return route()
        return last()

    @property
    def unstable_order(self) -> int:
        return 0 if self.unstable is None else self.unstable.n_states

    def bounds(self, of_stable_part: Array) -> Array:
        return of_stable_part if self.sampling is None else of_stable_part + self.sampling.error

    def truncation_bounds(self) -> Array:
        """For each number of balanced states."""
        return self.bounds(2 * tail_sums(self.balancing.hsv))

    def cut(self, order: int | None, tol: float | None, bounds: Array, *, round_up: bool = True) -> int:
        """How many balanced states to keep, where `bounds` has the error bound for each number of them."""
        cuts = sound_cuts(self.balancing.hsv[: self.balancing.minimal_order])
        if self.balancing.low_rank and (order is None or order >= cuts[-1] - _DOUBTFUL_VALUES):
            cuts = self._stable_cuts(cuts)
        if order is not None:
            return cut_for_order(cuts, order, self.unstable_order, round_up=round_up)
        return cuts[-1] if tol is None else cut_for_tolerance(cuts, bounds, tol)

    def _stable_cuts(self, cuts: list[int]) -> list[int]:
        """The last values from thin factors are as small as their errors, and can be unstable states."""
        hsv = self.balancing.hsv
        while (
            cuts[-1] and hsv[cuts[-1] - 1] < 1e-9 * hsv[0] and not self.balancing.reduce(cuts[-1]).is_stable()
        ):
            cuts = cuts[:-1]
        return cuts

    def result(self, reduced: StateSpace, method: str, **facts: Any) -> Reduction[StateSpace]:
        """The reduced stable part with the unstable part added back."""
        if self.sampling is not None:
            found = {"samples": self.sampling.samples, "sampling_error": self.sampling.error}
            facts["details"] = facts.get("details", {}) | found
        return Reduction(
            reduced if self.unstable is None else reduced + self.unstable,
            method,
            hsv=self.balancing.hsv,
            low_rank=self.balancing.low_rank,
            unstable_order=self.unstable_order,
            **facts,
        )

    def loses_nothing(self, cut: int) -> bool:
        return cut == self.balancing.minimal_order and not self.balancing.low_rank


def _routes(g: StateSpace, request: Request) -> list[Callable[[], Parts]]:
    def dense() -> Parts:
        return _by_schur_form(g.dense() if request.solver == "dense" else g, request)

    if request.solver == "dense" or (request.solver == "auto" and not prefers_low_rank(g)):
        return [dense]
    sampler = Sampler(g)

    def sampled() -> Parts:
        return _by_samples(g, request, sampler)

    def adi() -> Parts:
        data = request.balance(g, True)
        return Parts(data.system if request.balance is unweighted else g, data)

    def brief_adi() -> Parts:
        data = balancing(g, solver="low-rank", brief=True)
        return Parts(data.system, data)

    is_weighted = request.balance is not unweighted
    if request.solver == "sampled" or request.executor is not None or (is_weighted and g.E is not None):
        routes = [sampled]
    elif request.solver == "low-rank" or is_weighted:
        routes = [adi, sampled]
    else:
        routes = [sampled] if _suits_samples(g, request, sampler) else [brief_adi, sampled]
        routes += [adi] * is_large_sparse(g.A)
    return routes + [dense] * (request.solver == "auto" and not is_large_sparse(g.A))


def _suits_samples(g: StateSpace, request: Request, sampler: Sampler) -> bool:
    """ADI takes fewer factorisations, and resolves smaller values. But it stores and multiplies a column for
    each channel and step, and along a chain of stages it takes thousands of steps."""
    if (request.order is None and request.tol is None) or min(g.shape) > _FEW_CHANNELS:
        return False
    return max(g.shape) > 8 * _FEW_CHANNELS or sampler.is_banded


def _by_schur_form(g: StateSpace, request: Request) -> Parts:
    if request.balance is unweighted:  # one Schur form serves the split and both Gramians
        data, unstable = balance_stable_part(g, request.triangular)
        return Parts(data.system, data, unstable)
    stable, unstable = split_unstable(g if g.E is None else as_dense(g, "weighted reduction"))
    return Parts(stable, request.balance(stable, False), unstable if unstable.n_states else None)


def _by_samples(g: StateSpace, request: Request, sampler: Sampler) -> Parts:
    with surrogate_of(g, request.executor, sampler) as fit:
        while True:
            parts = _by_schur_form(fit.model, request)
            unstable = [part for part in (fit.unstable, parts.unstable) if part is not None]
            allowed = _allowed_error(request, parts.balancing.hsv, sum(part.n_states for part in unstable))
            if request.balance is not unweighted:
                allowed = _WEIGHTED_SAMPLING_ERROR * fit.peak
            if fit.error <= allowed or not fit.refine(max(allowed, 1e-3 * fit.error)):
                break
        sampling = Sampling(fit.samples, fit.error, fit.gain_error() if request.keeps_gain else None)
    if fit.error > max(allowed / _SHARE_OF_ERROR, 1e-6 * fit.peak):
        warn(f"{fit.samples} samples fix the response only to {fit.error:.1e}; try solver='low-rank'")
    data = parts.balancing
    data = data._replace(factors=replace(data.factors, low_rank=True), hsv=data.hsv[: data.minimal_order])
    return Parts(parts.stable, data, sum(unstable[1:], unstable[0]) if unstable else None, sampling)


def _allowed_error(request: Request, hsv: Array, unstable_order: int) -> float:
    if request.order is None:
        return _SHARE_OF_ERROR * (request.tol or 0.0)
    return _SHARE_OF_ERROR * float(np.max(hsv[max(request.order - unstable_order, 0) :], initial=0))
