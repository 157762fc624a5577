"""What several packages share: validation, tables, warnings and optional imports. None of it is public."""

from gramian._common._operands import (
    EPS,
    adjoint,
    as_stack,
    in_class_of,
    in_double,
    over_stacks,
    require_no_overflow,
    rounded,
)
from gramian._common._optional import is_sparse, require
from gramian._common._progress import Progress
from gramian._common._sparse import CompressedRows, compress, require_sound_indices
from gramian._common._table import format_value, table
from gramian._common._typing import Array
from gramian._common._validate import (
    CORE_DTYPES,
    as_array,
    as_blocks,
    as_count,
    as_matrix,
    as_real_vector,
    as_samples,
    as_sampling_time,
    core_dtype,
    is_system,
    require_choice,
    require_finite,
)
from gramian._common._warn import warn

__all__ = [
    "CORE_DTYPES",
    "EPS",
    "Array",
    "CompressedRows",
    "Progress",
    "adjoint",
    "as_array",
    "as_blocks",
    "as_count",
    "as_matrix",
    "as_real_vector",
    "as_samples",
    "as_sampling_time",
    "as_stack",
    "compress",
    "core_dtype",
    "format_value",
    "in_class_of",
    "in_double",
    "is_sparse",
    "is_system",
    "over_stacks",
    "require",
    "require_choice",
    "require_finite",
    "require_no_overflow",
    "require_sound_indices",
    "rounded",
    "table",
    "warn",
]
