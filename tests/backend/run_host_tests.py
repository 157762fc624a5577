"""pytest with the backend on: ``python run_host_tests.py [--off] REPORT.json PYTEST-ARGUMENTS...``."""

import json
import sys
from collections import Counter
from pathlib import Path

import pytest

import gramian as gm
from gramian.backend._sizes import SMALLEST


class Outcomes:
    def __init__(self):
        self.counts, self.failed = Counter(), []

    def pytest_runtest_logreport(self, report):
        if report.when == "call" or not report.passed:
            self.counts[report.outcome] += 1
        if report.failed:
            self.failed.append(report.nodeid.partition("::")[2])


if __name__ == "__main__":
    outcomes, is_off = Outcomes(), sys.argv[1] == "--off"
    path, *arguments = sys.argv[1 + is_off :]
    SMALLEST.update({name: threshold._replace(size=0) for name, threshold in SMALLEST.items()})
    if not is_off:
        gm.backend.enable()  # Before collection, since the tests import functions by name.
    status = pytest.main(arguments, plugins=[outcomes])
    report = {"status": status, "counts": outcomes.counts, "failed": outcomes.failed}
    Path(path).write_text(json.dumps(report | {"calls": gm.backend.calls()}))
