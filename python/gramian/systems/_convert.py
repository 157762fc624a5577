"""From one form of a system to another, python-control's and SciPy's included."""

import sys
from typing import Any

import numpy as np

from gramian._common import Array, require
from gramian.errors import NotApplicableError, ResultOverflowError
from gramian.systems import _polynomials as polynomials
from gramian.systems._state_matrix import dense_matrix
from gramian.systems._state_space import StateSpace
from gramian.systems._transfer_matrix import TransferMatrix


def _is_foreign(g: object, module: str, name: str) -> bool:
    """Whether ``g`` is a ``module.name``. Whoever holds one has imported the module already."""
    kind = getattr(sys.modules.get(module), name, None)
    return isinstance(kind, type) and isinstance(g, kind)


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
        return TransferMatrix(g.gain * np.poly(g.zeros), np.poly(g.poles), dt=g.dt or None)
    return None


def recognize(g: Any) -> StateSpace | TransferMatrix | None:
    """``g`` as one of our systems, or None if it is no system."""
    if isinstance(g, StateSpace | TransferMatrix):
        return g
    if isinstance(g, tuple) and 3 <= len(g) <= 5:
        return StateSpace(*g)
    return _from_foreign(g)


def as_system(g: Any) -> StateSpace | TransferMatrix:
    """``g`` as a `StateSpace` or, if it is a transfer function, as a `TransferMatrix` with its delays.

    ``g`` may be one of these, a python-control or ``scipy.signal`` system, or a tuple ``(A, B, C)``,
    ``(A, B, C, D)`` or ``(A, B, C, D, dt)``. An unknown sampling time (``dt=True``) becomes 1.
    """
    system = recognize(g)
    if system is None:
        hint = "; pass its .system" if hasattr(g, "system") else ""
        raise TypeError(
            "expected a StateSpace, a TransferMatrix, a python-control or scipy.signal system, "
            f"or a tuple (A, B, C, D), not {type(g).__name__}{hint}"
        )
    return system


def absorb_delays(g: TransferMatrix, purpose: str) -> TransferMatrix:
    """``g`` with its delays as poles at z = 0. Continuous time has no such form."""
    if not g.has_delay:
        return g
    if g.dt is None:
        raise NotApplicableError(
            f"{purpose} cannot hold a continuous-time delay; "
            "use approximate_delays(g, order) or discretize(g, dt)"
        )
    samples = np.rint(g.delay / g.dt).astype(int)
    den = [[np.pad(entry, (0, samples[i, j])) for j, entry in enumerate(row)] for i, row in enumerate(g.den)]
    return g.replace(den=den, delay=0.0)


def _controller_form(g: TransferMatrix) -> StateSpace:
    """One companion block for each distinct denominator of each input."""
    dtype = np.result_type(*(np.result_type(num, den) for _, num, den in g.entries()))
    d = np.zeros(g.shape, dtype)
    readouts: dict[tuple[int, tuple[complex, ...]], Array] = {}
    for (i, j), num, den in g.entries():
        if len(num) > len(den):
            raise NotApplicableError(
                f"the entry from {g.inputs[j]} to {g.outputs[i]} is improper (degree {len(num) - 1} over "
                f"{len(den) - 1}), so it has no state-space form"
            )
        num, den = np.pad(num, (len(den) - len(num), 0)) / den[0], den / den[0]
        d[i, j] = num[0]
        if num.any() and len(den) > 1:
            readout = readouts.setdefault((j, tuple(den)), np.zeros((g.n_outputs, len(den) - 1), dtype))
            readout[i] = num[1:] - num[0] * den[1:]
    c = np.hstack([d[:, :0], *readouts.values()])
    a, b = np.zeros((c.shape[1], c.shape[1]), dtype), np.zeros((c.shape[1], g.n_inputs))
    start = 0
    for j, monic in readouts:
        block = slice(start, start + len(monic) - 1)
        a[block, block], b[start, j] = polynomials.companion(np.array(monic)), 1.0
        start = block.stop
    return StateSpace(a, b, c, d, g.dt, inputs=g.inputs, outputs=g.outputs)


