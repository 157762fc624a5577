"""Matrix Market files: one matrix, one system matrix, or a set with a file for each matrix."""

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from gramian._common import is_sparse, require
from gramian._core import core
from gramian.files._decoding import decode
from gramian.files._disk import FileFormatError, parsing, require_size
from gramian.files._matlab import partition
from gramian.files._source import PACKED_SUFFIXES, Source
from gramian.files._variables import Variables, without_spmatrix

_KIND = "Matrix Market"
_DESCRIPTION = "gramian system [A B; C D] "
_MEMBER = re.compile(r"(?P<stem>.*[._-]|)(?P<letter>[A-EKM])(?:\.mtx)?(?:\.gz)?", re.IGNORECASE)
_NUMBERS_IN_VALUE = {"real": 1, "double": 1, "complex": 2, "integer": 1, "unsigned-integer": 1, "pattern": 0}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")
_BLOCK_SIZE = 2**18
_TIDY_LETTERS = bytes.maketrans(b"dD", b"ee")


class _Header(NamedTuple):
    storage: str
    field: str
    symmetry: str
    sizes: list[int]
    comments: list[str]
    length: int  # in lines
    is_plain: bool

    def plainly(self) -> bytes:
        banner = f"%%MatrixMarket matrix {self.storage} {self.field} {self.symmetry}"
        return f"{banner}\n{' '.join(map(str, self.sizes))}\n".encode()

    def entries_in(self, lines: bytes) -> int | None:
        """None unless all are plainly written: SciPy would take 1,5 or 1-5 for 1."""
        indices = 2 * (self.storage == "coordinate")
        fields = indices + _NUMBERS_IN_VALUE[self.field]
        return core.count_plain_lines(lines, fields, fields if "integer" in self.field else indices)

    def require_count(self, found: int) -> None:
        rows, columns, *stated = self.sizes
        triangle = rows * (rows - 1 if self.symmetry == "skew-symmetric" else rows + 1) // 2
        expected = stated[0] if stated else rows * columns if self.symmetry == "general" else triangle
        if found != expected:
            raise FileFormatError(f"the header calls for {expected} entries, but there are {found}")


def has_banner(head: bytes) -> bool:
    """Whether the file starts as Matrix Market does, in any encoding."""
    return b"%matrixmarket" in head[:80].replace(b"\0", b"").lower()


def read_variables(source: Source, max_size: float) -> Variables:
    """The parts of a system that `write` stored, or else the file's one matrix under the name "matrix"."""
    with parsing(_KIND):
        matrix, comments = _read_matrix(source, max_size)
        descriptions = [line.partition(_DESCRIPTION)[2] for line in comments]
        if not any(descriptions):
            return {"matrix": matrix}
        description = json.loads(max(descriptions))
        variables = {name: np.array(value) for name, value in description.items()}
        if "states" not in description:
            return variables | {"delay": matrix}
        n, matrix = len(description["states"]), matrix.tocsr() if is_sparse(matrix) else matrix
        if description.get("gramian_format") == 2:
            return variables | partition(matrix[:-n], n) | {"E": matrix[-n:, :n]}
        return variables | partition(matrix, n)


def write(stream: IO[bytes], variables: Variables) -> None:
    """Store [[A, B], [C, D]] with any E below it, or the delays, as one matrix, and the rest in a comment."""
    purpose, rest = "writing a Matrix Market file", dict(variables)
    if "delay" in rest:
        blocks = [[rest.pop("delay")]]
    else:
        blocks = [[rest.pop(name) for name in row] for row in ("AB", "CD")]
        blocks += [[rest.pop("E"), np.zeros_like(variables["B"])]] if "E" in rest else []
    matrix = (
        require("scipy.sparse", purpose).block_array(blocks) if is_sparse(blocks[0][0]) else np.block(blocks)
    )
    comment = _DESCRIPTION + json.dumps(rest, default=np.ndarray.tolist)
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
        is_stray = file.suffix == ".m" or (letter == "K" and "A" in letters.values())
        if not is_stray and files.setdefault(letter, file) != file:
            raise FileFormatError(f"both {files[letter].name} and {file.name} could hold {letter}")
    return files


