"""Every worked example from Bosley's thesis. Its polynomials have the lowest power first."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest

import gramian as gm

CASES = {
    c["id"]: c for c in json.loads((Path(__file__).parents[1] / "cases/simplification.json").read_text())
}


def model(given):
    if "num" in given:
        return gm.TransferMatrix(given["num"][::-1], given["den"][::-1])
    n = len(given["A"])
    outputs = given.get("states") or given.get("keep") or [given.get("output_index", 0)]
    return gm.StateSpace(given["A"], given.get("B", np.ones(n)), np.eye(n)[outputs])


def polynomials(g):
    g = gm.as_transfer_matrix(g)
    return {"num": g.num[0][0][::-1], "den": g.den[0][0][::-1]}


def eigenvalues(g):
    return {"eigenvalues": np.column_stack([g.poles().real, g.poles().imag])}


def transfer_function(given):
    g = model(given)
    found = polynomials(g)
    return found | {"num": np.pad(found["num"], (0, g.n_states - len(found["num"]))), "zeros": g.zeros()}


def scalar_moments(given):
    moments, cumulants = gm.moments(model(given), 4).ravel(), gm.cumulants(model(given), 3).ravel()
    return dict(
        zip(["M0", "M1", "M2", "M3", "mean", "central2", "central3"], [*moments, *cumulants], strict=True)
    )


def state_moments(given):
    return {"moments": gm.moments(model(given), given["highest_moment"] + 1)[:, :, given["input_index"]].T}


def pade(given):
    order = given.get("order") or given["den_order"]
    with pytest.warns(gm.GramianWarning, match="unstable.*17.1") if order == 4 else contextlib.nullcontext():
        r = gm.reduce(model(given), order, method="pade")
    return polynomials(r.system) | {"stable": r.stable}


def frequency_response(given):
    values = gm.frequency_response(model(given), given["omega"]).ravel()
    return {"real": values.real, "imag": values.imag}


def frequency_fit(given):
    samples = np.add(given["real"], np.multiply(1j, given["imag"]))
    r = gm.fit_frequency_response(
        given["omega"],
        samples,
        given["den_order"],
        numerator_order=given["num_order"],
        iterations=given["iterations"],
    )
    return polynomials(r.system) | {"sum_squared_error": r.details["residual"].item() ** 2}


def kept_states(method):
    def run(given):
        options = {name: given[name] for name in ("keep", "omega", "highest_moment") if name in given}
        r = gm.reduce(model(given), method=method, **options)
        dropped = np.setdiff1d(range(len(given["A"])), given["keep"])
        recovery = {"recover_C": r.state_map[dropped], "recover_D": r.input_map[dropped]}
        return {"Ar": r.system.A, "Br": r.system.B} | recovery | eigenvalues(r.system)

    return run


# The first key that is part of a case's name says how to compute it.
COMPUTATIONS = {
    "ss_to_tf": transfer_function,
    "order7_moments": scalar_moments,
    "continued_fraction": lambda given: {"h": gm.continued_fraction(model(given))},
    "pade": pade,
    "moment_fit": pade,
    "frequency_response": frequency_response,
    "levy": frequency_fit,
    "sanathanan_koerner": frequency_fit,
    "eigenvalues": lambda given: eigenvalues(model(given)),
    "modal_davison": kept_states("davison"),
    "modal_marshall": kept_states("modal"),
    "reduce_moments": kept_states("moments"),
    "reduce_frequency": kept_states("frequency"),
    "moments": state_moments,
}


@pytest.mark.parametrize("name", [name for name in CASES if "davison_zeros" not in name])
def test_case(name):
    case = CASES[name]
    found = next(compute for key, compute in COMPUTATIONS.items() if key in name)(case["inputs"])
    for key, expected in case["expected"].items():
        np.testing.assert_allclose(found[key], expected, **case["tolerance"], err_msg=key)


@pytest.mark.parametrize("name", [name for name in CASES if "davison_zeros" in name])
def test_zeros_are_free_of_the_bias_of_davisons_estimates(name):
    np.testing.assert_allclose(model(CASES[name]["inputs"]).zeros(), [-5, -3, -1], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("order4", "order4_ss_to_tf"),
        ("order5", "order5_reduce_moments"),
        ("order7", "order7_ss_to_tf"),
        ("tanks", "tanks12_reduce_moments"),
        ("oscillating", "oscillating12_reduce_moments"),
        ("inverting", "inverting12_reduce_moments"),
        ("distillation", "distillation11_reduce_moments"),
    ],
)
def test_plant_is_the_model_of_the_examples(name, case):
    plant, expected = gm.plants.bosley_model(name), model(CASES[case]["inputs"])
    for matrix in "ABCD":
        np.testing.assert_allclose(getattr(plant, matrix), getattr(expected, matrix), rtol=1e-15)
    assert plant.outputs == tuple(plant.states[index] for index in plant.C.argmax(axis=1))


def test_unknown_plant_lists_the_known_ones():
    with pytest.raises(ValueError, match="'tanks'.*not 'absorber'"):
        gm.plants.bosley_model("absorber")
