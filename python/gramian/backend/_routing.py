"""Who answers a call of a routed function, and the count of the calls that our core has served."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from numpy import ndarray

from gramian.backend._sizes import Threshold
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
    """``call`` goes to the replacement while ``active``, and to the original for a small or declined call.

    It is a closure, and sizes up arrays without a further frame, since a tenth of a microsecond is 3 % of a
    host's quickest calls.
    """

    __slots__ = ("active", "call", "name", "original", "resize")

    def __init__(self, name: str, original: Any, rule: Rule, threshold: Threshold) -> None:
        self.name, self.original, self.active = name, original, False
        declines: tuple[type[Exception], ...] = (NotCoveredError, *rule.declines)
        replacement, measure, place = rule.replacement, threshold.measure, threshold.argument
        keyword = replacement.__code__.co_varnames[place]
        smallest = fewest_entries = 0

        def resize(new: Threshold) -> None:
            nonlocal smallest, fewest_entries
            smallest, fewest_entries = new.size, new.fewest_entries

        def isolated(*args: Any, **kwargs: Any) -> Any:
            token = _suspended.set(True)  # Not by `suspended`, which takes a microsecond.
            try:
                return original(*args, **kwargs)
            finally:
                _suspended.reset(token)

        host = isolated if rule.isolated else original

        def call(*args: Any, **kwargs: Any) -> Any:
            try:
                problem = args[place]
            except IndexError:
                problem = kwargs.get(keyword)
            if (
                (type(problem) is not ndarray or problem.size >= fewest_entries)
                and (not smallest or measure(problem) >= smallest)
                and self.active
                and not _suspended.get()
            ):
                try:
                    result = replacement(*args, **kwargs)
                except declines:
                    pass
                else:
                    _served[name] += 1
                    return result
            return host(*args, **kwargs) if kwargs else host(*args)

        self.call, self.resize = call, resize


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
