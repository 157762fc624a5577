"""From the named arrays in a file to a model, and back."""

import math
from typing import Any

import numpy as np

from gramian._common import Array, as_matrix, is_sparse
from gramian.errors import ShapeError, SingularError
from gramian.files._disk import FileFormatError, parsing, require_known_version, require_size
from gramian.files._roles import (
    DELAYS,
    NAME_KINDS,
    by_role,
    has_continuous_poles,
    model_members,
    sampled_twin,
)
from gramian.files._variables import Variables, usable
from gramian.linalg import require_invertible_mass, without_mass
from gramian.systems import StateSpace, TransferMatrix, is_large_sparse, second_order


def disassemble(g: StateSpace | TransferMatrix) -> Variables:
    """The variables that store ``g``, in the lowest format version that holds it.

    A .mat file has no end mark. With one that is needed last, a file cut short cannot pass for a model.
    """
    common = {"dt": g.dt or 0.0, "inputs": g.inputs, "outputs": g.outputs}
    if isinstance(g, TransferMatrix):
        return {"gramian_format": 3, **common, "num": _padded(g.num), "den": _padded(g.den), "delay": g.delay}
    version, mass = (1, {}) if g.E is None else (2, {"E": g.E})
    matrices = {"D": g.D, "A": g.A, "B": g.B, "C": g.C}
    return {"gramian_format": version, **common, "states": g.states, **mass, **matrices}


def assemble(
    variables: Variables, max_size: float, keep_mass: bool, discrete: bool | None, doubts: list[str]
) -> StateSpace | TransferMatrix:
    """The one model that ``variables`` hold, adding to ``doubts`` whatever the user should be warned of."""
    if is_ours := "gramian_format" in variables:
        version = _scalar(variables["gramian_format"], "the format version")
        require_known_version(version)
        if version == 3:
            return _with_delays(variables, max_size)
        keep_mass |= version > 1
    members = model_members(variables, doubts)
    parts = by_role(members)
    if "a" not in parts:
        return _second_order(members, max_size)
    if "c" not in parts:
        doubts.append("there is no C, so B transposed was taken, as for the ports of a circuit")
    a, b, c, d = _state_space_matrices(parts, max_size)
    names = {kind: _names(parts.get(kind), kind, is_ours) for kind in NAME_KINDS}
    dt = None if discrete is False else _sampling_interval(parts.get("dt"), doubts)
    g = StateSpace(a, b, c, d, (dt or 1.0) if discrete else dt, **names)
    # Within a structure a step can only be the model's. In a workspace it may be that of another.
    in_workspace = not is_ours and any(
        value is parts.get("dt") for name, value in variables.items() if "." not in name
    )
    if dt and discrete is None and in_workspace and parts["dt"].item() > 0:
        g = _in_the_likelier_time(g, members, doubts)

    for name, value in members.items():
        if name.lower() in DELAYS and usable(value).dtype.kind in "iuf" and value.sum() != 0:
            raise FileFormatError(f"{name} is not zero, but a state-space model holds no delay")
        if name.lower() == "m" and value.shape == a.shape and g.n_states > 1:
            doubts.append(f"{name} was not used; if it is a mass matrix, call it E")
    if not _is_given(parts.get("e")):
        return g
    e = _matrix(parts["e"], "E", max_size)
    if e.shape != g.A.shape:
        raise ShapeError(f"the mass matrix E must have the shape of A, {g.A.shape}, but has {e.shape}")
    folded = None if keep_mass or "c" not in parts else _without_mass_matrix(g, e, max_size)
    if folded is not None and is_large_sparse(g.A) and not folded.is_sparse:
        doubts.append(
            "E was folded into A, which is now dense and slow; load(..., keep_mass=True) keeps it sparse"
        )
    return folded or g.replace(E=e)


def _second_order(members: dict[str, Any], max_size: float) -> StateSpace:
    """The damping is D or, as in the Oberwolfach collection, E."""
    parts = {name.upper(): value for name, value in members.items() if _is_given(value)}
    damping = "E" if "E" in parts else "D"
    if damping == "E" and "D" in parts:
        raise FileFormatError("beside M and K, both D and E could be the damping; keep only one")
    m, d, k = (
        _matrix(parts[name], name, max_size, square=True) if name in parts else None
        for name in ("M", damping, "K")
    )
    return second_order(m, d, k, *(_matrix(parts[name], name, max_size) for name in "BC"))


