"""Other packages' tests and demos, with the backend off and then on at every size.

``python run_downstream.py [PACKAGE...]`` needs pytest and those of scikit-learn, statsmodels and pyMOR that
are named, by default all. The exit code is 1 if something fails only with the backend, or nothing was served.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
SUITES = {
    "sklearn": ["--pyargs", "sklearn.decomposition"],
    "statsmodels": ["--pyargs", "statsmodels.regression"],
    "pymor": ["--noconftest", "-c", os.devnull, str(HERE / "pymor_demos.py")],
}


def outcome(package, *switches):
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        command = [sys.executable, HERE / "run_host_tests.py", *switches, report, *SUITES[package]]
        command += ["-q", "--tb=short", "--disable-warnings", "-p", "no:cacheprovider"]
        environment = {**os.environ, "MPLBACKEND": "Agg"}
        run = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
        if not report.exists():
            sys.exit(run.stdout + run.stderr)
        return json.loads(report.read_text()) | {"output": run.stdout}


def is_unharmed(package):
    off, on = outcome(package, "--off"), outcome(package)
    new = sorted(set(on["failed"]) - set(off["failed"]))
    if new or not on["calls"]:
        print(on["output"])
    print(f"{package}: off {off['counts']}, on {on['counts']}, new failures {new}")
    print(f"  served {on['calls']}", flush=True)
    return bool(on["calls"]) and not new


if __name__ == "__main__":
    verdicts = [is_unharmed(package) for package in sys.argv[1:] or SUITES]
    sys.exit(not all(verdicts))
