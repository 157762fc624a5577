"""A forced response, as it was recorded."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from gramian._common import Array, require_choice
from gramian.errors import NotApplicableError
from gramian.identify._record import read_record
from gramian.identify._signals import single_channel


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
        The sampling interval, or the time stamps, which must be evenly spaced. See `subspace` for
        pandas objects, whose names reach the model of `numerator`.
    """

    u: Array
    y: Array
    hold: str
    dt: float
    inputs: tuple[str, ...] | None = None
    outputs: tuple[str, ...] | None = None

    def __init__(
        self, u: ArrayLike, y: ArrayLike, *, hold: str, dt: float | None = None, t: ArrayLike | None = None
    ) -> None:
        require_choice(hold, ("zero", "linear"), "hold")
        record = read_record(u, y, dt, t)
        y = single_channel(record.y, "y")
        if y.min() == y.max():
            raise NotApplicableError("y is constant: the record shows no response")
        vars(self).update(u=record.u.copy(), y=y.copy(), hold=hold, dt=record.dt)
        vars(self).update(inputs=record.inputs, outputs=record.outputs)

    def __repr__(self) -> str:
        return (
            f"Experiment({len(self.y)} samples, {self.u.shape[1]} inputs, hold={self.hold!r}, dt={self.dt:g})"
        )
