"""NumPy's .npy and .npz files and SciPy's sparse .npz, read without unpickling."""

import io
import struct
import zipfile
from collections.abc import Collection
from functools import partial
from typing import IO, Any

import numpy as np

from gramian._common import is_sparse, require, require_sound_indices
from gramian.files._disk import FileFormatError, parsing
from gramian.files._source import Source
from gramian.files._variables import Budget, Stored, Unread, Variables, gather, size_in_memory, usable

_SPARSE_PARTS = ("data", "indices", "indptr")


def read_array(source: Source, max_size: float) -> Variables:
    """The array in a .npy file, under the name "matrix"."""
    with parsing(".npy"), source.open() as stream:
        return {"matrix": usable(_read_npy(stream, "the array", Budget(max_size)))}


def read_variables(source: Source, max_size: float, wanted: Collection[str]) -> Variables:
    """The arrays in a .npz file, by name. One that SciPy's ``save_npz`` wrote holds one "matrix"."""
    with parsing(".npz"), source.open() as stream, zipfile.ZipFile(stream) as archive:
        members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
        _require_whole_directory(stream, len(archive.infolist()))
        if not members:
            raise FileFormatError("this archive holds neither arrays, nor a workbook, nor a single file")
        stored = [Stored(name, m.file_size, partial(_read, archive, name)) for name, m in members.items()]
        variables = gather(stored, ".npz", max_size, wanted)
        if {"format", "shape", "data"} <= variables.keys() and variables["format"].dtype.kind in "SU":
            return {"matrix": _saved_by_scipy({name: usable(part) for name, part in variables.items()})}
        for name in "AE":
            if all(f"{name}_{part}" in variables for part in _SPARSE_PARTS):
                parts = tuple(usable(variables.pop(f"{name}_{part}")) for part in _SPARSE_PARTS)
                variables[name] = _sparse_matrix(name, "csr", parts, (len(parts[2]) - 1,) * 2)
    return variables


def write(stream: IO[bytes], variables: Variables) -> None:
    """Store a model. A sparse A or E is held as the three arrays of its compressed rows."""
    arrays: Variables = {}
    for name, value in variables.items():
        if is_sparse(value):
            arrays |= {f"{name}_{part}": getattr(value, part) for part in _SPARSE_PARTS}
        else:
            arrays[name] = np.array(value, dtype=str) if isinstance(value, tuple) else value
    np.savez_compressed(stream, **arrays)


def _require_whole_directory(stream: IO[bytes], listed: int) -> None:
    """No checksum covers the directory, and damage there can hide members. Its last record counts them."""
    stream.seek(-22, io.SEEK_END)
    signature, stated = struct.unpack("<4s6xH10x", stream.read())
    if signature == b"PK\x05\x06" and stated != min(listed, 0xFFFF):
        raise ValueError(f"it should have {stated} members, but lists {listed}")


def _read(archive: zipfile.ZipFile, name: str, budget: Budget) -> Variables:
    with archive.open(f"{name}.npy") as stream:
        return {name: _read_npy(stream, name, budget)}


def _read_npy(stream: IO[bytes], name: str, budget: Budget) -> Any:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return Unread(f"{name} holds pickled Python objects, which are never loaded", is_object=True)
    budget.spend(size_in_memory(shape, dtype), name)
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _saved_by_scipy(parts: Variables) -> Any:
    layout = parts["format"].astype(str).item()
    if layout == "coo":
        indices = [tuple(parts["coords"]) if "coords" in parts else (parts["row"], parts["col"])]
    else:
        indices = [parts[name] for name in (("offsets",) if layout == "dia" else _SPARSE_PARTS[1:])]
    return _sparse_matrix("the matrix", layout, (parts["data"], *indices), tuple(parts["shape"]))


def _sparse_matrix(name: str, layout: str, parts: tuple[Any, ...], shape: tuple[int, ...]) -> Any:
    if layout not in ("csr", "csc", "bsr", "coo", "dia"):
        raise ValueError(f"the sparse format {layout!r} is unknown")
    build = getattr(require("scipy.sparse", "reading a sparse matrix"), f"{layout}_array")
    return require_sound_indices(build(parts, shape=shape), name)
