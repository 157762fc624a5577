import functools
import importlib
import inspect
import pickle
import subprocess
import sys
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import control
import control.matlab
import numpy as np
import pytest
import scipy.linalg

import gramian as gm
from gramian import backend
from gramian.backend._sizes import SMALLEST, entries, entries_unless_slender, order, order_in_double, states

HOSTS = ("numpy", "scipy", "control")


def is_served():
    backend.calls(reset=True)
    np.linalg.svdvals(np.eye(2))
    return backend.calls() == {"numpy.linalg.svd": 1}


def host_functions():
    modules = [module for name, module in sys.modules.copy().items() if name.partition(".")[0] in HOSTS]
    owners = [*filter(None, modules), control.StateSpace]
    return {(o.__name__, name): id(f) for o in owners for name, f in vars(o).items() if callable(f)}


def test_every_name_is_put_back():
    with backend.enabled():  # The first time, it may load further modules of the hosts.
        pass
    before = host_functions()
    with backend.enabled():
        changed = {key for key, identity in host_functions().items() if identity != before[key]}
    assert {("numpy.linalg", "svd"), ("control.matlab", "balred"), ("StateSpace", "minreal")} <= changed
    assert host_functions() == before


def test_requests_nest():
    assert not is_served()
    backend.enable()
    with backend.enabled():
        assert is_served()
    assert is_served()
    backend.disable()
    assert not is_served()
    backend.disable()
    assert not is_served()


def test_an_error_in_the_block_still_switches_off():
    with pytest.raises(ZeroDivisionError), backend.enabled():
        raise ZeroDivisionError
    assert not is_served()


def test_blocks_may_overlap_in_threads():
    def work(_):
        with backend.enabled(hosts=["numpy"]):
            return np.linalg.svdvals(np.diag([1.0, 2]))[0]

    backend.calls(reset=True)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, range(40))) == pytest.approx([2] * 40)
    assert backend.calls() == {"numpy.linalg.svd": 40}
    assert not is_served()


def test_only_the_chosen_hosts_are_routed():
    with backend.enabled(hosts=["scipy"]):
        assert not is_served()
    with pytest.raises(ValueError, match="'numpy', 'scipy', 'control'"):
        backend.enable(hosts=["torch"])


def test_a_name_taken_while_on_follows_the_switch():
    with backend.enabled():
        svd = np.linalg.svd
    backend.calls(reset=True)
    svd(np.eye(2))
    assert backend.calls() == {}
    with backend.enabled():
        svd(np.eye(2))
    assert backend.calls() == {"numpy.linalg.svd": 1}


def test_routes_look_like_the_originals():
    def looks():
        functions = np.linalg.svd, scipy.linalg.solve_sylvester, control.balred, control.StateSpace.minreal
        return [(f.__name__, f.__doc__, inspect.signature(f)) for f in functions]

    before = looks()
    with backend.enabled():
        assert looks() == before
        pickled = pickle.dumps(scipy.linalg.svd)
    assert pickle.loads(pickled) is scipy.linalg.svd


def test_a_future_version_is_served(monkeypatch):
    monkeypatch.setattr(np, "__version__", "9.0.0")
    with backend.enabled():
        assert is_served()


def test_the_comparison_with_the_host_is_not_counted(monkeypatch):
    original = np.linalg.eigvalsh
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda a, UPLO="L": original(a, UPLO))
    backend.calls(reset=True)
    with backend.enabled():
        assert backend.calls() == {}


def deprecated(x):
    warnings.warn("going away", DeprecationWarning, stacklevel=3)
    return x


@pytest.mark.parametrize("change", [np.negative, np.transpose, list, deprecated])
def test_a_function_with_other_results_is_left_alone(monkeypatch, change):
    original = scipy.linalg.solve_sylvester
    changed = functools.wraps(original)(lambda a, b, q: change(original(a, b, q)))
    with backend.enabled(hosts=["scipy"]):  # The form of a result is remembered: take it from the real host.
        pass
    monkeypatch.setattr(scipy.linalg, "solve_sylvester", changed)
    message = r"left alone: scipy\.linalg\.solve_sylvester [^;]*$"
    with pytest.warns(gm.GramianWarning, match=message) as caught, backend.enabled(hosts=["scipy"]):
        assert (scipy.linalg.solve_sylvester is changed, "routed" in repr(scipy.linalg.svd)) == (True, True)
    assert caught[0].filename == __file__


def test_a_missing_function_is_named(monkeypatch):
    monkeypatch.delattr(np.linalg, "cond")
    with pytest.warns(gm.GramianWarning, match="numpy.linalg.cond does not exist"), backend.enabled():
        assert is_served()


