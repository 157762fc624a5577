"""The ``gramian`` command."""

from gramian.cli._main import main

__all__ = ["main"]
