"""The options of the reduction methods, as flags."""

from argparse import ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gramian as gm
from gramian._common import Array
from gramian.reduction import METHODS

_WEIGHTS = ("input_weight", "output_weight")


def _grid(spacing: Callable[[float, float, int], Array], text: str) -> Array:
    try:
        if ":" not in text:
            return np.array(text.split(","), dtype=float)
        first, last, count = text.split(":")
        return spacing(float(first), float(last), int(count))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a list such as 1,2,5 nor FIRST:LAST:COUNT") from None


_GRID = "as in 1,2,5 or FIRST:LAST:COUNT"
# By the keyword of `reduce`: what it means, and how argparse reads it.
FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "solver": ("how the Gramians are found: auto, dense, low-rank or sampled", {}),
    "input_weight": ("a model that filters the inputs", {"metavar": "FILE"}),
    "output_weight": ("a model that filters the outputs", {"metavar": "FILE"}),
    "keep": ("the states to keep, by name or by number from 1, as in x1,4", {"metavar": "STATES"}),
    "t": (f"the times of the fit, {_GRID}", {"metavar": "TIMES", "type": partial(_grid, np.linspace)}),
    "omega": (f"the frequencies of the fit, {_GRID} (logarithmic)", {"type": partial(_grid, np.geomspace)}),
    "keep_gain": ("match the steady-state gain exactly", {"action": BooleanOptionalAction}),
    "highest_moment": ("the last moment to match", {"metavar": "K", "type": int}),
    "numerator_order": ("the degree of the numerators", {"metavar": "K", "type": int}),
    "iterations": ("the number of iterations", {"metavar": "N", "type": int}),
}


def add_method_options(command: Any) -> None:
    group = command.add_argument_group("options of the methods")
    for keyword, (meaning, reading) in FLAGS.items():
        methods = ", ".join(name for name, method in METHODS.items() if keyword in method.options)
        group.add_argument(_flag(keyword), dest=keyword, help=f"{meaning} (for {methods})", **reading)


def method_options(options: Namespace, g: Any) -> dict[str, Any]:
    """The keywords for `reduce` that the command line gives."""
    given = {keyword: value for keyword in FLAGS if (value := getattr(options, keyword)) is not None}
    taken = [keyword for keyword in METHODS[options.method].options if keyword in FLAGS]
    if unknown := [keyword for keyword in given if keyword not in taken]:
        raise ValueError(
            f"the method {options.method!r} does not take {', '.join(map(_flag, unknown))}; "
            f"its options are: {', '.join(map(_flag, taken)) or 'none'}"
        )
    for keyword in given.keys() & _WEIGHTS:
        given[keyword] = gm.load(given[keyword], max_size=options.max_size)
    if "keep" in given:
        given["keep"] = [_state(key.strip(), getattr(g, "states", ())) for key in given["keep"].split(",")]
    return given


def _flag(keyword: str) -> str:
    return "--times" if keyword == "t" else "--" + keyword.replace("_", "-")


def _state(key: str, states: tuple[str, ...]) -> str | int:
    if key in states or not key.isdecimal():
        return key
    if not 1 <= int(key) <= len(states):
        raise ValueError(f"--keep: there is no state {key}; they are numbered from 1 to {len(states)}")
    return int(key) - 1