def test_a_changed_default_is_left_alone(monkeypatch):
    original = np.linalg.lstsq
    monkeypatch.setattr(np.linalg, "lstsq", lambda a, b, rcond=1e-9: original(a, b, rcond))
    with pytest.warns(gm.GramianWarning, match="lstsq does not have the parameters"), backend.enabled():
        assert is_served()


def test_only_calls_that_use_a_new_option_go_to_the_host(monkeypatch):
    original = np.linalg.eigvalsh
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda a, UPLO="L", *, top=None: original(a, UPLO)[:top])
    backend.calls(reset=True)
    with backend.enabled(hosts=["numpy"]):
        assert (len(np.linalg.eigvalsh(np.eye(3), top=1)), backend.calls()) == (1, {})
        assert (len(np.linalg.eigvalsh(np.eye(3))), backend.calls()) == (3, {"numpy.linalg.eigvalsh": 1})


def test_every_route_has_a_smallest_size():
    rules = [importlib.import_module(f"gramian.backend._{host}").RULES for host in HOSTS]
    assert {name for table in rules for name in table} == SMALLEST.keys()


@pytest.mark.parametrize(
    ("a", "count"),
    [(np.eye(3), 0), (np.eye(4), 2), (np.eye(3).tolist(), 0), (np.ones((4, 2, 2)).tolist(), 2)],
)
def test_a_small_problem_goes_to_the_host(a, count):
    SMALLEST["numpy.linalg.svd"] = SMALLEST["numpy.linalg.svd"]._replace(size=16)
    backend.calls(reset=True)
    with backend.enabled(hosts=["numpy"]):
        np.linalg.svd(a), np.linalg.svd(a=a)
    assert sum(backend.calls().values()) == count


def test_sizes_of_other_arguments():
    assert [entries(a) for a in (2.0, [], None)] == [1, 1, 1]
    assert [states(g) for g in (control.rss(3), control.tf(1, [1, 2, 3]), None)] == [3, 2, 0]


def test_orders_and_exceptions():
    stack = np.ones((9, 3, 3))
    assert [order(a) for a in (stack, stack.tolist(), list(stack), np.array(1.0), [], None)] == [
        3,
        3,
        3,
        1,
        1,
        1,
    ]
    assert [order_in_double(stack.astype(dtype)) for dtype in "dDfF"] == [3, 3, 0, 0]
    shapes = (50, 2), (500, 3), (3, 500), (500, 4), (5000, 1)
    assert [entries_unless_slender(np.ones(shape)) for shape in shapes] == [100, 0, 0, 2000, 5000]


@pytest.mark.parametrize(("points", "count"), [(7, 0), (8, 1)])
def test_a_response_is_sized_by_its_points(points, count):
    name = "control.StateSpace.slycot_laub"
    SMALLEST[name] = SMALLEST[name]._replace(size=8)
    with backend.enabled(hosts=["control"]):
        backend.calls(reset=True)
        control.ss(-np.eye(2), np.eye(2), np.eye(2), 0)(1j * np.arange(points))
    assert backend.calls().get(name, 0) == count


def test_without_slycot_no_system_is_too_small(monkeypatch, served):
    SMALLEST["control.gram"] = SMALLEST["control.gram"]._replace(size=100)
    monkeypatch.setattr(control.exception, "slycot_installed", False)
    served("control.gram", lambda: control.gram(control.ss(-1, 1, 1, 0), "c"))


def test_tables_of_functions_find_the_routes():
    table = {np.linalg.eigh: 1, weakref.ref(scipy.linalg.eigh): 2}
    with backend.enabled():
        assert (table[np.linalg.eigh], table[weakref.ref(scipy.linalg.eigh)]) == (1, 2)


@pytest.mark.parametrize(
    "steps", ["compiled(); enable(); compiled()", "enable(); compiled(); disable(); compiled()"]
)
def test_numba_compiles_routed_functions(steps):
    pytest.importorskip("numba")
    # A process of its own, since Numba reads NumPy's names once.
    script = f"""
import numba, numpy as np
from gramian.backend import disable, enable
def compiled():
    print(numba.njit(lambda a: np.linalg.eigvalsh(a)[1])(np.diag([3.0, 4.0])))
{steps}
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert run.stdout.split() == ["4.0", "4.0"], run.stderr


def test_a_changed_signature_is_left_alone(monkeypatch):
    monkeypatch.setattr(control, "gram", lambda sys, kind, extra: None)
    with pytest.warns(gm.GramianWarning, match="control.gram does not have the parameters") as caught:
        backend.enable(hosts=["control"])
    backend.disable()
    assert caught[0].filename == __file__
