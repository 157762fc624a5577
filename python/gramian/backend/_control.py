"""python-control's matrix equations, Gramians, norms, reductions, zeros and responses, without Slycot.

A call with faulty arguments goes to python-control, which checks them before it looks for Slycot.
"""

from collections.abc import Callable, Iterable
from typing import Any

import control
import numpy as np
import scipy.linalg

from gramian import linalg, systems
from gramian._common import EPS, Array
from gramian._core import core
from gramian.backend._conventions import host_answer, like, magnitudes, sample
from gramian.backend._operands import plain_array, require_regular
from gramian.backend._routing import NotCoveredError, Rule
from gramian.errors import NotApplicableError, SingularError, UnstableError
from gramian.reduction import reduce
from gramian.systems import StateSpace

_REDUCTIONS = {"truncate": "balanced", "matchdc": "singular-perturbation"}
# The asymmetry, relative to the largest entry, that forming a product such as B W B^T can leave.
_ROUNDING = 1000 * np.finfo(float).eps
# A peak is flat, so its frequency has only half as many correct digits as its height. A still smaller
# tolerance would chase rounding errors, through further rounds and away from a peak at frequency zero.
_PEAK_TOL = 1e-14
# Relative to its factors, a product that is this far from singular has full rank by anyone's tolerance.
_CLEAR_RANK = 1e-8
# A response that is this many times |C| |B| / |A| may be at a pole, for which the host has its own values.
_NEAR_POLE = 1e11


def lyap(A: Any, Q: Any, C: Any = None, E: Any = None, method: str | None = None) -> Array:
    return _solve(A, Q, C, E, method, discrete=False)


def dlyap(A: Any, Q: Any, C: Any = None, E: Any = None, method: str | None = None) -> Array:
    return _solve(A, Q, C, E, method, discrete=True)


def care(
    A: Any,
    B: Any,
    Q: Any,
    R: Any = None,
    S: Any = None,
    E: Any = None,
    stabilizing: bool = True,
    method: str | None = None,
    _As: str = "A",
    _Bs: str = "B",
    _Qs: str = "Q",
    _Rs: str = "R",
    _Ss: str = "S",
    _Es: str = "E",
) -> Any:
    """Behind lqr and lqe. The last six arguments name the matrices in the host's messages."""
    if method is not None or not stabilizing:
        raise NotCoveredError
    return _riccati(A, B, Q, R, S, E, discrete=False)


def dare(
    A: Any,
    B: Any,
    Q: Any,
    R: Any,
    S: Any = None,
    E: Any = None,
    stabilizing: bool = True,
    method: str | None = None,
    _As: str = "A",
    _Bs: str = "B",
    _Qs: str = "Q",
    _Rs: str = "R",
    _Ss: str = "S",
    _Es: str = "E",
) -> Any:
    """Behind dlqr and dlqe. The last six arguments name the matrices in the host's messages."""
    if method is not None or not stabilizing:
        raise NotCoveredError
    return _riccati(A, B, Q, R, S, E, discrete=True)


def zeros(self: Any) -> Array:
    """Served where their number is beyond doubt: the first of D, C B and C A B that is not zero is regular.

    Otherwise the host's tolerance settles that number, and few zeros are left for our speed to tell.
    """
    a, b, c, d = _real_matrices(self)
    if len(d) != len(d.T):
        raise NotCoveredError
    leading, size = d, max(abs(x).max() for x in (a, b, c, d))
    if not leading.any():
        leading, size = c @ b, abs(c).max() * abs(b).max()
    if not leading.any():
        leading, size = c @ a @ b, size * abs(a).max()
    if linalg.svd(leading, compute_uv=False)[-1] <= _CLEAR_RANK * size:
        raise NotCoveredError
    found = core.zeros((a, b, c, d, False))
    if not found.size:  # The dtype then depends on whether Slycot is there.
        raise NotCoveredError
    return np.sort_complex(found.conj()).conj()  # As from LAPACK, the upper one of a pair comes first.


def slycot_laub(self: Any, x: Any) -> Array:
    """Behind calling a system of two states or more, and so behind frequency responses and their plots.

    A single point is the host's even without Slycot, since that of ``dcgain`` is often a pole.
    """
    points = np.ascontiguousarray(plain_array(x), complex)
    if points.ndim != 1 or points.size < 2 or not np.isfinite(points).all():
        raise NotCoveredError
    a, b, c, d = _real_matrices(self)
    values = core.transfer_values((a, b, c, d, False), points)
    peak, size_a, size_b, size_c = (float(abs(part).max()) for part in (values, a, b, c))
    if not peak * size_a <= _NEAR_POLE * size_b * size_c:
        raise NotCoveredError
    return np.add(values.transpose(1, 2, 0), d[:, :, None], order="C")


