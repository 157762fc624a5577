"""Rows that time an unchanged program, alone and under ``gramian run``."""

import os
import shutil
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.rows import Record, Row, Settings, verdict
from benchmarks.timing import THREADS
from benchmarks.units import duration, times

INTERPRETERS = {".m": ["octave", "--no-gui", "--quiet"], ".R": ["Rscript"], ".py": [sys.executable]}
RUN = [sys.executable, "-m", "gramian", "run"]
ROUNDS, TINY, TOLERANCE = 3, 8, 1e-12


@dataclass(frozen=True, kw_only=True)
class Preloaded(Row):
    """The program times its own calls. The ratio is of the least times, for the call that gains least."""

    script: str  # in programs/
    size: int
    target: float

    def measure(self, settings: Settings) -> Record:
        script = Path(__file__).with_name("programs") / self.script
        command = [*INTERPRETERS[script.suffix], str(script), str(TINY if settings.smoke else self.size)]
        if shutil.which(command[0]) is None:
            return {"verdict": "skipped", "reason": f"needs {command[0]}"}
        ours, alone = Timings(), Timings()
        for _ in range(1 if settings.smoke else ROUNDS):
            ours.add([*RUN, *command], THREADS[-1])
            for threads in THREADS:
                alone.add(command, threads)
        ratios = {label: alone.seconds[label] / seconds for label, seconds in ours.seconds.items()}
        met = min(ratios.values()) >= self.target
        record = {"target": self.target, "by call": ratios, "with": vars(ours), "without": vars(alone)}
        return {"verdict": verdict(ours.error <= TOLERANCE, [met]), **record}

    def cells(self, record: Record) -> dict[str, str]:
        ratios, ours, alone = record["by call"], record["with"], record["without"]
        worst = min(ratios, key=ratios.get)
        cells = {"ratio": times(ratios[worst]), "target": times(record["target"])}
        if len(ratios) > 1:
            return cells | {"worst call": worst, "median": times(statistics.median(ratios.values()))}
        return cells | {
            "ours": duration(ours["seconds"][worst]),
            "error": f"{ours['error']:.1e}",
            "its time": duration(alone["seconds"][worst]),
            "its error": f"{alone['error']:.1e}",
        }


class Timings:
    """The least seconds of each call, and the largest error, over several runs of a program."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.error = 0.0

    def add(self, command: list[str], threads: int) -> None:
        environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
        for line in subprocess.check_output(command, env=environment, text=True).splitlines():
            label, seconds, *errors = line.split()
            self.seconds[label] = min(float(seconds), self.seconds.get(label, float("inf")))
            self.error = max([*map(float, errors), self.error])
