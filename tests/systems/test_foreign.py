import control
import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from support.systems import heat_rod, random_system

S = np.array([2j, 1.5 + 0.4j])


@pytest.mark.parametrize("export", [gm.to_control, gm.to_scipy])
def test_state_space_round_trip(rng, dt, export):
    g = random_system(rng, 4, 2, 3, dt=dt)
    foreign = export(g)
    back = gm.as_system(foreign)
    assert back.dt == dt
    for name in "ABCD":
        assert_array_equal(getattr(back, name), getattr(g, name))
    foreign.A[0, 0] = 7
    assert back.A[0, 0] == g.A[0, 0] != 7


@pytest.mark.parametrize("form", [gm.as_state_space, gm.as_transfer_matrix])
def test_python_control_sees_the_same_response_and_names(rng, dt, form):
    g = form(random_system(rng, 3, 2, 3, dt=dt).replace(inputs=["L", "V"]))
    foreign = gm.to_control(g)
    assert (foreign.dt, foreign.input_labels) == (dt or 0, ["L", "V"])
    assert_allclose(np.moveaxis(foreign(S), -1, 0), g(S), rtol=1e-11)
    assert repr(gm.as_system(foreign)) == repr(g)


def test_names_that_python_control_cannot_hold_do_not_change_the_model(rng):
    g = random_system(rng, 2, 2, 2).replace(inputs=["F.1", "F.2"], states=["x", "x"])[[0, 0], :]
    assert_array_equal(gm.as_system(gm.to_control(g))(S), g(S))


@pytest.mark.parametrize(
    "foreign",
    [
        control.tf([2, 4], [1, 4, 3]),
        control.zpk([-2], [-1, -3], 2),
        control.ss(control.tf([2, 4], [1, 4, 3])),
        control.ss(np.diag([-1, -3]), [[1], [1]], [[1, 1]], 0, None),
        scipy.signal.lti([2, 4], [1, 4, 3]),
        scipy.signal.lti([-2], [-1, -3], 2),
        scipy.signal.lti([2, 4], [1, 4, 3]).to_ss(),
        (np.diag([-1, -3]), [[1], [1]], [[1, 1]], 0),
    ],
    ids=lambda foreign: type(foreign).__name__,
)
def test_every_analysis_takes_a_foreign_system(foreign):
    g = gm.TransferMatrix([2, 4], [1, 4, 3])
    for analyse in (
        gm.hankel_singular_values,
        gm.norm,
        gm.continued_fraction,
        lambda g: gm.norm(g, "hinf"),
        lambda g: gm.frequency_response(g, [1, 2]),
        lambda g: gm.step_response(g, [1, 2]).y,
        lambda g: gm.moments(g, 3),
        lambda g: gm.discretize(g, 0.1)(S),
        lambda g: gm.minimal_realization(g).poles(),
        lambda h: (g * h)(S),
    ):
        assert_allclose(analyse(foreign), analyse(g), rtol=1e-10)


def test_unknown_sampling_time_is_one():
    for foreign in control.tf(1, [1, 0.5], True), scipy.signal.dlti(1, [1, 0.5]):
        assert gm.as_system(foreign).dt == 1.0


def test_scipy_transfer_functions():
    several = gm.as_system(scipy.signal.TransferFunction([[1, 2], [0, 3]], [1, 1]))
    assert_allclose(several.gain(), [[2], [3]])
    delayed = gm.to_scipy(gm.TransferMatrix(2, [1, -0.5], delay=0.2, dt=0.1))
    assert_allclose(delayed.impulse(n=5)[1][0].ravel(), [0, 0, 0, 2, 1])


def test_small_sparse_model_is_exported_dense():
    assert_allclose(gm.to_control(heat_rod(4)).dcgain().ravel(), [0.8, 0.2])


def test_what_cannot_be_converted_is_refused():
    with pytest.raises(gm.NotApplicableError, match="complex"):
        gm.to_control((-1j, 1, 1))
    with pytest.raises(TypeError, match="FrequencyResponseData"):
        gm.as_system(control.frd([1, 2], [1, 2]))


def test_a_result_stands_for_its_system():
    g = gm.plants.distillation_column(11)
    reduction = gm.reduce(g, 4)
    assert gm.as_system(reduction) is reduction.system
    assert gm.norm(g - reduction, "hinf") <= reduction.error_bound
    assert gm.norm(gm.balance((-1, 1, 1))) == pytest.approx(np.sqrt(0.5))
