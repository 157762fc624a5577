"""LAPACK's contract. The ``preloaded_*.py`` files hold tests that need a process under ``gramian run``."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gramian import _core

HERE = Path(__file__).parent


@pytest.mark.parametrize(("name", "any_size"), [("drivers", "1"), ("hosts", "0")])
def test_preloaded(counted, name, any_size):
    command = sys.executable, "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider"
    settings = {"GRAMIAN_LAPACK_ANY_SIZE": any_size, "PYTEST_ADDOPTS": "", "OPENBLAS_NUM_THREADS": "1"}
    counted(*command, HERE / f"preloaded_{name}.py", **settings)


@pytest.mark.skipif(shutil.which("cc") is None, reason="there is no C compiler")
@pytest.mark.parametrize("has_xerbla", [True, False])
def test_a_program_without_another_lapack(tmp_path, has_xerbla):
    folder, program = Path(_core.__file__).parent, tmp_path / "linked"
    link = f"-L{folder}", f"-Wl,-rpath,{folder}", "-lgramian_lapack", "-rdynamic"
    subprocess.run(
        ["cc", f"-DHAS_XERBLA={has_xerbla:d}", HERE / "linked.c", "-o", program, *link], check=True
    )
    done = subprocess.run([program], capture_output=True, text=True, check=True)
    wrong = [("DGESVD", 1), ("DGESVD", 6), ("DGESVD", 13)]
    heard = [f"xerbla {name} {k}\n" * has_xerbla + f"info {-k}\n" for name, k in wrong]
    assert done.stdout == "query 0 1 3\nvalues 0 4 3\nempty 0\nnan 1\n" + "".join(heard)
    said = [f"gramian: argument {k} of {name} has an illegal value" for name, k in wrong]
    assert done.stderr.splitlines() == ([] if has_xerbla else said)
