"""Putting the routes in place, and taking them out again."""

import importlib
import inspect
import pkgutil
import re
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from gramian._common import require, require_choice
from gramian.backend._routing import Host, Route
from gramian.errors import GramianWarning

_HOSTS = ("numpy", "scipy", "control")


@dataclass(eq=False)
class _Request:
    """One call of `enable` that has not been undone."""

    routes: list[Route]


_lock = threading.RLock()
_requests: list[_Request] = []
# Kept for good, so that a name imported while the backend was on follows every later switch.
_routes: dict[str, Route] = {}


def enable(*, hosts: Iterable[str] | None = None) -> None:
    """Route the hosts' SVDs, matrix equations, Gramians, norms and reductions to our core, in every thread.

    ``hosts`` are among "numpy", "scipy" and "control"; by default, all that are installed. They are
    imported. One whose version is not known is left alone, with a `GramianWarning`. Calls nest: each is
    undone by one `disable`.
    """
    _open(hosts, stacklevel=3)


def disable() -> None:
    """Undo the latest `enable`, if there is one. After the last, the hosts have their own functions back."""
    with _lock:
        if _requests:
            _close(_requests[-1])


@contextmanager
def enabled(*, hosts: Iterable[str] | None = None) -> Iterator[None]:
    """`enable` for the length of a ``with`` block.

    Examples
    --------
    >>> with gm.backend.enabled(hosts=["numpy"]):
    ...     np.linalg.svdvals([[3.0, 0.0], [0.0, 4.0]])
    array([4., 3.])
    >>> gm.backend.calls()["numpy.linalg.svd"] > 0
    True
    """
    request = _open(hosts, stacklevel=4)
    try:
        yield
    finally:
        _close(request)


def _open(hosts: Iterable[str] | None, stacklevel: int) -> _Request:
    replacements: dict[str, Any] = {}
    for module in _import_hosts([hosts] if isinstance(hosts, str) else hosts):
        host: Host = importlib.import_module(f"{__package__}._{module.__name__}").HOST
        if problem := _why_unknown(module, host):
            message = f"{module.__name__} {module.__version__} is left alone: {problem}"
            warnings.warn(message, GramianWarning, stacklevel=stacklevel)
        else:
            replacements |= host.replacements
    with _lock:
        request = _Request([_route(name, replacement) for name, replacement in replacements.items()])
        _requests.append(request)
        _apply_requests()
    return request


def _close(request: _Request) -> None:
    with _lock:
        if request in _requests:
            _requests.remove(request)
            _apply_requests()


def _import_hosts(packages: Iterable[str] | None) -> Iterator[ModuleType]:
    for package in _HOSTS if packages is None else packages:
        require_choice(package, _HOSTS, "a host")
        try:
            yield require(package, "this backend")
        except ImportError:
            if packages is not None:
                raise


def _why_unknown(module: ModuleType, host: Host) -> str | None:
    """What sets the installed package apart from those that the replacements were written for."""
    version = tuple(map(int, re.findall(r"\d+", module.__version__)[:2]))
    if not host.oldest <= version <= host.newest:
        return "the versions known are {}.{} to {}.{}".format(*host.oldest, *host.newest)
    changed = [name for name, ours in host.replacements.items() if not _has_parameters_of(name, ours)]
    return f"{changed[0]} does not have the parameters expected" if changed else None


def _has_parameters_of(name: str, replacement: Any) -> bool:
    try:
        theirs = inspect.signature(pkgutil.resolve_name(name))
    except (AttributeError, ImportError, ValueError):
        return False
    return list(theirs.parameters) == list(inspect.signature(replacement).parameters)


def _route(name: str, replacement: Any) -> Route:
    current = pkgutil.resolve_name(name)
    route = _routes.get(name)
    if route is None or (not route.active and route != current):
        route = _routes[name] = Route(name, current, replacement)
    return route


def _apply_requests() -> None:
    """Switch each route, and rebind every name that the hosts have for its function."""
    wanted = {route.name for request in _requests for route in request.routes}
    swaps: dict[int, Any] = {}
    for route in _routes.values():
        if route.active != (route.name in wanted):
            route.active = not route.active
            old, new = (route.original, route) if route.active else (route, route.original)
            swaps[id(old)] = new
    for namespace in _namespaces() if swaps else ():
        for name, value in list(vars(namespace).items()):
            if id(value) in swaps:
                setattr(namespace, name, swaps[id(value)])


def _namespaces() -> list[Any]:
    """The hosts' loaded modules, and the classes that own a routed method."""
    modules = [m for name, m in sys.modules.copy().items() if m and name.partition(".")[0] in _HOSTS]
    owners = [pkgutil.resolve_name(name.rpartition(".")[0]) for name in _routes]
    return modules + [owner for owner in owners if isinstance(owner, type)]
