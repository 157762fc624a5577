"""The worked examples of Mounce (1990), chapters 6 to 8, each to the tolerance that its case states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian import plants, structure

CHECKS = {}


def checks(*ids):
    def register(check):
        CHECKS.update(dict.fromkeys(ids, check))
        return check

    return register


def test_every_case_has_a_check(cases):
    assert sorted(case["id"] for case in cases("control-structure")) == sorted(CHECKS)
    assert len(CHECKS) == 18


def agree(case, **found):
    """Everything that the case expects is among ``found``, and matches."""
    assert found.keys() == case["expected"].keys()
    for name, expected in case["expected"].items():
        compare(found[name], expected, case["tolerance"], name)


def compare(found, expected, tolerance, name):
    if isinstance(expected, dict):
        for key in expected:
            compare(found[key], expected[key], tolerance, f"{name}, {key}")
        return
    expected = np.array(expected, dtype=float)
    legible = ~np.isnan(expected)
    assert np.shape(found) == expected.shape, name
    rtol, atol = tolerance.get("rel", 0), tolerance.get("abs", 0)
    assert_allclose(np.asarray(found)[legible], expected[legible], rtol, atol, err_msg=name)


def agree_to_six_digits(case, found):
    for name, expected in case["derived"].items():
        assert_allclose(found[name], expected, rtol=5e-6, atol=1e-14, err_msg=name)


def factors(pairing):
    return {
        "abs_U": np.abs(pairing.U),
        "singular_values": pairing.singular_values,
        "abs_V": np.abs(pairing.V),
        "pairs": pairing.pairs,
    }


def interaction(g):
    lau, imc = structure.lau_angles(g), structure.imc_measure(g)
    return {
        "rga": structure.rga(g),
        "lau_angles_deg": lau.angles,
        "lau_total_deg": lau.total,
        "row_angles_deg": structure.row_angles(g).angles,
        "imc_row": imc.rows,
        "imc_column": imc.columns,
        "gershgorin_column_radii": structure.nyquist_array(g).column_radii,
    }


def require_first_order(plant, given):
    """The plant has the gains, time constants and delays of the case."""
    s = 0.3j
    lag = np.nan_to_num(np.array(given["time_constant"], dtype=float)) * s + 1
    assert_allclose(plant(s), np.exp(-s * np.array(given.get("delay", 0))) / lag * given["gain"], rtol=1e-14)
    return plant


def rational(given):
    return gm.TransferMatrix(given["num"], given["common_den"])


def tank_gains(given):
    return [[[r1 + r2, r2], [r2, r2]] for r1, r2 in given["R1_R2"]]


@checks("two-tanks-pairing")
def two_tanks(case, given):
    for g in (rational(given), given["gain"]):
        agree(case, **factors(structure.pairing(g)))
        agree_to_six_digits(case, interaction(g))


@checks("langman-column-pairing")
def langman(case, given):
    g = require_first_order(plants.langman_column(), given)
    agree(case, **factors(structure.pairing(g)))
    agree_to_six_digits(case, interaction(g))


@checks("tung-pairing-versus-frequency")
def tung(case, given):
    assert_allclose(plants.tung_plant()(0.7j), rational(given)(0.7j), rtol=1e-14)
    pairing = structure.pairing(plants.tung_plant(), given["omega"])
    agree(case, **factors(pairing), switch_omega=pairing.switches.item())


@checks("tung-pairing-variant")
def tung_variant(case, given):
    agree(case, **factors(structure.pairing(rational(given), given["omega"])))
    agree_to_six_digits(case, {"switch_omega": structure.pairing(rational(given), [0, 10]).switches})


@checks("two-tanks-lau-angles")
def tank_angles(case, given):
    gains = tank_gains(given)
    lau = structure.lau_angles(gains)
    for angle in (lau.total, *lau.angles.T):
        agree(case, lau_angle_deg=angle)
    found = {"rga_11": structure.rga(gains)[:, 0, 0], "row_angles_deg": structure.row_angles(gains).angles}
    agree_to_six_digits(case, found)


@checks("jensen-near-triangular")
def jensen(case, given):
    g = require_first_order(plants.jensen_plant(), given)
    agree(case, pairs=structure.pairing(g).pairs)
    assert structure.pairing(g, np.r_[0, np.geomspace(1e-3, 1e3, 50)]).switches.size == 0
    dynamic, tung_edgar = (structure.rga(g, 1.0, form=form)[0, 0] for form in ("dynamic", "tung-edgar"))
    found = {
        "dynamic_rga_11_at_omega_1_re_im": [dynamic.real, dynamic.imag],
        "tung_edgar_11_at_omega_1_re_im": [tung_edgar.real, tung_edgar.imag],
    }
    agree_to_six_digits(case, interaction(g) | found)


@checks("sidestream-column-pairing")
def sidestream(case, given):
    g = require_first_order(plants.sidestream_column(), given)
    agree(case, **factors(structure.pairing(g)))
    agree_to_six_digits(case, interaction(g))


@checks("ethanol-water-sensor-location")
def ethanol_water(case, given):
    sensors = structure.sensor_location(given["gain_rebuilt"])
    agree(
        case,
        most_sensitive_trays=sensors.most_sensitive + 1,
        trays_of_max_and_min_difference=sensors.least_interacting + 1,
        singular_values=sensors.singular_values,
        abs_V=np.abs(sensors.V),
    )
    assert_array_equal(sensors.ranking[1, :2] + 1, [44, 43])


@checks("two-tanks-conditioning")
def tank_conditioning(case, given):
    result = structure.conditioning(tank_gains(given))
    agree(case, condition_number=result.condition_number, sigma_max=result.largest, sigma_min=result.smallest)
    agree_to_six_digits(case, {"sigma_min_first_row": result.smallest[0]})


@checks("langman-geometric-scaling")
def langman_scaling(case, given):
    rows, columns = (structure.scale_geometrically(given["gain"], first=side) for side in ("rows", "columns"))
    for scaling in (rows, columns):
        agree(
            case,
            scaled=scaling.scaled,
            rows_first=vars(rows),
            columns_first=vars(columns),
            singular_values=structure.conditioning(scaling.scaled).singular_values,
            condition_number=scaling.condition_number,
        )
    least = structure.minimize_condition(given["gain"]).condition_number
    assert least == pytest.approx(rows.condition_number, rel=1e-6)


@checks("cstr-energy-scaling")
def reactors_in_energy(case, given):
    g = gm.StateSpace(given["A"], given["B"], given["C"])
    scaling = structure.scale_physically(g, given["state_factors"])
    agree(
        case,
        A_scaled=scaling.system.A,
        B_scaled=scaling.system.B,
        C_scaled=scaling.system.C,
        input_factors=scaling.column_divisors,
        output_factors=1 / scaling.row_divisors,
    )
    assert_allclose(scaling.scaled, scaling.system.gain(), rtol=1e-12, atol=1e-10)


@checks("cstr-scaled-gain")
def reactor_gain(case, given):
    g = gm.StateSpace(given["A"], given["B"], given["C"])
    result = structure.conditioning(g)
    gain = (result.U * result.singular_values) @ result.V.T
    agree(case, gain=gain, condition_number=result.condition_number)


@checks("cstr-unscaled-conditioning")
def reactors_by_reference(case, given):
    scaling = structure.scale_by_reference(
        given["gain"], output_reference=given["output_reference"], input_reference=given["input_reference"]
    )
    agree(
        case,
        condition_number_unscaled=scaling.unscaled_condition_number,
        condition_number_reference_scaled=scaling.condition_number,
    )


@checks("cstr-geometric-scaling")
def reactors_geometrically(case, given):
    exact = np.array(given["gain"])
    for gain in (exact, np.where(exact == 0, 1.38e-15, exact)):
        found = {
            f"{side}_first": vars(structure.scale_geometrically(gain, first=side, passes=given["passes"]))
            for side in ("rows", "columns")
        }
        agree(case, **found)


@checks("disturbance-weights")
def disturbance_weights(case, given):
    scaling = structure.scale_by_significance(np.ones((1, 3)), ranges=given["expected_range_percent"])
    agree(case, weights=scaling.scaled[0])


def wood_berry_design(case, given):
    """The dynamic matrix, and the indices of the components that the case lists."""
    design = structure.dynamic_matrix(
        require_first_order(plants.wood_berry_column(), given),
        given["prediction_horizon"],
        given["control_horizon"],
        dt=given["sample_time"],
        weights=given["output_weights"],
    )
    return design, np.array(case["expected"]["component"]) - 1


@checks("wood-berry-dynamic-matrix")
def wood_berry_matrix(case, given):
    design, listed = wood_berry_design(case, given)
    agree(case, component=listed + 1, singular_values=design.singular_values[listed])
    agree_to_six_digits(case, {"all_singular_values": design.singular_values})


@checks("wood-berry-components-top", "wood-berry-components-bottom")
def wood_berry_components(case, given):
    design, listed = wood_berry_design(case, given)
    table = design.components(given["setpoint_step"])
    agree(
        case,
        component=listed + 1,
        G_F=table.benefit[listed],
        G_S=table.remaining[listed],
        first_move_reflux=table.first_moves[listed, 0],
        first_move_boilup=table.first_moves[listed, 1],
        condition_number=table.condition_numbers[listed],
    )


@pytest.mark.parametrize("name", CHECKS)
def test_case(name, cases):
    (case,) = (case for case in cases("control-structure") if case["id"] == name)
    CHECKS[name](case, case["inputs"])
