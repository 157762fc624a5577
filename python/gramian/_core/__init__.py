"""The compiled core, built once per CPU level. This picks the best build that the processor can run."""

import importlib
import importlib.util
import os
from typing import TYPE_CHECKING

from gramian._core import _cpu

__all__ = ["available_levels", "core", "level"]


def available_levels() -> list[str]:
    """The CPU levels that are installed and that this processor can run, best last."""
    return [name for name in _cpu.levels() if importlib.util.find_spec(f"{__name__}._{name}")]


def _choose_level() -> str:
    levels = available_levels()
    forced = os.environ.get("GRAMIAN_CPU", "").lower()
    if forced and forced not in levels:
        offered = ", ".join(levels)
        raise ImportError(f"GRAMIAN_CPU is {forced!r}, but this install and processor offer {offered}")
    return forced or levels[-1]


level = _choose_level()

if TYPE_CHECKING:
    from gramian._core import _baseline as core
    from gramian._core._baseline import CoreModel as CoreModel
else:
    core = importlib.import_module(f"{__name__}._{level}")
