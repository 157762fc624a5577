"""The command line. It settles the environment before NumPy loads, since BLAS reads it only then."""

import argparse
import os
import re
import sys
from pathlib import Path

# Any of these could hold a peer to slower kernels or fewer threads than it has.
HANDICAPS = (
    "OPENBLAS_CORETYPE",
    "OPENBLAS_L2_SIZE",
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "MKL_ENABLE_INSTRUCTIONS",
    "MKL_CBWR",
)
AVX2 = {"GRAMIAN_CPU": "avx2", "OPENBLAS_CORETYPE": "Haswell", "MKL_ENABLE_INSTRUCTIONS": "AVX2"}


def pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"{text!r} is not a regular expression: {error}") from None


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Time gramian against its peers.")
    add = parser.add_argument
    add("--quick", action="store_true", help="the main rows only, in fewer rounds")
    add("--only", type=pattern, default="", metavar="PATTERN", help="rows whose name has this regex in it")
    add("--output", type=Path, default="build/benchmarks", metavar="DIR", help="default: %(default)s")
    add("--ours-only", action="store_true", help="run no peer")
    add("--avx2", action="store_true", help="our AVX2 level against OpenBLAS's Haswell kernels")
    add("--budget", type=float, metavar="SECONDS", help="for the rounds of a row; default 3, or 1 if quick")
    add("--smoke", action="store_true", help="each kind of work once at a tiny size, to check the suite")
    add("--list", action="store_true", help="name the rows, and run nothing")
    return parser.parse_args()


def main() -> int:
    options = parse_arguments()
    for name in HANDICAPS:
        os.environ.pop(name, None)
    if options.avx2:
        os.environ.update(AVX2)

    from benchmarks import suite

    return suite.run(options)


if __name__ == "__main__":
    sys.exit(main())