def _read_matrix(source: Source, max_size: float) -> tuple[Any, list[str]]:
    """SciPy reads a plainly written file from where it lies, and any other from a tidy copy."""
    scipy_io = require("scipy.io", "reading a Matrix Market file")
    starts_plainly = source.head.startswith(b"%%MatrixMarket") and b"\r" not in source.head.replace(
        b"\r\n", b""
    )
    with source.open() if starts_plainly else io.BytesIO(decode(source.content())[0].encode()) as stream:
        header = _read_header(stream)
        _require_room(header, max_size)
        start, readable = stream.tell(), source.path
        is_plain = starts_plainly and header.is_plain and _has_plain_entries(stream, header)
        if is_plain and readable and readable.suffix not in PACKED_SUFFIXES:
            whole: Any = str(readable)
        elif is_plain:
            whole = io.BytesIO(source.content())
        else:
            stream.seek(start)
            whole = _tidy_copy(stream, header)
    rows, columns = header.sizes[:2]
    matrix = without_spmatrix(scipy_io.mmread, whole) if rows * columns else np.zeros((rows, columns))
    return matrix, header.comments


def _read_header(stream: IO[bytes]) -> _Header:
    lines = []
    for raw in stream:
        lines.append(raw.decode(errors="replace").rstrip("\r\n"))
        if lines[-1].strip()[:1] not in ("", "%"):
            break
    banner, *comments, size_line = filter(None, map(str.strip, lines))
    _, what, storage, field, symmetry = (banner.lower().split() + [""] * 4)[:5]
    sizes = [int(size) for size in size_line.split()]
    is_known = what == "matrix" and field in _NUMBERS_IN_VALUE and symmetry in _SYMMETRIES
    if not is_known or storage not in ("array", "coordinate") or (storage, field) == ("array", "pattern"):
        raise FileFormatError(f"{banner[:80]!r} is no banner of a matrix")
    if len(sizes) != 2 + (storage == "coordinate") or min(sizes) < 0:
        raise FileFormatError(f"line {len(lines)}: {size_line[:60]!r} is not the size of a {storage} matrix")
    header = _Header(storage, field, symmetry, sizes, comments, len(lines), False)
    plain_ends = header.plainly().decode().splitlines()
    return header._replace(is_plain=lines == [plain_ends[0], *comments, plain_ends[1]])


def _require_room(header: _Header, max_size: float) -> None:
    rows, columns, *entries = header.sizes
    is_mirrored, value_size = header.symmetry != "general", 16 if header.field == "complex" else 8
    if is_mirrored and rows != columns:
        raise FileFormatError(
            f"a {header.symmetry} matrix must be square, but this one is {rows} x {columns}"
        )
    size = value_size * rows * columns
    if entries:
        size = max((8 + value_size) * entries[0] * (1 + is_mirrored), 8 * max(rows, columns))
    require_size(size, max_size, f"the {rows} x {columns} matrix")


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    while block := stream.read(_BLOCK_SIZE):
        yield block + stream.readline()


def _has_plain_entries(stream: IO[bytes], header: _Header) -> bool:
    found = 0
    for block in _blocks(stream):
        if not block.endswith(b"\n") or (count := header.entries_in(block)) is None:
            return False
        found += count
    header.require_count(found)
    return True


def _tidy_copy(stream: IO[bytes], header: _Header) -> IO[bytes]:
    copy, line, found = io.BytesIO(), header.length + 1, 0
    copy.write(header.plainly())
    for block in _blocks(stream):
        tidy = block if block.endswith(b"\n") else block + b"\n"
        count = header.entries_in(tidy) or header.entries_in(tidy := _tidied(block))
        if count is None:
            lines = enumerate(block.split(b"\n"), line)
            line, entry = next((n, text) for n, text in lines if header.entries_in(_tidied(text)) is None)
            raise FileFormatError(
                f"line {line}: {entry.decode(errors='replace').strip()[:60]!r} is not an entry of a "
                f"{header.field} {header.storage} matrix"
            )
        copy.write(tidy)
        line, found = line + block.count(b"\n"), found + count
    header.require_count(found)
    copy.seek(0)
    return copy


def _tidied(block: bytes) -> bytes:
    """Without blank lines, comments, plus signs before numbers, and Fortran's D for E."""
    if not block.isascii():
        block = decode(block)[0].replace("\xa0", " ").encode()
    lines = (line.strip(b" \t\x1a") for line in block.translate(_TIDY_LETTERS).splitlines())
    entries = b"".join([line + b"\n" for line in lines if line and not line.startswith(b"%")])
    return re.sub(rb"\+(?<!\S\+)(?=[\d.])", b"", entries)
