"""Each picture shows the right numbers, on labelled axes, in styles that can be told apart in grey."""

import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian import plants, plot, structure

matplotlib.use("Agg")

OMEGA = np.geomspace(0.01, 1, 20)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def column():
    return plants.distillation_column(11)


def stage_gain():
    return np.exp(-((np.arange(20)[:, None] - [4, 14]) ** 2) / 8) * [1, 3]


def design():
    return structure.dynamic_matrix(plants.wood_berry_column(), 25, 10, dt=2.5)


def run(components=6):
    return structure.simulate_dmc(structure.DynamicMatrixController(design(), components), [1, 0], 40)


def tank():
    states, disturbances = {"h": 1.0}, {"leak": 0.0}
    return gm.modeling.Model(
        lambda h, q, d: q - d - np.sqrt(h), states, {"q": 1.0}, disturbances=disturbances
    )


def record():
    t, u = 2.5 * np.arange(120), np.random.default_rng(0).choice([-1.0, 1.0], (120, 2))
    return t, u, gm.forced_response(plants.wood_berry_column(), t, u).y


def curves(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


# The arguments of each function, and the shape of its axes.
PICTURES = {
    "hankel_singular_values": (lambda: [gm.reduce(column(), 3)], ()),
    "singular_values": (lambda: [column(), gm.reduce(column(), 3)], ()),
    "step_responses": (lambda: [column(), gm.reduce(column(), 3), gm.discretize(column(), 1.0)], (2, 2)),
    "model_against_data": (lambda: [gm.identify.subspace(*record()[1:], 4), *record()[1:]], (2,)),
    "relative_gains": (lambda: [plants.sidestream_column()], ()),
    "interaction_angles": (lambda: [plants.sidestream_column()], ()),
    "nyquist_array": (lambda: [plants.wood_berry_column()], (2, 2)),
    "characteristic_loci": (lambda: [plants.tung_plant()], ()),
    "sensor_profiles": (lambda: [stage_gain()], ()),
    "dmc_tradeoff": (lambda: [design()], (3,)),
    "closed_loop": (lambda: [run(3), run(6)], (4,)),
    "trajectories": (lambda: [tank().simulate(np.arange(5.0), {"q": q}) for q in (1.1, 1.2)], (2,)),
}


@pytest.mark.parametrize("name", plot.__all__)
def test_new_figure_is_labelled_and_readable_in_grey(name):
    arguments, shape = PICTURES[name]
    axes = getattr(plot, name)(*arguments())
    assert np.shape(axes) == shape
    for ax in np.ravel(axes):
        place = ax.get_subplotspec()
        assert ax.get_xlabel() or not place.is_last_row()
        assert ax.get_ylabel() or not place.is_first_col()
        named = [line for line in ax.lines if not line.get_label().startswith("_")]
        # Matplotlib has no getter for a pattern of dashes.
        looks = {
            (str(line._unscaled_dash_pattern), line.get_linewidth(), line.get_marker()) for line in named
        }
        assert len(looks) == len(named)
    ax.figure.canvas.draw()


@pytest.mark.parametrize("name", plot.__all__)
def test_given_axes_are_used_and_returned(name):
    arguments, shape = PICTURES[name]
    figure, given = plt.subplots(*shape)
    assert_array_equal(getattr(plot, name)(*arguments(), ax=given), given)
    assert all(ax.lines for ax in figure.axes)
    assert plt.get_fignums() == [figure.number]


def test_too_few_axes():
    with pytest.raises(gm.ShapeError, match="needs 2 x 2 axes, but ax has one"):
        plot.step_responses(column(), ax=plt.gca())


def test_matplotlib_is_needed_only_to_draw():
    script = "import sys; sys.modules['matplotlib'] = None\n"
    script += "from gramian import plot; plot.hankel_singular_values([1])"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "plotting needs matplotlib: pip install matplotlib" in result.stderr


def test_hankel_singular_values_and_their_bound():
    drawn = curves(plot.hankel_singular_values([4, 2, 1]))
    assert_array_equal(drawn["Hankel singular value"], [[1, 4], [2, 2], [3, 1]])
    assert_array_equal(drawn["error bound of balanced truncation"], [[1, 6], [2, 2], [3, 0]])


def test_the_bound_of_a_reduction_lies_on_the_curve_with_unstable_states_counted():
    g = gm.StateSpace(np.diag([1.0, -1, -2, -3]), np.ones(4), np.ones(4))
    reduction = gm.reduce(g, 2)
    bounds = dict(curves(plot.hankel_singular_values(reduction))["error bound of balanced truncation"])
    assert bounds[2] == pytest.approx(reduction.error_bound)


def test_singular_values_of_full_reduced_and_error():
    g = column()
    reduction = gm.reduce(g, 3)
    drawn = curves(plot.singular_values(g, reduction, omega=OMEGA))
    for label, system in {"full": g, "reduced": reduction.system, "error": g - reduction.system}.items():
        assert_allclose(drawn[label][:, 1], np.linalg.norm(system(1j * OMEGA), 2, axis=(1, 2)), rtol=1e-9)
    assert_array_equal(drawn["error bound"][:, 1], reduction.error_bound)
    with pytest.raises(gm.ShapeError, match="but the reduced one"):
        plot.singular_values(g, g[0, 0])


def test_default_frequencies_find_a_narrow_resonance():
    (curve,) = plot.singular_values(gm.TransferMatrix([9], [1, 6e-5, 9])).lines
    assert curve.get_ydata().max() == pytest.approx(5e4)


@pytest.mark.parametrize(
    ("g", "low", "high"),
    [
        (gm.TransferMatrix([1], [1, 0]), 0.1, 9),
        (gm.TransferMatrix([1], [1, 0, 1]), 0.1, 9),
        (gm.TransferMatrix([2], [1], delay=1.0), 0.1, 9),
        (gm.StateSpace(np.diag([-1e-3, -1e3]), [1, 1], [1, 1]), 1e-4, 9e3),
        (gm.StateSpace(np.exp(-0.1), 1, 1, dt=0.1), 0.1, 9),
    ],
    ids=["integrator", "undamped", "delay", "stiff", "discrete"],
)
def test_default_frequencies_cover_the_dynamics(g, low, high):
    omega = plot.singular_values(g).lines[0].get_xdata()
    assert omega[0] <= 1.001 * low
    assert high <= omega[-1] <= (np.pi / g.dt if g.dt else 10 * high)


@pytest.mark.filterwarnings("error")
def test_a_flat_gain_gets_a_readable_axis():
    low, high = plot.singular_values(gm.TransferMatrix([2], [1], delay=1.0)).get_ylim()
    assert 0.5 < low <= 1
    assert 4 <= high < 8


def test_default_frequencies_of_a_large_sparse_model_reach_its_steady_state():
    g = plants.distillation_column(301, sparse=True)
    largest = plot.singular_values(g).lines[0].get_ydata()
    assert largest[0] == pytest.approx(np.linalg.norm(g.gain(), 2), rel=0.02)
    assert largest[-1] < 1e-3 * largest[0]


def test_step_responses_put_each_element_in_its_panel():
    g = plants.wood_berry_column()
    axes = plot.step_responses(g, gm.discretize(g, 5.0), t=np.arange(52.0), labels=["plant", "sampled"])
    assert (axes[0, 0].get_title(), axes[1, 0].get_ylabel()) == ("step in reflux", "xB")
    for label, count in {"plant": 52, "sampled": 11}.items():
        t, y = curves(axes[1, 0])[label].T
        assert len(t) == count
        assert_allclose(y, -6.6 * np.expm1(-np.maximum(t - 7, 0) / 10.9), atol=1e-12)


def test_step_responses_last_until_the_slowest_has_settled():
    (ax,) = plot.step_responses(gm.TransferMatrix(1, [1, 1]), gm.TransferMatrix(1, [50, 1], delay=100)).flat
    assert ax.lines[1].get_ydata()[-1] == pytest.approx(1, abs=0.01)


def test_step_responses_need_matching_systems_and_labels():
    with pytest.raises(gm.ShapeError, match="of the same shape"):
        plot.step_responses(column(), plants.sidestream_column())
    with pytest.raises(gm.ShapeError, match="one name for each of 2 systems"):
        plot.step_responses(column(), column(), labels="ab")


def test_an_exact_model_lies_on_its_data():
    t, u, y = record()
    axes = plot.model_against_data(plants.wood_berry_column(), u, y, t=t)
    for ax, measured in zip(axes, y.T, strict=True):
        assert_array_equal(curves(ax)["measured"].T, [t, measured])
        assert_allclose(curves(ax)["model"][:, 1], measured, atol=1e-9)
    with pytest.raises(ValueError, match="give t"):
        plot.model_against_data(plants.wood_berry_column(), u, y)


def test_relative_gains_over_frequency():
    g = plants.wood_berry_column()
    stack = g(1j * OMEGA)
    expected = np.abs(1 / (1 - stack[:, 0, 1] * stack[:, 1, 0] / (stack[:, 0, 0] * stack[:, 1, 1])))
    for arguments in [(g, OMEGA), (structure.rga(g, OMEGA),)]:
        assert_allclose(curves(plot.relative_gains(*arguments))["xD-reflux, xB-boilup"].T, [OMEGA, expected])
    with pytest.raises(gm.ShapeError, match="with its omega"):
        plot.relative_gains(stack)


def test_relative_gains_show_their_sign_and_break_where_it_changes():
    # Its diagonal relative gain is (s + 1) / (s - 1).
    g = gm.TransferMatrix([[[1], [2]], [[1], [1]]], [[[1, 1], [1, 2, 1]], [[1, 1], [1, 1]]])
    drawn = curves(plot.relative_gains(g, [0.1, 0.5, 2, 10]))
    assert_allclose(drawn["y1-u1, y2-u2"][:, 1], [-1, -1, np.nan, 1, 1])
    assert plt.gca().get_ylim()[0] < -1


def test_relative_gains_that_are_not_square():
    g = plants.sidestream_column()[:, :2]
    assert len(plot.relative_gains(g, OMEGA).get_legend().get_texts()) == 6
    ax = plot.relative_gains(g, 0)
    assert (len(ax.get_xticklabels()), len(ax.get_yticklabels()), len(ax.texts)) == (2, 3, 6)


def test_relative_gains_of_one_matrix():
    ax = plot.relative_gains(plants.distillation_column(), 0)
    assert [text.get_text() for text in ax.texts] == ["35.94", "-34.94", "-34.94", "35.94"]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["L", "V"]
    assert [patch.get_xy() for patch in ax.patches] == [(0.5, -0.5), (-0.5, 0.5)]


def test_interaction_angles_follow_the_pairs():
    g, pairs = plants.langman_column(), [("top", "steam"), ("bottom", "reflux")]
    drawn, stack = curves(plot.interaction_angles(g, OMEGA, pairs=pairs)), np.abs(g(1j * OMEGA))
    assert_allclose(
        drawn["row angle top-steam"][:, 1], np.degrees(np.arctan(stack[:, 0, 0] / stack[:, 0, 1]))
    )
    assert_allclose(drawn["Lau's total angle"][:, 1], structure.lau_angles(g, OMEGA, pairs=pairs).total)


@pytest.mark.parametrize(("bands", "coupling"), [("column", (1, 0)), ("row", (0, 1))])
def test_gershgorin_bands(bands, coupling):
    stack = plants.wood_berry_column()(1j * OMEGA)
    axes = plot.nyquist_array(stack, OMEGA, bands=bands)
    assert_array_equal(axes[0, 1].lines[0].get_xydata() @ [1, 1j], stack[:, 0, 1])
    assert [bool(ax.patches) for ax in axes.flat] == [True, False, False, True]
    radii = dict(zip(stack[:, 0, 0], np.abs(stack[:, *coupling]), strict=True))
    for circle in axes[0, 0].patches:
        assert circle.radius == pytest.approx(radii[complex(*circle.center)])


def test_characteristic_loci_sum_to_the_trace():
    g = plants.tung_plant()
    drawn = curves(plot.characteristic_loci(g, OMEGA))
    assert_allclose((drawn["locus 1"] + drawn["locus 2"]) @ [1, 1j], np.linalg.trace(g(1j * OMEGA)))


def test_sensor_profiles_mark_the_peaks():
    ax = plot.sensor_profiles(stage_gain())
    assert [(text.get_text(), text.xy[0]) for text in ax.texts] == [("y15", 15), ("y5", 5)]
    with pytest.raises(gm.ShapeError, match="not for a stack"):
        plot.sensor_profiles([stage_gain()] * 2)


def test_dmc_tradeoff_shows_the_published_table():
    cost, move, condition = plot.dmc_tradeoff(design(), components=6)
    assert_allclose(curves(cost)["step in xB"][5], [6, 0.070], atol=6e-4)
    assert_allclose(move.lines[1].get_xydata()[5], [6, 0.113], atol=6e-4)
    assert_allclose(condition.lines[0].get_xydata()[5], [6, 50.58], atol=6e-4)
    assert_array_equal(curves(cost)["6 kept"][:, 0], 6)


def test_closed_loop_has_outputs_and_then_inputs():
    result = run()
    axes = plot.closed_loop(result, labels="six")
    assert [ax.get_ylabel() for ax in axes] == ["xD", "xB", "reflux", "boilup"]
    assert_array_equal([curves(ax)["six"][:, 1] for ax in axes], np.hstack([result.y, result.u]).T)
    assert_array_equal(curves(axes[0])["setpoint"][:, 1], 1)


def test_closed_loop_marks_the_limits_that_matter():
    controller = structure.DynamicMatrixController(design(), 6, input_limits=(-50, 0.1))
    _, _, reflux, _ = plot.closed_loop(structure.simulate_dmc(controller, [1, 0], 40))
    assert [(text.get_text(), text.xy[1]) for text in reflux.texts] == [("limit", 0.1)]
    assert_array_equal(reflux.lines[-1].get_ydata(), 0.1)


@pytest.mark.parametrize("draw", [plot.trajectories, plot.closed_loop])
def test_trajectories_show_what_moves_or_what_is_named(draw):
    course = tank().simulate(np.arange(5.0), {"leak": [0, 0, 0.1, 0.1, 0.1]})
    assert [ax.get_ylabel() for ax in draw(course)] == ["h", "q", "leak"]
    (ax,) = draw(course, names="h")
    assert_array_equal(ax.lines[0].get_xydata().T, [course.t, course["h"]])
    with pytest.raises(ValueError, match=r"every run has, not \['T'\]"):
        draw(course, names=["h", "T"])
    with pytest.raises(TypeError, match="not a StateSpace"):
        draw(column())


def test_a_linear_model_against_a_trajectory():
    model = tank()
    point, course = model.steady_state(), model.simulate(np.arange(9.0), {"q": 1.1})
    (ax,) = plot.model_against_data(model.linearize(point), course, point=point)
    assert_array_equal(curves(ax)["measured"].T, [course.t, course["h"]])
    assert_allclose(curves(ax)["model"][:, 1], 1 - 0.2 * np.expm1(-course.t / 2))
    with pytest.raises(TypeError, match="operating point"):
        plot.model_against_data(model.linearize(point), course)


def test_names_are_plain_text():
    inputs, outputs = [r"$\no$ in", "_valve"], ["_top", r"cost $\no$"]
    g = plants.wood_berry_column().replace(inputs=inputs, outputs=outputs)
    made = structure.dynamic_matrix(g, 10, 2, dt=2.5)
    loop = structure.simulate_dmc(structure.DynamicMatrixController(made), 1.0, 5)
    legends = [
        plot.step_responses(g, g, t=9.0, labels=outputs)[0, 0],
        plot.trajectories(loop, loop, labels=outputs)[0],
    ]
    for ax in legends:
        assert [text.get_text() for text in ax.get_legend().get_texts()] == outputs
    assert plot.relative_gains(g, OMEGA).get_legend().get_texts()[0].get_text().startswith("_top-")
    plot.relative_gains(g, 0)
    plot.interaction_angles(g, OMEGA)
    plot.nyquist_array(g, OMEGA)
    plot.sensor_profiles(g)
    plot.dmc_tradeoff(made)
    for number in plt.get_fignums():
        plt.figure(number).draw_without_rendering()  # read as a formula, each name would raise


def test_gaps_in_a_record_are_left_open():
    t, u, y = record()
    kept = np.delete(np.arange(len(t)), np.s_[55:65])
    holed = y.copy()
    holed[30, 0] = np.nan
    axes = plot.model_against_data(plants.wood_berry_column(), u[kept], holed[kept], t=t[kept])
    holed[55:65] = np.nan
    for ax, measured, exact in zip(axes, holed.T, y.T, strict=True):
        assert_array_equal(curves(ax)["measured"][kept, 0], t[kept])
        assert_array_equal(curves(ax)["measured"][:, 1], measured)
        assert_allclose(curves(ax)["model"][kept, 1], exact[kept], atol=1e-6)


def test_the_columns_of_a_record_are_matched_by_name():
    pd = pytest.importorskip("pandas")
    g, (t, u, y) = plants.wood_berry_column(), record()
    u, y = pd.DataFrame(u, columns=g.inputs).iloc[:, ::-1], pd.DataFrame(y, columns=g.outputs)
    axes = plot.model_against_data(g, u, y, t=t)
    assert_allclose(curves(axes[0])["model"][:, 1], y["xD"], atol=1e-9)
