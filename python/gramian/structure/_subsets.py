"""Exhaustive search over sets of sensors or inputs."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from gramian._common import Array
from gramian.errors import NotApplicableError
from gramian.structure._named import MOST_ROWS

MOST_SUBSETS = 2_000_000
BATCH_ENTRIES = 1 << 21


def subsets_of(candidates: Sequence[int], count: int, kind: str) -> Array:
    """Every choice of ``count`` of the ``candidates``, one to a row."""
    total = math.comb(len(candidates), count)
    if total > MOST_SUBSETS:
        raise NotApplicableError(
            f"{count} of {len(candidates)} {kind} can be chosen in {total} ways, more than the "
            f"{MOST_SUBSETS} that are searched; offer fewer candidates"
        )
    return np.fromiter(itertools.combinations(candidates, count), np.dtype((np.intp, (count,))), total)


def score_subsets(score: Callable[[Array], Array], subsets: Array, entries_each: int) -> Array:
    """``score`` of every subset, in batches that bound the memory."""
    batch = max(1, BATCH_ENTRIES // entries_each)
    return np.concatenate([score(subsets[start : start + batch]) for start in range(0, len(subsets), batch)])


def ranking_title(title: str, total: int) -> str:
    return f"{title} (best {MOST_ROWS} of {total})" if total > MOST_ROWS else title
