"""The reduction methods side by side on one model."""

import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian import linalg
from gramian._common import Array, require_choice, table
from gramian.errors import GramianError, GramianWarning, NotApplicableError, SingularError
from gramian.reduction._conditions import is_large
from gramian.reduction._reduce import METHODS, reduce
from gramian.reduction._result import Reduction
from gramian.systems import (
    StateSpace,
    TransferMatrix,
    as_state_space,
    as_system,
    continuous_modes,
    frequency_response,
    norm,
)

_WEIGHTED = ("weighted", "al-saggaf")
_OWN_ORDER = ("lag-delay", "equal-lags", "second-order-delay", "lead-lag-delay")
_GRID_POINTS = 400


@dataclass(frozen=True, eq=False)
class ComparisonRow:
    """One method's `reduction`, the `seconds` it took, what it warned of, and its errors G - Gr.

    `peak_error` is the H-infinity norm or, if `on_grid`, the largest value on a grid of frequencies, which
    serves for delays and for unstable or large sparse models. `h2_error` is then None. `gain_error` is the
    2-norm of the error in the steady-state gain, and None if a gain is infinite.
    """

    reduction: Reduction[Any]
    peak_error: float
    on_grid: bool
    h2_error: float | None
    gain_error: float | None
    seconds: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Mapping[str, ComparisonRow]):
    """A mapping from methods to `rows` that prints as a table. `skipped` says why the others do not apply."""

    rows: dict[str, ComparisonRow]
    skipped: dict[str, str]

    def __getitem__(self, method: str) -> ComparisonRow:
        return self.rows[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        header = ["method", "order", "peak error", "bound", "H2 error", "gain error", "stable", "seconds"]
        lines = [table([_cells(row) for row in self.values()], header)]
        if any(row.on_grid for row in self.values()):
            lines.append("~ largest on a grid of frequencies")
        lines += [f"{method}: {message}" for method, row in self.items() for message in row.warnings]
        lines += [f"{method} (skipped): {reason}" for method, reason in self.skipped.items()]
        return "\n".join(lines)


def _cells(row: ComparisonRow) -> list[object]:
    r = row.reduction
    figures = row.peak_error, r.error_bound, row.h2_error, row.gain_error, row.seconds
    peak, bound, h2, gain, seconds = ("-" if figure is None else f"{figure:.3g}" for figure in figures)
    return [r.method, r.order, "~" * row.on_grid + peak, bound, h2, gain, r.stable, seconds]


def compare_reductions(
    g: Any, order: int, *, methods: Iterable[str] | None = None, **options: Any
) -> Comparison:
    """Reduce ``g`` by each method that applies, and tabulate order, errors, gain error, stability and time.

    Parameters
    ----------
    g : system
    order : int
        The order to ask of each method, except the models with a delay, which have their own.
    methods : sequence of str, optional
        By default all those of `reduce`; the weighted ones only if a weight is given.
    **options
        Options of `reduce`, such as ``keep`` or ``omega``. Each goes to the methods that take it.

    Returns
    -------
    Comparison
        A method that does not apply, or that warns, is noted there instead of raising or warning.

    Examples
    --------
    >>> g = gm.plants.bosley_model("distillation")
    >>> rows = gm.compare_reductions(g, 4, methods=["balanced", "moments"], keep=g.outputs)
    >>> round(rows["balanced"].peak_error, 6), rows["moments"].gain_error < 1e-12
    (0.000234, True)
    """
    system = as_system(g)
    comparison = Comparison({}, {})
    judge = _Judge(system)
    for method in _methods_to_run(methods, options):
        own = {name: value for name, value in options.items() if name in METHODS[method].options}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GramianWarning)
            start = time.perf_counter()
            try:
                result = reduce(system, None if method in _OWN_ORDER else order, method=method, **own)
            except GramianError as error:
                comparison.skipped[method] = str(error)
                continue
            seconds = time.perf_counter() - start
        messages = tuple(str(warning.message) for warning in caught)
        comparison.rows[method] = ComparisonRow(
            result, *judge.dynamic_errors(result), judge.gain_error(result), seconds, messages
        )
    return comparison


def _methods_to_run(methods: Iterable[str] | None, options: dict[str, Any]) -> list[str]:
    if methods is None:
        weighted = "input_weight" in options or "output_weight" in options
        methods = [method for method in METHODS if weighted or method not in _WEIGHTED]
    chosen = [methods] if isinstance(methods, str) else list(methods)
    for method in chosen:
        require_choice(method, METHODS, "a method")
    if unused := options.keys() - {name for method in chosen for name in METHODS[method].options}:
        raise TypeError(f"none of the methods takes {', '.join(sorted(unused))}")
    return chosen


class _Judge:
    """Measures reduced models against one full model."""

    def __init__(self, g: StateSpace | TransferMatrix) -> None:
        self.g = g
        self.poles = np.zeros(0, complex) if is_large(g) else g.poles()
        self.stable = not is_large(g) and g.is_stable()
        self.gain = _finite_gain(g)

    def gain_error(self, result: Reduction[Any]) -> float | None:
        gain = _finite_gain(result.system)
        return None if gain is None or self.gain is None else float(linalg.svdvals(self.gain - gain)[0])

    def dynamic_errors(self, result: Reduction[Any]) -> tuple[float, bool, float | None]:
        """(the peak error, whether it comes from a grid, the H2 error)."""
        if self.stable and not result.stable:
            return np.inf, False, np.inf
        if self.stable:
            try:
                error = as_state_space(self.g) - as_state_space(result.system)
                return norm(error, "hinf", tol=1e-6), False, norm(error, "h2")
            except NotApplicableError:  # a delay
                pass
        omega = self._grid(result.system.poles())
        errors = frequency_response(self.g, omega) - frequency_response(result.system, omega)
        return float(linalg.svdvals(errors).max()), True, None

    def _grid(self, reduced_poles: Array) -> Array:
        """Two decades beyond the poles of either model, and close beside each natural frequency."""
        speeds = abs(continuous_modes(np.append(self.poles, reduced_poles), self.g.dt))
        span = speeds if speeds.size else np.ones(1)
        omega = np.append(np.geomspace(span.min() / 100, span.max() * 100, _GRID_POINTS), speeds) * (1 + 1e-6)
        return np.unique(omega if self.g.dt is None else np.minimum(omega, np.pi / self.g.dt))


def _finite_gain(g: StateSpace | TransferMatrix) -> Array | None:
    try:
        return g.gain()
    except SingularError:
        return None
