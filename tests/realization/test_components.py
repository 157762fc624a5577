import numpy as np
import pytest

import gramian as gm
from support.spectra import gaussian


@pytest.mark.parametrize("name", ["signal-pca-T5", "signal-pca-T20", "signal-pca-T40"])
def test_published_signal(cases, name):
    case = next(case for case in cases("svd-balancing-realization") if case["id"] == name)
    given = case["inputs"]

    def analyse(dt, rule):
        t = np.linspace(0, given["T"], round(given["T"] / dt) + 1)
        signal = np.multiply(given["amplitude"], np.exp(-np.multiply.outer(t, given["rate"])))
        return gm.principal_components(signal, dt, rule=rule)

    coarse = analyse(given["dt"], "rectangle")
    found = {
        "gramian": coarse.gramian,
        "gramian_eigenvalues": coarse.magnitudes**2,
        "first_direction_abs": np.abs(coarse.directions[:, 0]),
        "gramian_exact_integral": analyse(1e-3, "trapezoid").gramian,
    }
    for key, expected in case["expected"].items():
        np.testing.assert_allclose(found[key], expected, rtol=0, atol=case["tolerance"]["abs"][key])


@pytest.mark.parametrize("shape", [(30,), (30, 4), (30, 4, 2), (2, 5)])
def test_components_are_orthogonal_and_the_best_fit(rng, shape):
    signal = gaussian(rng, shape, complex)
    result = gm.principal_components(signal, 0.1)
    functions = np.atleast_3d(result.components.reshape(shape[0], len(result.magnitudes), -1))
    energies = 0.1 * np.einsum("tim,tjm->ij", functions, functions.conj())
    np.testing.assert_allclose(energies, np.diag(result.magnitudes**2), atol=1e-12)
    np.testing.assert_allclose(result.reconstruct(), signal, atol=1e-13)
    lost = 0.1 * np.sum(np.abs(signal - result.reconstruct(1)) ** 2)
    assert lost == pytest.approx(np.sum(result.magnitudes[1:] ** 2))


def test_a_faint_direction_is_resolved():
    result = gm.principal_components([[1, 1], [1e-9, 0], [0, 1e-9]])
    assert result.magnitudes[1] == pytest.approx(1e-9, rel=1e-6, abs=0)


def test_bad_arguments():
    with pytest.raises(ValueError, match="dt must be"):
        gm.principal_components(np.eye(2), -1.0)
    with pytest.raises(gm.ShapeError, match="at least two"):
        gm.principal_components([[1, 2]], rule="trapezoid")
    with pytest.raises(gm.ShapeError, match="rank must be"):
        gm.principal_components(np.eye(2)).reconstruct(3)
