"""Plant records for identification tests, computed without the package."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.signal

from gramian.identify import Experiment

STEP = {"type": "step", "amplitude": 1.0}
RAMP = {"type": "ramp", "slope": 0.01}
SINE = {"type": "sine", "amplitude": 1.0, "omega": 0.05}


@dataclass
class Plant:
    """gain * prod(s - zeros) / prod(s - poles) * exp(-delay s)."""

    gain: float
    zeros: list
    poles: list
    delay: float = 0.0

    @property
    def numerator(self):
        return self.gain * np.atleast_1d(np.poly(self.zeros))

    def __call__(self, s):
        return np.polyval(self.numerator, s) / np.polyval(np.poly(self.poles), s) * np.exp(-self.delay * s)

    def response(self, signal, t):
        """The exact response to a step, a ramp or a sine that starts at time 0."""
        above, below = _laplace_transform(signal)
        return _inverse_laplace(
            above * self.numerator, np.polymul(below, np.poly(self.poles)), t - self.delay
        )

    def experiment(self, signal, end=240.0, dt=1.0):
        t = np.arange(0, end + dt / 2, dt)
        return Experiment(sample(signal, t), self.response(signal, t), hold="linear", dt=dt)

    def decays(self, count, samples=300):
        """Free responses, each led by another mode, with peaks of 1."""
        amplitudes = np.cos(np.outer(np.arange(1, len(self.poles) + 1), np.arange(1, count + 1)))
        decays = np.exp(np.outer(np.arange(samples), self.poles)) @ amplitudes
        return decays / np.abs(decays).max(axis=0)


def sample(signal, t):
    if signal["type"] == "ramp":
        return signal["slope"] * t
    return signal["amplitude"] * (
        np.sin(signal["omega"] * t) if signal["type"] == "sine" else np.ones_like(t)
    )


def _laplace_transform(signal):
    if signal["type"] == "sine":
        return signal["amplitude"] * signal["omega"], [1, 0, signal["omega"] ** 2]
    return (signal["slope"], [1, 0, 0]) if signal["type"] == "ramp" else (signal["amplitude"], [1, 0])


def _inverse_laplace(above, below, t):
    a, b, c, _ = scipy.signal.tf2ss(above, below)
    return (c @ scipy.linalg.expm(np.multiply.outer(np.maximum(t, 0), a)) @ b).ravel() * (t >= 0)


def with_noise(rng, experiment, share=0.05):
    """``experiment`` with uniform output noise of up to ``share`` of its peak."""
    noise = share * np.abs(experiment.y).max() * rng.uniform(-1, 1, len(experiment.y))
    return Experiment(experiment.u, experiment.y + noise, hold=experiment.hold, dt=experiment.dt)


def prbs(bits, samples):
    """A maximum-length binary sequence of period 2^bits - 1."""
    return 2.0 * scipy.signal.max_len_seq(bits, length=samples)[0] - 1


def simulate(g, u, x0=None):
    """The output of a discrete state-space model."""
    return scipy.signal.dlsim((g.A, g.B, g.C, g.D, 1), u, x0=x0)[1]


def share_covered(estimates, truth):
    """For each entry, the share of the 95 % intervals that hold the truth."""
    low, high = np.moveaxis([estimate.interval() for estimate in estimates], 1, 0)
    return np.mean((low.real <= truth) & (truth <= high.real), axis=0)