def gram(sys: Any, type: str) -> Array:
    if type not in ("c", "o", "cf", "of"):
        raise NotCoveredError
    g = _state_space(sys) if type[0] == "c" else _state_space(sys).T
    try:
        z = linalg.lyapunov_factor(g.A, g.B, discrete=g.is_discrete)
    except UnstableError as error:
        raise UnstableError(f"the system is unstable: {error}") from None
    if not type.endswith("f"):
        return _in_host_order(z @ z.T)
    triangle = np.asarray(np.linalg.qr(z.T, mode="r"))
    return _in_host_order(np.triu(np.where(triangle.diagonal()[:, None] < 0, -triangle, triangle)))


def hankel_singular_values(sys: Any) -> Array:
    return systems.hankel_singular_values(_state_space(sys))


def balanced_reduction(sys: Any, orders: Any, method: str = "truncate", alpha: float | None = None) -> Any:
    g = _state_space(sys)
    margin = 0.0 if alpha is None else g.is_discrete - alpha
    if method not in _REDUCTIONS or margin < 0:
        raise NotCoveredError
    # python-control passes alpha on only where it expects unstable poles.
    has_slow_part = margin > 0 and (method == "matchdc" or not g.is_stable())
    fast, slow = systems.split_unstable(g, margin=margin) if has_slow_part else (g, None)

    def reduced(order: int) -> Any:
        if slow is None:
            return _to_host(_signed(reduce(g, order, method=_REDUCTIONS[method]).system), sys.dt)
        part = reduce(fast, max(order - slow.n_states, 0), method=_REDUCTIONS[method]).system
        return _to_host(slow + _signed(part), sys.dt)

    # Slycot takes the whole part of a float, such as numpy.ceil gives.
    models = [reduced(int(order)) for order in (orders if isinstance(orders, Iterable) else [orders])]
    return models[0] if len(models) == 1 else models


def minreal(self: Any, tol: float | None = 0.0) -> Any:
    if not self.nstates or (tol or 0) >= 1:
        raise NotCoveredError
    g = systems.minimal_realization(_state_space(self), tol=tol if tol and tol > 0 else None)
    return _to_host(g, self.dt)


def system_norm(
    system: Any, p: Any = 2, tol: float = 1e-6, print_warning: bool = True, method: str | None = None
) -> float:
    if method is not None or p not in (2, "inf") or not 0 < tol < 1:
        raise NotCoveredError
    g = _any_system(system)
    # Where python-control takes the norm to be infinite, it says why in warnings of its own.
    growth, boundary = (abs(g.poles()), 1.0) if g.is_discrete else (g.poles().real, 0.0)
    if np.isclose(growth, boundary).any():
        raise NotCoveredError
    if p == "inf":
        return np.float64(systems.norm(g, "linf", tol=max(tol, _PEAK_TOL)))
    if (growth > boundary).any() or (g.D.any() and not g.is_discrete):
        raise NotCoveredError
    return systems.norm(g, "h2")


def linfnorm(sys: Any, tol: float = 1e-10) -> tuple[float, float]:
    try:
        peak = systems.peak_gain(_any_system(sys), tol=_PEAK_TOL, stable=False)
    except SingularError:
        _leave_to_slycot()
        raise
    return np.float64(peak.gain), np.float64(peak.frequency)


def eigensys_realization(
    arg: Any, r: int, m: int | None = None, n: int | None = None, dt: Any = True, transpose: bool = False
) -> tuple[Any, Array]:
    if isinstance(arg, control.TimeResponseData):
        arg, transpose = np.asarray(arg.outputs), arg.transpose
    responses = np.array(plain_array(arg), ndmin=3)
    if responses.ndim != 3 or np.iscomplexobj(responses):
        raise NotCoveredError
    markov = np.moveaxis(responses.T if transpose else responses, -1, 0).astype(float)
    count, outputs, inputs = markov.shape
    rows, columns = (2 * r if blocks is None else blocks for blocks in (m, n))
    if not 0 < r <= min(rows * outputs, columns * inputs) or count <= rows + columns:
        raise NotCoveredError

    both = linalg.Hankel(markov[1 : rows + columns + 1], rows).toarray()
    u, s, vh = linalg.svd(both[:, :-inputs], full_matrices=False)
    if not s[r - 1]:
        raise NotCoveredError
    u, root, vh = u[:, :r], np.sqrt(s[:r]), vh[:r]
    a = (u / root).T @ both[:, inputs:] @ (vh.T / root)
    return control.StateSpace(a, root[:, None] * vh[:, :inputs] * dt, u[:outputs] * root, markov[0], dt), s


