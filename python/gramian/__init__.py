"""A fast SVD, Lyapunov and Hankel core, and the process-control methods that stand on it."""

import importlib
from typing import TYPE_CHECKING, Any

from gramian import _threadpoolctl, errors, linalg
from gramian._runtime import get_num_threads as get_num_threads
from gramian._runtime import set_num_threads as set_num_threads
from gramian._runtime import show_config as show_config
from gramian.errors import *  # noqa: F403
from gramian.linalg import *  # noqa: F403

__version__ = "0.1.0"

_threadpoolctl.register_when_imported()

# The rest loads on first use, so that a package that only wants the SVD does not pay for it.
_SUBPACKAGES = ("backend", "identify", "modeling", "plants", "plot", "structure")
_FLATTENED = ("systems", "reduction", "realization", "files")

if TYPE_CHECKING:
    from gramian import backend as backend
    from gramian import identify as identify
    from gramian import modeling as modeling
    from gramian import plants as plants
    from gramian import plot as plot
    from gramian import structure as structure
    from gramian.files import *  # noqa: F403
    from gramian.realization import *  # noqa: F403
    from gramian.reduction import *  # noqa: F403
    from gramian.systems import *  # noqa: F403


def _load(package: str) -> Any:
    return importlib.import_module(f"{__name__}.{package}")


def __dir__() -> list[str]:
    flattened = [name for package in _FLATTENED for name in _load(package).__all__]
    runtime = ["get_num_threads", "set_num_threads", "show_config"]
    return [*errors.__all__, *linalg.__all__, *runtime, *flattened, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    if name in _SUBPACKAGES or name in _FLATTENED:
        return _load(name)
    if not name.startswith("_"):
        for package in map(_load, _FLATTENED):
            if name in package.__all__:
                globals()[name] = getattr(package, name)
                return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
