"""The commands that start from a model: reduce, info and demo."""

import time
import warnings
from argparse import Namespace
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

import gramian as gm
from gramian import reduction
from gramian._common import Progress, require_choice
from gramian._core import available_levels, level
from gramian.cli._reduction_options import method_options
from gramian.cli._report import Report
from gramian.plot import frequencies
from gramian.reduction import METHODS
from gramian.systems import is_large_sparse

_THINNING = 8  # of the frequencies at which a large model is measured, since each takes a factorisation


def reduce(options: Namespace, progress: Progress) -> Report:
    """Reduce a model to few states."""
    require_choice(options.method, METHODS, "method")
    progress.stage(1, 3, "reading")
    g = _load(options)
    if getattr(g, "E", None) is not None and METHODS[options.method].keeps_states:
        g = g.dense()
    title = f"Reduction of {options.file} by {options.method!r}"
    request = {"order": options.order, "tol": options.tol, "method": options.method}
    return _reduction(title, g, progress, **request, **method_options(options, g))


def demo(options: Namespace, progress: Progress) -> Report:
    """Build a large distillation column and reduce it."""
    progress.stage(1, 3, "building the column")
    g = gm.plants.distillation_column(options.stages)
    title = f"Balanced truncation of a distillation column with {options.stages} stages"
    return _reduction(title, g, progress, order=options.order)


def info(options: Namespace, progress: Progress) -> Report:
    """Describe a model or, without a file, this installation."""
    if options.file is None:
        if options.plot:
            raise ValueError("--plot needs a model to draw")
        facts = {"version": gm.__version__, **_runtime(), "available_levels": available_levels()}
        return Report("gramian", facts | {"numpy": np.__version__})

    progress.stage(1, 2, "reading")
    g = _load(options)
    title = f"Model in {options.file}"

    def draw(figure: Any) -> None:
        gm.plot.singular_values(g, ax=figure.gca())

    facts = {"states": _states(g), "inputs": g.inputs, "outputs": g.outputs, "dt": g.dt}
    facts |= _coefficients(g) if isinstance(g, gm.TransferMatrix) else {"sparse": g.is_sparse}
    facts |= dict.fromkeys(("gain", "unstable_poles", "minimal_order", "hsv"))

    progress.stage(2, 2, "balancing")
    with suppress(gm.SingularError):  # An integrator.
        facts["gain"] = g.gain()
    if isinstance(g, gm.TransferMatrix):  # A delay has no finite order.
        return Report(title, facts, draw)
    try:
        minimal = reduction.reduce(g)
    except gm.GramianError as error:
        warnings.warn(f"no Hankel singular values were found: {error}", gm.GramianWarning, stacklevel=1)
    else:
        facts["hsv"] = minimal.hsv
        if not minimal.low_rank:
            facts |= {"unstable_poles": minimal.unstable_order, "minimal_order": minimal.order}
    return Report(title, facts, draw)


def _load(options: Namespace) -> Any:
    return gm.load(options.file, max_size=options.max_size, keep_mass=True, discrete=options.discrete)


def _states(g: Any) -> int | None:
    return g.n_states if isinstance(g, gm.StateSpace) else None


def _coefficients(g: "gm.TransferMatrix") -> dict[str, Any]:
    """The polynomials of the entries, row by row, and their delays."""
    _, numerators, denominators = zip(*g.entries(), strict=True)
    return {"numerators": numerators, "denominators": denominators, "delay": g.delay}


def _reduction(title: str, g: Any, progress: Progress, **request: Any) -> Report:
    progress.stage(2, 3, "reducing")
    start = time.perf_counter()
    result = reduction.reduce(g, **request)
    seconds = time.perf_counter() - start

    progress.stage(3, 3, "measuring the error")
    omega = frequencies(None, [g, result.system])
    measured_at = omega[:: _THINNING if _states(g) and is_large_sparse(g.A) else 1]
    if result.stable:
        measured_at = np.r_[0.0, measured_at]
    errors = gm.frequency_response(g, measured_at) - gm.frequency_response(result.system, measured_at)
    facts: dict[str, Any] = {"states": _states(g), "order": result.order, "stable": result.stable}
    facts |= {
        "hsv": result.hsv,
        "error_bound": result.error_bound,
        "measured_error": gm.svdvals(errors).max(),
    }
    if result.weighted_error_bound is not None:
        facts["weighted_error_bound"] = result.weighted_error_bound
    if result.kept_states is not None:
        facts["kept_states"] = result.system.states
    if isinstance(result.system, gm.TransferMatrix):
        facts |= _coefficients(result.system)

    def draw(figure: Any) -> None:
        has_values = result.hsv is not None and result.hsv.size > 0
        axes = figure.subplots(1, 1 + has_values, squeeze=False)[0]
        if has_values:
            gm.plot.hankel_singular_values(result, ax=axes[0])
        gm.plot.singular_values(g, result, omega=omega, ax=axes[-1])

    return Report(title, facts | {"seconds": seconds} | _runtime(), draw, partial(gm.save, g=result.system))


def _runtime() -> dict[str, Any]:
    return {"cpu_level": level, "threads": gm.get_num_threads()}
