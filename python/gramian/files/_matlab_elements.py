"""Checking the tagged elements of a .mat file. SciPy's reader trusts them, and crashes on a wrong one."""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

HEADER_SIZE, _TAG_SIZE = 128, 8
_LABEL_SIZE = 1024  # enough for the flags, the shape and the name
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18))
_CELL, _STRUCTURE, _OBJECT, _SPARSE, _SINGLE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 7, 16, 17
_COMPLEX_FLAG = 0x800


class Element(NamedTuple):
    """A variable as it is stored. ``size`` is that of its unpacked body; objects have a ``class_name``."""

    name: str
    class_name: str | None
    size: int
    body: memoryview
    is_packed: bool
    order: str

    def unpack(self) -> tuple[bytes, int]:
        """The checked variable with its tag, and the bytes that its arrays will take."""
        body = self.body
        if self.is_packed:  # One byte more, so that the checksum is reached.
            unpacked = zlib.decompressobj().decompress(body, _TAG_SIZE + self.size + 1)
            body = memoryview(unpacked)[_TAG_SIZE:][: self.size]
        return struct.pack(self.order + "II", _MATRIX, len(body)) + body, _check_matrix(body, self.order)


def list_elements(content: bytes) -> Iterator[Element]:
    """The variables of a file of version 5 to 7, none of them unpacked beyond its name."""
    order = "<" if content[HEADER_SIZE - 2 : HEADER_SIZE] == b"IM" else ">"
    for kind, body in _elements(memoryview(content)[HEADER_SIZE:], order, alignment=1):
        size, start = len(body), body
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body[: 4 * _LABEL_SIZE], _LABEL_SIZE)
            size, start = struct.unpack_from(order + "II", unpacked)[1], memoryview(unpacked)[_TAG_SIZE:]
        elif kind != _MATRIX:
            raise ValueError(f"a variable has the unknown type {kind}")
        parts = (bytes(part) for _, part in _elements(start, order))
        is_object = struct.unpack(order + "II", next(parts))[0] & 0xFF == _OPAQUE
        labels = [part.decode("latin-1") for part in islice(parts, 2 + is_object)]
        name, class_name = (labels[0], labels[2]) if is_object else (labels[1], None)
        yield Element(name, class_name, size, body, kind == _COMPRESSED, order)


def _elements(data: memoryview, order: str, alignment: int = 8) -> Iterator[tuple[int, memoryview]]:
    """The type and the body of each element."""
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(order + "II", data, offset)
        offset += _TAG_SIZE
        if kind >> 16:  # Up to four bytes of data are held in the tag itself.
            yield kind & 0xFFFF, data[offset - 4 : offset][: kind >> 16]
        elif offset + size <= len(data):
            yield kind, data[offset : offset + size]
            offset += size + -size % alignment
        else:
            raise ValueError("it ends within a variable")


def _check_matrix(body: memoryview, order: str) -> int:
    """A matrix is its flags, shape and name, then data or other matrices. Returns its size in memory."""
    parts = list(_elements(body, order))
    if not parts:
        return 0
    flags, _ = struct.unpack(order + "II", parts[0][1])
    array_class, entries = flags & 0xFF, 0
    if array_class != _OPAQUE:
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        entries = math.prod(shape)
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError(f"a variable has the shape {shape}")

    if array_class in (_CELL, _STRUCTURE, _OBJECT, _FUNCTION, _OPAQUE):
        whole = entries <= len(body)
        size = sum(_check_matrix(member, order) for kind, member in parts if kind == _MATRIX)
    else:
        expected = 4 + 2 * (array_class == _SPARSE) + bool(flags & _COMPLEX_FLAG)
        whole = len(parts) == expected and all(kind in _DATA_TYPES for kind, _ in parts)
        # Whole numbers are stored in as few bytes as hold them, whatever their class.
        entry_size = (4 if array_class == _SINGLE else 8) * (2 if flags & _COMPLEX_FLAG else 1)
        size = len(body) if array_class == _SPARSE else entry_size * entries
    if not whole:
        raise ValueError("the data of a variable do not fit its description")
    return size
