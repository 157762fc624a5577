"""From discrete to continuous time: the inverses of the zero-order hold and of the bilinear map."""

from typing import Any, Literal

import numpy as np

from gramian._common import EPS, Array, require_choice, warn
from gramian._core import core
from gramian.errors import NotApplicableError, ResultOverflowError, SingularError
from gramian.linalg import schur_form
from gramian.systems._convert import as_dense, as_system
from gramian.systems._factored import Factored
from gramian.systems._logarithm import triangular_logarithm
from gramian.systems._ratio import DOUBTFUL, Ratio
from gramian.systems._realize import ratios_of, realize_ratio
from gramian.systems._spectrum import list_poles
from gramian.systems._state_space import StateSpace
from gramian.systems._transfer_matrix import TransferMatrix

# A relative change of the response that is put down to the rounding errors of the discrete model.
_NEGLIGIBLE = 1e-8
# The highest relative degree at which a delay of part of a sample is recognised.
_SMOOTHEST_START = 6
_REMEDY = "reduce the model to remove that mode, or use method='bilinear'"


def to_continuous(
    g: Any, method: Literal["zoh", "bilinear"] = "zoh", *, prewarp: float | None = None
) -> StateSpace | TransferMatrix:
    """The continuous model, of the same kind, that `discretize` turns into ``g``.

    Parameters
    ----------
    g : discrete system
        A result of identification that has dead times is taken as its ``transfer_matrix``.
    method : "zoh" or "bilinear"
        "zoh" solves exp([A, B; 0, 0] dt) = [Ad, Bd; 0, I], and keeps the meaning of the states. Its poles
        lie below the Nyquist frequency, pi / dt: samples cannot tell a faster oscillation from its alias.
        "bilinear" substitutes z = (1 + s dt / 2) / (1 - s dt / 2).
    prewarp : float, optional
        A frequency below pi / dt at which the bilinear model is to agree with ``g`` exactly.

    Returns
    -------
    StateSpace or TransferMatrix
        A transfer matrix keeps its delays. Under "zoh" its poles at z = 0 become delays too, and a delayed
        entry loses its direct term where a delay shorter by part of a sample explains it.

    Raises
    ------
    NotApplicableError
        No continuous model exists. For "zoh", a state-space model has a pole at z = 0, or a real model has
        one on the negative axis. For "bilinear", a state-space model has a pole at z = -1.

    Warns
    -----
    GramianWarning
        A mode dies out within one sample, so that rounding has erased its speed.

    Notes
    -----
    The logarithm is taken on the balanced Schur form, by square roots and a Padé approximant, at a cost of
    O(n^3). Integrators and repeated poles need no care. The result is checked by sampling it again.

    Examples
    --------
    >>> sampled = gm.discretize(gm.TransferMatrix([2], [1, 0.5], delay=1.25), 0.5)
    >>> gm.to_continuous(sampled)
    TransferMatrix, continuous time
      u1 -> y1  2 / (s + 0.5), delay 1.25
    """
    require_choice(method, ("zoh", "bilinear"), "method")
    has_dead_time = hasattr(g, "transfer_matrix") and np.any(getattr(g, "delay", 0))
    system = as_system(g.transfer_matrix if has_dead_time else g)
    if (dt := system.dt) is None:
        raise NotApplicableError("the system is continuous already")
    if prewarp is not None and (method != "bilinear" or not 0 < prewarp < np.pi / dt):
        raise ValueError("prewarp must be a frequency between 0 and pi / dt, and needs method='bilinear'")
    rate = 2 / dt if prewarp is None else prewarp / np.tan(prewarp * dt / 2)
    if isinstance(system, StateSpace):
        model = as_dense(system, "conversion to continuous time")
        return _without_hold(model, dt) if method == "zoh" else _from_bilinear(model, rate)

    ratios, delay = [], np.array(system.delay)
    for index, entry in system._ratios.items():
        if entry.num.is_zero:
            ratio = Ratio(entry.num, Factored.of(np.ones(1)), False)
        elif method == "zoh":
            ratio, delay[index] = _ratio_without_hold(entry, delay[index], dt, system._entry_name(index))
        else:
            ratio = _ratio_from_bilinear(entry, rate)
        ratios.append(_without_far_zeros(ratio, np.pi / dt))
    return system._with_ratios(ratios, delay=delay, dt=None)


