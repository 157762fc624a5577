import json
import os
import subprocess
import sys

import pytest

if sys.platform != "linux":
    collect_ignore_glob = ["*"]


@pytest.fixture
def run(tmp_path):
    """Runs ``gramian run`` in an empty folder. Options in upper case are environment variables."""

    def call(*words, **options):
        variables = {name: options.pop(name) for name in list(options) if name.isupper()}
        return subprocess.run(
            [sys.executable, "-m", "gramian", "run", *map(str, words)],
            **{"cwd": tmp_path, "env": os.environ | variables, "timeout": 600} | options,
            capture_output=True,
            text=True,
            check=False,
        )

    return call


@pytest.fixture
def counted(run, tmp_path):
    """Runs a program that must succeed, and returns its output and the report."""

    def call(*words, **options):
        done = run("--report", tmp_path / "report.json", *words, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout, json.loads((tmp_path / "report.json").read_text())

    return call
