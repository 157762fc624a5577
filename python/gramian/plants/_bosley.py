"""The test models of Bosley's thesis on model simplification."""

from collections.abc import Callable, Sequence

import numpy as np

from gramian._common import Array, require_choice
from gramian.systems import StateSpace

__all__ = ["bosley_model"]


def bosley_model(name: str) -> StateSpace:
    """A small continuous-time model on which Bosley tried his reduction methods.

    The outputs are the states that he kept, and carry their names, so that ``keep=g.outputs`` repeats his
    choice.

    ==================  ======  ======  ==========================================================
    name                states  inputs
    ==================  ======  ======  ==========================================================
    ``"order4"``        4       1       an integrator and three zeros
    ``"order5"``        5       1       symmetric A
    ``"order7"``        7       1       companion form; its Padé approximant of order 4 is unstable
    ``"tanks"``         12      2       a chain of stirred tanks
    ``"oscillating"``   12      2       three oscillators joined by lags
    ``"inverting"``     12      2       an inverse response ahead of a chain of lags
    ``"distillation"``  11      2       a binary column
    ==================  ======  ======  ==========================================================

    References
    ----------
    M. J. Bosley, *Simplification of Linear Unsteady-State Models of Chemical Processes*, PhD thesis,
    Loughborough, 1972. Misprints in the models of order 5 and 7 are corrected.

    Examples
    --------
    >>> gm.plants.bosley_model("tanks").outputs
    ('x1', 'x3', 'x7', 'x12')
    """
    require_choice(name, _MODELS, "name")
    return _MODELS[name]()


def _observed_at(states: Sequence[int], a: Array, b: Array) -> StateSpace:
    return StateSpace(a, b, np.eye(len(a))[list(states)], outputs=[f"x{state + 1}" for state in states])


def _lag_chain(rates: Sequence[float]) -> Array:
    """The A of x[i]' = rates[i] (x[i - 1] - x[i])."""
    return np.diag(np.array(rates[1:], float), -1) - np.diag(rates)


def _entering_at(size: int, *states_per_input: Sequence[int]) -> Array:
    return np.column_stack([np.isin(np.arange(size), states) for states in states_per_input]).astype(float)


def _order4() -> StateSpace:
    a = np.array([[0, -2, -1, -1], [0, -7, -1, -1], [0, 0, -4, -1], [0, 0, 0, -2]])
    return _observed_at([0], a, np.ones((4, 1)))


def _order5() -> StateSpace:
    a = np.array(
        [
            [-3.67, 0, -1.333, 0, 1.333],
            [0, -5.44, 2.28, -2.28, 2.28],
            [-1.333, 2.28, -3.86, 1.19, -1.52],
            [0, -2.28, 1.19, -4.19, 1.19],
            [1.333, 2.28, -1.52, 1.19, -3.86],
        ]
    )
    return _observed_at([0, 1, 2], a, np.array([[9, 6, 6, 3, 6]]).T)


def _order7() -> StateSpace:
    a = np.eye(7, k=1)
    a[-1] = [-281250, -3310875, -2814271, -853703, -70342, -4097, -83.64]
    return _observed_at([0], a, np.array([[0, 0, 0, 0, 0, 375000, -31333750]]).T)


def _tanks() -> StateSpace:
    a = _lag_chain([1, 2, 10, 13, 3, 8, 5, 11, 6, 12, 9, 14])
    return _observed_at([0, 2, 6, 11], a, _entering_at(12, [0], [1]) * [1, 2])


def _oscillating() -> StateSpace:
    a = _lag_chain([0, 0, 10, 1, 0, 8, 1, 0, 6, 12, 9, 14])
    for first, damping in [(0, 0.4), (3, 0.8), (6, 1.2)]:
        a[first : first + 2, first : first + 2] = [[-damping, -1], [1, 0]]
    return _observed_at([1, 4, 8, 11], a, _entering_at(12, [0], [0, 2]))


def _inverting() -> StateSpace:
    a = _lag_chain([0, 0, 9, 8, 7, 6, 7.5, 6.5, 5, 5.5, 8.5, 4.5])
    a[:2, :2] = [[-16.75, 11.25], [-19.25, 12.75]]
    return _observed_at([0, 2, 4, 7], a, _entering_at(12, [0, 1], [0, 1, 2, 4, 7, 10]))


def _distillation() -> StateSpace:
    a = (
        np.diag([9.5, 9.5, 9.5, 9.5, 20.2, 20.2, 20.2, 20.2, 20.2, 25.5], -1)
        - np.diag([14, 13.8, 14.1, 15.8, 31.2, 35.2, 42.2, 48.2, 57.2, 48.3, 18.5])
        + np.diag([4.3, 4.6, 6.3, 11, 15, 22, 28, 37, 42, 0], 1)
    )
    a[1:9, -1] = [-0.3, -0.5, -0.8, -0.8, -0.8, -0.8, -0.6, -0.3]
    a[-1, 0] = 25.5
    b = np.array(
        [[0, -3, -5, -5, -5, -5, -5, -20, -40, -20, 460], [0, 30, 50, 50, 50, 50, 50, 50, 40, 20, 460]]
    )
    return _observed_at([0, 2, 7, 10], a / 1e3, b.T / 1e6)


_MODELS: dict[str, Callable[[], StateSpace]] = {
    "order4": _order4,
    "order5": _order5,
    "order7": _order7,
    "tanks": _tanks,
    "oscillating": _oscillating,
    "inverting": _inverting,
    "distillation": _distillation,
}
