"""MATLAB's .mat files, up to version 7."""

import io
import math
from typing import IO, Any

import numpy as np

from gramian._common import Array, is_sparse, require, require_sound_indices
from gramian.files._disk import FileFormatError, parsing, require_size, version_for
from gramian.files._matlab_elements import check_elements
from gramian.systems import StateSpace


def read_variables(content: bytes, max_size: float) -> dict[str, Any]:
    """The arrays in the file, by name. The fields of a structure are named like ``sys.A``."""
    if content.startswith(b"MATLAB 7.3"):
        raise FileFormatError("version 7.3 files are not read; in MATLAB, save it again with the option -v7")
    scipy_io = require("scipy.io", "reading a .mat file")
    variables: dict[str, Any] = {}
    with parsing(".mat"):
        check_elements(content, max_size)
        for name, shape, kind in scipy_io.whosmat(io.BytesIO(content)):
            if kind != "sparse":
                require_size(math.prod(shape), max_size, f"{name}, of shape {shape},")
        for name, value in scipy_io.loadmat(io.BytesIO(content)).items():
            if not name.startswith("__"):
                variables |= _flatten(name, value)
    return variables


def write(stream: IO[bytes], g: StateSpace) -> None:
    """Store ``g`` so that ``ss(A, B, C, D, Ts)``, or ``dss`` with E, rebuilds it in MATLAB."""
    variables: dict[str, Any] = {"gramian_format": version_for(g), "Ts": g.dt or 0.0}
    variables |= {kind: np.array(getattr(g, kind), dtype=object) for kind in ("inputs", "outputs", "states")}
    # The format has no end mark. With C last, a file that was cut short cannot pass for a model.
    variables |= {} if g.E is None else {"E": g.E}
    variables |= {"D": g.D, "A": g.A, "B": g.B, "C": g.C}
    require("scipy.io", "writing a .mat file").savemat(stream, variables, do_compression=True)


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


def _flatten(name: str, value: Any) -> dict[str, Any]:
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
