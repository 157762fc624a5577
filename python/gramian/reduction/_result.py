"""What every reduction method returns."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from gramian._common import Array, format_value, table
from gramian.systems import StateSpace, TransferMatrix

Model = TypeVar("Model", bound=StateSpace | TransferMatrix, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Reduction(Generic[Model]):
    """A reduced model Gr of a model G, and what is known about it.

    Attributes
    ----------
    system
        Gr: a `TransferMatrix` from the delay models and the frequency fits, otherwise a `StateSpace`.
    method
        The name of the method.
    order
        The number of states; for a `TransferMatrix`, the highest degree of a denominator.
    keeps_gain
        Whether the method makes the steady-state gains of G and Gr equal.
    hsv
        The Hankel singular values of the stable part of G, descending; weighted ones from a weighted
        method, and None from a method that needs none.
    error_bound
        A bound on the H-infinity norm of G - Gr, rounding aside; None where there is none.
    weighted_error_bound
        The same for the weighted error.
    low_rank
        Whether `hsv` and the bounds rest on low-rank Gramian factors, or on samples of the response. The
        smallest values are then missing, so a bound is an estimate. After sampling, `details` holds the
        number of ``samples`` and the ``sampling_error`` at fresh frequencies, which the bound includes.
    unstable_order
        How many of the states are integrators or unstable modes that were split off and kept whole.
    kept_states
        The indices of the physical states of G that Gr keeps, or None if its states are abstract.
    state_map, input_map
        With `kept_states`, the estimate ``x = state_map @ xr + input_map @ u`` of all the states of G.
    details
        Parameters and diagnostics that are particular to the method.
    """

    system: Model
    method: str
    _: KW_ONLY
    keeps_gain: bool
    hsv: Array | None = None
    error_bound: float | None = None
    weighted_error_bound: float | None = None
    low_rank: bool = False
    unstable_order: int = 0
    kept_states: tuple[int, ...] | None = None
    state_map: Array | None = None
    input_map: Array | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def order(self) -> int:
        return self.system._order

    @property
    def stable(self) -> bool:
        """Whether Gr is asymptotically stable."""
        return self.system.is_stable()

    def __repr__(self) -> str:
        source = "an estimate, from samples" if "samples" in self.details else "from low-rank Gramian factors"
        caveat = f" ({source})" if self.low_rank else ""
        rows: list[tuple[str, object]] = [
            ("order", self.order),
            ("stable", self.stable),
            ("keeps gain", self.keeps_gain),
            ("error bound", "none" if self.error_bound is None else f"{self.error_bound:.6g}{caveat}"),
        ]
        if self.weighted_error_bound is not None:
            rows.append(("weighted error bound", f"{self.weighted_error_bound:.6g}{caveat}"))
        if self.unstable_order:
            rows.append(("unstable states kept", self.unstable_order))
        if self.hsv is not None:
            rows.append(("Hankel singular values", _leading(self.hsv)))
        if self.kept_states is not None:
            rows.append(("kept states", _leading(self.kept_states)))
        rows += [(name.replace("_", " "), _leading(value)) for name, value in self.details.items()]
        return table(rows, title=f"Reduction by {self.method!r}")


def _leading(values: Any, count: int = 6) -> str:
    flat = np.ravel(values)
    return ", ".join([*map(format_value, flat[:count]), *(["..."] if flat.size > count else [])])
