"""Octave's text format: for each variable a few lines such as ``# rows: 3``, then its numbers or members."""

import math
import re
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array, require
from gramian.files._decoding import decode
from gramian.files._disk import FileFormatError, parsing
from gramian.files._variables import Budget, Stored, Variables, gather, matlab_object

# The types tell the format from a table under comments such as "# type: step test".
_TYPES = rb"matrix|scalar|bool|range|string|struct|cell|class|object|handle"
_SIGNATURE = re.compile(rb"[#%%] name: \w+\s+[#%%] type: [\w ]*(?:%b)\b" % _TYPES)
_START = re.compile(r"[#%] name: (.*)\n+[#%] type: (?:global )?(.*)\n?")
_KEYWORD = re.compile(r"\s*[#%] (\w+): (.*)\n?")
_DIMENSIONS = re.compile(r"([ \t\d]*)\n?")
_PAIRS_TO_NUMBERS = str.maketrans("(,)", "   ")


class _Entry(NamedTuple):
    name: str
    kind: str
    keywords: dict[str, str]
    shape: tuple[int, ...]
    body: str
    members: list["_Entry"]


def has_header(head: bytes) -> bool:
    """Whether a variable starts among the first lines, in any encoding."""
    return bool(_SIGNATURE.search(head.replace(b"\0", b"").replace(b"\r", b"\n")))


def read_variables(content: bytes, max_size: float, wanted: Collection[str]) -> Variables:
    """The arrays in the file, by name."""
    with parsing("Octave"):
        parts = iter(_START.split(decode(content)[0])[1:])
        entries = [_entry(name, parts) for name in parts]
    stored = [Stored(entry.name, len(entry.body), partial(_read, entry.name, entry)) for entry in entries]
    return gather(stored, "Octave", max_size, wanted)


def _entry(name: str, parts: Iterator[str]) -> _Entry:
    """The next variable, with the ones nested in it."""
    kind, text = next(parts).strip(), next(parts)
    keywords: dict[str, str] = {}
    shape, at = None, 0
    while (keyword := _KEYWORD.match(text, at)) and "elements" not in keywords:
        keywords[keyword[1]], at = keyword[2].strip(), keyword.end()
        if keyword[1] == "ndims" and (dimensions := _DIMENSIONS.match(text, at)):
            shape, at = tuple(map(int, dimensions[1].split())), dimensions.end()
    shape = shape or (int(keywords.get("rows", 1)), int(keywords.get("columns", 1)))
    count = 0
    if kind == "cell":
        count = math.prod(shape)
    elif "string" not in kind and (length := re.search(r"[#%] length: (\d+)", text)):
        count = int(length[1])  # The fields of a structure or an object, or what a function has captured.
    members = [_entry(next(parts), parts) for _ in range(count)]
    return _Entry(name.strip(), kind, keywords, shape, text[at:], members)


def _read(name: str, entry: _Entry, budget: Budget) -> Variables:
    if entry.kind == "scalar struct":
        fields = [_read(f"{name}.{member.name}", member, budget) for member in entry.members]
        return {key: value for field in fields for key, value in field.items()}
    if "string" in entry.kind:
        return {name: np.array(_strings(entry), dtype=str)}
    if entry.kind == "cell" and all("string" in member.kind for member in entry.members):
        return {name: np.array(["".join(_strings(member)) for member in entry.members], dtype=str)}
    if entry.kind.endswith(("matrix", "scalar", "bool", "range")):
        return {name: _array(name, entry, budget)}
    return {name: matlab_object(name, entry.keywords.get("classname", entry.kind))}


def _strings(entry: _Entry) -> list[str]:
    return re.findall(r"[#%] length: \d+\n?(.*)", entry.body)


def _array(name: str, entry: _Entry, budget: Budget) -> Any:
    kind, shape, parts = entry.kind, entry.shape, 1 + ("complex" in entry.kind)
    text = re.sub("[#%].*", "", entry.body).replace("NA", "NaN").translate(_PAIRS_TO_NUMBERS)
    numbers = np.loadtxt([text.replace("\n", " ")], ndmin=1) if text.strip() else np.zeros(0)

    def values(numbers: Array, count: int) -> Array:
        if numbers.size != parts * count:
            raise FileFormatError(f"{name} should have {count} entries, but has {numbers.size // parts}")
        return numbers.ravel().view(complex if parts == 2 else float)

    if kind.endswith("range"):
        base, limit, step = values(numbers, 3)
        count = max(0, math.floor((limit - base) / step + 1e-9) + 1)
        budget.spend(8 * count, name)
        return base + step * np.arange(count)[None]
    if kind.startswith("sparse"):
        budget.spend(8 * (numbers.size + max(shape)), name)
        rows = numbers.reshape(-1, 2 + parts)
        entries = values(rows[:, 2:].copy(), int(entry.keywords["nnz"]))
        sparse = require("scipy.sparse", "reading a sparse matrix")
        return sparse.coo_array((entries, tuple(_indices(rows[:, :2].T))), shape=shape)
    if kind == "permutation matrix":
        size = int(entry.keywords["size"])
        budget.spend(8 * size**2, name)
        by_rows = np.eye(size)[_indices(values(numbers, size))]
        return by_rows.T if entry.keywords["orient"] == "c" else by_rows
    budget.spend(8 * parts * math.prod(shape), name)
    if "diagonal" in kind:
        diagonal = values(numbers, min(shape))
        matrix = np.zeros(shape, diagonal.dtype)
        np.fill_diagonal(matrix, diagonal)
        return matrix
    return values(numbers, math.prod(shape)).reshape(shape, order="F" if "ndims" in entry.keywords else "C")


def _indices(numbers: Array) -> Array:
    if not ((numbers >= 1) & (numbers < 2**53) & (numbers == np.floor(numbers))).all():
        raise ValueError("an index is no positive whole number")
    return numbers.astype(np.int64) - 1
