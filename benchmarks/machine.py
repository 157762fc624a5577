"""What the figures were measured on."""

import importlib
import importlib.metadata
import os
import platform
import re
import timeit
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import threadpoolctl

import gramian as gm
from benchmarks.timing import THREADS, Pools
from gramian._core import core, level

IDENTITY = ("processor", "CPU level", "threads")
PEERS = ("numpy", "scipy", "slycot", "control", "pymor", "mkl")


def describe() -> dict[str, Any]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "processor": f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores",
        "CPU level": level,
        "threads": THREADS[-1],
        "gramian": f"{gm.__version__}, built by {core.compiler}, on Python {platform.python_version()}",
        "peers": ", ".join(_versions()),
        "BLAS": ", ".join(_blas_libraries()),
    }


def product_rate(n: int) -> float:
    """Floating-point operations a second in NumPy's product of two n x n matrices, at its best."""
    a, pools, times = np.random.default_rng(0).standard_normal((n, n)), Pools(), []
    b, product = a.copy(), np.empty_like(a)
    for threads in THREADS:
        pools.limit(threads)
        times += timeit.repeat(lambda: np.matmul(a, b, out=product), number=1, repeat=4)
    return 2 * n**3 / min(times)


def _versions() -> list[str]:
    found = []
    for name in PEERS:
        with suppress(importlib.metadata.PackageNotFoundError):
            found.append(f"{name} {importlib.metadata.version(name)}")
    return found


def _blas_libraries() -> list[str]:
    """The kernels in use, as threadpoolctl reports them. NumPy, SciPy and Slycot each bring a BLAS."""
    for module in "scipy.linalg", "slycot":
        with suppress(ModuleNotFoundError):
            importlib.import_module(module)
    return sorted(
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'its own choice of kernels')})"
        for pool in threadpoolctl.threadpool_info()
        if pool["user_api"] == "blas"
    )
