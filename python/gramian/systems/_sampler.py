"""The response of one model at batches of points, here or on the workers of an executor."""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.systems._state_space import StateSpace
from gramian.systems._system import System

_MOST_TASKS, _LEAST_SHARE = 64, 4  # a banded model takes several points for the cost of one
_MOST_HELD = 2


class Sampler:
    """G at a vector of points. The states of a sparse model are ordered once, where it is called.

    It may be quicker if errors of some ``slack`` times the largest value do no harm.
    """

    def __init__(self, system: System) -> None:
        self.system = system

    def __reduce__(self) -> tuple[Any, ...]:
        return Sampler, (self.system,)

    @property
    def is_banded(self) -> bool:
        return self._transfer is not None and self._transfer.is_banded

    @cached_property
    def _transfer(self) -> "core.SparseTransfer | None":
        """Each input costs a solve, so a model with more inputs than outputs is turned round."""
        g = self.system
        if not isinstance(g, StateSpace) or not g.is_sparse or 0 in g.shape:
            return None
        return core.SparseTransfer((g.T if g.n_inputs > g.n_outputs else g)._sparse_model)

    def __call__(self, points: Array, slack: float) -> Array:
        g = self.system
        if self._transfer is None or not isinstance(g, StateSpace):
            return g(points)
        values = self._transfer.at(points, slack).T.reshape(len(points), max(g.shape), min(g.shape))
        return (values.swapaxes(1, 2) if g.n_inputs > g.n_outputs else values) + g.D


@contextmanager
def spread(sampler: Sampler, executor: Any) -> Iterator[Callable[[Array, float], Array]]:
    """``sampler``, with its points shared out over the workers of ``executor``, if there is one."""
    if executor is None:
        yield sampler
        return
    if not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor must be a Dask client or one of concurrent.futures, not {type(executor).__name__}"
        )
    key, file = os.urandom(16).hex(), None
    with ExitStack() as cleanup:
        _hold(key, sampler)  # for threads
        cleanup.callback(_release, key)
        if isinstance(executor, ProcessPoolExecutor):  # no task can be aimed at one of its workers
            file = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="gramian-")), "model")
            file.write_bytes(pickle.dumps(sampler))
        elif hasattr(executor, "scheduler_info"):  # Dask would move scattered data again between rounds
            executor.run(_hold, key, sampler, on_error="ignore")
            cleanup.callback(executor.run, _release, key, on_error="ignore")
        yield partial(_gather, executor, key, file, sampler)


def _gather(
    executor: Any, key: str, file: Path | None, sampler: Sampler, points: Array, slack: float
) -> Array:
    """A worker that lacks the model, being new or restarted, says so and is sent it with the same task."""
    shares = np.array_split(points, min(max(len(points) // _LEAST_SHARE, 1), _MOST_TASKS))
    tasks = [executor.submit(_evaluate, key, share, slack, file) for share in shares]
    try:
        values = [task.result() for task in tasks]
        while lacking := [k for k, value in enumerate(values) if value is None]:
            # The count keeps Dask from taking these for the tasks that it has answered already.
            tasks += [
                executor.submit(
                    _evaluate, key, shares[k], slack, sampler if k == lacking[0] else None, len(tasks)
                )
                for k in lacking
            ]
            for k, task in zip(lacking, tasks[-len(lacking) :], strict=True):
                values[k] = task.result()
    finally:
        for task in tasks:
            if not task.done():
                task.cancel()
    return np.concatenate(values)


_held: dict[str, Sampler] = {}  # in each worker, the latest last


def _hold(key: str, sampler: Sampler) -> Sampler:
    held = _held.setdefault(key, sampler)
    for old in list(_held)[:-_MOST_HELD]:
        _release(old)
    return held


def _release(key: str) -> None:
    _held.pop(key, None)


def _evaluate(
    key: str, points: Array, slack: float, source: Sampler | Path | None, _attempt: int = 0
) -> Array | None:
    sampler = _held.get(key)
    if sampler is None and source is not None:
        sampler = _hold(key, pickle.loads(source.read_bytes()) if isinstance(source, Path) else source)
    return None if sampler is None else sampler(points, slack)
