"""Timing ours and the peers in turn, in one process."""

import math
import os
import statistics
import time
import timeit
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import threadpoolctl

import gramian as gm

THREADS = (1, 2) if len(os.sched_getaffinity(0)) > 1 else (1,)

FEWEST_ROUNDS, MOST_ROUNDS = 3, 9
# A quicker call is repeated until it has taken this long, in seconds.
SHORTEST_SAMPLE = 0.02
# A first call this long is a sample; a shorter one only warms the caches.
LONG_CALL = 0.2
# When rounds are dear, a peer that is this much slower than another is not run again.
OUT_OF_REACH = 1.25


class Pools:
    """Our threads, and those of every BLAS that has been loaded so far."""

    def __init__(self) -> None:
        self._others = threadpoolctl.ThreadpoolController()

    def limit(self, threads: int) -> None:
        self._others.limit(limits=threads)
        gm.set_num_threads(threads)


@dataclass(eq=False)
class Contender:
    """One implementation at one thread count."""

    name: str
    threads: int
    call: Callable[[], Any]
    setting: Callable[[], AbstractContextManager[Any]] = nullcontext
    samples: list[float] = field(default_factory=list)
    result: Any = None
    repeats: int = 1
    cost: float = 0.0  # of the last sample, with its pause

    @property
    def seconds(self) -> float:
        return statistics.median(self.samples)

    def sample(self, pools: Pools) -> None:
        started = time.perf_counter()
        pools.limit(self.threads)
        with self.setting():
            wait_for_idle_threads()
            if not self.samples and (first := self._first_call()) >= LONG_CALL:
                self.samples.append(first)
            else:
                self.samples.append(timeit.timeit(self.call, number=self.repeats) / self.repeats)
        self.cost = time.perf_counter() - started

    def _first_call(self) -> float:
        started = time.perf_counter()
        self.result = self.call()
        seconds = time.perf_counter() - started
        if seconds < SHORTEST_SAMPLE:
            self.repeats = math.ceil(SHORTEST_SAMPLE / min(timeit.repeat(self.call, number=1, repeat=2)))
        return seconds


def race(ours: list[Contender], peers: list[Contender], budget: float) -> Contender | None:
    """Sample the contenders in rounds for about ``budget`` seconds, and return the fastest peer.

    Everyone runs in the first round. The last of ``ours``, and the peer returned, run in every round.
    """
    pools, deadline = Pools(), time.perf_counter() + budget
    for rounds in range(1, MOST_ROUNDS + 1):
        for contender in (*ours, *peers):
            contender.sample(pools)
        if FEWEST_ROUNDS * _cost(*ours, *peers) > budget:
            fastest = min((peer.seconds for peer in peers), default=0.0)
            ours, peers = ours[-1:], [peer for peer in peers if peer.seconds <= OUT_OF_REACH * fastest]
        allowance = budget if rounds < FEWEST_ROUNDS else deadline - time.perf_counter()
        if _cost(*ours, *peers) > allowance:
            break
    return min(peers, key=lambda peer: peer.seconds, default=None)


def wait_for_idle_threads(step: float = 0.02, longest: float = 0.5) -> None:
    """A pool spins for a while after its last job, which would take a core from the next contender."""
    for _ in range(round(longest / step)):
        busy = time.process_time()
        time.sleep(step)
        if time.process_time() - busy < step / 10:
            return


def _cost(*contenders: Contender) -> float:
    return sum(contender.cost for contender in contenders)
