"""What the methods share: gains, stacks and systems go in; named, printable results come out."""

import pickle
from functools import partial

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian import plants, structure

OMEGA = np.geomspace(0.01, 1, 30)

# Each method, and a part of its result that does not depend on signs or order.
ON_EACH_MATRIX = {
    "rga": (structure.rga, np.asarray),
    "pairing": (structure.pairing, lambda r: r.margins),
    "conditioning": (structure.conditioning, lambda r: r.condition_number),
    "nyquist_array": (structure.nyquist_array, lambda r: r.row_radii),
    "imc_measure": (structure.imc_measure, lambda r: r.columns),
    "lau_angles": (structure.lau_angles, lambda r: r.angles),
    "row_angles": (structure.row_angles, lambda r: r.angles),
    "characteristic_loci": (structure.characteristic_loci, lambda r: r.angles),
    "sensor_location": (structure.sensor_location, lambda r: r.contrast),
    "inferential_error": (
        partial(structure.inferential_error, sensors=0, objectives=1, disturbances=1),
        lambda r: r.worst,
    ),
    "equilibrate": (structure.equilibrate, lambda r: r.scaled),
    "scale_geometrically": (structure.scale_geometrically, lambda r: r.scaled),
    "minimize_condition": (structure.minimize_condition, lambda r: r.condition_number),
    "scale_by_reference": (
        partial(structure.scale_by_reference, input_reference=[2, 3], equilibrate_rows=True),
        lambda r: r.scaled,
    ),
    "scale_by_significance": (partial(structure.scale_by_significance, efforts=[2, 3]), lambda r: r.scaled),
}
ON_THE_WHOLE_STACK = {
    "rank_inputs": (partial(structure.rank_inputs, count=1), lambda r: r.smallest),
    "rank_sensors": (partial(structure.rank_sensors, objectives=0, disturbances=1), lambda r: r.errors),
}
METHODS = ON_EACH_MATRIX | ON_THE_WHOLE_STACK


@pytest.fixture(scope="module")
def plant():
    return plants.wood_berry_column()


@pytest.mark.parametrize("name", ON_EACH_MATRIX)
def test_a_stack_gives_what_its_matrices_give(name, plant):
    method, part = METHODS[name]
    stack = gm.frequency_response(plant, OMEGA[::10])
    assert_allclose(part(method(stack)), [part(method(matrix)) for matrix in stack], rtol=1e-9)


@pytest.mark.parametrize("name", METHODS)
def test_a_system_gives_what_its_gains_give(name, plant):
    method, part = METHODS[name]
    stack = gm.frequency_response(plant, OMEGA)
    stack.flags.writeable = False
    assert_array_equal(part(method(plant, OMEGA)), part(method(stack, OMEGA)))
    assert_array_equal(part(method(plant)), part(method(plant.gain().astype(">f8", order="F"))))


@pytest.mark.parametrize("omega", [None, 0.1, OMEGA], ids=["steady", "one frequency", "sweep"])
@pytest.mark.parametrize("name", METHODS)
def test_results_keep_names_print_briefly_and_pickle(name, omega, plant):
    result = METHODS[name][0](plant, omega)
    assert set(result.outputs) <= {"xD", "xB"}
    assert set(result.inputs) <= {"reflux", "boilup"}
    assert_array_equal(result.omega, omega)
    lines = repr(result).splitlines()
    assert 2 <= len(lines) <= 14
    assert max(map(len, lines)) <= 110
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result) == str(result)


@pytest.mark.parametrize("name", METHODS)
def test_bad_gains_are_refused(name):
    method = METHODS[name][0]
    with pytest.raises(gm.NonFiniteError, match=r"gain\[1, 0\] is nan"):
        method([[1, 2], [np.nan, 4]])
    with pytest.raises(gm.ShapeError, match=r"a matrix or a stack of matrices, but has shape \(2,\)"):
        method([1, 2])
    with pytest.raises(gm.ShapeError, match=r"omega has shape \(2,\)"):
        method(np.ones((3, 2, 2)), [1, 2])
    with pytest.raises(gm.ShapeError, match="2 outputs, which need as many distinct names"):
        method(np.eye(2), outputs=["a", "a"])


@pytest.mark.parametrize("name", ["nyquist_array", "imc_measure", "row_angles", "characteristic_loci"])
def test_measures_of_loops_need_a_square_gain_or_pairs(name):
    method = METHODS[name][0]
    with pytest.raises(gm.ShapeError, match="needs a square gain"):
        method(np.ones((3, 2)))
    assert method(np.eye(3, 2), pairs=[(1, 1), (0, 0)]).loops == ("y2-u2", "y1-u1")


def test_other_kinds_of_system():
    a, b, c = np.diag([-1.0, -2.0]), np.array([[2.0, 1.0], [2.0, 2.0]]), np.eye(2)
    foreign = control.ss(a, b, c, 0, inputs=["p", "q"], outputs=["r", "s"])
    for g in (foreign, (a, b, c, np.zeros((2, 2))), gm.discretize((a, b, c), 0.1)):
        assert_allclose(structure.rga(g), [[2, -1], [-1, 2]], rtol=1e-12)
    assert structure.pairing(foreign).names == [("r", "p"), ("s", "q")]


def test_an_integrator_needs_a_frequency():
    integrator = gm.StateSpace(np.zeros((2, 2)), [[2, 1], [1, 1]], np.eye(2))
    with pytest.raises(gm.SingularError, match="give omega"):
        structure.rga(integrator)
    assert_allclose(structure.rga(integrator, 0.1), [[2, -1], [-1, 2]])


def test_a_scaled_gain_hands_its_names_on(plant):
    relative = structure.rga(structure.equilibrate(plant, OMEGA).scaled)
    assert (relative.outputs, relative.inputs) == (plant.outputs, plant.inputs)
    assert_array_equal(relative.omega, OMEGA)


def test_named_arrays_drop_names_that_might_not_fit(plant):
    relative = structure.rga(plant)
    assert relative["xB", "reflux"] == relative[np.str_("xB"), "reflux"] == relative[1, 0]
    assert type(relative[::-1]) is type(relative + 1) is np.ndarray
    assert relative.T.outputs is None
    assert relative.sum() == pytest.approx(2)
    with pytest.raises(KeyError, match="steam"):
        relative["xB", "steam"]
