"""A progress bar over the stages of a command, or of a long call."""

import sys
import threading
from contextvars import ContextVar
from typing import Any, Self

from gramian._common._optional import require

_QUIET_SECONDS = 1.0
_TICK_SECONDS = 0.25
_FORMAT = "{desc} |{bar:20}| {n}/{total} [{elapsed}]"

_shown: ContextVar[Any] = ContextVar("shown", default=None)


class Progress:
    """Shown on a terminal, once the work has taken a second, if tqdm is installed.

    A stage is often a single call to the core, so a thread keeps the clock running. Inside
    another, it only renames that one's stage.
    """

    def __init__(self) -> None:
        self._bar: Any = None
        self._outer = _shown.get()
        self._finished = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        if self._outer is None and sys.stderr is not None and sys.stderr.isatty():
            try:
                tqdm = require("tqdm", "the progress bar").tqdm
            except ImportError:
                return self
            self._bar = tqdm(total=1, delay=_QUIET_SECONDS, leave=False, miniters=0, bar_format=_FORMAT)
            self._token = _shown.set(self._bar)
            self._ticker.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._finished.set()
            self._ticker.join()
            self._bar.close()
            _shown.reset(self._token)

    def stage(self, number: int, total: int, description: str) -> None:
        """Announce the start of stage ``number``, counted from 1."""
        if self._bar is not None:
            self._bar.n, self._bar.total, self._bar.desc = number - 1, total, description
        elif self._outer is not None:
            self._outer.desc = description

    def _tick(self) -> None:
        while not self._finished.wait(_TICK_SECONDS):
            self._bar.update(0)
