"""The object that takes a host function's name, and passes for that function."""

import pkgutil
from types import MethodType
from typing import Any, ClassVar

from gramian.backend._routing import Route


class StandIn:
    """Equal to the original, since Numba and array libraries look NumPy's functions up in tables.

    Its attributes are the original's, so that a setting such as ``lstsq.default_lapack_driver`` is one
    setting whether the backend is on or off.
    """

    __slots__ = ()
    route: ClassVar[Route]

    @property
    def __wrapped__(self) -> Any:
        return self.route.original

    def __getattr__(self, name: str) -> Any:
        return getattr(self.route.original, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.route.original, name, value)

    def __delattr__(self, name: str) -> None:
        delattr(self.route.original, name)

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else MethodType(self, instance)  # type: ignore[arg-type]

    def __eq__(self, other: object) -> bool:
        return other is self or other is self.route.original

    def __hash__(self) -> int:
        return hash(self.route.original)

    def __reduce__(self) -> tuple[Any, ...]:
        """By the host's name, so that a pickle needs neither gramian nor the backend."""
        return pkgutil.resolve_name, (self.route.name,)

    def __repr__(self) -> str:
        return f"<{self.route.name}, routed by gramian.backend>"


def stand_in_for(route: Route) -> StandIn:
    """Each has a class of its own, so that a call goes to the route with no Python frame in between."""
    original = route.original
    members = {
        "route": route,
        "__call__": staticmethod(route.call),
        "__doc__": original.__doc__,
        "__module__": original.__module__,
        # Numba's key is a weak reference where the function allows one, and otherwise the function.
        "__slots__": ("__weakref__",) if type(original).__weakrefoffset__ else (),
    }
    return type(StandIn.__name__, (StandIn,), members)()
