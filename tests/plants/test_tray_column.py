import pickle
from functools import partial
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import gramian as gm
from gramian.plants import Feed, TrayColumn, distillation_column, nonlinear_column
from support.column import column_rates, system_matrix

CONFIGURATIONS = ["LV", "DV", "LB", "L/D,V/B"]


@pytest.fixture(scope="module")
def aromatics():
    return TrayColumn(
        12,
        volatility={"benzene": 4, "toluene": 2, "xylene": 1},
        feeds=[Feed([0.3, 0.3, 0.4], 8, 2.0, 0.6), Feed({"xylene": 0.8, "toluene": 0.2}, 4, 0.5, 1.1)],
        reflux=3.0,
        distillate=0.7,
        holdups={"MB": 5, "MD": 2, "trays": 0.4, "M3": 1},
        boiling_points={"xylene": 144.4, "benzene": 80.1, "toluene": 110.6},
    )


def profile(column):
    return np.array([*column.model().nominal.values()])[: column.stages * len(column.components)]


def exact_fractions(x, alpha, feed, feed_stage, reflux, distillate, liquid=1):
    """The profile to 60 digits, by shooting from both ends, with the products of ``x`` as the guess."""
    stages, alpha, feed = x.shape[1], *(np.array([*map(mpmath.mpf, v)]) for v in (alpha, feed))
    feed, reflux = feed / feed.sum(), mpmath.mpf(reflux)
    distillate = feed[:distillate].sum() if isinstance(distillate, int) else mpmath.mpf(distillate)

    def sections(splits):
        top, bottom = (feed / [1 + mpmath.exp(sign * s) for s in splits] for sign in (-1, 1))
        below, above = [bottom / bottom.sum()], [top / top.sum()]
        for _ in range(feed_stage - 1):
            flows = (reflux + distillate - 1 + liquid) * alpha * below[-1] / (alpha @ below[-1]) + bottom
            below.append(flows / flows.sum())
        for _ in range(stages - feed_stage):
            flows = (above[-1] * reflux + top) / alpha
            above.append(flows / flows.sum())
        return below, above, top

    def equations(*splits):
        below, above, top = sections(splits)
        return [*map(mpmath.log, (below[-1] / above[-1])[1:]), top.sum() - distillate]

    guess = [*np.log(x[:, -1] / x[:, 0] * float(distillate / (1 - distillate))), -1e2]
    below, above, _ = sections(mpmath.findroot(equations, guess, tol=1e-120, maxsteps=200, verify=False))
    assert max(abs(below[-1] / above[-1] - 1)) < 1e-30
    return np.array(below + above[-2::-1], dtype=float).T[:-1]


def users_column(stages, feed_stage, volatility, feed, reflux, distillate):
    """A column as a user writes it, without bounds, and the library's description of the same."""
    design = {"volatility": volatility, "feed": feed, "feed_stage": feed_stage, "distillate": distillate}
    column = TrayColumn(
        stages, volatility=volatility, feeds=Feed(feed, feed_stage), reflux=reflux, distillate=distillate
    )
    flat, band = column.model(flat=True), scipy.sparse.diags([1.0] * 3, [-1, 0, 1], shape=(stages, stages))
    nominal = flat.nominal
    d = np.array([nominal[name] for name in flat.disturbances])
    model = gm.modeling.Model(
        lambda x, u: flat.f(x, u, d),
        {name: nominal[name] for name in flat.states},
        {"L": reflux, "V": reflux + distillate},
        sparsity=scipy.sparse.kron(np.ones((len(feed), len(feed))), band),
    )
    return model, column, partial(column_rates, nominal_reflux=reflux, **design)


@pytest.mark.parametrize(("distillate", "liquid"), [(2, 1), (0.43, 0.5)])
def test_traces_have_their_own_digits(distillate, liquid):
    alpha, feed = [8, 3.6, 1.8, 1], [0.1, 0.3, 0.4, 0.2]
    flow = 0.4 if distillate == 2 else distillate
    column = TrayColumn(150, volatility=alpha, feeds=Feed(feed, 70, 1, liquid), reflux=3, distillate=flow)
    x = profile(column).reshape(4, -1)[:-1]
    with mpmath.workdps(80):
        assert_allclose(x, exact_fractions(x, alpha, feed, 70, 3, distillate, liquid), rtol=1e-10)
    assert x.min() < 1e-40


