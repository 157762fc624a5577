"""The same script with the backend on and off. Our time includes switching it."""

from collections.abc import Callable
from functools import partial

import gramian as gm
from benchmarks.work import Work, scripts
from benchmarks.work.systems import (
    ORDER,
    RANDOM_BAND,
    REDUCTION_TOLERANCE,
    Model,
    random_model,
    reduction_error,
)


def control_script(states: int) -> Work:
    import slycot  # noqa: F401  The script cannot run without it or the backend.

    return _with_and_without(scripts.control_study, states, "python-control with Slycot")


def pymor_script(states: int) -> Work:
    return _with_and_without(scripts.pymor_reduction, states, "pyMOR")


def pymor_solvers(states: int) -> Work:
    """One argument more in the script, and nothing patched."""
    from gramian.backend.pymor import matrix_equation_solvers

    work, g = pymor_script(states), random_model(states)
    solvers = matrix_equation_solvers()
    return work._replace(ours=partial(scripts.pymor_reduction, g, ORDER, matrix_equation_solvers=solvers))


def _with_and_without(script: Callable[[Model, int], Model], states: int, peer: str) -> Work:
    g = random_model(states)

    def ours() -> Model:
        served = sum(gm.backend.calls().values())
        with gm.backend.enabled():
            reduced = script(g, ORDER)
        if sum(gm.backend.calls().values()) == served:
            raise RuntimeError("the backend served no call of the script")
        return reduced

    return Work(ours, {peer: partial(script, g, ORDER)}, reduction_error(g, RANDOM_BAND), REDUCTION_TOLERANCE)
