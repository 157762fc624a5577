"""The long run: python tests/stress.py [--count N] [--seed S].

Random problems of every kind, type, scale and layout go through every entry point of the core, and each
result is checked. Every member of a stack counts as a matrix. Errors are printed as fractions of their
bounds. The exit status is nonzero after any wrong result, exception, crash or hang.
"""

import argparse
import faulthandler
import itertools
import sys
import time
import warnings
from dataclasses import dataclass

import gramian as gm
from gramian._common import table
from support.trials import CORE_LAYOUTS, TRIALS, Draw

HANG_SECONDS = 120
# The largest size of each round, in turn: most are small, since that is where the special cases are.
SIZE_LIMITS = ((4, 9, 18, 9, 34, 18, 9, 66) * 4 + (130,)) * 4 + (258,)


@dataclass
class Tally:
    calls: int = 0
    matrices: int = 0
    failures: int = 0
    worst: float = 0.0


def attempt(name, seed, turn, tally):
    draw = Draw((seed, turn, *name.encode()), 0, SIZE_LIMITS[turn % len(SIZE_LIMITS)])
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
    tally.calls += 1
    try:
        trial = TRIALS[name](draw)
        tally.matrices += trial.matrices
        error = trial.run(CORE_LAYOUTS[draw.one_of(CORE_LAYOUTS)])
        tally.worst = max(tally.worst, error)
        fault = None if error <= 1 else f"{error:.3g} times the bound"
    except Exception as exception:
        fault = repr(exception)
    if fault:
        tally.failures += 1
        print(f"FAILED --seed {seed} --only {name} --round {turn} ({draw.dtype}): {fault}", flush=True)


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=1_000_000, help="the least number of matrices")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--only", choices=TRIALS, metavar="NAME", help="one entry point, as the table names it"
    )
    parser.add_argument("--round", type=int, help="one round, to repeat a failure")
    return parser.parse_args()


def main():
    options = parse_arguments()
    faulthandler.enable()
    warnings.simplefilter("error")
    gm.show_config()
    tallies = {name: Tally() for name in ([options.only] if options.only else TRIALS)}
    start = time.perf_counter()
    for turn in itertools.count() if options.round is None else [options.round]:
        for name, tally in tallies.items():
            attempt(name, options.seed, turn, tally)
        matrices = sum(tally.matrices for tally in tallies.values())
        failures = sum(tally.failures for tally in tallies.values())
        if matrices + failures >= options.count:
            break
    rows = [(name, t.calls, t.matrices, f"{t.worst:.3f}", t.failures) for name, t in tallies.items()]
    print(table(rows, ("entry point", "calls", "matrices", "worst error / bound", "failures")))
    print(f"{matrices:,} matrices in {time.perf_counter() - start:.0f} s, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