def _solve(A: Any, Q: Any, C: Any, E: Any, method: str | None, discrete: bool) -> Array:
    if method is not None or (C is not None and E is not None):
        raise NotCoveredError
    a, q = _matrix(A, square=True), _matrix(Q, square=True)
    try:
        if C is not None:
            return _in_host_order(_sylvester(a, q, _matrix(C), discrete))
        return _in_host_order(_lyapunov(a, q, None if E is None else _matrix(E, square=True), discrete))
    except SingularError:
        if C is None and E is None:  # Without Slycot, SciPy has its own way with these.
            raise NotCoveredError from None
        _leave_to_slycot()
        raise


def _lyapunov(a: Array, q: Array, e: Array | None, discrete: bool) -> Array:
    asymmetry = min(abs(q - q.T).max(), abs(q - q.conj().T).max())
    if asymmetry > _ROUNDING * abs(q).max() or len(q) != len(a) or (e is not None and len(e) != len(a)):
        raise NotCoveredError
    if discrete:
        return linalg.solve_discrete_lyapunov(a, q, e=e)
    return linalg.solve_continuous_lyapunov(a, -q, e=e)


def _sylvester(a: Array, b: Array, c: Array, discrete: bool) -> Array:
    if c.shape != (len(a), len(b)):
        raise NotCoveredError
    return linalg.solve_discrete_sylvester(a, b.T, c) if discrete else linalg.solve_sylvester(a, b, -c)


def _riccati(A: Any, B: Any, Q: Any, R: Any, S: Any, E: Any, discrete: bool) -> Any:
    """The solution, the poles of the closed loop and the gain."""
    a, b, q = _real_matrix(A), _real_matrix(B), _real_matrix(Q)
    r = np.eye(b.shape[1]) if R is None else _real_matrix(R)
    s, e = (None if x is None else _real_matrix(x) for x in (S, E))
    if not all((weight - weight.T < EPS).all() for weight in (q, r)):  # The host's test, which is stricter.
        raise NotCoveredError
    if e is not None:
        require_regular(e)
    if discrete:
        x = linalg.solve_discrete_are(a, b, q, r, e, s)
        weight, coupling = b.T @ x @ b + r, b.T @ x @ a
    else:
        require_regular(r)
        x = linalg.solve_continuous_are(a, b, q, r, e, s)
        weight, coupling = r, b.T @ x if e is None else b.T @ x @ e
    gain = np.linalg.solve(weight, coupling if s is None else coupling + s.T)
    poles = linalg.eigvals(a - b @ gain) if e is None else scipy.linalg.eigvals(a - b @ gain, e)
    model = _riccati_answer(discrete, s is not None, e is not None, control.slycot_check())
    dtype = np.promote_types(model[1].dtype, np.complex64) if np.iscomplexobj(poles) else model[1].dtype
    return like(model[0], x), poles.astype(dtype), like(model[2], gain)


@host_answer
def _riccati_answer(discrete: bool, has_s: bool, has_e: bool, _has_slycot: bool) -> Any:
    """For an equation whose poles are real. Slycot gives those of the plainest one in single precision."""
    a, identity = np.diag([0.25, 0.5]), np.eye(2)
    solve = control.dare if discrete else control.care
    return solve(a, identity, identity, identity, a if has_s else None, identity if has_e else None)


def _real_matrix(operand: Any) -> Array:
    """Of doubles or integers. With others the host computes parts of its result in their precision."""
    if plain_array(operand).dtype.char not in "dlq":
        raise NotCoveredError
    return _matrix(operand)


def _real_matrices(sys: Any) -> tuple[Array, ...]:
    """As the core takes them. Building a system of ours would take longer than a small call of the host."""
    matrices = sys.A, sys.B, sys.C, sys.D
    for matrix in matrices:
        if type(matrix) is not np.ndarray or matrix.dtype != float or not matrix.size:
            raise NotCoveredError
    outputs, inputs = sys.D.shape
    n = sys.nstates
    if (sys.A.shape, sys.B.shape, sys.C.shape) != ((n, n), (n, inputs), (outputs, n)):
        raise NotCoveredError
    if not np.isfinite(np.concatenate(matrices, axis=None)).all():
        raise NotCoveredError
    return matrices


def _in_host_order(x: Array) -> Array:
    """Slycot gives its matrices by columns, and SciPy by rows."""
    return np.asarray(x, order="F" if control.slycot_check() else "C")


