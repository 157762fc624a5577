"""From one form of a system to another, and from other packages' to ours."""

import sys
from typing import Any

import numpy as np

from gramian._common import as_array, require_finite
from gramian.errors import ShapeError
from gramian.systems._factored import Factored
from gramian.systems._polynomials import paired
from gramian.systems._realize import ratios_of
from gramian.systems._state_space import StateSpace
from gramian.systems._transfer_matrix import TransferMatrix


def _is_foreign(g: object, module: str, name: str) -> bool:
    """Whether ``g`` is a ``module.name``. Whoever holds one has imported the module already."""
    kind = getattr(sys.modules.get(module), name, None)
    return isinstance(kind, type) and isinstance(g, kind)


def _from_roots(roots: Any, leading: Any, name: str) -> Factored:
    given = np.atleast_1d(require_finite(as_array(roots, name, np.complex128), name))
    if given.ndim != 1 or np.size(leading) != 1:
        raise ShapeError(f"{name} must be a vector, with one gain, but has shape {given.shape}")
    return Factored.from_roots(paired(given), as_array(leading, "gain", np.float64).item())


def _from_foreign(g: Any) -> StateSpace | TransferMatrix | None:
    # Both packages write dt=True for an unknown sampling time, and python-control 0 for continuous time.
    if _is_foreign(g, "control", "StateSpace"):
        names = {"inputs": g.input_labels, "outputs": g.output_labels, "states": g.state_labels}
        return StateSpace(g.A, g.B, g.C, g.D, g.dt or None, **names)
    if _is_foreign(g, "control", "TransferFunction"):
        return TransferMatrix(g.num, g.den, dt=g.dt or None, inputs=g.input_labels, outputs=g.output_labels)
    if _is_foreign(g, "scipy.signal", "StateSpace"):
        return StateSpace(g.A, g.B, g.C, g.D, g.dt or None)
    if _is_foreign(g, "scipy.signal", "TransferFunction"):
        return TransferMatrix([[row] for row in np.atleast_2d(g.num)], g.den, dt=g.dt or None)
    if _is_foreign(g, "scipy.signal", "ZerosPolesGain"):
        num, den = _from_roots(g.zeros, g.gain, "zeros"), _from_roots(g.poles, 1.0, "poles")
        return TransferMatrix(num, den, dt=g.dt or None)
    if _is_foreign(g, "pymor.models.iosys", "SecondOrderModel"):
        return _from_foreign(g.to_lti())
    if _is_foreign(g, "pymor.models.iosys", "LTIModel"):
        a, b, c, d, e = g.to_abcde_matrices()
        return StateSpace(a, b, c, d, g.sampling_time or None, E=e)
    return None


def recognize(g: Any) -> StateSpace | TransferMatrix | None:
    """``g`` as one of our systems, or None if it is no system."""
    if isinstance(g, StateSpace | TransferMatrix):
        return g
    if isinstance(g, tuple) and 3 <= len(g) <= 5:
        return StateSpace(*g)
    held = getattr(g, "system", None)  # by a result of reduction, identification or scaling
    return held if isinstance(held, StateSpace | TransferMatrix) else _from_foreign(g)


def as_system(g: Any) -> StateSpace | TransferMatrix:
    """``g`` as a `StateSpace` or, if it is a transfer function, as a `TransferMatrix` with its delays.

    ``g`` may be one of these, a result that holds one as its ``system``, such as a `Reduction`, a
    python-control, pyMOR or ``scipy.signal`` system, or a tuple ``(A, B, C)``, ``(A, B, C, D)`` or
    ``(A, B, C, D, dt)``. An unknown sampling time (``dt=True``) becomes 1.
    """
    system = recognize(g)
    if system is None:
        raise TypeError(
            "expected a StateSpace, a TransferMatrix, a python-control, pyMOR or scipy.signal system, "
            f"or a tuple (A, B, C, D), not {type(g).__name__}"
        )
    return system


def as_state_space(g: Any) -> StateSpace:
    """``g``, anything that `as_system` takes, as a `StateSpace`.

    A transfer matrix is realized minimally, so that a pole which entries share comes once. A single transfer
    function cancels nothing: it is realized in controller form or, if it is held as factors, as sections in
    series. Discrete delays become states.

    Raises
    ------
    NotApplicableError
        For an improper transfer function, or a delay in continuous time.

    Examples
    --------
    >>> gm.as_state_space(gm.TransferMatrix([1], [1, 3, 2])).A
    array([[-3., -2.],
           [ 1.,  0.]])
    """
    return as_system(g)._state_space()


def as_dense(g: Any, purpose: str) -> StateSpace:
    """``g`` as a `StateSpace` with a dense A and no E, for a ``purpose`` that has no sparse method."""
    return as_state_space(g)._explicit(purpose).system


def by_entries(g: StateSpace | TransferMatrix) -> TransferMatrix:
    """`as_transfer_matrix` for work that needs no coefficients, and so no warning about them."""
    if isinstance(g, TransferMatrix):
        return g
    ratios = ratios_of(as_dense(g, "a transfer matrix"))
    return TransferMatrix._from_ratios(ratios, g.inputs, dt=g.dt, outputs=g.outputs)


def as_transfer_matrix(g: Any) -> TransferMatrix:
    """``g``, anything that `as_system` takes, as a `TransferMatrix`.

    Every entry of a state-space model is held by its zeros and gain, over all the eigenvalues of A, and
    nothing is cancelled. A `GramianWarning` says if ``num`` and ``den``, which multiply the roots out, lose
    the model.

    Examples
    --------
    >>> gm.as_transfer_matrix(gm.StateSpace([[-1, 0], [1, -2]], [1, 0], [0, 1]))
    TransferMatrix, continuous time
      u1 -> y1  1 / (s^2 + 3 s + 2)
    """
    system = as_system(g)
    transfer = by_entries(system)
    if transfer is not system:
        transfer._check_polynomials()
    return transfer