def test_traces_that_underflow():
    model = TrayColumn(2000, volatility=[16, 4, 1], reflux=2, distillate=0.5).model()
    x, u, d = np.split([*model.nominal.values()], [6000, 6002])
    assert np.abs(model.f(x, u, d)).max() < 1e-10


@pytest.mark.parametrize(("stages", "components"), [(100, 6), (150, 7)])
def test_sharp_column_from_a_flat_guess(stages, components):
    feed, alpha = np.full(components, 1 / components), 2.0 ** np.arange(components)[::-1]
    model, column, _ = users_column(stages, stages // 2, alpha, feed, 3.0, 3 / components - 0.005)
    assert_allclose(model.steady_state().x, profile(column), rtol=1e-10)


def test_clean_cut_beyond_precision_is_physical_and_warns():
    model, _, rates = users_column(140, 70, [8, 4, 2, 1], [0.25] * 4, 3.0, 0.5)
    with pytest.warns(gm.GramianWarning, match="not be unique"):
        x = model.steady_state().x
    assert x.min() > 0
    assert np.abs(rates(x, 3.0, 3.5)).max() < 1e-11


@pytest.mark.parametrize(
    ("stages", "alpha", "feed", "reflux", "distillate", "top", "bottom"),
    [
        (41, [1.5, 1], [0.1, 0.9], 2.329, 0.09 / 0.98, 0.99, 0.01),
        (41, [1.5, 1], [0.3, 0.7], 2.329, 0.298 / 0.996, 0.998, 0.002),
        (40, [4, 2, 1], [0.3, 0.3, 0.4], 2.0, 0.3, 0.99, 0.005),
        (130, [4, 2, 1], [0.25, 0.25, 0.5], 3.0, 0.25, 0.99, 0.005),
    ],
)
@pytest.mark.filterwarnings("ignore:the steady state may not be unique")
def test_purities(stages, alpha, feed, reflux, distillate, top, bottom):
    model, column, rates = users_column(stages, stages // 2 + 1, alpha, feed, reflux, distillate)
    purities = {model.states[stages - 1]: top, model.states[0]: bottom}
    for guess in (None, dict(zip(model.states, profile(column), strict=True))):
        point = model.steady_state(purities, free=["L", "V"], guess=guess)
        assert np.abs(rates(point.x, *point.u)).max() < 1e-12
        assert point["V"] - point["L"] == pytest.approx((feed[0] - bottom) / (top - bottom), rel=1e-10)
        assert min(point.x.min(), point["L"], 1 - point.x[:-stages].reshape(-1, stages).sum(0).max()) > -1e-14


def test_purities_beyond_total_reflux():
    with pytest.raises(gm.ConvergenceError):
        nonlinear_column(11).steady_state({"yD": 0.99999, "xB": 1e-5}, free=["L", "V"])


@pytest.mark.parametrize("configuration", CONFIGURATIONS)
def test_gains_of_a_configuration_follow_from_those_of_lv(configuration):
    reflux, boilup = 2.70629, 3.20629
    dl, dv = np.eye(2)
    dd = dv - dl
    inputs = {
        "L": dl,
        "V": dv,
        "D": dd,
        "B": -dd,
        "L/D": 2 * dl - 4 * reflux * dd,
        "V/B": 2 * dv + 4 * boilup * dd,
    }
    g = distillation_column(configuration=configuration)
    assert ",".join(g.inputs).replace(",", "") == configuration.replace(",", "")
    assert_allclose(g.gain() @ [inputs[name] for name in g.inputs], distillation_column().gain(), rtol=1e-9)
    assert g.poles().real.max() < 0


@pytest.mark.parametrize("configuration", CONFIGURATIONS)
def test_linear_model_is_that_of_the_nonlinear_one(aromatics, configuration):
    g, model = aromatics.linearize(configuration, disturbances=True), aromatics.model(configuration)
    expected = model.linearize()
    assert (g.states, g.inputs, g.outputs) == (expected.states, expected.inputs, expected.outputs)
    assert_allclose(system_matrix(g), system_matrix(expected), rtol=0, atol=1e-10)


def test_two_feeds_balance(aromatics):
    point = aromatics.model().steady_state()
    assert aromatics.flows == pytest.approx({"L": 3, "V": 3.7 - 0.8 + 0.05, "D": 0.7, "B": 1.8})
    for name, fed in (("benzene", 0.6), ("toluene", 0.7)):
        assert 0.7 * point[f"yD_{name}"] + 1.8 * point[f"xB_{name}"] == pytest.approx(fed, rel=1e-12)
    assert_allclose([point[name] for name in ("M1", "M2", "M3", "M12")], [5, 0.4, 1, 2], rtol=1e-12)
    a, b = point["x5_benzene"], point["x5_toluene"]
    assert point["T5"] == pytest.approx(80.1 * a + 110.6 * b + 144.4 * (1 - a - b), rel=1e-14)


def test_a_feed_split_in_two_changes_nothing():
    whole = TrayColumn(20, feeds=Feed([0.4, 0.6], 9, 1.0, 0.5))
    parts = TrayColumn(20, feeds=[Feed([0.6, 0.4], 9, 0.5, 0.0), Feed([0.2, 0.8], 9, 0.5, 1.0)])
    assert_allclose(parts.linearize()(0.1j), whole.linearize()(0.1j), rtol=1e-10)


def test_holdups_set_the_time_scale():
    slow = TrayColumn(holdups=1.0, liquid_lag=0.126, level_gain=5).linearize()
    assert_allclose(slow(0.05j), distillation_column()(0.1j), rtol=1e-10)


def test_table_of_configurations():
    table = TrayColumn().compare_configurations([0, 0.1], references={"yD": 0.01, "xB": 0.02, "F": 0.2})
    steady = [table.relative_gain[name][0].real for name in CONFIGURATIONS]
    assert_allclose(steady, [35.942, 0.4466, 0.5603, 3.290], rtol=2e-4)
    g = distillation_column(configuration="LB", disturbances=True)(0.1j) / [[0.01], [0.02]]
    assert table.condition_number["LB"][1] == pytest.approx(np.linalg.cond(g[:, :2]))
    assert_allclose(table.disturbance_gain["LB"][1, :2], np.linalg.norm(g[:, 2:], axis=0) * [0.2, 1])
    assert repr(table).splitlines()[3].split()[:3] == ["DV", "0", "0.4466"]


def test_table_for_temperatures(aromatics):
    table = aromatics.compare_configurations(0.2, configurations=["DV"], outputs=["T10", "T3"])
    g = aromatics.linearize("DV")[["T10", "T3"], :](0.2j)
    assert table.relative_gain["DV"][0] == pytest.approx(g[0, 0] * np.linalg.inv(g)[0, 0])


def test_point_with_many_outputs_prints_its_inputs():
    assert "2.70629" in repr(TrayColumn(boiling_points=[68, 82]).model().steady_state())


def test_models_pickled_by_the_first_release():
    held, free = pickle.loads(Path(__file__).with_name("columns-0.1.pickle").read_bytes())
    assert_allclose(held.steady_state().y, [0.99, 0.01], rtol=1e-10)
    assert_allclose(free.steady_state({"MD": 0.6, "MB": 0.7}).y, [0.99, 0.01, 0.6, 0.7], rtol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"feeds": [0.5, 0.5]}, TypeError, "must be a Feed"),
        ({"feeds": Feed(liquid_fraction=0), "reflux": 0.2}, ValueError, "without vapour"),
        ({"feeds": Feed(rate=-1)}, ValueError, "rate must be positive"),
        ({"volatility": {"a": 2, "b": 1}, "feeds": Feed({"a": 0.5, "c": 0.5})}, ValueError, "no value for c"),
        ({"volatility": {"a": 2, "b": 1}, "feeds": Feed({"a": 1})}, ValueError, "none holds b"),
        ({"components": ["a", "a"]}, ValueError, "distinct"),
        ({"holdups": {"M99": 1}}, ValueError, "not 'M99'"),
        ({"holdups": [1, 2]}, gm.ShapeError, "holdups must be 41 numbers"),
    ],
)
def test_bad_description(arguments, error, cause):
    with pytest.raises(error, match=cause):
        TrayColumn(**arguments)


def test_unknown_configuration():
    with pytest.raises(ValueError, match="configuration must be one of"):
        distillation_column(configuration="DB")


def test_a_trace_can_be_specified():
    design = {"volatility": [4, 2, 1], "feeds": Feed([0.25, 0.25, 0.5]), "boiling_points": [80, 110, 140]}
    wanted = profile(TrayColumn(130, reflux=5.0, distillate=0.27, **design))
    model = TrayColumn(130, reflux=2.0, distillate=0.26, **design).model()
    assert wanted[0] < 1e-20
    for bottom in ("x1_1", "xB_1"):  # a state, and a computed output
        point = model.steady_state({"yD_1": wanted[129], bottom: wanted[0]}, free=["L", "V"])
        assert_allclose(point.u, [5.0, 5.27], rtol=1e-9)