def _without_hold(g: StateSpace, dt: float) -> StateSpace:
    n, inputs = g.B.shape
    if n == 0:
        return g.replace(dt=None)
    form = schur_form(g.A).to_complex()
    z, scale = form.Z, form.scale[:, None]
    b = g.B / scale
    sizes = np.where(b.any(axis=0), np.abs(b).max(axis=0), 1.0)  # the units of the inputs must not matter
    held = np.block([[form.T, z.conj().T @ (b / sizes)], [np.zeros((inputs, n)), np.eye(inputs)]])
    poles = form.T.diagonal()
    is_erased = np.abs(poles) <= form.slack
    _require_logarithms(poles[~is_erased | (poles == 0)], g._is_real)
    np.fill_diagonal(held[:n, :n], np.where(is_erased, np.maximum(form.slack, EPS), poles))

    rows = z @ triangular_logarithm(held)[:n]
    generator = np.hstack([rows[:, :n] @ z.conj().T, rows[:, n:]])
    generator = generator.real if g._is_real else generator
    if not _samples_to(generator, np.hstack([g.A / scale * scale.T, b / sizes])):
        raise NotApplicableError(
            "no continuous model reproduces this one in double precision: it has poles too near z = 0 or the "
            f"negative axis, as a dead time gives; {_REMEDY}"
        )
    if is_erased.any():
        warn(
            f"{np.count_nonzero(is_erased)} of the modes die out within one sample, so their speed is lost; "
            "the continuous model is right at the samples, but its fastest poles are arbitrary"
        )
    a, b = generator[:, :n] * scale / scale.T / dt, generator[:, n:] * scale * sizes / dt
    return g._with_matrices((a, b, g.C, g.D), dt=None, _states=g._states)


def _require_logarithms(poles: Array, is_real: bool) -> None:
    if not poles.all():
        raise NotApplicableError(
            "no continuous state-space model has a pole at z = 0, which is a delay of one sample; convert a "
            "TransferMatrix, which holds delays (see as_transfer_matrix), or a subspace fit itself"
        )
    negative = poles[(poles.real < 0) & (np.abs(poles.imag) <= EPS * np.abs(poles))].real
    if is_real and negative.size:
        raise NotApplicableError(
            f"no real continuous model has a pole on the negative axis, z = {list_poles(negative)}, whose "
            f"mode changes sign with every sample; {_REMEDY}"
        )


def _samples_to(generator: Array, sampled: Array) -> bool:
    """Whether the continuous [A, B] gives the discrete one at a step of 1."""
    n, size = generator.shape
    try:
        again = core.exponential(np.pad(generator, ((0, size - n), (0, 0))), 1.0)[:n]
    except ResultOverflowError:
        return False
    return bool(np.abs(again - sampled).max() <= DOUBTFUL * np.abs(sampled).max())


def _from_bilinear(g: StateSpace, rate: float) -> StateSpace:
    """Up to signs and the unit of time, the bilinear map is its own inverse."""
    try:
        a, b, c, d = core.bilinear((-g.A, g.B, -g.C, g.D, False), 1.0)
    except SingularError:
        raise NotApplicableError(
            "no continuous state-space model exists: the bilinear map sends the pole at z = -1 to infinity"
        ) from None
    return g._with_matrices((-rate * a, np.sqrt(rate) * b, -np.sqrt(rate) * c, d), dt=None)


def _ratio_from_bilinear(g: Ratio, rate: float) -> Ratio:
    """Each z - r becomes -((1 + r) s + rate (1 - r)) / (s - rate)."""
    roots, constants = [], []
    for given, other in (g.zeros(), g.poles()), (g.poles(), g.zeros()):
        finite = given[given != -1]
        roots.append(np.append(rate * (finite - 1) / (finite + 1), [rate] * (len(other) - len(given))))
        constants.append(np.where(given == -1, -2 * rate, -1 - given)[:, None].tolist())
    gain = core.ratio_values([[g.gain], *constants[0]], constants[1], np.zeros(1, complex)).item()
    num = Factored.from_roots(roots[0], gain.real if g.is_real else gain)
    return Ratio(num, Factored.from_roots(roots[1]), False)


