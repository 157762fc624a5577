"""LAPACK's own test programs, from Debian's liblapack-test, with every size forced through the core."""

import os
import re
from pathlib import Path

import pytest

FAILURE = re.compile(r"fail|illegal|not detected|error code|returned INFO|\*\*\*", re.IGNORECASE)
# The programs keep their matrices on the stack.
LARGE_STACK = ["sh", "-c", 'ulimit -s "$(ulimit -H -s)" && exec "$0"']


@pytest.fixture(params="sdcz")
def letter(request):
    return request.param


@pytest.fixture
def program(letter):
    for path in Path("/usr/lib").glob(f"*/lapack/xeigtst{letter}"):
        return path
    stop = pytest.fail if os.environ.get("GRAMIAN_REQUIRE_LAPACK_TESTS") == "1" else pytest.skip
    return stop("LAPACK's test programs are not installed (liblapack-test)")


@pytest.fixture
def check(counted, program, letter):
    def call(script, groups, routines):
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        output, report = counted(*LARGE_STACK, program, input=script, GRAMIAN_LAPACK_ANY_SIZE="1", **threads)
        assert [line for line in output.splitlines() if FAILURE.search(line)] == []
        for group in groups:
            assert re.search(rf"All tests for {letter.upper()}{group} +passed the threshold", output)
        assert "passed the tests of the error exits" in output
        assert "End of tests" in output
        for routine in routines:  # Empty matrices and wrong arguments are the host's.
            assert report[letter + routine]["served"] > report[letter + routine]["passed_on"]

    return call


def test_singular_values(check, program):
    script = program.with_name("svd.in").read_text()
    if os.environ.get("GRAMIAN_REQUIRE_LAPACK_TESTS") != "1":
        # The file repeats everything for five block sizes, which the core does not read.
        script = re.sub(r"^\d+(?= +Number of parameter values)", "1", script, flags=re.MULTILINE)
    check(script, ["BD drivers"], ["gesvd", "gesdd"])


def test_nonsymmetric_eigenvalues(check, program, letter):
    check(program.with_name(f"{letter}ed.in").read_text(), ["EV", "ES"], ["geev", "gees"])


def test_hermitian_eigenvalues(check, program, letter):
    check(program.with_name("sep.in").read_text(), ["ST drivers"], ["syevd" if letter in "sd" else "heevd"])
