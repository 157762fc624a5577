"""Pairing, and the measures of interaction."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian import plants, structure

OMEGA = np.geomspace(0.01, 10, 40)


def complex_stack(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def test_column_a_has_a_relative_gain_of_35_94():
    relative = structure.rga(plants.distillation_column())
    assert relative["yD", "L"] == pytest.approx(35.94, abs=0.005)
    assert relative["yD", "V"] == pytest.approx(-34.94, abs=0.005)


def test_relative_gain_is_open_loop_gain_over_closed_loop_gain(rng):
    stack = complex_stack(rng, 5, 4, 4)
    relative = structure.rga(stack)
    for k, i, j in np.ndindex(stack.shape):
        g, rows, columns = stack[k], np.arange(4) != i, np.arange(4) != j
        with_others_held = g[i, j] - g[i, columns] @ np.linalg.solve(g[rows][:, columns], g[rows, j])
        assert relative[k, i, j] == pytest.approx(g[i, j] / with_others_held, rel=1e-11)


def test_relative_gain_ignores_units_however_extreme(rng):
    g = rng.standard_normal((3, 3))
    exact = np.array((mpmath.matrix(g.tolist()) ** -1).T.tolist(), dtype=float) * g
    for rows, columns in [([1e150, 1, 1e-150], [1e-100, 1e100, 1]), ([1e-300] * 3, [1] * 3)]:
        assert_allclose(structure.rga(np.outer(rows, columns) * g), exact, rtol=1e-12)


def test_tung_edgar_form_finds_the_steady_state_in_a_stack():
    g, omega = plants.wood_berry_column(), [0.5, 0.0, 2.0]
    stack = gm.frequency_response(g, omega)
    expected = stack * np.linalg.inv(g.gain()).T
    assert_allclose(structure.rga(stack, omega, form="tung-edgar"), expected, rtol=1e-13)
    with pytest.raises(gm.NotApplicableError, match=r"needs G\(0\)"):
        structure.rga(stack[::2], omega[::2], form="tung-edgar")


@pytest.mark.parametrize("wide", [False, True])
def test_relative_gains_that_are_not_square(wide, rng):
    stack = rng.standard_normal((4, 5, 2)) + 1j * rng.standard_normal((4, 5, 2))
    expected, in_wild_units = stack * np.linalg.pinv(stack).mT, stack * [1e-150, 1e150]
    found = structure.rga(in_wild_units.mT).mT if wide else structure.rga(in_wild_units)
    assert_allclose(found, expected, atol=1e-14)
    assert_allclose(structure.rga([[3, 4]]), [[0.36, 0.64]])


def test_relative_gain_names_the_cause_when_there_is_none():
    with pytest.raises(gm.SingularError, match=r"rank 1 of 2"):
        structure.rga(np.ones((2, 3)))
    with pytest.raises(gm.SingularError, match=r"the gain is singular \(rank 1 of 2\)"):
        structure.rga([[0.1, 0.3], [0.2, 0.6]])
    with pytest.raises(gm.SingularError, match="at index 1 is singular"):
        structure.rga([np.eye(2), np.ones((2, 2))])
    notch = gm.TransferMatrix([[[1, 0, 4], [0]], [[0], [1]]], [1, 2, 1])
    with pytest.raises(gm.SingularError, match="at omega = 2 is singular"):
        structure.rga(notch, [1, 2, 3])


def test_nearly_singular_gain_warns_at_the_callers_line():
    with pytest.warns(gm.GramianWarning, match="nearly singular") as caught:
        structure.rga([[1, 1], [1, 1 + 1e-13]])
    assert caught[0].filename == __file__


def test_pairing_recovers_a_shuffled_diagonal(rng):
    g = 0.01 * rng.standard_normal((4, 5))
    g[[2, 0, 3, 1], [4, 1, 0, 2]] = [8, -4, 2, 1]
    pairing = structure.pairing(g)
    assert_array_equal(pairing.pairs, [[2, 4], [0, 1], [3, 0], [1, 2]])
    assert_array_equal(pairing.gains, [8, -4, 2, 1])
    assert pairing.margins.min() > 0.9
    assert pairing.relative_gains is None


def test_pairing_reports_conflicts_and_zero_gains():
    pairing = structure.pairing(plants.sidestream_column())
    assert pairing.names == [("x2", "reflux"), ("x1", "F2"), ("xD", "F1")]
    assert_array_equal(pairing.conflicts, [False, True, False])
    assert_allclose(pairing.margins, [0.707 - 0.539, 0.590 - 0.695, 0.736 - 0.665], atol=1e-3)
    assert "conflict, zero gain" in repr(pairing)


def test_pairing_remarks_on_a_negative_relative_gain():
    pairing = structure.pairing(plants.jensen_plant())
    assert_allclose(pairing.relative_gains, -1 / 19)
    assert "negative relative gain" in repr(pairing)


@pytest.mark.parametrize("g", [[[2, -1], [1, -2]], np.eye(3)], ids=["equal entries", "equal values"])
def test_ties_have_no_margin(g):
    pairing = structure.pairing(g)
    assert_array_equal(pairing.margins, 0)
    assert not pairing.conflicts.any()


def test_switch_of_a_system_is_where_the_singular_vectors_tie():
    g = plants.tung_plant()
    (switch,) = structure.pairing(g, OMEGA[::-1]).switches
    v = np.linalg.svd(g(1j * switch))[2][0]
    assert abs(v[0]) == pytest.approx(abs(v[1]), abs=2e-10)  # entries within 1e-10 count as tied


def test_switch_of_a_stack_lies_between_its_frequencies():
    omega = [1, 4, 5, 9]
    assert_array_equal(
        structure.pairing(gm.frequency_response(plants.tung_plant(), omega), omega).switches, 4.5
    )


def test_loops_that_swap_ranks_are_no_switch():
    crossing = gm.TransferMatrix([[[2], [0]], [[0], [1]]], [[[10, 1], [1]], [[1], [0.1, 1]]])
    pairing = structure.pairing(crossing, OMEGA)
    assert pairing.names[0] == pairing.names[-1][::-1]
    assert pairing.switches.size == 0


def test_gershgorin_circles_hold_the_eigenvalues(rng):
    stack = complex_stack(rng, 30, 3, 3) + 4 * np.diag([1, -1, 1j])
    array = structure.nyquist_array(stack)
    distances = np.abs(np.linalg.eigvals(stack)[:, :, None] - array.centres[:, None, :])
    for radii in (array.row_radii, array.column_radii):
        assert (distances <= radii[:, None, :]).any(axis=-1).all()
    assert_allclose(array.row_radii[:, 0], abs(stack[:, 0, 1]) + abs(stack[:, 0, 2]))
    assert_allclose(array.column_radii[:, 2], abs(stack[:, 0, 2]) + abs(stack[:, 1, 2]))


def test_three_measures_agree_for_two_loops():
    g = plants.langman_column()
    imc, array = structure.imc_measure(g, OMEGA), structure.nyquist_array(g, OMEGA)
    tangent = np.tan(np.radians(structure.row_angles(g, OMEGA).angles))
    assert_allclose(imc.rows, tangent / (1 + tangent), rtol=1e-13)
    assert_array_equal(imc.rows < 0.5, array.row_dominant)
    assert_array_equal(imc.columns < 0.5, array.column_dominant)


def test_an_output_that_nothing_moves_counts_as_fully_coupled():
    assert_array_equal(structure.imc_measure([[1, 0], [0, 0]]).rows, [0, 1])
    assert_array_equal(structure.row_angles([[1, 0], [0, 0]]).angles, [0, 90])
    with pytest.raises(gm.NotApplicableError, match="is zero, so it has no directions"):
        structure.lau_angles(np.zeros((2, 2)))


def test_pairs_put_the_loops_on_the_diagonal():
    g = plants.sidestream_column()
    array = structure.nyquist_array(g, pairs=[("x2", "F1"), (1, "reflux")])
    assert array.loops == ("x2-F1", "x1-reflux")
    assert_array_equal(array.loci, [[2.3, 2.3], [0.4, 2.0]])
    assert structure.row_angles(g, pairs=structure.pairing(g).pairs).loops == structure.pairing(g).loops


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([("xD", "steam")], "there is no input 'steam'; the inputs are reflux, boilup"),
        ([(0, 0), (2, 1)], "there is no output 2"),
        ([(0, 0), ("xD", 1)], "output xD is named twice"),
        ([0, 1], "pairs must be one list"),
        ([], "at least one output"),
    ],
)
def test_bad_pairs(pairs, message):
    with pytest.raises(ValueError, match=message):
        structure.imc_measure(plants.wood_berry_column(), pairs=pairs)


def test_lau_angles_follow_their_definition(rng):
    stack = complex_stack(rng, 20, 3, 4)
    u, s, vh = np.linalg.svd(stack, full_matrices=False)
    cosines = np.abs(np.einsum("kil,klj->klij", u, vh)).max(axis=(2, 3))
    total = np.sqrt((s**2 * cosines**2).sum(axis=1) / (s**2).sum(axis=1))
    lau = structure.lau_angles(stack)
    assert_allclose(lau.angles, np.degrees(np.arccos(cosines)), rtol=1e-10)
    assert_allclose(lau.total, np.degrees(np.arccos(total)), rtol=1e-10)


def test_lau_angles_against_given_pairs():
    g = np.diag([1.0, 3.0])
    assert_allclose(structure.lau_angles(g, pairs=[(0, 0), (1, 1)]).angles, 0, atol=1e-13)
    assert_allclose(structure.lau_angles(g, pairs=[(0, 1), (1, 0)]).angles, 90)
    with pytest.raises(gm.ShapeError, match="a pair for each of 2 singular values"):
        structure.lau_angles(g, pairs=[(0, 0)])


def test_small_angles_keep_their_digits():
    assert structure.row_angles([[1, 1e-12], [0, 1]]).angles[0] == pytest.approx(np.degrees(1e-12), 1e-14, 0)


def test_loci_keep_their_branches_where_they_cross(rng):
    t = np.linspace(-1, 1, 101)
    branches = np.stack([3 + 2 * t + 0j, 3 - 1.5 * t, 3 + 1j * t], axis=-1)
    branches = np.delete(branches, 50, axis=0)  # where all three meet, any vectors will do
    vectors = complex_stack(rng, 3, 3)
    loci = structure.characteristic_loci(vectors * branches[:, None, :] @ np.linalg.inv(vectors))
    assert_allclose(loci.eigenvalues, branches[:, [1, 2, 0]], rtol=1e-11)
    assert_allclose(loci.vector_condition, np.linalg.cond(vectors / np.linalg.norm(vectors, axis=0)))


def test_loci_give_the_closed_loop():
    loop = gm.frequency_response(plants.wood_berry_column(), OMEGA) * [0.3, -0.07]
    loci = structure.characteristic_loci(loop, OMEGA)
    closed = np.linalg.solve(np.eye(2) + loop, loop)
    assert_allclose(closed @ loci.vectors, loci.vectors * loci.closed_loop[:, None, :], atol=1e-13)


def test_loci_show_when_they_mislead():
    assert structure.characteristic_loci([[1, 1], [0, 1 + 1e-9]]).vector_condition > 1e8
    with pytest.raises(gm.ShapeError, match="one axis of frequencies"):
        structure.characteristic_loci(np.ones((2, 2, 2, 2)))


def test_conditioning_over_frequency():
    g = plants.distillation_column()
    result = structure.conditioning(g, OMEGA)
    assert_allclose(result.condition_number, np.linalg.cond(gm.frequency_response(g, OMEGA)), rtol=1e-12)
    assert structure.conditioning([[1, 0], [0, 0]]).condition_number == np.inf
