from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import heat_rod, random_system

FOURTH_ORDER = gm.TransferMatrix([1, 15, 50], [1, 5, 33, 79, 50])


@pytest.fixture(autouse=True)
def samples(in_empty_folder, rng):
    gm.save("model.npz", FOURTH_ORDER)
    u = rng.standard_normal(300)
    record = np.column_stack([np.arange(300) / 2, u, 20 + scipy.signal.lfilter([0, 1], [1, -0.8], u)])
    np.savetxt("record.csv", record, delimiter=",", header="t,steam,level", comments="")
    np.savetxt("impulse.txt", 0.5 ** np.arange(20) + 0.8 ** np.arange(20))
    Path("matrix.csv").write_text("a;b\n3,5;0\n0;-4,5\n0;0\n")


def test_demo(facts, run):
    found = facts("demo --stages 41 -r 6 -o small.mat")
    assert (found["states"], found["order"]) == (82, 6)
    assert found["hsv"][6] <= found["measured_error"] <= found["error_bound"]
    error = gm.norm(gm.plants.distillation_column() - gm.load("small.mat"), "hinf")
    assert found["measured_error"] == pytest.approx(error, rel=1e-3)
    labels = "Hankel singular values", "error bound", "measured error", "time (s)", "CPU level", "threads"
    output = run("demo --stages 11")[1]
    assert [label for label in labels if label not in output] == []


def test_reduce(facts):
    found = facts("reduce model.npz --tol 0.05 -o small.mtx")
    assert_allclose(found["hsv"], [0.5763, 0.1475, 0.0904, 0.0192], atol=1e-4)
    assert found["measured_error"] == pytest.approx(2 * found["hsv"][3])  # The bound is tight for one state.
    assert gm.load("small.mtx").n_states == found["order"] == 3
    assert facts("reduce model.npz -r 2 --method pade")["error_bound"] is None


def test_reduce_keeps_an_integrator_and_the_sampling_interval(facts, rng):
    gm.save("level.npz", random_system(rng, 6, dt=0.1) + gm.StateSpace(1, 1, 1, dt=0.1))
    found = facts("reduce level.npz -r 4 -o small.npz")
    assert found["measured_error"] <= found["error_bound"]
    assert (found["stable"], gm.load("small.npz").dt) == (False, 0.1)


def test_warnings_are_printed_and_listed(run, facts):
    assert run("reduce model.npz -r 9")[2].startswith("gramian: warning: the order is lowered from 9 to 4")
    assert len(facts("reduce model.npz -r 9")["warnings"]) == 1


def test_info(facts):
    found = facts("info model.npz")
    assert (found["states"], found["unstable_poles"], found["minimal_order"]) == (4, 0, 4)
    assert_allclose(found["gain"], [[1]])
    assert facts("info")["version"] == gm.__version__
    gm.save("tank.npz", gm.TransferMatrix([1], [1, 1, 0]))
    assert [facts("info tank.npz")[key] for key in ("gain", "unstable_poles")] == [None, 1]


def test_a_large_sparse_model(facts):
    gm.save("rod.npz", heat_rod(2100))
    found = facts("info rod.npz")
    assert (found["sparse"], found["minimal_order"]) == (True, None)
    assert_allclose(found["gain"], [[2100 / 2101], [1 / 2101]])


def test_realize(facts):
    assert facts("realize impulse.txt --dt 2 -o g.npz")["order"] == 2
    assert_allclose(gm.load("g.npz").poles(), [0.5, 0.8])
    assert gm.load("g.npz").dt == 2


def test_realize_steps_of_two_inputs_from_time_zero(facts, rng):
    g = random_system(rng, 3, 2, 3, dt=0.5)
    steps = np.concatenate([[g.D], gm.step_coefficients(g, 30)])
    np.savetxt("steps.txt", np.column_stack([np.arange(31) / 2, steps[:, :, 0], steps[:, :, 1]]))
    assert facts("realize steps.txt --step --inputs 2 -r 3 -o g.npz")["dt"] == 0.5
    assert_allclose(gm.load("g.npz")([1j, 2]), g([1j, 2]), atol=1e-9)


@pytest.mark.parametrize("columns", ["-u steam", "-u 2 -y 3-3", "-u steam -y level --holdout 0.3"])
def test_identify(facts, columns):
    found = facts(f"identify record.csv {columns} -r 1 -o g.npz")
    g = gm.load("g.npz")
    assert (g.dt, g.inputs, g.outputs) == (0.5, ("steam",), ("level",))
    assert_allclose([g.A[0, 0], g.gain()[0, 0]], [0.8, 5], rtol=0.02)
    assert found["relative_errors"][0] < 0.02


def test_svd(facts):
    found = facts("svd matrix.csv -o factors.npz")
    assert (found["shape"], found["rank"]) == ([3, 2], 2)
    assert_allclose(found["singular_values"], [4.5, 3.5])
    with np.load("factors.npz") as f:
        assert_allclose(f["U"] * f["S"] @ f["Vh"], [[3.5, 0], [0, -4.5], [0, 0]], atol=1e-14)
    assert_allclose(facts("svd matrix.csv -k 1")["singular_values"], [4.5])


@pytest.mark.parametrize(
    "line",
    [
        "reduce model.npz -r 2",
        "reduce model.npz --method lag-delay",
        "realize impulse.txt",
        "identify record.csv -u steam -r 1",
        "svd matrix.csv",
        "info model.npz",
    ],
)
def test_plots(facts, line):
    facts(f"{line} --plot figure.svg")
    assert "line2d" in Path("figure.svg").read_text()


def test_public_data(facts, data):
    found = facts(f"reduce {data}/slicot-mor/build.mat -r 10")
    assert found["hsv"][0] == pytest.approx(2.5035002e-3, rel=1e-7)
    assert facts(f"identify {data}/daisy/dryer.dat -u 1 -r 3")["relative_errors"][0] < 0.15
