"""How a state matrix reaches the core: dense, or compressed where its zeros pay."""

from typing import Any

from gramian._common import Array, CompressedRows, compress, is_sparse
from gramian.errors import NotApplicableError

# A sparse A of more states than this is never made dense, unless the user calls `dense()`.
DENSE_LIMIT = 2000
# Up to here dense methods are quick, give every pole and Hankel value, and do not mind light damping.
_MOST_STATES_FOR_DENSE_METHODS = 1000

_FEWEST_SPARSE_STATES = 32


def is_large_sparse(a: Any) -> bool:
    return is_sparse(a) and a.shape[0] > DENSE_LIMIT


def suits_sparse_methods(a: Any) -> bool:
    return is_sparse(a) and a.shape[0] > _MOST_STATES_FOR_DENSE_METHODS


def dense_matrix(a: Any, purpose: str) -> Array:
    """``a`` as an array, for a ``purpose`` that has no sparse method."""
    if is_large_sparse(a):
        raise NotApplicableError(
            f"there is no sparse method for {purpose}, and A is sparse with {a.shape[0]} states; reduce the "
            f"model first, or pass g.dense(), whose A takes {a.shape[0] ** 2 * a.dtype.itemsize / 1e9:.2g} GB"
        )
    return a.toarray() if is_sparse(a) else a


def core_operand(a: Any) -> Array | CompressedRows:
    """``a`` as the core takes it: compressed, unless it is so small or full that dense methods cost less."""
    if (
        is_sparse(a)
        and not is_large_sparse(a)
        and (a.shape[0] < _FEWEST_SPARSE_STATES or a.nnz > a.shape[0] ** 2 // 20)
    ):
        return a.toarray()
    return compress(a, "A", a.dtype) if is_sparse(a) else a
