"""Who answers a call of a routed function, and the count of the calls that our core has served."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from gramian.errors import GramianWarning

_served: defaultdict[str, int] = defaultdict(int)
_suspended = ContextVar("suspended", default=False)


class NotCoveredError(Exception):
    """Raised by a replacement to hand the call to the host's own function."""


class Rule(NamedTuple):
    """How one function of a host is replaced. `_sizes.SMALLEST` says from which size on."""

    # It has the host function's parameters, or the leading ones.
    replacement: Callable[..., Any]
    # Arguments on which the replacement must agree with the installed host before it is let in.
    samples: Callable[[], Iterable[tuple[Any, ...]]]
    # What must agree besides the form of a result, where its numbers are not unique.
    essence: Callable[[Any], Any] | None = None
    # False where our result has another dtype on purpose.
    same_form: bool = True
    # What else hands the call back. ValueError includes our numerical failures; TypeError, unknown options.
    declines: tuple[type[Exception], ...] = (ValueError, TypeError, GramianWarning)
    # Whether a call that is left to the host must not reach our core through the functions that it calls.
    isolated: bool = False
    # False where the host lacks an optional package. We then serve every size, and compare no results.
    host_can_answer: Callable[[], bool] = lambda: True


class Route:
    """Calls the replacement while ``active``, and the original for a small or a declined problem."""

    __slots__ = ("_declines", "_keyword", "active", "measure", "name", "original", "rule", "smallest")

    def __init__(self, name: str, original: Any, rule: Rule, measure: Callable[[Any], int]) -> None:
        self.name, self.original, self.rule, self.measure = name, original, rule, measure
        self.active, self.smallest = False, 0
        self._keyword = rule.replacement.__code__.co_varnames[0]
        self._declines: tuple[type[Exception], ...] = (NotCoveredError, *rule.declines)

    def call(self, /, *args: Any, **kwargs: Any) -> Any:
        if not self.active:
            return self.original(*args, **kwargs)
        first = args[0] if args else kwargs.get(self._keyword)
        if (not self.smallest or self.measure(first) >= self.smallest) and not _suspended.get():
            try:
                result = self.rule.replacement(*args, **kwargs)
            except self._declines:
                pass
            else:
                _served[self.name] += 1
                return result
        if not self.rule.isolated:
            return self.original(*args, **kwargs)
        token = _suspended.set(True)  # Not by `suspended`, which takes a microsecond.
        try:
            return self.original(*args, **kwargs)
        finally:
            _suspended.reset(token)


@contextmanager
def suspended() -> Iterator[None]:
    """Leave every call of this thread to the hosts."""
    token = _suspended.set(True)
    try:
        yield
    finally:
        _suspended.reset(token)


def calls(*, reset: bool = False) -> dict[str, int]:
    """How many calls our core has served in this process, by the host function's name.

    Calls that went to the host's own function are not counted. ``reset`` then starts the count anew.
    """
    counts = dict(_served)
    if reset:
        _served.clear()
    return counts
