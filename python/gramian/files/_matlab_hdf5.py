"""Version 7.3 of MATLAB's .mat files: HDF5, with each array transposed and its class in an attribute."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from gramian._common import Array, require, require_sound_indices
from gramian.files._disk import FileFormatError, parsing
from gramian.files._source import Source
from gramian.files._variables import Budget, Stored, Variables, gather, matlab_object, size_in_memory

_KIND = "version 7.3 .mat"
_NUMERIC = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}


def has_header(head: bytes) -> bool:
    """The text of the header is free, so the version is told by the field after it."""
    return head[124:128] in (b"\0\2IM", b"\2\0MI")


def read_variables(source: Source, max_size: float, wanted: Collection[str]) -> Variables:
    """The arrays in the file, by name."""
    h5py = require("h5py", f"reading a {_KIND} file")
    advice = "; in MATLAB, save it again, if need be with the option -v7"
    with parsing(_KIND, advice), source.open() as stream, h5py.File(stream, "r") as file:
        names = [name for name in file if not name.startswith("#")]
        stored = [Stored(name, 0, partial(_member, name, file, name)) for name in names]
        return gather(stored, _KIND, max_size, wanted)


def _member(name: str, group: Any, key: str, budget: Budget) -> Variables:
    node = _child(group, key)
    kind = _class_of(node)
    if "MATLAB_sparse" in node.attrs:
        return {name: _sparse(name, node, budget)}
    if node.attrs.get("MATLAB_empty"):
        return {name: np.zeros((0, 0), str if kind in ("char", "cell") else float)}
    if kind == "struct":
        fields = [_member(f"{name}.{field}", node, field, budget) for field in node]
        return {key: value for field in fields for key, value in field.items()}
    if kind in _NUMERIC:
        return {name: _array(name, node, budget)}
    if kind == "char":
        return {name: np.array(_strings(name, node, budget))}
    if kind == "cell":
        cells = [node.file[reference] for reference in _array(name, node, budget).flat]
        if all(_class_of(cell) == "char" for cell in cells):
            return {name: np.array(["".join(_strings(name, cell, budget)) for cell in cells], dtype=str)}
    return {name: matlab_object(name, kind or "structure array")}


def _child(group: Any, key: str) -> Any:
    """HDF5 can point into other files, which MATLAB never does."""
    if type(group.get(key, getlink=True)).__name__ != "HardLink":
        raise FileFormatError(f"{key} is absent, or a link")
    return group[key]


def _class_of(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", b"")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _array(name: str, dataset: Any, budget: Budget) -> Array:
    if dataset.external or dataset.is_virtual:
        raise FileFormatError(f"the data of {name} lie in another file")
    is_complex = dataset.dtype.names == ("real", "imag")
    budget.spend(size_in_memory(dataset.shape, complex if is_complex else dataset.dtype), name)
    array = np.asarray(dataset[()]).T
    return array["real"] + 1j * array["imag"] if is_complex else array


def _strings(name: str, dataset: Any, budget: Budget) -> list[str]:
    if dataset.attrs.get("MATLAB_empty"):
        return []
    rows = np.atleast_2d(_array(name, dataset, budget))
    return [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in rows]


def _sparse(name: str, group: Any, budget: Budget) -> Any:
    """Compressed columns. A matrix of zeros has only the starts of its columns."""

    def part(key: str) -> Array:
        return _array(name, _child(group, key), budget).ravel()

    starts = part("jc").astype(np.int64)
    values, rows = (part("data"), part("ir")) if "data" in group else (np.zeros(0), np.zeros(0))
    shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
    sparse = require("scipy.sparse", "reading a sparse matrix")
    return require_sound_indices(sparse.csc_array((values, rows.astype(np.int64), starts), shape=shape), name)
