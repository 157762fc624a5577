"""Interaction as an angle: zero degrees is a decoupled loop."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array
from gramian.errors import NotApplicableError, ShapeError
from gramian.structure._gains import Names, Pairs, as_gains, pair_positions
from gramian.structure._named import Labels, first_place, named_columns, sweep_table
from gramian.structure._stacks import choose_in_turn, cosine_and_sine, degrees, directions


@dataclass(frozen=True, eq=False, repr=False)
class LauAngles(Labels):
    """An angle in degrees for each singular value, their weighted ``total``, and their ``pairs``."""

    angles: Array
    total: Array
    singular_values: Array
    pairs: Array

    def __repr__(self) -> str:
        names = [f"direction {k + 1}" for k in range(self.angles.shape[-1])]
        return sweep_table(
            "Lau's angles in degrees", self, named_columns(names, self.angles) | {"total": self.total}
        )


@dataclass(frozen=True, eq=False, repr=False)
class RowAngles(Labels):
    """An angle in degrees for each loop."""

    angles: Array

    def __repr__(self) -> str:
        return sweep_table("Row alignment angles in degrees", self, named_columns(self.loops, self.angles))


def lau_angles(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    pairs: Pairs = None,
    outputs: Names = None,
    inputs: Names = None,
) -> LauAngles:
    """Lau's angles: how far each dyad ``u_l v_l^H`` of the SVD is from a single entry (i, j).

    ``cos t_l = |U_il| |V_jl|``, and the total has ``cos^2 t = sum(s_l^2 cos^2 t_l) / sum(s_l^2)``. For a 2x2
    gain all three coincide, so they cannot say which loop suffers; `row_angles` can.

    Parameters
    ----------
    g, omega, outputs, inputs
        A gain matrix of any shape, a stack of them, or a system; see `gramian.structure`.
    pairs
        One (output, input) pair for each singular value, in any order: each dyad in turn takes the pair at
        which it is largest. By default each takes its own largest entry.

    Examples
    --------
    >>> print(gm.structure.lau_angles([[2, 1], [1, 1]]).total.round(2))
    43.65
    """
    gains = as_gains(g, omega, outputs, inputs)
    u, s, v = directions(gains.values)
    if np.any(zero := s[..., 0] == 0):
        raise NotApplicableError(
            f"the gain{first_place(gains.labels, zero)} is zero, so it has no directions"
        )
    rows, columns = _entries(np.abs(u), np.abs(v), pairs, gains.labels)
    (cos_u, sin_u), (cos_v, sin_v) = cosine_and_sine(u, rows), cosine_and_sine(v, columns)
    cosine, sine = cos_u * cos_v, np.hypot(sin_u, cos_u * sin_v)
    total = degrees(np.hypot.reduce(s * cosine, axis=-1), np.hypot.reduce(s * sine, axis=-1))
    return LauAngles(
        degrees(cosine, sine), total, s, np.stack([rows, columns], axis=-1), **vars(gains.labels)
    )


def _entries(u: Array, v: Array, pairs: Pairs, labels: Labels) -> tuple[Array, Array]:
    """The row and the column that each dyad is measured against."""
    if pairs is None:
        return u.argmax(axis=-2), v.argmax(axis=-2)
    rows, columns = map(np.array, pair_positions(pairs, labels))
    if len(rows) != u.shape[-1]:
        raise ShapeError(
            f"Lau's angles need a pair for each of {u.shape[-1]} singular values, not {len(rows)}"
        )
    chosen = choose_in_turn(u[..., rows, :] * v[..., columns, :])
    return rows[chosen], columns[chosen]


def row_angles(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    pairs: Pairs = None,
    outputs: Names = None,
    inputs: Names = None,
) -> RowAngles:
    """The row alignment angle of each loop, ``cos p_i = |g_ii| / |row i of G|`` (Mounce 1990).

    Below 45 degrees an output answers more to its own input than to all the others; an output that answers to
    none counts as 90. The parameters are those of `nyquist_array`.

    Examples
    --------
    >>> gm.structure.row_angles([[2, 1], [1, 1]]).angles.round(2)
    array([26.57, 45.  ])
    """
    gains = as_gains(g, omega, outputs, inputs).paired(pairs, "the row alignment angle")
    own = np.broadcast_to(np.arange(gains.values.shape[-1]), gains.values.shape[:-1])
    direct, coupled = cosine_and_sine(gains.values.mT, own)
    return RowAngles(np.where(direct == 0, 90.0, degrees(direct, coupled)), **vars(gains.labels))
