"""The long run, from tests/: python -m difference. `verdict` states the rule."""

import argparse
import fnmatch
import importlib
import itertools
import pkgutil
import sys
from pathlib import Path

from difference.verdict import Comparison, pairs

DEFAULT_COUNT = 10**7


def selected(only):
    """The (entry, family) pairs that ``only`` names, from the ``ENTRIES`` of each package in this folder."""
    for package in (
        found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)]) if found.ispkg
    ):
        for name, (entry, family) in pairs(importlib.import_module(f"difference.{package}").ENTRIES).items():
            if any(fnmatch.fnmatchcase(called, only) for called in (package, entry.name, name)):
                yield entry, family


def parse(arguments):
    parser = argparse.ArgumentParser(prog="python -m difference", description=__doc__)
    add, add_extent = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("--only", metavar="NAME", help="a package, entry or entry/family, with * for any; one round")
    add("--seed", type=int, default=0)
    add("--list", action="store_true", help="name the entries and their families")
    add_extent("--count", type=lambda text: int(float(text)), help="whole rounds, to this many inputs (1e7)")
    add_extent("--rounds", type=int, help="this many rounds")
    add_extent("--quick", action="store_true", help="the slice that pytest runs")
    options = parser.parse_args(arguments)
    if options.count is None and options.rounds is None:
        options.rounds, options.count = (1, None) if options.only or options.quick else (None, DEFAULT_COUNT)
    return options


def table_row(comparison):
    """The measure in which we stand worst beside the peer, and the wrong decisions of both."""
    findings = list(comparison.findings())
    row = f"{comparison.name:<52}{comparison.inputs:>9}  {'FAILS' if comparison.failures() else 'ok':<6}"
    if errors := [f for f in findings if not f.is_decision]:
        f = max(errors, key=lambda f: (f.fails, f.ours[0] / max(f.peer[0], 1)))
        row += f"{f.ours[0]:>9.2g}{f.peer[0]:>9.2g}{f.ours[1]:>9.2g}{f.peer[1]:>9.2g}  {f.measure}, {f.group}"
    if decisions := [f for f in findings if f.is_decision]:
        ours, peer = sum(f.ours[0] for f in decisions), sum(f.peer[0] for f in decisions)
        row += f"  [wrong decisions: ours {ours}, peer {peer}]"
    return row


def main(arguments=None):
    options = parse(arguments)
    chosen = selected(options.only or "*")
    comparisons = [Comparison(*pair, options.seed, thorough=not options.quick) for pair in chosen]
    if not comparisons:
        sys.exit(f"nothing is named {options.only}; see --list")
    if options.list:
        print(*(comparison.name for comparison in comparisons), sep="\n")
        return 0

    for rounds in itertools.count(1):
        inputs = sum(comparison.run_round().inputs for comparison in comparisons)
        print(f"round {rounds}: {inputs:,} inputs so far", file=sys.stderr)
        if (inputs >= options.count) if options.rounds is None else (rounds >= options.rounds):
            break

    print(f"{'errors in units of rounding':<69}{'90th percentile':>18}{'worst':>18}")
    print(f"{'entry/family':<52}{'inputs':>9}{'':8}" + f"{'ours':>9}{'peer':>9}" * 2)
    print(*map(table_row, comparisons), sep="\n")
    failed = [comparison for comparison in comparisons if comparison.failures()]
    for comparison in failed:
        print(f"\n{comparison.name}", *comparison.failures(), comparison.command(), sep="\n    ")
    lone = sum(comparison.lone_calls for comparison in comparisons)
    print(f"\n{inputs:,} inputs, {lone:,} of them in lone calls; {len(failed)} of {len(comparisons)} fail")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