def _ratio_without_hold(g: Ratio, delay: float, dt: float, name: str) -> tuple[Ratio, float]:
    """The continuous entry and its delay."""
    zeros, poles = g.zeros(), g.poles()
    is_rounded_delay = (poles.imag == 0) & (poles.real < 0) & (poles.real >= -_NEGLIGIBLE)
    poles = np.where(is_rounded_delay, 0, poles)
    at_origin = np.abs(zeros) <= (_NEGLIGIBLE if not poles.all() else 0.0)
    samples = round(delay / dt) + int(np.count_nonzero(poles == 0) - np.count_nonzero(at_origin))
    zeros, poles = np.append(zeros[~at_origin], [0.0] * -samples), poles[poles != 0]
    if len(zeros) > len(poles):
        raise NotApplicableError(
            f"no continuous model exists for {name}: without its delay and its poles at z = 0 it is "
            "improper, as a moving average is; reduce it first, or use method='bilinear'"
        )
    _require_logarithms(poles, g.is_real)
    undelayed = Ratio(Factored.from_roots(zeros, g.gain), Factored.from_roots(poles), True)
    model, early = _without_hold(realize_ratio(undelayed), 1.0), 0.0
    if samples > 0 and model.n_states and model.D.any() and g.is_real:
        model, early = _started_earlier(model)
    model = model.replace(A=model.A / dt, B=model.B / dt)
    return ratios_of(model, np.log(poles.astype(complex)) / dt)[0], (max(samples, 0) - early) * dt


def _started_earlier(g: StateSpace) -> tuple[StateSpace, float]:
    """A model without D whose step response is that of ``g``, begun up to a unit of time sooner; or ``g``.

    The response is continued backwards to a zero. A zero of order k is found as a simple one of derivative
    k - 1, where rounding does not scatter it.
    """
    n = g.n_states
    generator = np.block([[g.A, g.B], [np.zeros((1, n + 1))]])
    readouts = [np.append(g.C, g.D)]
    for _ in range(min(n, _SMOOTHEST_START) - 1):
        readouts.append(readouts[-1] @ generator)

    def derivatives(time: float) -> Array:
        return np.array(readouts) @ core.exponential(-generator, time)[:, n]

    times = np.linspace(0, 1, 9)
    values = np.array([derivatives(time) for time in times])
    for k in reversed(range(len(readouts))):
        for step in np.flatnonzero(np.diff(values[:, k] > 0)):
            low, high = times[step : step + 2]
            while high - low > EPS:
                middle = (low + high) / 2
                is_before = (derivatives(middle)[k] > 0) == (values[step, k] > 0)
                low, high = (middle, high) if is_before else (low, middle)
            if np.all(np.abs(derivatives(low)[:k]) <= _NEGLIGIBLE * np.abs(values[:, :k]).max(axis=0)):
                return g.replace(C=g.C @ core.exponential(-g.A, low), D=0.0), float(low)
    return g, 0.0


def _without_far_zeros(g: Ratio, nyquist: float) -> Ratio:
    """Rounding brings zeros in from infinity. Together they do nothing below the Nyquist frequency."""
    zeros = g.zeros()[np.argsort(-np.abs(g.zeros()))]
    for count in range(np.count_nonzero(np.abs(zeros) > nyquist), 0, -1):
        far, near = zeros[:count], zeros[count:]
        splits_pair = g.is_real and not Factored.from_roots(far).is_real
        if not splits_pair and np.abs(np.poly(nyquist / far)[1:]).max() <= _NEGLIGIBLE:
            gain = g.gain * np.prod(-far)
            return Ratio(Factored.from_roots(near, gain.real if g.is_real else gain), g.den, False)
    return g
