"""The worked examples of Gramians, balancing and reduction from Mounce's thesis."""

import json
from pathlib import Path

import numpy as np
import pytest

import gramian as gm

CASES = json.loads((Path(__file__).parents[1] / "cases/svd-balancing-realization.json").read_text())


def model(given):
    dt = given.get("Ts", 1.0) if given["time"] == "discrete" else None
    return gm.StateSpace(given["A"], given["B"], given["C"], dt=dt)


def magnitudes(g, prefix=""):
    return {f"{prefix}{name}_abs": abs(getattr(g, name)) for name in "ABC"}


def krylov_determinant(a, b):
    return abs(np.linalg.det(np.hstack([np.linalg.matrix_power(a, k) @ b for k in range(len(a))])))


def gramians(g, given):
    found = {"hsv": gm.hankel_singular_values(g)}
    for name, letter, w in zip(
        ("Wc", "Wo"), "PQ", gm.gramians(g, horizon=given.get("horizon_steps")), strict=True
    ):
        found |= {name: w, f"{name}_eigenvalues": gm.svdvals(w), f"cond_{name}": gm.cond(w)}
        found[f"det_{letter}"] = np.sqrt(np.linalg.det(w))
    return found


def hankel_values(g, given):
    hsv = gm.hankel_singular_values(g)
    found = {"hsv": hsv, "hsv_squared": hsv**2}
    if g.is_discrete:
        padded = np.append(gm.markov_parameters(g, 60), np.zeros(59))
        found["hankel_60x60_zero_filled_first5"] = gm.asvd(gm.Hankel(padded, 60), 5).S
    return found


def finite_balancing(g, given):
    horizon = given["horizon_steps"]
    balanced, normal = (gm.balance(g, form, horizon=horizon) for form in ("balanced", "input-normal"))
    return {
        "modes": balanced.hsv,
        "infinite_horizon_hsv": gm.hankel_singular_values(g),
        "cond_balanced_gramian": gm.cond(gm.gramians(balanced.system, horizon=horizon).controllability),
        "det_balanced_P_abs": krylov_determinant(balanced.system.A, balanced.system.B),
        **magnitudes(balanced.system, "balanced_"),
        **magnitudes(normal.system, "input_normal_"),
    }


def form(g, given):
    return magnitudes(gm.balance(g, given["form"].replace(" ", "-")).system)


def conditioning(g, given):
    forms = {
        name: gm.balance(g, name.replace("_", "-")).system
        for name in ("input_normal", "output_normal", "balanced")
    }
    forms["controller_form"] = g
    return {name: [np.sqrt(gm.cond(w)) for w in gm.gramians(system)] for name, system in forms.items()}


def truncation(g, given):
    return magnitudes(gm.reduce(g, given["order"]).system)


# The first key that is part of a case's name says how to compute it. Cases of the SVD, of signals, of
# realization and of model forms are tested with those packages.
COMPUTATIONS = {
    "gramians-": gramians,
    "glover-": gramians,
    "hsv-": hankel_values,
    "balance-discrete": finite_balancing,
    "-continuous": form,
    "gramian-conditioning": conditioning,
    "balanced-truncation": truncation,
}


def named(*keys):
    return [pytest.param(case, id=case["id"]) for case in CASES if any(key in case["id"] for key in keys)]


@pytest.mark.parametrize("case", named(*COMPUTATIONS))
def test_case(case):
    compute = next(compute for key, compute in COMPUTATIONS.items() if key in case["id"])
    found = compute(model(case["inputs"]), case["inputs"])
    for key, expected in case["expected"].items():
        np.testing.assert_allclose(
            found[key], expected, rtol=0, atol=case["tolerance"]["abs"][key], err_msg=key
        )


@pytest.mark.parametrize("case", named("balanced-truncation"))
def test_truncation_has_the_recomputed_poles_gain_and_bound(case):
    r, expected = gm.reduce(model(case["inputs"]), case["inputs"]["order"]), case["recomputed"]
    np.testing.assert_allclose(r.system.poles(), np.dot(expected["poles"], [1, 1j]), rtol=1e-6)
    assert r.system.gain().item() == pytest.approx(expected["dc_gain"], rel=1e-6)
    assert r.error_bound == pytest.approx(expected["error_bound"], rel=1e-6)


@pytest.mark.parametrize("case", named("glover-"))
def test_glovers_model_has_its_exact_gains_and_errors(case):
    g = model(case["inputs"])
    for order, gain, hankel_error in (1, 4, 1.0), (2, 6, 0.5):
        assert gm.reduce(g, order).system.gain().item() == pytest.approx(gain, rel=1e-12)
        optimal = gm.reduce(g, order, method="hankel-norm").system
        assert gm.norm(g - optimal, "hankel") == pytest.approx(hankel_error, rel=1e-12)
    assert gm.norm(g - gm.reduce(g, 2).system, "hinf") == pytest.approx(1, rel=1e-9)
