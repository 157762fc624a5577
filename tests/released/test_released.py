"""The two promises to users of a release: its API keeps working, and the files that it wrote keep opening."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("script", ["api_check.py", "stored_check.py"])
def test_the_promise_is_kept(script):
    command = [sys.executable, Path(__file__).with_name(script)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
