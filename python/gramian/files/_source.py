"""The bytes of a file, a pipe or a compressed file, within the size limit."""

import importlib
import io
import re
import zipfile
from pathlib import Path
from typing import IO

from gramian.files._disk import parsing, require_size

_HEAD_SIZE, _CHUNK_SIZE = 4096, 2**20
_PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
ZIP_SIGNATURE = b"PK\x03\x04"


class Source:
    """``head`` is how the content starts, and ``suffix`` that of the name without ``.gz`` or the like.

    ``path`` is None unless the content lies on disk as it is, where it stays until a reader asks for it.
    """

    def __init__(self, path: Path, max_size: float) -> None:
        require_size(path.stat().st_size, max_size, "the file")
        self.path: Path | None = path
        self.suffix = (
            path.with_suffix("") if path.suffix.lower() in PACKED_SUFFIXES else path
        ).suffix.lower()
        self._content = b""
        if not path.is_file():
            with path.open("rb") as pipe:
                self._hold(pipe, max_size, "the stream so far")
        self.head = self._read(_HEAD_SIZE)
        self._unpack(max_size)

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.path else io.BytesIO(self._content)

    def content(self) -> bytes:
        return self.path.read_bytes() if self.path else self._content

    def members(self) -> list[str]:
        """The files in a zip archive; none for other content."""
        if not self.head.startswith(ZIP_SIGNATURE):
            return []
        with parsing(self.suffix or "zip"), self.open() as stream, zipfile.ZipFile(stream) as archive:
            return [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]

    def _read(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def _hold(self, stream: IO[bytes], max_size: float, what: str) -> None:
        """Neither a pipe nor a packer can be trusted for the size, so read only until the limit is passed."""
        held = io.BytesIO()
        while held.write(stream.read(_CHUNK_SIZE)):
            require_size(held.tell(), max_size, what)
        self.path, self._content = None, held.getvalue()
        self.head = self._read(_HEAD_SIZE)

    def _unpack(self, max_size: float) -> None:
        what = "the unpacked file, so far,"
        if packer := next((name for mark, name in _PACKERS.items() if re.match(mark, self.head)), None):
            with (
                parsing(packer),
                self.open() as packed,
                importlib.import_module(packer).open(packed) as stream,
            ):
                self._hold(stream, max_size, what)
        elif len(members := self.members()) == 1 and not members[0].endswith(".npy"):
            self.suffix = Path(members[0]).suffix.lower()
            with parsing("zip"), self.open() as packed, zipfile.ZipFile(packed).open(members[0]) as stream:
                self._hold(stream, max_size, what)
