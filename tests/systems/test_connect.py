import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import heat_rod

S = np.array([2j, 1.5 + 0.4j])
FORMS = {"states": gm.as_state_space, "polynomials": gm.as_transfer_matrix}


@pytest.mark.parametrize("first", FORMS)
@pytest.mark.parametrize("second", FORMS)
def test_connections_are_the_algebra_of_the_responses(draw, first, second):
    g, alike, back = FORMS[first](draw(3, 2, 3)), FORMS[second](draw(2, 2, 3)), FORMS[second](draw(2, 3, 2))
    connections = [
        (g + alike, g(S) + alike(S)),
        (g - alike, g(S) - alike(S)),
        (g * back, g(S) @ back(S)),
        (gm.series(g, back), back(S) @ g(S)),
        (gm.feedback(g, back), np.linalg.solve(np.eye(3) + g(S) @ back(S), g(S))),
        (gm.feedback(g, back, sign=1), np.linalg.solve(np.eye(3) - g(S) @ back(S), g(S))),
        (gm.feedback(g[0, 0], back[0, 0]), 1 / (1 / g(S) + back(S)[:, :1, :1])[:, :1, :1]),
    ]
    for connected, expected in connections:
        assert connected.dt == g.dt
        assert_allclose(connected(S), expected, rtol=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_constants_on_either_side(draw, form):
    g, k = FORMS[form](draw(3, 2, 2)), np.array([[1, 2], [3, 5]])
    connections = [
        (k @ g, k @ g(S)),
        (g * k[:, :1], g(S) @ k[:, :1]),
        (np.float64(2) * g / 4, g(S) / 2),
        (k - g, k - g(S)),
        (-g + 1j, 1j - g(S)),
        (gm.feedback(g), np.linalg.solve(np.eye(2) + g(S), g(S))),
        (gm.feedback(k, g), np.linalg.solve(np.eye(2) + k @ g(S), k)),
    ]
    for connected, expected in connections:
        assert_allclose(connected(S), expected, rtol=1e-9)


def test_large_sparse_model_stays_sparse():
    g, lag = heat_rod(50_000)[0, 0], gm.TransferMatrix(1, [1, 1])
    for connected, expected in [
        (g - lag, g(S) - lag(S)),
        (lag * g, g(S) * lag(S)),
        (gm.feedback(g, lag), g(S) / (1 + g(S) * lag(S))),
    ]:
        assert connected.is_sparse
        assert_allclose(connected(S), expected, rtol=1e-12)


def test_delays_add_in_series_and_must_agree_in_a_continuous_sum():
    g, h = gm.TransferMatrix(1, [1, 1], delay=1), gm.TransferMatrix(2, [3, 1], delay=2)
    assert (g * h * gm.StateSpace(-1, 1, 1)).delay.item() == 3
    assert_allclose((g * g - h)(S), g(S) ** 2 - h(S))
    with pytest.raises(gm.NotApplicableError, match="different delays"):
        g + h
    g, h = g.replace(dt=0.5), h.replace(dt=0.5)
    assert_allclose((g + h)(S), g(S) + h(S))
    assert_allclose(gm.feedback(g, h)(S), g(S) / (1 + g(S) * h(S)))


def test_improper_controller_closes_a_single_loop():
    loop = gm.feedback(gm.StateSpace(-1, 1, 1) * gm.TransferMatrix([1, 2, 3], [1, 0]))
    assert_allclose(loop(S).ravel(), np.polyval([1, 2, 3], S) / np.polyval([2, 3, 3], S))


def test_names_follow_the_signals():
    valve = gm.StateSpace(-1, 1, 1, inputs="signal", outputs="flow", states="stem")
    tank = gm.StateSpace(0, 1, 1, inputs="flow", outputs="level", states="volume")
    for g in tank * valve, gm.feedback(2 * tank * valve / 3) + 1:
        assert (g.inputs, g.outputs, g.states) == (("signal",), ("level",), ("stem", "volume"))


def test_what_does_not_fit_is_refused():
    g = gm.StateSpace(-1, [1, 1], 1)
    for connect in gm.series, gm.feedback:
        with pytest.raises(gm.ShapeError, match="outputs"):
            connect(g, g)
    with pytest.raises(gm.ShapeError, match="cannot be added"):
        g + g.T
    with pytest.raises(gm.NotApplicableError, match="time bases"):
        g + g.replace(dt=1)
    for unit in gm.StateSpace(-1, 1, 1, 1), gm.TransferMatrix(1, 1):
        with pytest.raises(gm.SingularError, match="ill-posed"):
            gm.feedback(unit, sign=1)
