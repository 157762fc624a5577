"""Telling the formats apart, by content rather than by name."""

from pathlib import Path
from typing import Any

from gramian.files import _matlab, _matrix_market, _npz


def read_variables(path: Path, content: bytes, max_size: float) -> dict[str, Any] | None:
    """The named arrays in a file, or None if it can only be a text table."""
    if content.startswith(b"\x93NUMPY"):
        return {"matrix": _npz.read_array(content, max_size)}
    if content.startswith(b"PK\x03\x04") or path.suffix.lower() == ".npz":
        return _npz.read_variables(content, max_size)
    # Version 4 of MATLAB's format has no signature.
    if content.startswith((b"MATLAB 5", b"MATLAB 7")) or path.suffix.lower() == ".mat":
        return _matlab.read_variables(content, max_size)
    if _matrix_market.has_banner(content):
        return _matrix_market.read_variables(content, max_size)
    return None
