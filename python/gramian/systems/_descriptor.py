"""Models with a matrix E: how they arise from second-order equations and from wide connections."""

from typing import Any

import numpy as np

from gramian._common import Array, as_array, is_sparse, require
from gramian.errors import ShapeError
from gramian.systems._state_matrix import DENSE_LIMIT
from gramian.systems._state_space import StateSpace
from gramian.systems._system import Names

# A link's equation is scaled down by this, so that pivoting leaves its full row to the last.
_FAINT = 2.0**-20


def second_order(
    M: Any,
    D: Any,
    K: Any,
    B: Any,
    C: Any,
    *,
    velocity: Any = None,
    inputs: Names = None,
    outputs: Names = None,
) -> StateSpace:
    """The model M q'' + D q' + K q = B u, y = C q + ``velocity`` q', with the states (q, q').

    Parameters
    ----------
    M, D, K : (n, n) arrays or SciPy sparse matrices
        Mass, damping (None for none) and stiffness. M becomes part of E, and is not inverted.
    B, C, velocity : (n, inputs), (outputs, n) and (outputs, n) arrays

    Examples
    --------
    >>> gm.second_order(1, 2, 5, 1, 1).poles()
    array([-1.-2.j, -1.+2.j])
    """
    given = {"M": M, "D": D, "K": K}
    square = {
        name: a if is_sparse(a) else np.atleast_2d(as_array(a, name, np.float64))
        for name, a in given.items()
        if a is not None
    }
    n = square["M"].shape[0]
    for name, a in square.items():
        if a.shape != (n, n):
            raise ShapeError(f"M, D and K must be square and of one size, but {name} has shape {a.shape}")
    position = StateSpace(square["K"], B, C)
    speed = np.zeros_like(position.C) if velocity is None else position.replace(C=velocity).C
    if speed.shape != position.C.shape:
        raise ShapeError(f"velocity must have the shape of C, {position.C.shape}, but has {speed.shape}")
    if any(map(is_sparse, square.values())):
        sparse = require("scipy.sparse", "a sparse model")
        one, zero, join = sparse.eye_array(n), sparse.csr_array((n, n)), sparse.block_array
        square = {
            name: sparse.csr_array(a, dtype=np.result_type(a.dtype, float)) for name, a in square.items()
        }
    else:
        one, zero, join = np.eye(n), np.zeros((n, n)), np.block
    a = join([[zero, one], [-square["K"], -square.get("D", zero)]])
    b, c = np.pad(position.B, ((n, 0), (0, 0))), np.hstack([position.C, speed])
    return StateSpace(a, b, c, E=join([[one, zero], [zero, square["M"]]]), inputs=inputs, outputs=outputs)


def coupled(parts: list[StateSpace], left: Array, right: Array, b: Array, c: Array) -> dict[str, Any]:
    """A, B, C and E for the states of all ``parts``, where A = diag(their A) + left @ right.

    If that product would fill a large sparse model, its inner signals become algebraic states instead.
    """
    has_mass = any(g.E is not None for g in parts)
    if not any(g.is_sparse for g in parts):
        masses = [np.eye(g.n_states) if g.E is None else g.E for g in parts] if has_mass else []
        a = block_diagonal(*(g.A for g in parts)) + left @ right
        return {"A": a, "B": b, "C": c, "E": block_diagonal(*masses) if has_mass else None}

    sparse = require("scipy.sparse", "a sparse model")
    a = sparse.block_diag([sparse.csr_array(g.A) for g in parts], format="csr")
    masses = [sparse.eye_array(g.n_states) if g.E is None else sparse.csr_array(g.E) for g in parts]
    fill = np.count_nonzero(left, axis=0) * np.count_nonzero(right, axis=1)
    wide = (fill > 20 * a.nnz) & (len(b) > DENSE_LIMIT)
    a += sparse.csr_array(left[:, ~wide]) @ sparse.csr_array(right[~wide])
    if not wide.any():
        return {"A": a, "B": b, "C": c, "E": sparse.block_diag(masses) if has_mass else None}
    links = int(wide.sum())
    weights = _FAINT * (abs(a).max() or 1.0) / abs(right[wide]).max(axis=1)
    equations = [sparse.csr_array(weights[:, None] * right[wide]), sparse.diags_array(-weights)]
    return {
        "A": sparse.block_array([[a, sparse.csr_array(left[:, wide])], equations]),
        "B": np.pad(b, ((0, links), (0, 0))),
        "C": np.pad(c, ((0, 0), (0, links))),
        "E": sparse.block_diag([*masses, sparse.csr_array((links, links))]),
    }


def block_diagonal(*blocks: Array) -> Array:
    return np.block(
        [
            [block if i == j else np.zeros((len(block), other.shape[1])) for j, other in enumerate(blocks)]
            for i, block in enumerate(blocks)
        ]
    )
