import inspect
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import control
import control.matlab
import numpy as np
import pytest
import scipy.linalg

import gramian as gm
from gramian import backend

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


def test_an_unknown_version_is_left_alone(monkeypatch):
    monkeypatch.setattr(scipy, "__version__", "9.0.0")
    original = scipy.linalg.svd
    with pytest.warns(gm.GramianWarning, match="scipy 9.0.0 is left alone") as caught, backend.enabled():
        assert (scipy.linalg.svd is original, is_served()) == (True, True)
    assert caught[0].filename == __file__


def test_a_changed_signature_is_left_alone(monkeypatch):
    monkeypatch.setattr(control, "gram", lambda sys, kind, extra: None)
    with pytest.warns(gm.GramianWarning, match="control.gram does not have the parameters") as caught:
        backend.enable(hosts=["control"])
    backend.disable()
    assert caught[0].filename == __file__
