"""Getting a model: from a plant record, and from balance equations."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

import gramian as gm
from benchmarks.work import Array, Work, gaussian, markov_parameters, relative_error
from benchmarks.work.systems import Model, matrices, response

POLES = np.array([0.95, 0.8, 0.5, 0.1, -0.5, -0.85])
CHANNELS, BLOCK_ROWS, NOISE = 3, 20, 0.1


def subspace(samples: int) -> Work:
    """Three inputs and three noisy outputs. The error is that of the model's impulse response."""
    order = len(POLES)
    b, c = gaussian(order, CHANNELS, seed=1), gaussian(CHANNELS, order, seed=2)
    u, y = gaussian(samples, CHANNELS, seed=3), NOISE * gaussian(samples, CHANNELS, seed=4)
    for pole, into, out_of in zip(POLES, b, c.T, strict=True):
        y += np.outer(scipy.signal.lfilter([0, 1], [1, -pole], u @ into), out_of)
    true = markov_parameters(np.diag(POLES), b, c, 50)
    return Work(
        lambda: matrices(gm.identify.subspace(u, y, order, rows=BLOCK_ROWS).system),
        {"NumPy with LAPACK's QR": lambda: po_moesp(u, y, order, BLOCK_ROWS)},
        lambda g: relative_error(markov_parameters(g[0], g[1], g[2], len(true)), true),
        20 * NOISE / np.sqrt(samples),
        2 * samples * (4 * BLOCK_ROWS * CHANNELS) ** 2,
    )


def linearize_column(stages: int) -> Work:
    """From a flat profile. Checked against the linear column, which finds its own by another method."""

    def ours() -> Model:
        column = gm.plants.nonlinear_column(stages)
        return matrices(column.linearize(column.steady_state(), inputs=["L", "V"]))

    def error(g: Model) -> float:
        omega = np.array([0, 1e-2, 1])
        true = response(matrices(gm.plants.distillation_column(stages, sparse=True)), omega)
        return relative_error(response(g, omega), true)

    return Work(ours, {}, error, 1e-6)


def po_moesp(u: Array, y: Array, order: int, rows: int) -> Model:
    """PO-MOESP as it is usually written: the block Hankel matrix is formed, once, and factored in place."""
    inputs, outputs = u.shape[1], y.shape[1]
    columns = len(u) - 2 * rows + 1
    u_lags, y_lags = (
        sliding_window_view(signal.T.copy(), columns, axis=1).swapaxes(0, 1) for signal in (u, y)
    )
    hankel = np.array([line for lag in (*u_lags[rows:], *u_lags[:rows], *y_lags) for line in lag])
    lower = scipy.linalg.qr(hankel.T, mode="raw", overwrite_a=True, check_finite=False)[1].T

    of_future_inputs, of_past, _ = np.split(
        lower[-rows * outputs :], [rows * inputs, -rows * outputs], axis=1
    )
    directions = np.linalg.svd(of_past)[0]
    observability, complement = directions[:, :order], directions[:, order:].T
    a = np.linalg.lstsq(observability[:-outputs], observability[outputs:])[0]

    # What the complement leaves of the Toeplitz matrix of Markov parameters is linear in D and B.
    toeplitz = complement @ of_future_inputs @ np.linalg.inv(lower[: rows * inputs, : rows * inputs])
    design = [
        [complement[:, end - outputs : end], complement[:, end:] @ observability[: rows * outputs - end]]
        for end in range(outputs, rows * outputs + 1, outputs)
    ]
    d_and_b = np.linalg.lstsq(np.block(design), np.vstack(np.hsplit(toeplitz, rows)))[0]
    return a, d_and_b[outputs:], observability[:outputs], d_and_b[:outputs]
