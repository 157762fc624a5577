import os
import subprocess
import sys
import textwrap

import pytest

import gramian as gm


@pytest.fixture
def two_threads():
    before = gm.get_num_threads()
    gm.set_num_threads(2)
    yield
    gm.set_num_threads(before)


@pytest.fixture
def fresh_python():
    """Runs code in a new interpreter, and returns its output. A variable that is None is unset."""

    def run(code, **variables):
        environment = {name: value for name, value in (os.environ | variables).items() if value is not None}
        command = [sys.executable, "-c", textwrap.dedent(code)]
        finished = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout.strip()

    return run
