"""What only a process of its own can show: missing packages, a memory cap, a terminal."""

import json
import os
import pty
import subprocess
import sys
import termios
from pathlib import Path

import pytest

AS_MODULE = "import runpy; runpy.run_module('gramian', run_name='__main__')"
NUMPY_ALONE = (
    "import sys; sys.modules.update(dict.fromkeys(['scipy', 'matplotlib', 'tqdm', 'threadpoolctl']))"
)
# Leaves 256 MiB beyond what the loaded libraries have mapped.
MEMORY_CAP = """
import resource, gramian.cli
cap = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize() + 2**28
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
"""


def run_after(setup, line, **options):
    command = [sys.executable, "-c", f"{setup}\n{AS_MODULE}", *line.split()]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run(command, text=True, check=False, **streams | options)


def test_the_demo_needs_numpy_alone():
    run = run_after(NUMPY_ALONE, "demo --json")
    assert (run.returncode, run.stderr) == (0, "")
    found = json.loads(run.stdout)
    assert found["states"] == 1000
    assert found["hsv"][found["order"]] <= found["measured_error"] <= found["error_bound"]


def test_a_missing_package_is_named():
    assert "pip install matplotlib" in run_after(NUMPY_ALONE, "demo --plot demo.png").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("svd huge.csv", "the file takes 64 GiB, past the limit of 1 GiB"),
        ("reduce huge.csv --max-size 1T", "the file needs 68.72 GB"),
        ("svd /dev/zero --max-size 8M", "past the limit of 8 MiB"),
        ("svd stated.mtx", "matrix takes 8 TiB"),
    ],
)
def test_large_files_are_refused_under_a_memory_cap(line, message):
    with Path("huge.csv").open("wb") as stream:
        stream.truncate(2**36)
    Path("stated.mtx").write_text(f"%%MatrixMarket matrix array real general\n{2**20} {2**20}\n1\n")
    run = run_after(MEMORY_CAP, line)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert message in run.stderr


def test_input_from_a_pipe_and_names_beyond_the_locale():
    table = "Kühler,y\n" + "".join(f"{k * k % 7},{k**3 % 11}\n" for k in range(80))
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    run = run_after(
        "", "identify /dev/stdin -u 1 -r 1 --rows 3", input=table, encoding="utf-8", env=environment
    )
    assert r"K\xfchler" in run.stdout, run.stderr


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    run = run_after("", "info", stdout=writer)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, "")


def test_long_work_shows_a_bar_on_a_terminal_only():
    slow_reduction = """
import time, gramian._common._progress as progress, gramian.reduction as reduction
progress._QUIET_SECONDS, progress._TICK_SECONDS, quick = 0.01, 0.02, reduction.reduce
reduction.reduce = lambda *args, **options: time.sleep(0.4) or quick(*args, **options)
"""
    assert run_after(slow_reduction, "demo --stages 11").stderr == ""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    run_after(slow_reduction, "demo --stages 11", stderr=terminal)
    os.write(terminal, b"\n")
    assert b"reducing |" in os.read(screen, 2**16)
    for descriptor in (screen, terminal):
        os.close(descriptor)
