"""The steps of a time column."""

import numpy as np

from gramian._common import Array

# Steps may differ by this share, since times are rounded when they are written.
JITTER = 0.05


def irregular_steps(times: Array) -> Array:
    """The indices of the samples that do not follow the one before by the usual, positive step."""
    if len(times) < 2:
        return np.zeros(0, int)
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(times)
        usual = np.median(steps)
        return 1 + np.flatnonzero(~(np.abs(steps - usual) < JITTER * usual))


def falls(times: Array) -> bool:
    """Whether each time is before the one above it, as in a record with its newest sample first."""
    return len(times) > 2 and bool((times[1:] < times[:-1]).all())


def sample_numbers(times: Array) -> Array | None:
    """Where each of the rising ``times`` lies on an even grid, if they are such a grid with holes in it."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(times)
        single = steps < 1.5 * np.quantile(steps, 0.25, method="lower")
        multiples = steps / steps[single].mean() if single.any() else steps * np.nan
        counts = np.round(multiples)
        on_grid = (counts >= 1) & (np.abs(multiples - counts) < JITTER * counts)
    return np.r_[0, np.cumsum(counts)] if on_grid.all() else None
