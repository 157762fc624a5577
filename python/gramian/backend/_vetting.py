"""Whether a function of the installed host is still the one that its replacement imitates."""

import functools
import inspect
import warnings
from collections.abc import Callable
from inspect import Parameter
from typing import Any

import numpy as np

from gramian.backend._routing import NotCoveredError, Rule, suspended

# Loose enough for single precision. This looks for a change of meaning, not for lost digits.
_AGREEMENT = 1e-3


@functools.cache
def objection(original: Callable[..., Any], rule: Rule) -> str | None:
    """Why ``original`` must be left alone, if it must."""
    if not _has_parameters_of(original, rule.replacement):
        return "does not have the parameters expected"
    if not rule.host_can_answer():
        return None
    with suspended(), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for category in (DeprecationWarning, FutureWarning):  # Serving the call would hide these.
            warnings.filterwarnings("error", category=category, module=r"gramian\.")
        try:
            agrees = all(_agree_on(arguments, original, rule) for arguments in rule.samples())
        except Exception as error:
            return f"could not be compared with ours ({error!r})"
    return None if agrees else "does not give the results expected"


def _has_parameters_of(original: Callable[..., Any], replacement: Callable[..., Any]) -> bool:
    """The host may have gained options: a call that uses one does not bind to ours, and goes to the host."""
    try:
        theirs = dict(inspect.signature(original).parameters)
    except (TypeError, ValueError):
        return False
    places = list(theirs)
    for place, ours in enumerate(inspect.signature(replacement).parameters.values()):
        same = theirs.pop(ours.name, None)
        if same is None or (same.kind, same.default) != (ours.kind, ours.default):
            return False
        if ours.kind is not Parameter.KEYWORD_ONLY and places[place] != ours.name:
            return False
    variadic = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    return all(extra.default is not Parameter.empty or extra.kind in variadic for extra in theirs.values())


def _agree_on(arguments: tuple[Any, ...], original: Callable[..., Any], rule: Rule) -> bool:
    try:
        ours = rule.replacement(*arguments)
    except NotCoveredError:
        return False
    theirs = original(*arguments)
    if rule.same_form and not _same_form(ours, theirs):
        return False
    return _close(rule.essence(ours), rule.essence(theirs)) if rule.essence else _close(ours, theirs)


def _same_form(ours: Any, theirs: Any) -> bool:
    if type(ours) is not type(theirs):
        return False
    if isinstance(theirs, tuple | list):
        return len(ours) == len(theirs) and all(map(_same_form, ours, theirs))
    if not isinstance(theirs, np.ndarray):
        return True
    return (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype) and all(
        ours.flags[order] or not theirs.flags[order] for order in ("C", "F")
    )


def _close(ours: Any, theirs: Any) -> bool:
    if isinstance(theirs, tuple | list):
        return all(map(_close, ours, theirs))
    return np.allclose(ours, theirs, _AGREEMENT, _AGREEMENT**2, equal_nan=True)
