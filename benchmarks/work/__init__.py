"""The work that is timed: seeded inputs, our call, the peers' calls, and a check that relies on neither.

Each builder takes a size. Peers beyond SciPy are imported by the builders that use them, so that a missing
one costs only its own rows.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

OURS = "gramian"

Array: TypeAlias = NDArray[Any]
Calls: TypeAlias = dict[str, Callable[[], Any]]


class MissingDataError(Exception):
    """A published model is not at hand."""


class Work(NamedTuple):
    """Calls that solve one problem from scratch, and give their answers in one form."""

    ours: Callable[[], Any]
    peers: Calls
    error: Callable[[Any], float]
    tolerance: float  # with a larger error, our answer is wrong
    flops: float | None = None  # the standard algorithm's nominal count, in float64
    setting: Callable[[], AbstractContextManager[Any]] = nullcontext  # around our calls, and not timed

    @property
    def calls(self) -> Calls:
        return {OURS: self.ours, **self.peers}


Builder: TypeAlias = Callable[[int], Work]


def gaussian(*shape: int, seed: int = 0, dtype: str = "float64") -> Array:
    rng = np.random.default_rng(seed)
    real = rng.standard_normal(shape)
    is_complex = np.dtype(dtype).kind == "c"
    return (real + 1j * rng.standard_normal(shape) if is_complex else real).astype(dtype, copy=False)


def in_unit_disc(n: int, seed: int = 0) -> Array:
    """A dense matrix whose eigenvalues fill the unit disc, and barely leave it."""
    return gaussian(n, n, seed=seed) / np.sqrt(n)


def relative_error(found: Array, true: Array) -> float:
    return float(np.linalg.norm(found - true) / np.linalg.norm(true))


def markov_parameters(a: Array, b: Array, c: Array, count: int) -> Array:
    parameters = []
    for _ in range(count):
        parameters.append(c @ b)
        b = a @ b
    return np.array(parameters)
