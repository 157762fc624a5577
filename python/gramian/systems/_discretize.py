"""From continuous to discrete time: hold equivalents and the bilinear map."""

from typing import Any, Literal

import numpy as np

from gramian._common import as_sampling_time, require_choice
from gramian._core import core
from gramian.errors import NotApplicableError
from gramian.systems._convert import as_dense, as_system
from gramian.systems._factored import Factored
from gramian.systems._ratio import Ratio
from gramian.systems._realize import ratios_of
from gramian.systems._state_space import StateSpace
from gramian.systems._transfer_matrix import TransferMatrix


def hold_equivalent(g: StateSpace, dt: float, terms: int = 1, offset: float = 0.0) -> StateSpace:
    """The exact map from the samples of u (with two terms, and of its slope) to those of y(t + offset)."""
    g = as_dense(g, "discretisation")
    matrices = core.hold_equivalent(g._model, dt, terms, offset)
    return g._with_matrices(matrices, dt=dt, inputs=g.inputs * terms, _states=g._states)


def split_delay(delay: float, dt: float) -> tuple[int, float]:
    """(samples, offset) with delay = samples * dt - offset and 0 <= offset < dt."""
    samples = int(np.ceil(delay / dt - 1e-9))
    offset = samples * dt - delay
    return samples, offset if offset > 1e-9 * dt else 0.0


def _bilinear_ratio(g: Ratio, rate: float) -> Ratio:
    """Each s - r becomes ((rate - r) z - (rate + r)) / (z + 1)."""
    roots, constants = [], []
    for given, other in (g.zeros(), g.poles()), (g.poles(), g.zeros()):
        finite = given[given != rate]
        roots.append(np.append((rate + finite) / (rate - finite), [-1.0] * (len(other) - len(given))))
        constants.append(np.where(given == rate, -2 * rate, rate - given)[:, None].tolist())
    gain = core.ratio_values([[g.gain], *constants[0]], constants[1], np.zeros(1, complex)).item()
    num = Factored.from_roots(roots[0], gain.real if g.is_real else gain)
    return Ratio(num, Factored.from_roots(roots[1]), True)


def _discretize_entries(g: TransferMatrix, dt: float, rate: float | None) -> TransferMatrix:
    """By the bilinear map at ``rate`` or, without one, by a zero-order hold."""
    ratios, delay = [], np.zeros(g.shape)
    for index, entry in g._ratios.items():
        samples, offset = split_delay(g.delay[index], dt)
        delay[index] = samples * dt
        if rate is None:
            model = g[index]._realize((0, 0), 0)  # on its own, an entry keeps all its poles
            poles = None if entry.num.is_zero else np.exp(entry.poles() * dt)
            ratios += ratios_of(hold_equivalent(model, dt, offset=offset), poles)
        elif offset:
            raise NotApplicableError(
                f"the bilinear method needs delays that are multiples of dt = {dt:g}, "
                f"not {g.delay[index]:g}; method='zoh' is exact for any delay"
            )
        else:
            ratios.append(_bilinear_ratio(entry, rate))
    return g._with_ratios(ratios, delay=delay, dt=dt)


def discretize(
    g: Any, dt: float, method: Literal["zoh", "bilinear"] = "zoh", *, prewarp: float | None = None
) -> StateSpace | TransferMatrix:
    """The discrete-time counterpart of ``g``, of the same kind, with sampling time ``dt``.

    Parameters
    ----------
    method : "zoh" or "bilinear"
        "zoh" is exact at the samples for an input that is held between them, whatever the delays, and keeps
        the meaning of the states. "bilinear" substitutes s = (2 / dt) (z - 1) / (z + 1), which keeps
        stability, the H-infinity norm and the Hankel singular values.
    prewarp : float, optional
        A frequency below pi / dt at which the bilinear model is to agree with ``g`` exactly.

    A sampled transfer matrix is held by its roots, so it stays accurate when the order is high and ``dt``
    small. The discrete A is dense, so a large sparse model is refused.

    Examples
    --------
    >>> gm.discretize(gm.TransferMatrix([1], [1, 0], delay=1.25), 0.5)
    TransferMatrix, discrete time, dt = 0.5
      u1 -> y1  (0.25 z + 0.25) / (z - 1), delay 1.5
    """
    require_choice(method, ("zoh", "bilinear"), "method")
    system, period = as_system(g), as_sampling_time(dt)
    if period is None:
        raise ValueError("dt must be a positive sampling time, not None")
    if system.is_discrete:
        raise NotApplicableError(f"the system is discrete already, with dt = {system.dt:g}")
    if prewarp is not None and (method != "bilinear" or not 0 < prewarp < np.pi / period):
        raise ValueError("prewarp must be a frequency between 0 and pi / dt, and needs method='bilinear'")
    rate = 2 / period if prewarp is None else prewarp / np.tan(prewarp * period / 2)
    if isinstance(system, TransferMatrix):
        return _discretize_entries(system, period, rate if method == "bilinear" else None)
    if method == "zoh":
        return hold_equivalent(system, period)
    return system._with_matrices(core.bilinear(system._dense_model("discretisation"), rate), dt=period)
