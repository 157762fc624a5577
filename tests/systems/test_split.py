import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import column_a_model, ctdsx_model, random_system, transformed

S = np.array([2j, 1.5 + 0.4j])


def assert_split(g, unstable_order, rtol=1e-10, **options):
    stable, unstable = gm.split_unstable(g, **options)
    assert (stable.n_states, unstable.n_states) == (g.n_states - unstable_order, unstable_order)
    assert stable.is_stable()
    assert not unstable.D.any()
    assert_allclose(stable(S) + unstable(S), g(S), rtol=0, atol=rtol * abs(g(S)).max())


@pytest.mark.parametrize("shift", [0, 0.6, 5])
def test_parts_add_up(rng, draw, shift):
    g = draw(12, 2, 3)
    g = g.replace(A=g.A + shift * np.eye(12))
    poles = np.linalg.eigvals(g.A)
    unstable = abs(poles) > 1 if g.dt else poles.real > 0
    assert_split(transformed(g, np.diag(10 ** rng.uniform(-6, 6, 12))), unstable.sum())


@pytest.mark.parametrize("multiplicity", [1, 2, 3, 4])
def test_multiple_integrator_stays_whole_when_rounding_scatters_it(rng, dt, multiplicity):
    integrators = gm.TransferMatrix(1, np.poly([bool(dt)] * multiplicity), dt=dt)
    for _ in range(10):
        g = random_system(rng, 4, dt=dt) + integrators
        assert_split(transformed(g, np.linalg.qr(rng.standard_normal(g.A.shape)).Q), multiplicity)


def test_margin_moves_slow_poles():
    assert_split(gm.StateSpace(np.diag([-1e-3, -1, 2]), np.ones(3), np.ones(3)), 2, margin=0.01)


def test_plants_with_integrators_and_flutter(data):
    assert_split(column_a_model(data, "cola_G4u_lin"), 2)
    assert_split(ctdsx_model(data, "BD01109"), 2, rtol=1e-8)


@pytest.mark.parametrize("tiny", [1e-32, 1e-16])
@pytest.mark.parametrize(
    ("above", "below", "diagonal", "period"),
    [(*ties, 1e-16, 1.0) for ties in [(0, 0), (1, 0), (0, 1), (1, 1e-32)]]
    + [(*ties, -1e-7, None) for ties in [(0, 0), (1, 0), (0, 1)]],
)
def test_balancing_does_not_spoil_the_parts(tiny, above, below, diagonal, period):
    a = np.array([[diagonal, 0.9, above], [tiny, diagonal, above], [below, below, 2]])
    stable, unstable = gm.split_unstable(gm.StateSpace(a, np.ones(3), np.ones(3), dt=period))
    exact = [np.linalg.solve(s * np.eye(3) - a, np.ones(3)).sum() for s in S]
    assert (stable.n_states, unstable.n_states) == (2, 1)
    assert_allclose((stable(S) + unstable(S)).ravel(), exact, rtol=1e-12)
