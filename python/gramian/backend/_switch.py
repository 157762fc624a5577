"""Putting the routes in place, and taking them out again."""

import importlib
import pkgutil
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from gramian._common import require, require_choice
from gramian.backend._routing import Route, Rule
from gramian.backend._sizes import SMALLEST
from gramian.backend._stand_in import StandIn, stand_in_for
from gramian.backend._vetting import objection
from gramian.errors import GramianWarning

_HOSTS = ("numpy", "scipy", "control")


@dataclass(eq=False)
class _Request:
    """One call of `enable` that has not been undone."""

    names: list[str]


_lock = threading.RLock()
_requests: list[_Request] = []
# Kept for good, so that a name imported while the backend was on follows every later switch.
_stand_ins: dict[str, StandIn] = {}


def enable(*, hosts: Iterable[str] | None = None) -> None:
    """Route the hosts' decompositions, matrix equations, norms and reductions to our core, in every thread.

    ``hosts`` are among "numpy", "scipy" and "control"; by default, all that are installed. They are
    imported. A function whose parameters, or whose results on a few small problems, are not those expected
    is left alone, and a `GramianWarning` names it. Calls nest: each is undone by one `disable`.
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
    ...     np.linalg.svdvals(np.diag(np.arange(50.0)))[:2]
    array([49., 48.])
    >>> gm.backend.calls()["numpy.linalg.svd"] > 0
    True
    """
    request = _open(hosts, stacklevel=4)
    try:
        yield
    finally:
        _close(request)


def _open(hosts: Iterable[str] | None, stacklevel: int) -> _Request:
    request = _Request([])
    for module in _import_hosts([hosts] if isinstance(hosts, str) else hosts):
        rules: dict[str, Rule] = importlib.import_module(f"{__package__}._{module.__name__}").RULES
        with _lock:
            objections = {name: _prepare(name, rule) for name, rule in rules.items()}
        request.names += [name for name, reason in objections.items() if not reason]
        if reasons := "; ".join(f"{name} {reason}" for name, reason in objections.items() if reason):
            message = f"part of {module.__name__} {module.__version__} is left alone: {reasons}"
            warnings.warn(message, GramianWarning, stacklevel=stacklevel)
    with _lock:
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


def _prepare(name: str, rule: Rule) -> str | None:
    """Have a stand-in ready for the host's function, or say why it must be left alone."""
    try:
        current = pkgutil.resolve_name(name)
    except (AttributeError, ImportError):
        return "does not exist"
    threshold, stand_in = SMALLEST[name], _stand_ins.get(name)
    if stand_in is None or (not stand_in.route.active and stand_in != current):
        if reason := objection(current, rule):  # type: ignore[arg-type]
            return reason
        stand_in = _stand_ins[name] = stand_in_for(Route(name, current, rule, threshold))
    stand_in.route.resize(threshold if rule.host_can_answer() else threshold._replace(size=0))
    return None


def _apply_requests() -> None:
    """Switch each route, and rebind every name that the hosts have for its function."""
    wanted = {name for request in _requests for name in request.names}
    swaps: dict[int, Any] = {}
    for stand_in in _stand_ins.values():
        route = stand_in.route
        if route.active != (route.name in wanted):
            route.active = not route.active
            old, new = (route.original, stand_in) if route.active else (stand_in, route.original)
            swaps[id(old)] = new
    for namespace in _namespaces() if swaps else ():
        for name, value in list(vars(namespace).items()):
            if id(value) in swaps:
                setattr(namespace, name, swaps[id(value)])


def _namespaces() -> list[Any]:
    """The hosts' loaded modules, and the classes that own a routed method."""
    modules = [m for name, m in sys.modules.copy().items() if m and name.partition(".")[0] in _HOSTS]
    owners = [pkgutil.resolve_name(name.rpartition(".")[0]) for name in _stand_ins]
    return modules + [owner for owner in owners if isinstance(owner, type)]
