"""The public benchmark models, too large for mpmath. Their truth is published, or refined."""

from functools import lru_cache, partial

import numpy as np
import scipy.linalg
import scipy.sparse

import gramian as gm
from difference.systems import measures, peers
from difference.systems.analysis import PEAK_TOLERANCE
from difference.systems.exact import refined_values
from difference.systems.families import rounding
from difference.systems.responses import response_trial
from difference.verdict import Entry, Trial
from support.systems import (
    CTDSX_MODELS,
    SLICOT_MODELS,
    column_a_model,
    ctdsx_model,
    slicot_file,
    slicot_model,
)

_UNSTABLE_ORDERS = {"BD01107": 1, "BD01109": 2, "cola_G4u_lin": 2, "G4_8": 2}
_ALL = [*SLICOT_MODELS, *CTDSX_MODELS, "cola_lvu_lin", "cola_G4u_lin", "G4_8"]
_STABLE = [name for name in _ALL if name not in _UNSTABLE_ORDERS]


@lru_cache
def _load(folder, name):
    """(model, frequencies, response)."""
    read = slicot_model if name in SLICOT_MODELS else ctdsx_model if name in CTDSX_MODELS else column_a_model
    g = read(folder, name).dense()
    speeds = abs(np.linalg.eigvals(g.A))
    omega = np.geomspace(speeds[speeds > 1e-8].min() / 3, np.median(speeds), 4)
    return g, omega, refined_values(g, 1j * omega)


def _trial(g, ours, peer, errors, unit=None, group=""):
    return Trial("as stored", ours, peer, errors, unit or rounding(g.n_states), group)


def _renumbered(g):
    """The same model with its states in several orders. One solve's rounding is luck, to a factor of 100."""
    yield "as stored", g
    for seed in range(5):
        order = np.random.default_rng(seed).permutation(g.n_states)
        yield f"permutation {seed}", gm.StateSpace(g.A[order][:, order], g.B[order], g.C[:, order], g.D)


def _frequency_response(folder, name):
    stored, omega, truth = _load(folder, name)
    for label, g in _renumbered(stored):
        yield response_trial(label, g, omega, truth)


def _minimal_realization(folder, name):
    g, omega, truth = _load(folder, name)
    errors = measures.of_model(1j * omega, truth)
    yield _trial(g, partial(gm.minimal_realization, g), partial(peers.minimal, g), errors)


def _split_unstable(folder, name):
    g, omega, truth = _load(folder, name)

    def errors(parts):
        total = sum(refined_values(part, 1j * omega) for part in parts)
        order = measures.decision("order", parts[1].n_states, _UNSTABLE_ORDERS[name])
        return {"sum": abs(total - truth).max() / abs(truth).max(), **order}

    yield _trial(g, partial(gm.split_unstable, g), partial(peers.split, g, 1e-8), errors)


def _hsv_errors(folder, name):
    truth = np.sort(slicot_file(folder, name)["hsv"].ravel())[::-1]
    return lambda found: {"values": abs(found - truth[: len(found)]).max() / truth[0]}


def _hankel_singular_values(folder, name):
    g = _load(folder, name)[0]
    yield _trial(g, partial(gm.hankel_singular_values, g), partial(peers.hsv, g), _hsv_errors(folder, name))


def _reduce(folder, name):
    """Both methods keep the leading Hankel singular values."""
    g, errors = _load(folder, name)[0], _hsv_errors(folder, name)
    for method in ("balanced", "singular-perturbation"):
        yield _trial(
            g,
            lambda method=method: gm.reduce(g, 4, method=method).system,
            partial(peers.reduced, g, 4, method),
            lambda reduced: errors(peers.hsv(reduced)),
            group=method,
        )


def _h2_norm(folder, name):
    g = _load(folder, name)[0]
    a, b, c = (
        scipy.sparse.csr_array(g.A.astype(np.longdouble)),
        *(x.astype(np.longdouble) for x in (g.B, g.C)),
    )
    t, z = scipy.linalg.schur(g.A)
    gramian = np.zeros(a.shape, np.longdouble)
    for _ in range(3):
        half = a @ gramian
        residual = (half + half.T + b @ b.T).astype(float)
        step = z @ scipy.linalg.lapack.dtrsyl(t, t, -z.T @ residual @ z, tranb="T")[0] @ z.T
        gramian += (step + step.T) / 2
    truth = float(np.sqrt(np.trace(c @ gramian @ c.T)))
    for label, same in _renumbered(g):
        sides = partial(gm.norm, same, "h2"), partial(peers.h2, same)
        yield Trial(label, *sides, lambda x: {"norm": abs(x / truth - 1)}, rounding(g.n_states))


def _hinf_norm(folder, name):
    """The truth is the refined gain at the better of the two sides' frequencies."""
    g = _load(folder, name)[0]
    gain, frequency = peers.peak(g)
    floor = np.linalg.norm(refined_values(g, [1j * frequency])[0], 2)

    def ours():
        peak = gm.peak_gain(g)
        return peak.gain, peak.frequency

    def errors(peak):
        truth = max(floor, np.linalg.norm(refined_values(g, [1j * peak[1]])[0], 2))
        return {"norm": abs(peak[0] / truth - 1)}

    yield _trial(g, ours, lambda: (gain, frequency), errors, PEAK_TOLERANCE)


def entries(folder):
    table = {
        "frequency_response": (_frequency_response, _ALL),
        "minimal_realization": (_minimal_realization, _ALL),
        "split_unstable": (_split_unstable, list(_UNSTABLE_ORDERS)),
        "hankel_singular_values": (_hankel_singular_values, SLICOT_MODELS),
        "reduce": (_reduce, [name for name in SLICOT_MODELS if name != "beam"]),
        "h2-norm": (_h2_norm, _STABLE),
        "hinf-norm": (_hinf_norm, [name for name in _STABLE if name not in ("beam", "iss")]),
    }
    return [
        Entry(f"{name}-benchmarks", families, lambda family, *_, trials=trials: trials(folder, family))
        for name, (trials, families) in table.items()
    ]
