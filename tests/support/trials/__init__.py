"""A random problem for every entry point of the compiled core, each with an independent check."""

import inspect

from support.trials import algebra, dense, large, operators, systems
from support.trials.draw import CORE_LAYOUTS, Draw, arrays_in

__all__ = ["CORE_LAYOUTS", "TRIALS", "Draw", "arrays_in", "ordinary_trial"]

# Every public function of these modules takes a `Draw` and gives a `Trial`.
TRIALS = {
    name: build
    for module in (dense, operators, algebra, systems, large)
    for name, build in inspect.getmembers(module, inspect.isfunction)
    if build.__module__ == module.__name__ and not name.startswith("_")
}


def ordinary_trial(name, size, seed=0):
    """A problem with no special structure, of about this size."""
    return TRIALS[name](Draw(seed, size, size + size // 8, hard=False))
