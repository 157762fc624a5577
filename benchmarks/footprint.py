"""Peak memory and time of one call, in a process of its own. It reads Linux's /proc."""

import ctypes
import functools
import multiprocessing
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import THREADS, Pools
from benchmarks.work import OURS, Builder

# A call is repeated, for a steadier time, while all its runs have taken less than this many seconds.
PATIENCE = 1.5
MOST_RUNS = 3


class Footprint(NamedTuple):
    name: str
    seconds: float
    added: int  # bytes: the peak during the call, less what was resident before it
    peak: int  # bytes: the whole process during the call, with the interpreter and the input
    error: float
    tolerance: float


@functools.cache
def footprint(build: Builder, size: int, tiny: int, peer: str | None = None) -> Footprint:
    """That of our side of ``build(size)``, or of the peer named."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, build, size, tiny, peer or OURS).result()


def _measure(build: Builder, size: int, tiny: int, name: str) -> Footprint:
    build(tiny).calls[name]()  # so that imports are not counted
    work = build(size)
    Pools().limit(THREADS[-1])

    def timed() -> tuple[object, float]:
        started = time.perf_counter()
        return work.calls[name](), time.perf_counter() - started

    before = _restart_peak()
    result, first = timed()
    peak, times = _status("VmHWM"), [first]
    while sum(times) < PATIENCE and len(times) < MOST_RUNS:
        times.append(timed()[1])
    added = max(peak - before, 0)
    return Footprint(name, statistics.median(times), added, peak, work.error(result), work.tolerance)


def _restart_peak() -> int:
    """Forget the peak so far, and return the resident bytes."""
    libc = ctypes.CDLL(None)
    if hasattr(libc, "malloc_trim"):  # freed memory that stayed resident could be used again unseen
        libc.malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return _status("VmRSS")


def _status(key: str) -> int:
    return 1024 * int(re.findall(rf"{key}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0])
