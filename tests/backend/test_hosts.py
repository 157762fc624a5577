"""The hosts' own tests, with the backend on. docs/backend.md gives the reason for each exception."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest


class Suite(NamedTuple):
    modules: tuple[str, ...]
    keywords: str
    least_passed: int
    exceptions: tuple[str, ...] = ()


SUITES = {
    "numpy": Suite(
        ("linalg.tests.test_linalg", "linalg.tests.test_regression"),
        "svd or pinv or lstsq or rank or cond or norm or eig",
        90,
    ),
    "scipy": Suite(
        tuple(
            f"linalg.tests.test_{name}" for name in ("decomp", "decomp_polar", "basic", "solvers", "batch")
        ),
        "(svd or pinv or lstsq or orth or nullspace or null_space or subspace_angles or polar or lyapunov "
        "or sylvester or _are or TestEig or eigvalsh or TestBatch and eigh) and not gesdd_nofegfault",
        750
        if importlib.util.find_spec("scipy.linalg.tests.test_batch")
        else 150,  # SciPy 1.13 has no stacks.
        ("TestBatch::test_svdvals[float32-svdvals]", "TestBatch::test_svdvals[complex64-svdvals]"),
    ),
    "control": Suite(
        tuple(
            f"tests.{name}_test"
            for name in ("mateqn", "statefbk", "modelsimp", "minreal", "sysnorm", "matlab", "statesp")
        ),
        "mateqn or modelsimp or minreal or sysnorm or gram or hsvd or balred or linfnorm "
        "or lqr or care or dare or zero or freq or call or horner or dcgain or dc_gain",
        200,
        ("TestLinfnorm::test_linfnorm_dt_siso[dt_siso0]",),
    ),
}


@pytest.mark.hosts
@pytest.mark.parametrize("host", SUITES)
def test_the_hosts_own_tests_pass_on_our_core(host, tmp_path):
    suite, report = SUITES[host], tmp_path / "report.json"
    command = [sys.executable, Path(__file__).with_name("run_host_tests.py"), report]
    command += ["-q", "--tb=short", "-p", "no:cacheprovider", "-m", "not slow", "-k", suite.keywords]
    modules = [f"{host}.{module}" for module in suite.modules]
    command += ["--pyargs", *filter(importlib.util.find_spec, modules)]
    environment = {**os.environ, "MPLBACKEND": "Agg"}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert report.exists(), run.stdout + run.stderr

    outcome = json.loads(report.read_text())
    print(outcome["counts"], outcome["calls"])
    assert outcome["status"] in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED), run.stdout
    assert set(outcome["failed"]) <= set(suite.exceptions), run.stdout
    assert outcome["counts"]["passed"] >= suite.least_passed
    routes = importlib.import_module(f"gramian.backend._{host}").RULES
    assert routes.keys() <= outcome["calls"].keys()
