"""To whoever starts it, ``gramian run PROGRAM`` is the program."""

import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from gramian.cli import main

SVD = "import numpy as np; np.linalg.svd(np.eye(100) + 1); np.linalg.svd(np.eye(2))"
ONE_OF_EACH = {"dgesdd": {"served": 1, "passed_on": 1}}


@pytest.fixture(params=[[], ["--report", "report.json"]], ids=["plain", "report"])
def options(request):
    return request.param


def test_streams_arguments_and_status(run, options):
    script = 'cat; printf "[%s]" "$@"; echo message >&2; exit 7'
    done = run(*options, "sh", "-c", script, "sh", "--report", "", "--", "-h", "a b", input="text")
    assert (done.returncode, done.stdout, done.stderr) == (7, "text[--report][][--][-h][a b]", "message\n")


def test_two_dashes_end_the_options(run):
    assert run("--", "echo", "--", "--help").stdout == "-- --help\n"


def heed_interrupts():
    """A shell starts its background jobs, such as these tests may be, with SIGINT ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL, signal.SIGPIPE, signal.SIGINT])
def test_death_by_a_signal(run, options, number, tmp_path):
    done = run(*options, "sh", "-c", f"kill -{number:d} $$", preexec_fn=heed_interrupts)
    assert (done.returncode, done.stderr) == (-number, "")
    assert (tmp_path / "report.json").exists() == bool(options)


@pytest.mark.parametrize("name", ["TERM", "USR1"])
def test_a_signal_reaches_the_program(options, name, tmp_path):
    script = f"trap 'exit 9' {name}; echo ready; for i in $(seq 400); do sleep 0.05; done"
    command = [sys.executable, "-m", "gramian", "run", *options, "sh", "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.Signals[f"SIG{name}"])
        assert process.wait() == 9


@pytest.mark.parametrize(("program", "status"), [("no-such-program", 127), ("", 127), ("./data", 126)])
def test_a_program_that_cannot_start(run, options, program, status, tmp_path):
    (tmp_path / "data").touch()
    done = run(*options, program)
    assert done.returncode == status
    assert done.stderr.startswith(f"gramian: error: {program}: ")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize(("name", "mode"), [("script.py", 0o644), ("./script.py", 0o755)])
def test_a_python_script(counted, tmp_path, name, mode):
    (tmp_path / name).write_text(f"{SVD}; import sys; print(sys.argv[1:])")
    (tmp_path / name).chmod(mode)
    assert counted(name, "-x") == ("['-x']\n", ONE_OF_EACH)


def test_a_shell_script_without_a_first_line(run, tmp_path):
    (tmp_path / "script").write_text('echo "$1"')
    (tmp_path / "script").chmod(0o755)
    assert run("./script", "word").stdout == "word\n"


def test_children_are_counted(counted):
    report = counted("sh", "-c", '"$0" -c "$1" & cd / && "$0" -c "$1"; wait', sys.executable, SVD)[1]
    assert report == {"dgesdd": {"served": 2, "passed_on": 2}}


def test_calls_before_a_crash_are_counted(run, tmp_path):
    run("--report", "report.json", sys.executable, "-c", f"{SVD}; import os; os.kill(os.getpid(), 9)")
    assert json.loads((tmp_path / "report.json").read_text()) == ONE_OF_EACH


def test_the_environment_gains_only_the_library(run):
    """In the C locale, Python adds LC_CTYPE to its own."""
    given = {name: x for name, x in os.environ.items() if not name.startswith(("LC_", "LANG"))}
    given["LD_PRELOAD"] = "libm.so.6"
    found = dict(entry.split("=", 1) for entry in run("env", "-0", env=given).stdout.split("\0")[:-1])
    assert found["LD_PRELOAD"].startswith("libm.so.6:")
    assert found["LD_PRELOAD"].endswith("libgramian_lapack.so")
    changed = {name for name in found | given if found.get(name) != given.get(name)}
    assert changed - {"LD_LIBRARY_PATH"} == {"LD_PRELOAD"}


def test_the_report_is_replaced_at_the_end(counted, tmp_path):
    (tmp_path / "report.json").write_text("earlier")
    assert counted("cat", "report.json") == ("earlier", {})
    assert os.listdir(tmp_path) == ["report.json"]


@pytest.mark.parametrize("report", ["missing/report.json", "."])
def test_a_report_that_cannot_be_written_is_refused_first(run, report):
    done = run("--report", report, "echo", "started")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("gramian: error: ")


def test_another_platform_is_told_so(monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(os, "execvpe", lambda *_: pytest.fail("the program was started"))
    assert main(["run", "true"]) == 1
    assert "works on Linux and not on darwin" in capsys.readouterr().err


NUMBA = """
import numba, numpy as np
a = np.random.rand(100, 100)
u, s, vh = numba.njit(lambda a: np.linalg.svd(a))(a)
print(abs(u * s @ vh - a).max())
"""
OCTAVE = "A = rand(100); [U, S, V] = svd(A); [X, D] = eig(A); disp(norm([U*S*V' - A, A*X - X*D], 1))"
R = "a <- matrix(runif(1e4), 100); s <- svd(a); cat(max(abs(s$u %*% (s$d * t(s$v)) - a)))"


@pytest.mark.parametrize(
    ("is_installed", "command", "routine"),
    [
        (importlib.util.find_spec("numba"), [sys.executable, "-c", NUMBA], "dgesdd"),
        (
            shutil.which("octave"),
            ["octave", "--no-gui", "--norc", "--no-history", "--eval", OCTAVE],
            "dgesvd",
        ),
        (shutil.which("Rscript"), ["Rscript", "--vanilla", "-e", R], "dgesdd"),
    ],
    ids=["Numba", "Octave", "R"],
)
def test_other_languages(counted, is_installed, command, routine):
    if not is_installed:
        pytest.skip("it is not installed")
    output, report = counted(*command)
    assert float(output) < 1e-10
    assert report[routine] == {"served": 1, "passed_on": 0}
