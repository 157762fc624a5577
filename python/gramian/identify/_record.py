"""A record on an even grid, with its step and its names."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gramian._common import Array
from gramian.identify._labels import names_of
from gramian.identify._signals import as_record, sampling
from gramian.systems import StateSpace

# In samples. No dead time is sought beyond this, so a longer gap in the time stamps is shortened to it.
LONGEST_MEMORY = 2000


@dataclass(frozen=True)
class Record:
    """Inputs and outputs with samples down the rows, ``dt`` apart. NaN marks a gap.

    ``given`` picks the rows that the user passed, in a record as it was read.
    """

    u: Array
    y: Array
    dt: float
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    given: Any = ...

    def __getitem__(self, samples: slice) -> "Record":
        return replace(self, u=self.u[samples], y=self.y[samples])

    def is_whole(self) -> Array:
        """For each sample, whether all its signals are known."""
        return ~np.isnan(self.u @ np.zeros(self.u.shape[1]) + self.y @ np.zeros(self.y.shape[1]))

    def stretches(self) -> Array:
        """The lengths of the stretches between gaps."""
        return np.diff(runs(self.is_whole())).ravel()

    def split(self, share: float) -> tuple["Record", "Record"]:
        """The record without the last ``share`` of its whole samples, and the rest."""
        whole = np.flatnonzero(self.is_whole()) if share else np.empty(0, int)
        held = round(share * len(whole))
        cut = whole[-held] if held else len(self.u)
        return self[:cut], self[cut:]

    def delayed(self, delays: Array) -> "Record":
        """Each output beside the inputs of ``delays`` samples before it."""
        if not (longest := delays.max()):
            return self
        columns = [u[longest - delay : len(u) - delay] for u, delay in zip(self.u.T, delays, strict=True)]
        return replace(self, u=np.column_stack(columns), y=self.y[longest:])

    def system(self, a: Array, b: Array, c: Array, d: Array) -> StateSpace:
        """A model with the step and the names of this record."""
        return StateSpace(a, b, c, d, self.dt, inputs=self.inputs, outputs=self.outputs)


def runs(marks: Array) -> Array:
    """A row (start, stop) for each run of true ``marks``."""
    return np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)


def read_record(u: Any, y: Any, dt: Any, t: Any, gaps: bool = False) -> Record:
    """The record that a user passed. With ``gaps``, rows that the time stamps skip are put in as NaN."""
    signals = as_record(u, y, gaps)
    step, strides = sampling(dt, t, len(signals[0]), u, y, gaps=gaps)
    places: Any = ...
    if strides is not None:
        places = np.r_[0, np.cumsum(np.minimum(strides, LONGEST_MEMORY + 2))].astype(int)
        signals = _spread(signals[0], places), _spread(signals[1], places)
    return Record(*signals, step, names_of(u), names_of(y), places)


def _spread(signal: Array, places: Array) -> Array:
    spread = np.full((places[-1] + 1, signal.shape[1]), np.nan)
    spread[places] = signal
    return spread
