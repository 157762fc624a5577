"""Matrix Market files: one matrix, one system matrix, or a set with a file for each matrix."""

import io
import json
import re
from pathlib import Path
from typing import IO, Any

import numpy as np

from gramian._common import is_sparse, require
from gramian.files._decoding import decode_lines
from gramian.files._disk import FileFormatError, parsing, require_size, version_for
from gramian.files._matlab import partition
from gramian.systems import StateSpace

_DESCRIPTION = "gramian system [A B; C D] "
_MEMBER = re.compile(r"(?P<stem>.*[._-]|)(?P<letter>[A-EKM])(?:\.mtx)?", re.IGNORECASE)
_REAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ENTRY_FIELDS = {"real": [_REAL], "double": [_REAL], "complex": [_REAL] * 2, "integer": [r"[-+]?\d+"]}


def has_banner(content: bytes) -> bool:
    """Whether the file starts as Matrix Market does, in any encoding."""
    return b"%%matrixmarket" in content[:80].replace(b"\0", b"").lower()


def read_variables(content: bytes, max_size: float) -> dict[str, Any]:
    """The parts of a system that `write` stored, or else the file's one matrix under the name "matrix"."""
    lines = [line.strip() for line in decode_lines(content)[0]]
    matrix = _read_matrix(lines, max_size)
    descriptions = [line.partition(_DESCRIPTION)[2] for line in lines if line.startswith("%")]
    if not any(descriptions):
        return {"matrix": matrix}
    with parsing("Matrix Market"):
        description = json.loads(max(descriptions))
        n, matrix = len(description["states"]), matrix.tocsr() if is_sparse(matrix) else matrix
        if description.get("gramian_format") == 2:
            blocks = partition(matrix[:-n], n) | {"E": matrix[-n:, :n]}
        else:
            blocks = partition(matrix, n)
        return {name: np.array(value) for name, value in description.items()} | blocks


def write(stream: IO[bytes], g: StateSpace) -> None:
    """Store [[A, B], [C, D]] as one matrix, with any E below it, and the names and dt in a comment."""
    purpose = "writing a Matrix Market file"
    blocks = [[g.A, g.B], [g.C, g.D]]
    if g.E is not None:
        blocks.append([g.E, np.zeros_like(g.B)])
    matrix = require("scipy.sparse", purpose).block_array(blocks) if g.is_sparse else np.block(blocks)
    description = {"gramian_format": version_for(g), "dt": g.dt or 0.0}
    description |= {kind: getattr(g, kind) for kind in ("inputs", "outputs", "states")}
    comment = _DESCRIPTION + json.dumps(description)
    require("scipy.io", purpose).mmwrite(stream, matrix, comment=comment, precision=17, symmetry="general")


def find_set(path: Path) -> dict[str, Path]:
    """The files of the matrices, by letter, given their folder, their common stem or one of them."""
    if path.is_dir():
        folder, stem = path, None
    else:
        member = _MEMBER.fullmatch(path.name) if path.exists() else None
        folder, stem = path.parent, member["stem"][:-1] if member else path.name.removesuffix(".mtx")
    matches = {
        file: _MEMBER.fullmatch(file.name) for file in (sorted(folder.iterdir()) if folder.is_dir() else ())
    }
    letters = {
        file: m["letter"].upper() for file, m in matches.items() if m and stem in (None, m["stem"][:-1])
    }
    files: dict[str, Path] = {}
    for file, letter in letters.items():
        is_stray = file.suffix == ".m" or (letter in "KM" and "A" in letters.values())
        if not is_stray and files.setdefault(letter, file) != file:
            raise FileFormatError(f"both {files[letter].name} and {file.name} could hold {letter}")
    return files


def _read_matrix(lines: list[str], max_size: float) -> Any:
    scipy_io = require("scipy.io", "reading a Matrix Market file")
    lines = [line.replace("\xa0", " ") for line in lines]
    banner = next(line for line in lines if line).lower().replace("%%matrixmarket", "%%MatrixMarket")
    body = [(number, line) for number, line in enumerate(lines, 1) if line and not line.startswith("%")]
    body = [(number, line.replace("D", "e").replace("d", "e")) for number, line in body]
    content = "\n".join([banner, *(line for _, line in body), ""]).encode()
    with parsing("Matrix Market"):
        rows, columns, entries, storage, field, symmetry = scipy_io.mminfo(io.BytesIO(content))
        numbers = rows * columns if storage == "array" else max(entries, rows, columns)
        require_size(8 * numbers, max_size, f"the {rows} x {columns} matrix")
        if symmetry != "general" and rows != columns:
            raise FileFormatError(f"a {symmetry} matrix must be square, but this one is {rows} x {columns}")
        _require_clean_entries(body[1:], storage, field)
        if not rows * columns:
            return np.zeros((rows, columns))
        return scipy_io.mmread(io.BytesIO(content))


def _require_clean_entries(entries: list[tuple[int, str]], storage: str, field: str) -> None:
    """SciPy stops reading a number at the first character that it does not expect, and takes 1,5 for 1."""
    indices = [r"\d+"] * 2 if storage == "coordinate" else []
    entry = re.compile(r"[ \t]+".join(indices + _ENTRY_FIELDS.get(field, [])), re.ASCII)
    for number, line in entries:
        if not entry.fullmatch(line):
            raise FileFormatError(
                f"line {number}: {line[:60]!r} is not an entry of a {field} {storage} matrix"
            )