def _leave_to_slycot() -> None:
    """Slycot has its own answer to a singular problem. Without it, our error says more than the host's."""
    if control.slycot_check():
        raise NotCoveredError from None


def _matrix(operand: Any, *, square: bool = False) -> Array:
    matrix = np.atleast_2d(plain_array(operand))
    if matrix.ndim != 2 or not matrix.size or (square and matrix.shape[0] != matrix.shape[1]):
        raise NotCoveredError
    return matrix.astype(np.promote_types(matrix.dtype, float), copy=False)


def _state_space(sys: Any) -> StateSpace:
    if not isinstance(sys, control.StateSpace):
        raise NotCoveredError
    return systems.as_state_space(sys)


def _any_system(sys: Any) -> StateSpace:
    if not isinstance(sys, control.StateSpace | control.TransferFunction):
        raise NotCoveredError
    try:
        return systems.as_state_space(sys)
    except NotApplicableError:  # An improper transfer function.
        raise NotCoveredError from None


def _signed(g: StateSpace) -> StateSpace:
    """Balancing leaves the sign of each state open. Settle it by making the first column of B positive."""
    signs = np.where(g.B[:, :1] < 0, -1.0, 1.0)
    return g.replace(A=signs * g.A * signs.T, B=signs * g.B, C=g.C * signs.T)


def _to_host(g: StateSpace, dt: Any) -> Any:
    """With python-control's default names, as its own functions give, and its own spelling of ``dt``."""
    return control.StateSpace(g.A.copy(), g.B.copy(), g.C.copy(), g.D.copy(), dt)


def _plant() -> Any:
    return control.StateSpace(-sample(), sample(3, 2), [[1, -2, 1], [0, 1, -3]], 0)


def _equations() -> list[tuple[Any, ...]]:
    a = sample() / 16
    return [(a, a + a.T), (a, sample(2, 2) / 16, sample(3, 2))]


def _riccati_equations() -> list[tuple[Any, ...]]:
    """E is diagonal, since SciPy's balancing spoils its solution otherwise."""
    plain = sample() / 16, sample(3, 2), np.eye(3), np.eye(2)
    return [plain, (*plain, sample(3, 2) / 64, np.diag([1.0, 2, 3]))]


def _regulator(result: Any) -> list[Array]:
    return [result[0], *magnitudes(result[1]), result[2]]


def _markov_parameters(result: Any) -> list[Array]:
    """What a model has in common with its other realizations."""
    g = result[0] if isinstance(result, tuple) else result
    return [g.D, g.C @ g.B, g.C @ g.A @ g.B]


def _rule(
    replacement: Callable[..., Any],
    samples: Callable[[], list[tuple[Any, ...]]],
    essence: Callable[[Any], Any] | None = None,
) -> Rule:
    """Our errors stand, since the host's would often say only that Slycot is missing."""
    return Rule(
        replacement,
        samples,
        essence,
        declines=(TypeError,),
        isolated=True,
        host_can_answer=control.slycot_check,
    )


RULES = {
    "control.lyap": _rule(lyap, _equations),
    "control.dlyap": _rule(dlyap, lambda: _equations()[:1]),
    # The host answers these without Slycot too, so its errors stand.
    "control.care": Rule(care, _riccati_equations, _regulator, isolated=True),
    "control.dare": Rule(dare, _riccati_equations, _regulator, isolated=True),
    "control.StateSpace.zeros": Rule(zeros, lambda: [(_plant(),)], magnitudes),
    "control.StateSpace.slycot_laub": Rule(
        slycot_laub, lambda: [(_plant(), [0, 1 + 2j, 3j])], host_can_answer=control.slycot_check
    ),
    "control.gram": _rule(gram, lambda: [(_plant(), "c"), (_plant(), "of")]),
    # The host's values are complex if NumPy's eig makes them so. Ours are always real.
    "control.hankel_singular_values": _rule(hankel_singular_values, lambda: [(_plant(),)])._replace(
        same_form=False
    ),
    "control.balanced_reduction": _rule(balanced_reduction, lambda: [(_plant(), 2)], _markov_parameters),
    "control.system_norm": _rule(system_norm, lambda: [(_plant(),), (_plant(), "inf")]),
    "control.linfnorm": _rule(linfnorm, lambda: [(_plant(),)], lambda peak: peak[0]),
    "control.StateSpace.minreal": _rule(minreal, lambda: [(_plant(),)], _markov_parameters),
    "control.eigensys_realization": _rule(
        eigensys_realization, lambda: [(0.5 ** np.arange(8), 1)], _markov_parameters
    )._replace(host_can_answer=lambda: True),
}
