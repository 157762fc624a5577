"""``gramian run``: a program with the core in place of its LAPACK."""

import errno
import json
import os
import shutil
import signal
import struct
import sys
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NoReturn

from gramian import _core
from gramian.files import replacing

# The file in which the preloaded library counts: a routine's name, its served calls and those passed on.
_TALLY = struct.Struct("=16sQQ")
_TALLY_BYTES = 4096
_NOT_EXECUTABLE, _NOT_FOUND = 126, 127  # as in the shell
_IGNORED_BY_PYTHON = ("SIGPIPE", "SIGXFSZ")
_FORWARDED = ("SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGALRM")
_SENT_BY_KERNEL = 0x80


def run_program(command: Sequence[str], report: Path | None) -> int:
    """Returns the program's exit status, or dies of the signal that it died of."""
    command = command[1:] if command[0] == "--" and command[1:] else command
    environment = _with_preload(_given_environment())
    if report is None:
        _become(command, environment)
    if not report.parent.is_dir():
        raise ValueError(f"{report}: there is no folder {report.parent}")
    if report.is_dir():
        raise ValueError(f"{report} is a folder, and the report needs the name of a file")
    with tempfile.NamedTemporaryFile(prefix="gramian-") as tallies:
        tallies.truncate(_TALLY_BYTES)
        status = _supervise(command, environment | {"GRAMIAN_LAPACK_COUNTS": tallies.name})
        counts = _read_tallies(tallies.read())
    with replacing(report) as path:
        path.write_text(json.dumps(counts, indent=2) + "\n")
    if status < 0:
        _die_of(-status)
    return status


def _given_environment() -> dict[str, str]:
    """As it was before Python started, which in the C locale sets LC_CTYPE."""
    environment, original = dict(os.environ), Path("/proc/self/environ")
    if original.exists():
        given = dict(os.fsdecode(entry).partition("=")[::2] for entry in original.read_bytes().split(b"\0"))
        environment.pop("LC_CTYPE", None)
        environment |= {name: value for name, value in given.items() if name == "LC_CTYPE"}
    return environment


def _with_preload(environment: dict[str, str]) -> dict[str, str]:
    library = Path(_core.__file__).with_name("libgramian_lapack.so")
    if sys.platform != "linux":
        raise RuntimeError(
            f"run preloads a library, which works on Linux and not on {sys.platform}; "
            "in Python, use gramian.backend.enable()"
        )
    if ":" in str(library):
        raise RuntimeError(f"{library} cannot be preloaded, since its path holds a colon")
    additions = {"LD_PRELOAD": str(library)}
    if " " in str(library):  # LD_PRELOAD takes a space for a separator, and the search path does not
        additions = {"LD_PRELOAD": library.name, "LD_LIBRARY_PATH": str(library.parent)}
    for name, entry in additions.items():
        environment[name] = f"{environment[name]}:{entry}" if environment.get(name) else entry
    return environment


def _signals(names: Iterable[str]) -> list[signal.Signals]:
    return [getattr(signal, name) for name in names]


def _become(command: Sequence[str], environment: dict[str, str]) -> NoReturn:
    for number in _signals(_IGNORED_BY_PYTHON):
        signal.signal(number, signal.SIG_DFL)
    try:
        _execute(command, environment)
    except OSError as error:
        print(f"gramian: error: {command[0]}: {error.strerror}", file=sys.stderr, flush=True)
        os._exit(_NOT_FOUND if isinstance(error, FileNotFoundError) else _NOT_EXECUTABLE)


def _execute(command: Sequence[str], environment: dict[str, str]) -> NoReturn:
    """A script that does not name its interpreter goes to Python or, as in the shell, to sh."""
    name, *arguments = command
    is_python = name.endswith(".py")
    if not name:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
    if is_python and shutil.which(name) is None and Path(name).is_file():
        os.execve(sys.executable, [sys.executable, *command], environment)
    try:
        os.execvpe(name, list(command), environment)
    except OSError as error:
        path = shutil.which(name)
        if error.errno != errno.ENOEXEC or path is None:
            raise
        interpreter = sys.executable if is_python else "/bin/sh"
        os.execve(interpreter, [interpreter, path, *arguments], environment)


def _supervise(command: Sequence[str], environment: dict[str, str]) -> int:
    """Runs the program as a child, and hands on the signals that are meant for it."""
    forwarded = {number for number in _signals(_FORWARDED) if signal.getsignal(number) != signal.SIG_IGN}
    awaited = forwarded | {signal.SIGCHLD}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()  # OpenBLAS ends its threads for this, so none is left to take the signals
    if child == 0:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        _become(command, environment)
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        received = signal.sigtimedwait(awaited, 0.2)
        # The terminal's signals have gone to the child already.
        if received and received.si_signo in forwarded and received.si_code != _SENT_BY_KERNEL:
            os.kill(child, received.si_signo)
    return os.waitstatus_to_exitcode(ended[1])


def _read_tallies(records: bytes) -> dict[str, dict[str, int]]:
    return {
        name.rstrip(b"\0").decode(): {"served": served, "passed_on": passed_on}
        for name, served, passed_on in sorted(_TALLY.iter_unpack(records))
        if served or passed_on
    }


def _die_of(number: int) -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # the program's core dump is the one that matters
    if number != signal.SIGKILL:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])
    os.kill(os.getpid(), number)