def as_state_space(g: Any) -> StateSpace:
    """``g``, anything that `as_system` takes, as a `StateSpace`.

    A transfer function is realized in controller form, and a matrix of them input by input, which need not
    be minimal (see `minimal_realization`). Discrete delays become states.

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
    system = as_system(g)
    if isinstance(system, StateSpace):
        return system
    return _controller_form(absorb_delays(system, "a state-space model"))


def as_dense(g: Any, purpose: str) -> StateSpace:
    """``g`` as a `StateSpace` with a dense A, for a ``purpose`` that has no sparse method."""
    system = as_state_space(g)
    return system.replace(A=dense_matrix(system.A, purpose)) if system.is_sparse else system


def _numerator(g: StateSpace) -> Array:
    """Of a single-input, single-output model, over the monic characteristic polynomial of A."""
    zeros = g.zeros()
    leading, reached = g.D, g.B
    for _ in range(g.n_states - len(zeros)):  # the first Markov parameter that is not zero
        leading, reached = g.C @ reached, g.A @ reached
    return leading[0, 0] * np.atleast_1d(np.poly(zeros))


def as_transfer_matrix(g: Any) -> TransferMatrix:
    """``g``, anything that `as_system` takes, as a `TransferMatrix`.

    Every entry has the characteristic polynomial of A as its denominator, and its numerator is expanded
    from its zeros; nothing is cancelled. Polynomials lose accuracy fast as the order grows, so keep
    large models in state space.

    Examples
    --------
    >>> gm.as_transfer_matrix(gm.StateSpace([[-1, 0], [1, -2]], [1, 0], [0, 1]))
    TransferMatrix, continuous time
      u1 -> y1  1 / (s^2 + 3 s + 2)
    """
    system = as_system(g)
    if isinstance(system, TransferMatrix):
        return system
    system = as_dense(system, "a transfer matrix")
    with np.errstate(over="ignore", invalid="ignore"):
        den = np.atleast_1d(np.poly(system.poles()))
        overflows = not np.isfinite(den).all()
        rows = range(0 if overflows else system.n_outputs)
        num = [[_numerator(system[i, j]) for j in range(system.n_inputs)] for i in rows]
    if overflows or not all(np.isfinite(entry).all() for row in num for entry in row):
        raise ResultOverflowError(f"the polynomials of this model of order {system.n_states} overflow")
    return TransferMatrix(num, den, dt=system.dt, inputs=system.inputs, outputs=system.outputs)


def _require_real(arrays: list[Array]) -> None:
    if any(np.iscomplexobj(array) for array in arrays):
        raise NotApplicableError("python-control has no systems with complex coefficients")


def _labels(**groups: tuple[str, ...]) -> dict[str, list[str]]:
    """The groups of names that python-control can hold: it forbids dots, and merges channels of one name."""
    return {
        kind: list(names)
        for kind, names in groups.items()
        if len(set(names)) == len(names) and "." not in "".join(names)
    }


def to_control(g: Any) -> Any:
    """``g`` as a python-control ``StateSpace`` or ``TransferFunction``, with its sampling time and names."""
    control = require("control", "to_control")
    system = as_system(g)
    options = {"dt": system.dt or 0, **_labels(inputs=system.inputs, outputs=system.outputs)}
    if isinstance(system, TransferMatrix):
        system = absorb_delays(system, "python-control")
        _require_real([part for _, num, den in system.entries() for part in (num, den)])
        num, den = ([[entry.copy() for entry in row] for row in grid] for grid in (system.num, system.den))
        return control.tf(num, den, **options)
    _require_real([system.B])
    matrices = _writable_matrices(system, "python-control")
    return control.ss(*matrices, **options, **_labels(states=system.states))


def to_scipy(g: Any) -> Any:
    """``g`` as a ``scipy.signal.StateSpace``, or a single transfer function as a ``TransferFunction``."""
    signal = require("scipy.signal", "to_scipy")
    system = as_system(g)
    options = {"dt": system.dt} if system.is_discrete else {}
    if isinstance(system, TransferMatrix) and system.shape == (1, 1):
        system = absorb_delays(system, "scipy.signal")
        return signal.TransferFunction(system.num[0][0].copy(), system.den[0][0].copy(), **options)
    return signal.StateSpace(*_writable_matrices(as_state_space(system), "scipy.signal"), **options)


def _writable_matrices(g: StateSpace, host: str) -> list[Array]:
    return [matrix.copy() for matrix in (dense_matrix(g.A, f"conversion to {host}"), g.B, g.C, g.D)]