def _state_space_matrices(parts: Variables, max_size: float) -> tuple[Any, ...]:
    """A, B, C and D. A vector may lie either way, since SciPy saves every one as a row."""
    a, b = (_matrix(parts[role], role.upper(), max_size) for role in "ab")
    n = a.shape[0]
    b = b.T if b.shape == (1, n) else b
    c = _matrix(parts["c"], "C", max_size) if "c" in parts else b.T
    c = c.T if c.shape == (n, 1) else c
    d = _matrix(parts["d"], "D", max_size) if _is_given(parts.get("d")) else None
    if d is None or (d.shape == (1, 1) and d[0, 0] == 0):  # MATLAB's shorthand for zeros of any shape.
        return a, b, c, None
    return a, b, c, d.T if d.shape == (1, len(c)) and b.size == n else d


def _in_the_likelier_time(g: StateSpace, members: Variables, doubts: list[str]) -> StateSpace:
    if not has_continuous_poles(g.A):
        return g
    if twin := sampled_twin(g.A, members):
        doubts.append(
            f"the step {g.dt:g} seems to belong to {twin}, so the model was taken as continuous; "
            "set discrete= to confirm or change that"
        )
        return g.replace(dt=None)
    doubts.append(
        f"the step {g.dt:g} makes the model discrete, though its poles are like those of a continuous one; "
        "set discrete= to confirm or change that"
    )
    return g


def _padded(polynomials: Any) -> Array:
    """(outputs, inputs, coefficients), with zeros for the highest powers of the shorter ones."""
    length = max(len(entry) for row in polynomials for entry in row)
    return np.array([[np.pad(entry, (length - len(entry), 0)) for entry in row] for row in polynomials])


def _with_delays(variables: Variables, max_size: float) -> TransferMatrix:
    if absent := [name for name in ("num", "den", "delay") if name not in variables]:
        raise FileFormatError(f"a model with delays needs num, den and delay, but has no {absent[0]}")
    num, den, delay = (_matrix(variables[name], name, max_size) for name in ("num", "den", "delay"))
    names = {kind: _names(variables.get(kind), kind, is_ours=True) for kind in NAME_KINDS[:2]}
    with parsing("model"):
        return TransferMatrix(np.atleast_3d(num), np.atleast_3d(den), delay, None, **names)


def _is_given(value: Any) -> bool:
    return value is not None and math.prod(value.shape) > 0


def _matrix(value: Any, name: str, max_size: float, square: bool = False) -> Any:
    if usable(value).dtype.kind not in "biufc":
        raise FileFormatError(f"{name} does not hold numbers")
    if not is_sparse(value):
        return value.reshape(1, 1) if value.ndim == 0 else value
    if square or name in "AE":
        require_size(8 * max(value.shape), max_size, f"the index of {name}, of shape {value.shape},")
        return value
    require_size(8 * math.prod(value.shape), max_size, f"{name}, of shape {value.shape},")
    return value.toarray()


def _scalar(value: Any, name: str) -> float:
    if is_sparse(usable(value)) or value.size != 1 or value.dtype.kind not in "biuf":
        raise FileFormatError(f"{name} must be one real number")
    return value.item()


def _names(value: Any, kind: str, is_ours: bool) -> list[str] | None:
    """MATLAB pads the names in a matrix of characters, and leaves those empty that were never set."""
    if value is None or value.dtype.kind != "U" or not value.size:
        return None
    names = [str(name) if is_ours else str(name).rstrip() for name in value.flat]
    if is_ours or not any(names):
        return names if is_ours else None
    letter = "uyx"[NAME_KINDS.index(kind)]
    return [name or f"{letter}{number}" for number, name in enumerate(names, 1)]


def _sampling_interval(value: Any, doubts: list[str]) -> float | None:
    dt = _scalar(value, "the sampling interval") if _is_given(value) else 0
    if dt == -1:
        doubts.append("the sampling interval is unspecified (-1), and was taken as 1")
        return 1.0
    if not 0 <= dt < math.inf:
        raise FileFormatError(f"the sampling interval must be positive, or 0 for continuous time, not {dt}")
    return float(dt) or None


def _without_mass_matrix(g: StateSpace, e: Any, max_size: float) -> StateSpace | None:
    """The model with E x' = A x + B u solved for x'; None if E is singular, or the result too large."""
    n, diagonal = g.n_states, as_matrix(e.diagonal()[:, None], "the diagonal of E", np.float64)
    if (e != 0).sum() == np.count_nonzero(diagonal):
        if not diagonal.all():
            return None
        return g.replace(A=g.A.multiply(1 / diagonal) if g.is_sparse else g.A / diagonal, B=g.B / diagonal)
    if 8 * n * n > max_size or not all(np.all(abs(e).sum(axis=axis)) for axis in (0, 1)):
        return None
    e = as_matrix(e, "E", np.float64)
    try:
        require_invertible_mass(e)
    except SingularError:
        return None
    solved = without_mass(e, np.hstack([g.dense().A, g.B]))
    return g.replace(A=solved[:, :n], B=solved[:, n:])
