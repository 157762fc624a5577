"""What every reader and writer shares: the size limit, errors that name the file, and whole-file writes."""

import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from gramian._core import core
from gramian.errors import GramianError, GramianWarning
from gramian.systems import StateSpace

PathLike: TypeAlias = str | os.PathLike[str]

FORMAT_VERSION = 2  # adds E; a model without one is still written in version 1
MAX_SIZE = 2**30


class FileFormatError(ValueError):
    """A file is damaged, ambiguous or too large, or does not hold what was asked for."""


def require_size(size: float, max_size: float, what: str) -> None:
    """Refuse ``what`` if its ``size`` in bytes is past the limit, or more than the process can have."""
    if size > max_size:
        raise FileFormatError(
            f"{what} takes {_in_words(size)}, past the limit of {_in_words(max_size)}; see max_size="
        )
    core.require_memory(float(size), what)


def _in_words(size: float) -> str:
    for power, unit in ((40, "TiB"), (30, "GiB"), (20, "MiB"), (10, "KiB")):
        if size >= 2**power:
            return f"{size / 2**power:.4g} {unit}"
    return f"{size:.0f} bytes"


def version_for(g: StateSpace) -> int:
    return 1 if g.E is None else 2


def require_known_version(version: object) -> None:
    """Refuse a file whose layout this release does not know."""
    if version not in range(1, FORMAT_VERSION + 1):
        raise FileFormatError(
            f"the format version is {version}, but this gramian reads up to {FORMAT_VERSION}; upgrade it"
        )


def read_bytes(path: Path, max_size: float) -> bytes:
    """The whole file. A pipe states no size, so it is read only until it passes the limit."""
    require_size(path.stat().st_size, max_size, "the file")
    if path.is_file():
        return path.read_bytes()
    content = bytearray()
    with path.open("rb") as stream:
        while chunk := stream.read(2**20):
            content += chunk
            require_size(len(content), max_size, "the stream so far")
    return bytes(content)


@contextmanager
def reading(path: PathLike) -> Iterator[list[str]]:
    """Put the file's name before any error inside, and warn of each doubt added to the yielded list."""
    doubts: list[str] = []
    try:
        yield doubts
    except (FileFormatError, GramianError) as error:
        error.args = (f"{path}: {error}",)
        raise
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", GramianWarning, stacklevel=4)


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Report a failure of another library's parser, which on damaged input can be of any type."""
    try:
        yield
    except (FileFormatError, MemoryError):
        raise
    except Exception as error:
        raise FileFormatError(f"not a readable {kind} file ({error or type(error).__name__})") from error


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file that takes the place of ``path`` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError(f"{path} exists and is not a regular file")
    scratch = target.with_name(f".gramian-{os.urandom(6).hex()}{Path(path).suffix}")
    try:
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    try:
        yield scratch
        with scratch.open("rb+") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
