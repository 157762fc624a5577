"""Warnings that point at the user's own line."""

import sys
import warnings

from gramian.errors import GramianWarning


def warn(message: str) -> None:
    """Issue a GramianWarning from the first caller outside the package, however deep the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("gramian."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GramianWarning, stacklevel=level)
