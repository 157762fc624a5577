"""Threads and build information."""

import operator

import numpy as np

from gramian._common import table
from gramian._core import available_levels, core, level


def get_num_threads() -> int:
    """The number of threads that a large call uses."""
    return core.num_threads()


def set_num_threads(n: int) -> None:
    """Use ``n`` threads from now on.

    The default is ``OMP_NUM_THREADS`` or, without it, the number of processors that the process may run on.
    """
    if operator.index(n) < 1:
        raise ValueError(f"the number of threads must be at least 1, not {n}")
    core.set_num_threads(n)


def show_config() -> None:
    """Print the version, the CPU level and the threads in use, and what the core was built with."""
    from gramian import __version__

    rows = [
        ("CPU level", level),
        ("available levels", ", ".join(available_levels())),
        ("threads", get_num_threads()),
        ("compiler", core.compiler),
        ("Eigen", core.eigen_version),
        ("NumPy", np.__version__),
    ]
    print(table(rows, title=f"gramian {__version__}"))
