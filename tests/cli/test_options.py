from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.signal
import scipy.sparse
from numpy.testing import assert_allclose

import gramian as gm
from gramian.cli._reduction_options import FLAGS
from gramian.reduction import METHODS

LAGS = gm.StateSpace([[-0.1, 1, 0], [0, -1, 2], [0, 0, -5]], [0, 0, 1.0], [1.0, 0, 0], states=list("abc"))
WEIGHT = gm.TransferMatrix([1], [3, 1])


def write_record(u, y, spoil=lambda lines: None):
    lines = [f"{60 * k},{a},{b},Good\n" for k, (a, b) in enumerate(zip(u, y, strict=True))]
    spoil(lines)
    Path("record.csv").write_text("Run 7\nElapsed Time,steam,level,quality\ns,t/h,m,\n" + "".join(lines))


def test_the_command_tells_how_it_read_the_file(run, facts, rng):
    u = rng.standard_normal(200)
    write_record(u, scipy.signal.lfilter([0, 0.2], [1, -0.8], u))
    line = "identify record.csv -u steam -y level -r 1"
    notes = facts(line)["reading"]
    assert (notes["header"], notes["step"]) == ("line 2, with units on line 3", "60 s")
    assert (notes["units"], notes["passed_over"]) == ("steam: t/h, level: m", "line 1; column 4 (quality)")
    assert "column 1 (Elapsed Time)" in run(line)[1]


def test_identify_behind_a_dead_time_and_across_gaps(run, facts, rng):
    def spoil(lines):
        lines[300] = "18000,Bad,Bad,Bad\n"
        del lines[600:620]

    u = rng.standard_normal(1200)
    write_record(u, scipy.signal.lfilter([0] * 31 + [0.2], [1, -0.8], u), spoil)
    line = "identify record.csv -u steam -y level -r 1"
    assert "--missing skip" in run(line)[2]
    assert "--delay auto" in run(f"{line} --missing skip")[2]
    for delay in ("auto", "1800 --holdout 0.2 --plot fit.svg"):
        found = facts(f"{line} --missing skip --delay {delay} -o g.npz")
        assert (found["dt"], found["delay"], found["missing_samples"]) == (60, [1800], 21)
        assert_allclose(gm.load("g.npz").gain(), [[1]], rtol=1e-6)


def test_identify_under_feedback(run, facts, rng):
    reference, noise = rng.standard_normal((2, 4000))
    disturbance = scipy.signal.lfilter([0.5], [1, -0.8], noise)
    y = scipy.signal.lfilter([0, 0.2], [1, -0.4], reference) + scipy.signal.lfilter(
        [1, -0.8], [1, -0.4], disturbance
    )
    write_record(reference - 2 * y, y)
    line = "identify record.csv -u steam -y level -r 1"
    assert "use --feedback" in run(line)[2]
    facts(f"{line} --feedback -o g.npz")
    assert_allclose(gm.load("g.npz").gain(), [[1]], rtol=0.2)


def test_a_step_from_a_level(facts):
    np.savetxt("step.txt", np.column_stack([np.arange(60), 80 + 2 * (1 - 0.8 ** np.arange(60))]))
    assert "--level first" in facts("realize step.txt --step -r 1")["warnings"][0]
    for level, gain in (("first", 2), ("80", 2), ("0", 82)):
        assert facts(f"realize step.txt --step -r 1 --level {level} -o g.npz")["warnings"] == []
        assert_allclose(gm.load("g.npz").gain(), [[gain]])


def test_realize_from_a_sparse_file_and_from_a_row(facts):
    scipy.io.mmwrite("impulse.mtx", scipy.sparse.coo_array(0.8 ** np.arange(40.0)[:, None]))
    scipy.io.savemat("impulse.mat", {"h": 0.8 ** np.arange(40.0)})
    for name in ("impulse.mtx", "impulse.mat"):
        assert facts(f"realize {name} -r 1")["spectral_radius"] == pytest.approx(0.8)


def test_every_option_of_every_method_has_a_flag():
    options = {option for method in METHODS.values() for option in method.options}
    assert options - {"tol", "executor"} == FLAGS.keys()


@pytest.mark.parametrize(
    ("method", "flags", "options"),
    [
        ("weighted", "-r 1 --input-weight weight.npz", {"order": 1, "input_weight": WEIGHT}),
        ("davison", "--keep a,2", {"keep": [0, 1]}),
        (
            "least-squares",
            "--keep a --times 0:30:7 --no-keep-gain",
            {"keep": [0], "t": np.arange(0, 31, 5), "keep_gain": False},
        ),
        (
            "levy",
            "-r 2 --omega 0.01:10:4 --numerator-order 0",
            {"order": 2, "omega": [0.01, 0.1, 1, 10], "numerator_order": 0},
        ),
    ],
)
def test_the_options_of_a_method(facts, method, flags, options):
    gm.save("lags.npz", LAGS)
    gm.save("weight.npz", WEIGHT)
    facts(f"reduce lags.npz --method {method} {flags} -o small.npz")
    assert_allclose(gm.load("small.npz")(0.3j), gm.reduce(LAGS, method=method, **options).system(0.3j))


def test_an_option_of_another_method_is_refused(run):
    gm.save("lags.npz", LAGS)
    assert (
        "does not take --times; its options are: --keep\n"
        in run("reduce lags.npz --method modal --times 1")[2]
    )


def test_a_model_with_a_delay_is_shown_saved_and_read(run, facts):
    gm.save("lags.npz", LAGS)
    expected = gm.reduce(LAGS, method="lag-delay").system
    assert_allclose(facts("reduce lags.npz --method lag-delay -o small.mat")["delay"], expected.delay)
    assert_allclose(gm.load("small.mat")(0.3j), expected(0.3j))
    assert_allclose(facts("info small.mat --plot gain.svg")["gain"], LAGS.gain())
    assert "denominators" in run("reduce small.mat --method equal-lags")[1]
