"""Importing the package, and its settings."""

import os

import pytest

import gramian as gm
from gramian._core import available_levels, level

THREADS = "import gramian as gm; print(gm.get_num_threads())"


def test_numpy_is_all_that_the_core_imports(fresh_python):
    code = """
        import sys
        import numpy as np

        before = set(sys.modules)
        import gramian as gm

        a = -np.eye(3)
        gm.pinv(a), gm.schur(a, sort="lhp"), gm.solve_sylvester(a, a, a), gm.lyapunov_factor(a, a)
        gm.asvd(gm.Hankel(np.arange(9.0)), 1), gm.finite_horizon_gramian(a, a, 1.0)
        loaded = [name.split(".") for name in set(sys.modules) - before if "cython" not in name]
        print(sorted({name[1] for name in loaded if name[0] == "gramian" and name[1:] and name[1][0] != "_"}))
        print(sorted({name[0] for name in loaded if name[0][0] != "_"} - sys.stdlib_module_names - {"numpy"}))
    """
    assert fresh_python(code).splitlines() == ["['errors', 'linalg']", "['gramian']"]


def test_no_subpackage_imports_an_optional_package(fresh_python):
    code = """
        import sys
        from gramian import *

        print(sorted({"scipy", "matplotlib", "tqdm", "control", "pymor", "slycot"} & set(sys.modules)))
    """
    assert fresh_python(code) == "[]"


@pytest.mark.parametrize("forced", available_levels())
def test_gramian_cpu_forces_a_level(fresh_python, forced):
    code = """
        import gramian as gm
        from gramian._core import core

        print(core.__name__, round(gm.svdvals([[3, 0], [4, 5]]).prod(), 9))
    """
    assert fresh_python(code, GRAMIAN_CPU=forced) == f"gramian._core._{forced} 15.0"


def test_the_best_level_is_the_default(fresh_python):
    code = "from gramian._core import level; print(level)"
    assert fresh_python(code, GRAMIAN_CPU=None) == available_levels()[-1]


def test_an_unknown_level_is_refused_with_the_choices(fresh_python):
    code = """
        try:
            import gramian
        except ImportError as error:
            print(error)
    """
    message = fresh_python(code, GRAMIAN_CPU="mmx")
    assert all(word in message for word in ("GRAMIAN_CPU", "mmx", *available_levels()))


def test_threads_follow_omp_num_threads(fresh_python):
    assert fresh_python(THREADS, OMP_NUM_THREADS="3") == "3"


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs CPU affinity")
def test_threads_otherwise_follow_the_affinity(fresh_python):
    allowed = os.sched_getaffinity(0)
    assert fresh_python(THREADS, OMP_NUM_THREADS="many") == str(len(allowed))
    pinned = f"import os; os.sched_setaffinity(0, [{min(allowed)}]); {THREADS}"
    assert fresh_python(pinned, OMP_NUM_THREADS=None) == "1"


@pytest.mark.usefixtures("two_threads")
def test_a_bad_thread_count_changes_nothing():
    with pytest.raises(ValueError, match="at least 1"):
        gm.set_num_threads(0)
    with pytest.raises(TypeError):
        gm.set_num_threads(1.5)
    assert gm.get_num_threads() == 2


@pytest.mark.usefixtures("two_threads")
def test_show_config(capsys):
    gm.show_config()
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {f"gramian {gm.__version__}", f"CPU level {level}", "threads 2"} <= set(lines)
