"""DataFrames and Series keep their names and their step."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gramian import GramianWarning, identify, to_continuous

pd = pytest.importorskip("pandas")

INPUTS = ["steam", "feed"]
MODELS = [identify.subspace, partial(identify.arx, order=2), partial(identify.impulse_response, count=40)]
# The clocks of Berlin go forward within these 600 minutes.
DATES = pd.date_range("2024-03-31", periods=600, freq="min", tz="Europe/Berlin")


@pytest.fixture
def log(rng):
    u = rng.standard_normal((600, 2))
    level = lfilter([0, 0.5], [1, -0.5], u @ [1, -2])
    return pd.DataFrame({"steam": u[:, 0], "feed": u[:, 1], "level": level}, index=DATES)


@pytest.mark.parametrize("method", MODELS)
def test_names_and_step_reach_the_model(log, method):
    g = method(log[INPUTS], log["level"]).system
    assert (g.inputs, g.outputs, g.dt) == (("steam", "feed"), ("level",), 60)
    assert_allclose(g.gain(), [[1, -2]], rtol=1e-9)


@pytest.mark.parametrize(
    ("index", "dt"),
    [
        (pd.RangeIndex(600), 1),
        (pd.Index(np.arange(600) * 5, name="time"), 5),
        (pd.Index(np.arange(600) * 0.25), 0.25),
        (pd.timedelta_range(0, periods=600, freq="250ms"), 0.25),
        (pd.period_range("2024-01-01", periods=600, freq="h"), 3600),
        (pd.Index(np.r_[0:300, 0:300]), 1),
        (pd.Index([f"row {k}" for k in range(600)]), 1),
    ],
)
def test_kinds_of_index(log, index, dt):
    log.index = index
    assert identify.subspace(log[INPUTS].to_numpy(), log["level"]).system.dt == pytest.approx(dt)


def test_dt_and_t_come_before_the_index(log):
    assert identify.subspace(log[INPUTS], log["level"], dt=1.0).system.dt == 1
    for t in DATES, DATES.to_series(), DATES.to_pydatetime(), DATES.tz_convert(None).to_numpy():
        plain = log.reset_index(drop=True)
        assert identify.subspace(plain[INPUTS], plain["level"], t=t).system.dt == 60


@pytest.mark.parametrize("index", [DATES, pd.RangeIndex(600)])
def test_text_missing_values_and_dropped_rows_are_gaps(log, index):
    log = log.set_axis(index).astype({"steam": object, "feed": "Float64"})
    log.iloc[100, 0], log.iloc[200, 1] = "Bad Input", pd.NA
    log = log.drop(log.index[300:303])
    with pytest.raises(ValueError, match="column 'steam' of u holds 'Bad Input'"):
        identify.subspace(log[INPUTS], log["level"])
    fit = identify.subspace(log[INPUTS], log["level"], missing="skip")
    assert_allclose(fit.system.gain(), [[1, -2]], rtol=1e-9)
    assert identify.validate(fit, log[INPUTS], log["level"], missing="skip").simulated.shape == (597, 1)


def test_an_uneven_index_and_a_column_of_dates_are_named(log):
    holed = log.drop(log.index[300])
    with pytest.warns(GramianWarning, match=r"index\[300\] - index\[299\] is 120.*missing='skip'"):
        identify.arx(holed[INPUTS], holed["level"], 1)
    with pytest.raises(TypeError, match="column 'when' of u holds times"):
        identify.subspace(log[INPUTS].assign(when=DATES), log["level"])


def test_validation_matches_columns_by_name(log):
    fit = identify.subspace(log[INPUTS], log["level"])
    result = identify.validate(fit, log[INPUTS[::-1]], log[["level"]])
    assert result.error < 1e-10
    assert "level" in repr(result)


def test_the_continuous_methods_take_the_step_too():
    t = pd.Index(0.5 * np.arange(200), name="time")
    decay, step = pd.Series(np.exp(-0.1 * t), t, name="level"), pd.Series(1.0, t, name="steam")
    poles = identify.poles(decay)
    assert_allclose(poles.poles.value, [-0.1])
    g = identify.numerator(identify.Experiment(step, 1 - decay, hold="zero"), poles).system
    assert (g.inputs, g.outputs) == (("steam",), ("level",))
    sine = identify.sine_test(pd.Series(np.sin(0.3 * t), t), pd.Series(2 * np.cos(0.3 * t), t), 0.3)
    assert_allclose(sine.response.value, 2j, atol=1e-12)


@pytest.mark.parametrize(
    ("index", "dt"),
    [
        (pd.date_range("1970", periods=600, freq="MS"), 1),
        (pd.bdate_range("1970", periods=600), 1),
        (pd.date_range("1970-01-01 20:00", periods=600, freq="min").time, 60),
    ],
)
def test_calendars_and_times_of_day(log, index, dt):
    log.index = index
    assert identify.subspace(log[INPUTS], log["level"]).system.dt == dt


@pytest.mark.parametrize("index", [-np.arange(600.0), np.sqrt(np.arange(600)), np.r_[np.nan, 1:600]])
def test_an_index_that_is_no_clock_is_passed_over(log, index):
    log.index = index
    with pytest.warns(GramianWarning, match="the index is not used"):
        fit = identify.subspace(log[INPUTS], log["level"])
    assert_allclose(fit.system.gain(), [[1, -2]], rtol=1e-9)


def test_indexes_that_disagree_are_pointed_out(log):
    with pytest.warns(GramianWarning, match="paired by position"):
        identify.impulse_response(log[INPUTS][1:], log["level"][:-1], 40)


@pytest.mark.parametrize(
    "delay",
    [
        {"feed": 240},
        {"feed": pd.Timedelta("4min")},
        pd.Series({"feed": 240, "steam": 0}),
        np.array([0, 4], "timedelta64[m]"),
    ],
)
def test_dead_times_by_name_and_as_durations_reach_the_continuous_model(log, delay):
    late = log.assign(feed=log["feed"].shift(-4)).dropna()
    fit = identify.subspace(late[INPUTS], late["level"], dt=pd.Timedelta("1min"), delay=delay)
    assert_allclose(fit.delay, [0, 240])
    s, lag = 0.01j, 60 / np.log(2)
    assert_allclose(to_continuous(fit)(s), np.array([[1, -2 * np.exp(-240 * s)]]) / (lag * s + 1), rtol=1e-8)
    with pytest.raises(ValueError, match="no input 'fed'"):
        identify.subspace(late[INPUTS], late["level"], delay={"fed": 240})
