"""Making our thread pool known to threadpoolctl, without importing it."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from gramian._core import level

_HOST = "threadpoolctl"


def register_when_imported() -> None:
    """Register the pool now if threadpoolctl is loaded, and otherwise as soon as anyone imports it."""
    if sys.modules.get(_HOST) is not None:
        _register(sys.modules[_HOST])
    else:
        sys.meta_path.insert(0, _ImportWatcher())


def _register(threadpoolctl: Any) -> None:
    if not hasattr(threadpoolctl, "register"):  # Versions before 3.2 take no outside libraries.
        return

    class GramianController(threadpoolctl.LibController):
        user_api = internal_api = "gramian"
        filename_prefixes = (f"_{level}.",)
        check_symbols = ("gramian_num_threads",)

        def get_num_threads(self) -> int:
            return int(self.dynlib.gramian_num_threads())

        def set_num_threads(self, num_threads: int) -> None:
            self.dynlib.gramian_set_num_threads(max(1, int(num_threads)))

        def get_version(self) -> str:
            return str(sys.modules["gramian"].__version__)

        def set_additional_attributes(self) -> None:
            self.architecture = level

    threadpoolctl.register(GramianController)


class _ImportWatcher:
    """Finds threadpoolctl as the other finders would, and no other module."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != _HOST:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                spec.loader = _RegisteringLoader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


class _RegisteringLoader:
    """Runs the real loader, leaves no trace of itself on the module, and then registers the pool."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)
