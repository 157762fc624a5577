"""Checking the tagged elements of a .mat file. SciPy's reader trusts them, and crashes on a wrong one."""

import math
import struct
import zlib
from collections.abc import Iterator

from gramian.files._disk import require_size

_HEADER_SIZE, _TAG_SIZE = 128, 8
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18))
_CELL, _STRUCTURE, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX_FLAG = 0x800


def check_elements(content: bytes, max_size: float) -> None:
    """Refuse a file that unpacks to more than ``max_size``; raise a ValueError if it is not well formed."""
    if 0 in content[:4]:  # Version 4 has neither tags nor compression.
        return
    order = "<" if content[_HEADER_SIZE - 2 : _HEADER_SIZE] == b"IM" else ">"
    variables = list(_elements(memoryview(content)[_HEADER_SIZE:], order, alignment=1))
    sizes = [_stated_size(body, order) if kind == _COMPRESSED else len(body) for kind, body in variables]
    require_size(sum(sizes), max_size, "the unpacked file")
    for (kind, body), size in zip(variables, sizes, strict=True):
        if kind == _COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, _TAG_SIZE + size))[_TAG_SIZE:]
        _check_matrix(body, order)


def _stated_size(compressed: memoryview, order: str) -> int:
    tag = zlib.decompressobj().decompress(compressed[:1024], _TAG_SIZE)
    return int(struct.unpack(order + "II", tag)[1])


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


def _check_matrix(body: memoryview, order: str) -> None:
    """A matrix is its flags, its shape and its name, followed by data or by other matrices."""
    parts = list(_elements(body, order))
    if not parts:
        return
    flags, _ = struct.unpack(order + "II", parts[0][1])
    array_class, entries = flags & 0xFF, 0
    if array_class != _OPAQUE:
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        entries = math.prod(shape)
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError(f"a variable has the shape {shape}")

    if array_class in (_CELL, _STRUCTURE, _OBJECT, _FUNCTION, _OPAQUE):
        whole = entries <= len(body)
        for kind, member in parts:
            if kind == _MATRIX:
                _check_matrix(member, order)
    else:
        expected = 4 + 2 * (array_class == _SPARSE) + bool(flags & _COMPLEX_FLAG)
        whole = len(parts) == expected and all(kind in _DATA_TYPES for kind, _ in parts)
    if not whole:
        raise ValueError("the data of a variable do not fit its description")
