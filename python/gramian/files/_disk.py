"""What every reader and writer shares: the size limit, errors that name the file, and whole-file writes."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from gramian._common import warn
from gramian._core import core
from gramian.errors import GramianError

PathLike: TypeAlias = str | os.PathLike[str]

# Version 2 adds E, and 3 delays. A model is written in the lowest version that holds it.
FORMAT_VERSION = 3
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


def require_known_version(version: object) -> None:
    """Refuse a file whose layout this release does not know."""
    if version not in range(1, FORMAT_VERSION + 1):
        raise FileFormatError(
            f"the format version is {version}, but this gramian reads up to {FORMAT_VERSION}; upgrade it"
        )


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
        warn(f"{path}: {doubt}")


@contextmanager
def parsing(kind: str, advice: str = "") -> Iterator[None]:
    """Report a failure of another library's parser, which on damaged input can be of any type."""
    try:
        yield
    except (FileFormatError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = str(error) or type(error).__name__
        raise FileFormatError(f"not a readable {kind} file ({cause}){advice}") from error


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
