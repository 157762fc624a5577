"""The benchmark suite runs, at tiny sizes. Nothing here looks at a time."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

threadpoolctl = pytest.importorskip("threadpoolctl")
for package in "matplotlib", "control", "slycot", "pymor", "pandas":
    pytest.importorskip(package)


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    importlib.import_module("benchmarks.catalogue")
    return sys.modules["benchmarks"]


def test_ours_and_every_peer_solve_the_same_problem(benchmarks):
    rows = [
        row
        for row in benchmarks.catalogue.ROWS
        if isinstance(row, benchmarks.rows.SizedRow) and not {"mkl", "rail"} & set(row.name.split("/"))
    ]
    for row in {row.build: row for row in rows}.values():
        work = row.build(row.tiny)
        for name, call in work.calls.items():
            call()  # a call that overwrote its input would spoil the next
            assert work.error(call()) <= work.tolerance, (row.name, name)


@pytest.mark.skipif(sys.platform != "linux", reason="needs preloading")
def test_a_program_is_timed_alone_and_preloaded(benchmarks):
    (row,) = (row for row in benchmarks.catalogue.ROWS if row.name == "run/small")
    record = row.measure(benchmarks.rows.Settings(0.0, True, True, 1e9))
    assert {"dgesdd/8", "zheevd/2"} <= record["by call"].keys()


def test_a_quick_wrong_answer_meets_no_target(benchmarks):
    def build(n):
        work = benchmarks.work.svd.dense(n)
        u, s, vh = work.ours()
        return work._replace(ours=lambda: (u, s[::-1], vh))

    row = benchmarks.rows.Speed("wrong", "Wrong", build, 8, target=1e-9)
    with threadpoolctl.threadpool_limits():  # puts the thread counts back
        assert row.measure(benchmarks.rows.Settings(0.0, True, True, 1e9))["verdict"] == "wrong"


def test_a_second_run_adds_to_the_results_of_the_first(tmp_path):
    def run(pattern):
        command = [sys.executable, "-m", "benchmarks", "--smoke", "--only", pattern, "--output", tmp_path]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads((tmp_path / "results-smoke.json").read_text())["rows"]

    first, second = run("^svd/float64/1000|memory/svd/1000$"), run("growth/hankel|import")
    assert set(second) == {"svd/float64/1000", "memory/svd/1000", "growth/hankel", "import"}
    assert first.items() <= second.items()
    assert "| SVD, 1000 x 1000 |" in (tmp_path / "results-smoke.md").read_text()
    pictures = {path.stem.removeprefix("results-smoke-") for path in tmp_path.glob("*.png")}
    assert pictures >= {"headline", "sizes", "errors", "memory", "growth"}
