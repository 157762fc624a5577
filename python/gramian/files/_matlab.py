"""MATLAB's .mat files, up to version 7."""

import io
from collections.abc import Collection
from functools import partial
from typing import IO, Any

import numpy as np

from gramian._common import Array, is_sparse, require, require_sound_indices
from gramian.files._disk import parsing
from gramian.files._matlab_elements import HEADER_SIZE, Element, list_elements
from gramian.files._variables import Budget, Stored, Variables, gather, matlab_object, without_spmatrix


def has_header(head: bytes) -> bool:
    """Whether the file is of version 5 to 7."""
    return head[HEADER_SIZE - 4 : HEADER_SIZE] in (b"\0\1IM", b"\1\0MI") or head.startswith(b"MATLAB 5.0 MAT")


def read_variables(content: bytes, max_size: float, wanted: Collection[str]) -> Variables:
    """The arrays in the file, by name."""
    scipy_io = require("scipy.io", "reading a .mat file")
    with parsing(".mat"):
        if 0 in content[:4]:  # Version 4 has neither tags nor compression.
            budget = Budget(max_size)
            for name, (rows, columns), kind in scipy_io.whosmat(io.BytesIO(content)):
                budget.spend(8 * int(rows) * (1 if kind == "sparse" else int(columns)), name)
            return _load(content)
        # The variable without a name is MATLAB's own store for the objects.
        elements = [element for element in list_elements(content) if element.name]
    stored = [Stored(e.name, e.size, partial(_read, content[:HEADER_SIZE], e)) for e in elements]
    return gather(stored, ".mat", max_size, wanted)


def write(stream: IO[bytes], variables: Variables) -> None:
    """Store a model so that ``ss(A, B, C, D, Ts)``, or ``dss`` with E, rebuilds it in MATLAB."""
    stored = {
        "Ts" if name == "dt" else name: np.array(value, dtype=object) if isinstance(value, tuple) else value
        for name, value in variables.items()
    }
    require("scipy.io", "writing a .mat file").savemat(stream, stored, do_compression=True)


def unpack_system(matrix: Any) -> dict[str, Array] | None:
    """A, B, C and D of a mu-Tools system matrix, which has n in its top right corner and -inf below."""
    if not isinstance(matrix, np.ndarray) or matrix.dtype.kind != "f" or matrix.ndim != 2 or not matrix.size:
        return None
    if matrix[-1, -1] != -np.inf or matrix[0, -1] not in range(min(matrix.shape)):
        return None
    return partition(matrix[:-1, :-1], int(matrix[0, -1]))


def partition(matrix: Any, n: int) -> dict[str, Any]:
    """The blocks of [[A, B], [C, D]] with n states."""
    return {"A": matrix[:n, :n], "B": matrix[:n, n:], "C": matrix[n:, :n], "D": matrix[n:, n:]}


def _read(header: bytes, element: Element, budget: Budget) -> Variables:
    if element.class_name is not None:
        return {element.name: matlab_object(element.name, element.class_name)}
    budget.require(element.size, element.name)
    unpacked, size = element.unpack()
    budget.spend(size, element.name)
    return _load(header + unpacked)


def _load(content: bytes) -> Variables:
    loaded = without_spmatrix(require("scipy.io", "reading a .mat file").loadmat, io.BytesIO(content))
    arrays = (_flatten(name, value) for name, value in loaded.items() if not name.startswith("__"))
    return {name: value for flat in arrays for name, value in flat.items()}


def _flatten(name: str, value: Any) -> Variables:
    if type(value).__name__ == "MatlabOpaque":
        labels = [label.decode() if isinstance(label, bytes) else label for label in value.flat[0].item()]
        return {name: matlab_object(name, [label for label in labels if isinstance(label, str)][-1])}
    if is_sparse(value):
        return {name: require_sound_indices(value, name)}
    if not isinstance(value, np.ndarray):
        return {}
    if value.dtype.names and value.size == 1:
        fields = (_flatten(f"{name}.{field}", value.flat[0][field]) for field in value.dtype.names)
        return {key: item for field in fields for key, item in field.items()}
    if value.dtype.kind == "O" and all(np.asarray(cell).dtype.kind == "U" for cell in value.flat):
        return {name: np.array(["".join(cell.flat) for cell in value.flat], dtype=str)}
    return {name: value}
