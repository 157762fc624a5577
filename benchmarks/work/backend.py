"""The same code with the backend on and off. For a script, our time includes switching it."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import scipy.linalg

import gramian as gm
from benchmarks.work import Array, Calls, Work, gaussian, relative_error, scripts, systems
from benchmarks.work.systems import (
    ORDER,
    RANDOM_BAND,
    REDUCTION_TOLERANCE,
    Model,
    matrices,
    random_model,
    reduction_error,
)

SLYCOT = "python-control with Slycot"


def control_script(states: int) -> Work:
    _control()  # The script cannot run without Slycot or the backend.
    return _with_and_without(scripts.control_study, states, SLYCOT)


def pymor_script(states: int) -> Work:
    return _with_and_without(scripts.pymor_reduction, states, "pyMOR")


def pymor_solvers(states: int) -> Work:
    """One argument more in the script, and nothing patched."""
    from gramian.backend.pymor import matrix_equation_solvers

    work, g = pymor_script(states), random_model(states)
    solvers = matrix_equation_solvers()
    return work._replace(ours=partial(scripts.pymor_reduction, g, ORDER, matrix_equation_solvers=solvers))


def linfnorm(states: int) -> Work:
    control, g = _control(), systems.peaked_model(states)
    return _routed(control, "linfnorm", (control.ss(*g),), lambda peak: np.array(peak[0]), SLYCOT)


def balred(states: int) -> Work:
    control = _control()
    return _routed(control, "balred", (control.ss(*random_model(states)), ORDER), _response, SLYCOT)


def minreal(states: int) -> Work:
    """The inputs do not reach a quarter of the states."""
    control, (a, b, c, d), kept = _control(), random_model(states), states - states // 4
    a[kept:, :kept], b[kept:] = 0, 0
    return _routed(control, "StateSpace.minreal", (control.ss(a, b, c, d),), _response, SLYCOT)


def lqr(states: int) -> Work:
    control, (a, b, _, _) = _control(), random_model(states)
    return _routed(control, "lqr", (a, b, np.eye(states), np.eye(2)), lambda design: design[0], SLYCOT)


def frequency_response(states: int) -> Work:
    control = _control()
    arguments = control.ss(*random_model(states)), np.geomspace(0.01, 100, 1000)
    return _routed(control, "frequency_response", arguments, attrgetter("complex"), SLYCOT)


def svd_and_product(n: int) -> Work:
    """Our threads and those of NumPy's BLAS take turns, and neither pool has time to fall asleep."""
    start = gaussian(n, n)

    def loop() -> Array:
        a = start
        for _ in range(4):
            u, s, vh = np.linalg.svd(a)
            a = (u * s) @ vh
        return a

    switch = partial(gm.backend.enabled, hosts=["numpy"])
    return Work(loop, {"NumPy": loop}, lambda found: relative_error(found, start), 1e-12, setting=switch)


def small_calls(host: str, n: int) -> Calls:
    """A call of each of the host's routes, of order ``n``. Each looks its function up when it runs."""
    a, b, c, d = random_model(n)
    inside, q, r, single = a / 4, np.eye(n), np.eye(2), a.astype("float32")
    squares = ("svd", "svdvals", "eigh", "eigvalsh", "eig", "eigvals")
    problems: list[tuple[Any, ...]] = [(name, x) for name in squares for x in (a, single)]
    problems += [("lstsq", a, b), ("svdvals", gaussian(n * n, 1))]
    if host == "numpy":
        module, problems = np.linalg, [*problems, ("cond", a)]
    elif host == "scipy":
        module = scipy.linalg
        problems += [
            ("solve_continuous_lyapunov", a, q),
            ("solve_discrete_lyapunov", inside, q),
            ("solve_sylvester", a, a, q),
            ("solve_continuous_are", a, b, q, r),
            ("solve_discrete_are", inside, b, q, r),
        ]
    else:
        module = _control()
        g = module.ss(a, b, c, d)
        problems = [
            *((name, g) for name in ("hsvd", "norm", "linfnorm", "StateSpace.minreal", "zeros")),
            ("lyap", a, q),
            ("dlyap", inside, q),
            ("care", a, b, q, r),
            ("dare", inside, b, q, r),
            ("gram", g, "c"),
            ("balred", g, min(n // 2, ORDER)),
            ("era", gaussian(4 * n + 1), n),
            ("evalfr", g, 1j),
            ("evalfr", g, 1j * np.arange(10)),
        ]

    def label(name: str, *arguments: Any) -> str:
        last = arguments[-1]
        return f"{name} {last.dtype} {last.shape}" if isinstance(last, np.ndarray) else name

    def call(name: str, *arguments: Any) -> Callable[[], Any]:
        find = attrgetter(name)
        return lambda: find(module)(*arguments)

    return {label(*problem): call(*problem) for problem in problems}


def _control() -> Any:
    import control
    import slycot  # noqa: F401  Without it python-control would take a slower route in silence.

    return control


def _response(g: Any) -> Array:
    a, b, c, d = matrices(g)
    return c @ np.linalg.solve(0.5j * np.eye(len(a)) - a, b) + d


def _routed(
    host: Any, name: str, arguments: tuple[Any, ...], essence: Callable[[Any], Array], peer: str
) -> Work:
    """The error is the distance from the host's answer."""

    def call() -> Any:
        return attrgetter(name)(host)(*arguments)

    true = essence(call())
    switch = partial(gm.backend.enabled, hosts=[host.__name__])
    return Work(call, {peer: call}, lambda found: relative_error(essence(found), true), 1e-7, setting=switch)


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
