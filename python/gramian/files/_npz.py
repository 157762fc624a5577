"""NumPy's .npy and .npz files, read without unpickling."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np

from gramian._common import Array, require, require_sound_indices
from gramian.files._disk import FileFormatError, parsing, require_size, version_for
from gramian.systems import StateSpace

_SPARSE_PARTS = ("data", "indices", "indptr")


def read_array(content: bytes, max_size: float) -> Array:
    """The array in a .npy file."""
    with parsing(".npy"):
        return _read_npy(io.BytesIO(content), "the array", max_size)


def read_variables(content: bytes, max_size: float) -> dict[str, Any]:
    """The arrays in a .npz file, by name."""
    variables = {}
    with parsing(".npz"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_size(sum(member.file_size for member in archive.infolist()), max_size, "the unpacked file")
        for member in archive.namelist():
            if not member.endswith(".npy"):
                raise FileFormatError(f"{member} in this archive is no array; save a spreadsheet as CSV")
            name = member.removesuffix(".npy")
            with archive.open(member) as stream:
                variables[name] = _read_npy(stream, name, max_size)
    for name in "AE":
        if all(f"{name}_{part}" in variables for part in _SPARSE_PARTS):
            variables[name] = _sparse_matrix(
                name, *(variables.pop(f"{name}_{part}") for part in _SPARSE_PARTS)
            )
    return variables


def write(stream: IO[bytes], g: StateSpace) -> None:
    """Store ``g``. A sparse A or E is held as the three arrays of its compressed rows."""
    arrays: dict[str, Any] = {"A": g.A} if g.E is None else {"A": g.A, "E": g.E}
    if g.is_sparse:
        arrays = {f"{name}_{part}": getattr(a, part) for name, a in arrays.items() for part in _SPARSE_PARTS}
    arrays |= {"B": g.B, "C": g.C, "D": g.D, "dt": g.dt or 0.0, "gramian_format": version_for(g)}
    arrays |= {kind: np.array(getattr(g, kind), dtype=str) for kind in ("inputs", "outputs", "states")}
    np.savez_compressed(stream, **arrays)


def _read_npy(stream: IO[bytes], name: str, max_size: float) -> Array:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise FileFormatError(f"{name} holds pickled Python objects, which are never loaded")
    require_size(math.prod(shape) * dtype.itemsize, max_size, f"{name}, of shape {shape},")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _sparse_matrix(name: str, values: Array, columns: Array, starts: Array) -> Any:
    sparse = require("scipy.sparse", "loading a sparse model")
    with parsing(".npz"):
        matrix = sparse.csr_array((values, columns, starts), shape=(len(starts) - 1,) * 2)
        return require_sound_indices(matrix, name)
