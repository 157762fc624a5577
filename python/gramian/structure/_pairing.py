"""Pairing outputs with inputs by the singular vectors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, table
from gramian.structure._gains import Gains, Names, as_gains
from gramian.structure._named import MOST_ROWS, Labels, place
from gramian.structure._stacks import TIE, choose_in_turn, directions, is_singular, pick, split, unit_free
from gramian.systems import frequency_response

BISECTIONS = 40


@dataclass(frozen=True, eq=False, repr=False)
class Pairing(Labels):
    """One loop for each singular value, strongest first. Leading axes are those of the stack.

    Attributes
    ----------
    pairs
        (..., loops, 2): the index of each loop's output, and of its input.
    U, singular_values, V
        The thin SVD ``G = U diag(s) V^H``; ``s`` holds the decoupled gains of the loops.
    margins
        By how much the chosen entry of a singular vector leads the next, in U or V, whichever is less. It is
        0 for a tie and for a repeated singular value, whose vectors are arbitrary, and negative for a
        conflict.
    gains, relative_gains
        The paired entries of G and of its relative gain array. The latter is None unless G is square and
        nonsingular throughout.
    switches
        The frequencies at which the set of pairs changes; None without a vector ``omega``.
    """

    pairs: Array
    U: Array
    singular_values: Array
    V: Array
    margins: Array
    gains: Array
    relative_gains: Array | None
    switches: Array | None

    @property
    def conflicts(self) -> Array:
        """Which loops had to do without their first choice, since a stronger loop had taken it."""
        return self.margins < 0

    @property
    def names(self) -> list[Any]:
        """The pairs as (output, input) names; for a stack, such a list for each matrix."""
        return self._names_of(self.pairs)

    @property
    def loops(self) -> tuple[str, ...]:
        """A name for each loop; of a stack, for those of its first matrix."""
        return self._loops_of(self.pairs.reshape(-1, *self.pairs.shape[-2:])[0])

    def _names_of(self, pairs: Array) -> list[Any]:
        if pairs.ndim > 2:
            return list(map(self._names_of, pairs))
        return [(self.outputs[i], self.inputs[j]) for i, j in pairs]

    def _loops_of(self, pairs: Array) -> tuple[str, ...]:
        return tuple(map("-".join, self._names_of(pairs)))

    def __repr__(self) -> str:
        return self._loop_table() if self.pairs.ndim == 2 else self._band_table()

    def _loop_table(self) -> str:
        relative: Any = [None] * len(self.pairs)
        if self.relative_gains is not None:
            relative = self.relative_gains.round(12) + 0.0  # rounding error, and -0, print as 0
        remarks = map(_remarks, self.margins, np.abs(self.gains) <= TIE * self.singular_values, relative)
        return table(
            zip(self.loops, self.singular_values, self.margins, self.gains, relative, remarks, strict=True),
            ["loop", "singular value", "margin", "gain", "relative gain", ""],
            title="Pairing by SVD" + place(self, ()),
        )

    def _band_table(self) -> str:
        """A row for each stretch of the stack over which the pairing stays the same."""
        pairs = self.pairs.reshape(-1, *self.pairs.shape[-2:])
        order = np.arange(len(pairs)) if self.omega is None else np.argsort(self.omega)
        starts = np.flatnonzero(np.r_[True, _differ(pairs[order[:-1]], pairs[order[1:]])])
        margins = np.minimum.reduceat(self.margins.min(axis=-1).ravel()[order], starts)
        edges = starts if self.omega is None or self.switches is None else [self.omega.min(), *self.switches]
        rows = [
            (edge, ", ".join(self._loops_of(pairs[order[start]])), margin, _remarks(margin, False, None))
            for edge, start, margin in zip(edges, starts, margins, strict=True)
        ]
        title = "Pairing by SVD" + (f" (first {MOST_ROWS} of {len(rows)})" if len(rows) > MOST_ROWS else "")
        header = ["from index" if self.omega is None else "from omega", "loops", "least margin", ""]
        return table(rows[:MOST_ROWS], header, title=title)


def pairing(
    g: Any, omega: ArrayLike | None = None, *, outputs: Names = None, inputs: Names = None
) -> Pairing:
    """Pair the output and the input that lead each pair of singular vectors.

    Loops are chosen from the largest singular value down, and a variable that is taken is not offered again.
    The result depends on units, so scale first. The rule can pair across a small or zero gain, or on a
    negative relative gain; the result holds both figures, and its table remarks on them.

    A change of pairing within the control bandwidth means that a static decoupler will not do. For a system
    each change between two points of ``omega`` is located by bisection; for a stack it is put midway.

    Parameters
    ----------
    g, omega, outputs, inputs
        A gain matrix of any shape, a stack of them, or a system; see `gramian.structure`.

    Examples
    --------
    >>> gm.structure.pairing(gm.plants.langman_column()).names
    [('bottom', 'steam'), ('top', 'reflux')]
    >>> gm.structure.pairing(gm.plants.tung_plant(), [0, 1, 10]).switches.round(4)
    array([4.4545])
    """
    gains = as_gains(g, omega, outputs, inputs)
    u, s, v = directions(gains.values)
    pairs = _choose_pairs(u, v)
    rows, columns = pairs[..., 0], pairs[..., 1]

    def paired(a: Array) -> Array:
        return pick(np.take_along_axis(a, columns[..., None, :], axis=-1), rows)

    relative = _relative_gains(gains.values)
    return Pairing(
        pairs=pairs,
        U=u,
        singular_values=s,
        V=v,
        margins=np.where(_repeated(s), 0.0, np.minimum(_lead(u, rows), _lead(v, columns))),
        gains=paired(gains.values),
        relative_gains=None if relative is None else paired(relative),
        switches=_switches(gains, pairs),
        **vars(gains.labels),
    )


def _choose_pairs(u: Array, v: Array) -> Array:
    return np.stack([choose_in_turn(np.abs(u)), choose_in_turn(np.abs(v))], axis=-1)


def _lead(vectors: Array, chosen: Array) -> Array:
    entry, others = split(np.abs(vectors), chosen)
    lead = entry - others.max(axis=-2)
    return np.where(np.abs(lead) <= TIE, 0.0, lead)


def _repeated(s: Array) -> Array:
    equal = np.abs(s[..., :, None] - s[..., None, :]) <= TIE * s[..., None]
    return equal.sum(axis=-1) > 1


def _relative_gains(a: Array) -> Array | None:
    if a.shape[-1] != a.shape[-2] or is_singular(a).any():
        return None
    balanced = unit_free(a)[0]
    return balanced * np.linalg.inv(balanced).mT


def _differ(first: Array, second: Array) -> Array:
    """Whether two pairings differ as sets: loops that only swap their ranks are the same loops."""
    shared = (first[..., :, None, :] == second[..., None, :, :]).all(axis=-1).any(axis=-1)
    return ~shared.all(axis=-1)


def _switches(gains: Gains, pairs: Array) -> Array | None:
    omega = gains.labels.omega
    if omega is None or omega.ndim == 0:
        return None
    order = np.argsort(omega)
    omega, pairs = omega[order], pairs[order]
    last = np.flatnonzero(_differ(pairs[:-1], pairs[1:]))
    low, high = omega[last], omega[last + 1]
    if gains.system is not None and last.size:
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            u, _, v = directions(frequency_response(gains.system, middle))
            switched = _differ(pairs[last], _choose_pairs(u, v))
            low, high = np.where(switched, low, middle), np.where(switched, middle, high)
    return (low + high) / 2


def _remarks(margin: float, zero_gain: bool, relative_gain: complex | None) -> str:
    faults = {
        "conflict": margin < 0,
        "tie": margin == 0,
        "zero gain": zero_gain,
        "negative relative gain": relative_gain is not None and relative_gain.real < -TIE,
    }
    return ", ".join(fault for fault, found in faults.items() if found)
