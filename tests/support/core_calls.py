"""A record of what Python asks of the compiled core."""

import contextlib
import inspect
from unittest import mock

from gramian._core import core


@contextlib.contextmanager
def core_calls():
    """Gives a list that gains (name, arguments) with each call of a function of the core."""
    calls = []

    def recorded(name, function):
        return lambda *arguments: calls.append((name, arguments)) or function(*arguments)

    functions = inspect.getmembers(core, inspect.isbuiltin)
    with mock.patch.multiple(core, **{name: recorded(name, function) for name, function in functions}):
        yield calls
