"""From our systems to python-control's, SciPy's and pyMOR's."""

from typing import Any

from gramian._common import Array, require
from gramian.errors import NotApplicableError
from gramian.systems._convert import as_dense, as_state_space, as_system
from gramian.systems._ratio import FAITHFUL
from gramian.systems._state_space import StateSpace
from gramian.systems._transfer_matrix import TransferMatrix

# scipy.signal drops leading coefficients up to this size, once the denominator is monic.
_SCIPY_NEGLIGIBLE = 1e-14


def _labels(**groups: tuple[str, ...]) -> dict[str, list[str]]:
    """The groups of names that python-control can hold: it forbids dots, and merges channels of one name."""
    return {
        kind: list(names)
        for kind, names in groups.items()
        if len(set(names)) == len(names) and "." not in "".join(names)
    }


def to_control(g: Any) -> Any:
    """``g`` as a python-control ``StateSpace`` or ``TransferFunction``, with its sampling time and names.

    A transfer matrix that polynomials cannot hold becomes a ``StateSpace``.
    """
    control = require("control", "to_control")
    system = as_system(g)
    if not system._is_real:
        raise NotApplicableError("python-control has no systems with complex coefficients")
    options = {"dt": system.dt or 0, **_labels(inputs=system.inputs, outputs=system.outputs)}
    if isinstance(system, TransferMatrix):
        system = system._rational("python-control")
        if system._expansion_error <= FAITHFUL or not system._is_proper:
            num, den = (
                [[entry.copy() for entry in row] for row in grid] for grid in (system.num, system.den)
            )
            return control.tf(num, den, **options)
    model = as_dense(system, "conversion to python-control")
    return control.ss(*_writable_matrices(model), **options, **_labels(states=model.states))


def to_scipy(g: Any) -> Any:
    """``g`` as a ``scipy.signal.StateSpace``, or a single transfer function as a ``TransferFunction``.

    One that SciPy's polynomials cannot hold becomes a ``ZerosPolesGain``.
    """
    signal = require("scipy.signal", "to_scipy")
    system = as_system(g)
    options = {"dt": system.dt} if system.is_discrete else {}
    if isinstance(system, TransferMatrix) and system.shape == (1, 1):
        entry = system._rational("scipy.signal")._ratios[0, 0]
        if entry.expansion_error > FAITHFUL or 0 < abs(entry.gain) <= _SCIPY_NEGLIGIBLE:
            return signal.ZerosPolesGain(entry.zeros().copy(), entry.poles().copy(), entry.gain, **options)
        return signal.TransferFunction(
            entry.num.coefficients.copy(), entry.den.coefficients.copy(), **options
        )
    return signal.StateSpace(*_writable_matrices(as_dense(system, "conversion to scipy.signal")), **options)


def to_pymor(g: Any) -> Any:
    """``g`` as a pyMOR ``LTIModel``, with its E and its sampling time. Sparse matrices stay sparse."""
    models = require("pymor.models.iosys", "to_pymor")
    system = as_state_space(g)
    a, e = (None if m is None else m.tocsc() if system.is_sparse else m.copy() for m in (system.A, system.E))
    b, c, d = _writable_matrices(system)[1:]
    return models.LTIModel.from_matrices(a, b, c, d if d.any() else None, e, sampling_time=system.dt or 0)


def _writable_matrices(g: StateSpace) -> list[Array]:
    return [matrix.copy() for matrix in (g.A, g.B, g.C, g.D)]
