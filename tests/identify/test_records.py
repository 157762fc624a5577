"""What every method does with bad, odd and borrowed records, and what every result can do."""

import pickle
from functools import partial

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import gramian as gm
from gramian import identify
from support.records import prbs

T = np.arange(400.0)
MODELS = {
    "subspace": identify.subspace,
    "arx": partial(identify.arx, order=8),
    "impulse_response": partial(identify.impulse_response, count=20),
}
TIMED = MODELS | {
    "numerator": lambda u, y, **time: identify.numerator(
        identify.Experiment(u, y, hold="zero", **time), [-0.7]
    ),
    "sine_test": partial(identify.sine_test, omega=0.3),
    "pulse_test": partial(identify.pulse_test, omega=[0.1], hold="zero"),
    "poles": lambda u, y, **time: identify.poles([u, y] if len(u) != len(y) else y, **time),
}
METHODS = TIMED | {
    "step_test": identify.step_test,
    "validate": partial(identify.validate, gm.StateSpace(0.5, 1, 1, dt=1.0)),
}
INPUTS = {
    "sine_test": np.sin(0.3 * T),
    "pulse_test": 1.0 * (T < 9),
    "poles": 1.0 * (T < 1),
    "step_test": 1.0 * (T > 9),
}


def lag(u):
    return scipy.signal.lfilter([0, 1], [1, -0.5], u, axis=0)


def record(name):
    u = INPUTS.get(name, prbs(8, 400))
    return (u[1:], lag(u)[1:]) if name == "poles" else (u[:-1], lag(u)[:-1])


@pytest.mark.parametrize("name", METHODS)
def test_results_print_and_pickle_and_arguments_are_not_written_to(name):
    u, y = record(name)
    u.flags.writeable = y.flags.writeable = False
    result = METHODS[name](u, y)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert 2 <= len(repr(result).splitlines()) <= 8


@pytest.mark.parametrize("name", METHODS)
def test_a_gap_is_named(name):
    u, y = record(name)
    y[[17, 30]] = np.nan
    for gappy in (y, np.ma.masked_array(np.nan_to_num(y), np.isnan(y))):
        with pytest.raises(gm.NonFiniteError, match=r"\[17\] is nan: the record has a gap \(2 missing"):
            METHODS[name](u, gappy)


@pytest.mark.parametrize("name", METHODS)
def test_unequal_lengths_are_named(name):
    u, y = record(name)
    with pytest.raises(gm.ShapeError, match="unequal length.*398.*399"):
        METHODS[name](u[1:], y)


@pytest.mark.parametrize("name", TIMED)
def test_uneven_sampling_is_named(name):
    with pytest.raises(
        gm.NotApplicableError, match=r"uneven: t\[100\] - t\[99\] is 2, but the usual step is 1"
    ):
        TIMED[name](*record(name), t=np.delete(T, 100))


def test_time_stamps_may_be_rounded():
    assert identify.subspace(*record("subspace"), t=(1e9 + T[1:] / 3).round(3)).system.dt == pytest.approx(
        1 / 3, 1e-5
    )


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("u", "cause"),
    [
        (np.ones(400), r"u\[:, 0\] is constant"),
        (np.sin(0.3 * T), "not persistently exciting.*only 2 of"),
        (prbs(3, 400), "not persistently exciting.*only 6 of"),
        (np.outer(prbs(8, 400), [1, -2]), "do not move independently"),
    ],
    ids=["constant", "sine", "short period", "dependent"],
)
def test_a_poor_input_is_named(name, u, cause):
    with pytest.raises(gm.NotApplicableError, match=f"input is too poor.*{cause}"):
        MODELS[name](u, lag(u))


@pytest.mark.parametrize("name", MODELS)
def test_a_barely_exciting_input_warns(name):
    u = np.sin(0.3 * T).round(4)
    with pytest.warns(gm.GramianWarning, match="excites only 2 of") as caught:
        MODELS[name](u, lag(u))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", MODELS)
def test_a_short_record_is_named(name):
    with pytest.raises(gm.NotApplicableError, match="too short.*there are 10"):
        MODELS[name](prbs(8, 400)[5:15], T[:10])


@pytest.mark.parametrize("name", MODELS)
def test_layout_and_type_do_not_matter(name):
    u = np.column_stack([prbs(8, 400), prbs(7, 400)])
    y = lag(u)
    expected = MODELS[name](u, y).system.gain()
    for odd in [(np.asfortranarray(u, np.int8), np.asfortranarray(y, ">f8")), (u.tolist(), y.tolist())]:
        assert_allclose(MODELS[name](*odd).system.gain(), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"u": np.ones((2, 399))}, gm.ShapeError, "transpose"),
        ({"u": np.ones((399, 1, 1))}, gm.ShapeError, "must have shape"),
        ({"y": 1j * T[1:]}, TypeError, "y must be real"),
        ({"dt": 0}, ValueError, "dt must be positive"),
        ({"dt": T[1:]}, TypeError, "pass time stamps as t"),
        ({"dt": 2.0, "t": T[1:]}, ValueError, "only one of the two"),
        ({"t": -T[1:]}, gm.NotApplicableError, "must increase"),
        ({"t": T}, gm.ShapeError, "unequal length"),
        ({"order": 0}, ValueError, "order must be at least 1"),
        ({"order": 2.5}, TypeError, "order must be an integer"),
        ({"holdout": 1}, ValueError, "holdout"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        identify.subspace(**dict(zip("uy", record("subspace"), strict=True)) | options)
