"""PO-MOESP with canonical-variate weights: the subspace method for records taken in open loop."""

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.errors import NotApplicableError
from gramian.identify._input_matrices import WindowModel, fit_input_matrices
from gramian.identify._least_squares import column_sizes, solve_scaled
from gramian.identify._order import Candidate, choose_order, largest_by_chance
from gramian.identify._windows import ROUNDING, Windows, side_by_side
from gramian.linalg import eigvals, schur, svd

# An unstable model must fit the windows better than its mirror image by the first factor, or by the second
# if it grows tenfold over the record, which real plants in open loop seldom do.
_SLOW_GROWTH_MARGIN, _FAST_GROWTH_MARGIN = 1.05, 1.5
# Limits the weight of a clean output against a noisy one, whose own modes would else drown in rounding.
_LEAST_UNIT = 1e-4
# A mode that grows more than this within a window would overflow the fit of B and D.
_LARGEST_GROWTH = 1e300


def moesp(windows: Windows, order: int | None) -> Candidate:
    """The model of windows whose first half is the past, and whose second half is the future."""
    rows, outputs = windows.y.shape[1] // 2, windows.y.shape[2]
    directions, values, noise = _observable_directions(windows, rows)
    resolved = np.count_nonzero((values > 1) | (np.linalg.norm(directions, axis=0) > ROUNDING))
    order, doubts = choose_order(order, values, int(resolved), most=(rows - 1) * outputs)

    # From here on each output counts by its precision, so that a noisy one cannot spoil the others.
    units = np.maximum(noise / noise.max(), _LEAST_UNIT)
    windows, directions = windows.in_output_units(units), directions / np.tile(units, rows)[:, None]
    observability = directions[:, :order] / np.sqrt(column_sizes(directions[:, :order]))
    a = solve_scaled(observability[:-outputs], observability[outputs:])
    if np.abs(eigvals(a)).max() > _LARGEST_GROWTH ** (0.5 / rows):
        raise NotApplicableError(
            f"no causal model of order {order} fits: the outputs seem to move before the inputs; "
            "try a shorter delay or a lower order"
        )
    model = _prefer_stable(fit_input_matrices(a, observability[:outputs], windows), windows)
    if (radius := np.abs(eigvals(model.a)).max()) > _fast_growth(windows):
        doubts.append(
            f"the model is unstable, with a pole of modulus {radius:.6g}; if the plant is not, "
            "try another order or more rows"
        )
    return Candidate(model, windows, values, doubts)


def _observable_directions(windows: Windows, rows: int) -> tuple[Array, Array, Array]:
    """What the past explains of the future outputs, its sizes over the noise, and each output's noise."""
    u, y = windows.u, windows.y
    inputs, outputs = rows * u.shape[2], rows * y.shape[2]
    factor = core.triangular_factor(side_by_side(u[:, rows:], u[:, :rows], y[:, :rows], y[:, rows:]))
    future = factor[:, -outputs:] / np.sqrt(windows.count)
    explained, unexplained = future[inputs:-outputs], future[-outputs:]

    chance = largest_by_chance(len(explained), outputs, freedom=windows.count - len(factor) + outputs)
    rounding = windows.rounding * np.eye(outputs)
    noise = core.triangular_factor(np.vstack([chance * unexplained, rounding])).T
    directions, values, _ = svd(np.linalg.solve(noise, explained.T), full_matrices=False)
    return noise @ directions * values, values, np.linalg.norm(noise, axis=1).reshape(rows, -1).mean(axis=0)


def _fast_growth(windows: Windows) -> float:
    """The modulus of a pole that grows tenfold over the record. Slower growth may be an integrator's."""
    return float(10 ** (1 / windows.count))


def _prefer_stable(model: WindowModel, windows: Windows) -> WindowModel:
    """``model`` with its unstable poles mirrored, unless the record speaks for them."""
    t, z, stable = schur(model.a, sort="iuc")
    if stable == len(t):
        return model
    moduli = np.abs(core.schur_eigenvalues(t))
    t[stable:] /= moduli[stable:, None] ** 2
    mirrored = fit_input_matrices(z @ t @ z.T, model.c, windows)
    margin = _FAST_GROWTH_MARGIN if moduli.max() > _fast_growth(windows) else _SLOW_GROWTH_MARGIN
    return mirrored if mirrored.misfit <= margin * model.misfit else model
