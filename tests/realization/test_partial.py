import numpy as np
import pytest

import gramian as gm
from support.spectra import gaussian


def shortest_recurrence(sequence):
    """The least n for which every term after the n-th is one fixed combination of the n before it."""
    rank = np.linalg.matrix_rank
    for n in range(1, len(sequence)):
        windows = np.lib.stride_tricks.sliding_window_view(sequence, n + 1)
        if rank(windows) == rank(windows[:, :-1]):
            return n
    return len(sequence)


def test_scalar_order_is_the_shortest_recurrence(rng):
    for _ in range(150):
        sequence = rng.choice([0.0, 0.0, 1.0, -1.0], size=rng.integers(1, 11))
        assert gm.minimal_partial_order(sequence) == (shortest_recurrence(sequence) if sequence.any() else 0)


@pytest.mark.parametrize(
    ("shape", "order"), [((1, 2, 3), 2), ((7,), 4), ((8,), 4), ((6, 2, 2), 6), ((6, 2), 4)]
)
def test_generic_data(rng, shape, order):
    assert gm.minimal_partial_order(gaussian(rng, shape, complex)) == order


def test_independent_channels_add_up():
    markov = np.zeros((6, 2, 2))
    markov[:, 0, 0], markov[4, 1, 1] = [1, 1, 2, 3, 5, 8], 1
    assert gm.minimal_partial_order(markov) == 2 + 5


def test_a_long_noisy_sequence(rng):
    t = np.arange(500)
    noisy = 0.99**t * np.cos(t) + 0.9**t + 1e-6 * gaussian(rng, 500)
    assert gm.minimal_partial_order(noisy, noise=1e-3) == 3
