"""A forced response, as it was recorded."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from gramian._common import Array, require_choice
from gramian.errors import NotApplicableError
from gramian.identify._signals import as_record, sampling_interval, single_channel


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Experiment:
    """Inputs and one output, as deviations from the steady state that the plant was in before they began.

    Parameters
    ----------
    u, y : (samples,) or (samples, inputs), and (samples,) array_like
    hold : "zero" or "linear"
        Whether the input was held between its samples, or moved in straight lines. There is no default,
        because the wrong one acts as a dead time of half a sample.
    dt, t : float, or (samples,) array_like
        The sampling interval, or the time stamps, which must be evenly spaced.
    """

    u: Array
    y: Array
    hold: str
    dt: float

    def __init__(
        self, u: ArrayLike, y: ArrayLike, *, hold: str, dt: float = 1.0, t: ArrayLike | None = None
    ) -> None:
        require_choice(hold, ("zero", "linear"), "hold")
        u, y = as_record(u, y)
        y = single_channel(y, "y")
        if y.min() == y.max():
            raise NotApplicableError("y is constant: the record shows no response")
        vars(self).update(u=u.copy(), y=y.copy(), hold=hold, dt=sampling_interval(dt, t, len(y)))

    def __repr__(self) -> str:
        return (
            f"Experiment({len(self.y)} samples, {self.u.shape[1]} inputs, hold={self.hold!r}, dt={self.dt:g})"
        )
