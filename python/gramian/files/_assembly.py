"""From the named arrays in a file to a state-space model."""

import math
from typing import Any

import numpy as np

from gramian._common import as_matrix, is_sparse
from gramian.errors import ShapeError, SingularError
from gramian.files._disk import FileFormatError, require_known_version, require_size
from gramian.files._matlab import unpack_system
from gramian.linalg import require_invertible_mass, without_mass
from gramian.systems import StateSpace, is_large_sparse, second_order

_NAME_KINDS = ("inputs", "outputs", "states")
_SYNONYMS = {"ts": "dt", "inputname": "inputs", "outputname": "outputs", "statename": "states"}
_ROLES = {"a", "b", "c", "d", "e", "dt", "gramian_format", *_NAME_KINDS}
_DELAYS = {"inputdelay", "outputdelay", "iodelay"}
_FORMS = (set("abc"), set("abe"), set("mkbc"))  # by preference


def assemble(variables: dict[str, Any], max_size: float, keep_mass: bool, doubts: list[str]) -> StateSpace:
    """The one model that ``variables`` hold, adding to ``doubts`` whatever the user should be warned of."""
    if "gramian_format" in variables:
        version = _scalar(variables["gramian_format"], "the format version")
        require_known_version(version)
        keep_mass |= version > 1
    members = _model_members(variables)
    parts = _by_role(members)
    if "a" not in parts:
        return _second_order(members, max_size)
    a, b = (_matrix(parts[role], role.upper(), max_size) for role in "ab")
    if "c" not in parts:
        doubts.append("there is no C, so B transposed was taken, as for the ports of a circuit")
    c = _matrix(parts["c"], "C", max_size) if "c" in parts else b.T
    d = _matrix(parts["d"], "D", max_size) if _is_given(parts.get("d")) else None
    if d is not None and d.shape == (1, 1) and d[0, 0] == 0:  # MATLAB's shorthand for zeros of any shape.
        d = None
    names = {kind: _names(parts.get(kind)) for kind in _NAME_KINDS}
    g = StateSpace(a, b, c, d, _sampling_interval(parts.get("dt"), doubts), **names)

    for name, value in members.items():
        if name.lower() in _DELAYS and value.dtype.kind in "iuf" and value.sum() != 0:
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


def _model_members(variables: dict[str, Any]) -> dict[str, Any]:
    """The variables of the model, which stand at the top level, in a structure or in a packed matrix."""
    scopes: dict[str, dict[str, Any]] = {"": {}}
    for key, value in variables.items():
        scope, _, name = key.rpartition(".")
        scopes.setdefault(scope, {})[name] = value
        if packed := unpack_system(value):
            scopes[key] = packed
    for form in _FORMS:
        if models := [scope for scope, members in scopes.items() if form <= set(map(str.lower, members))]:
            break
    if len(models) > 1:
        raise FileFormatError(f"there are several models: {', '.join(m or 'the top level' for m in models)}")
    if not models:
        raise FileFormatError(
            "a model needs A, B and C (or M, K, B and C), but the file holds "
            f"{', '.join(variables) or 'nothing'} "
            "(from a MATLAB ss object, save the matrices that dssdata returns)"
        )
    # A mass matrix or a sampling interval beside a structure still belongs to its model.
    beside = {name: value for name, value in scopes[""].items() if name.lower() in ("e", "dt", "ts")}
    return beside | scopes[models[0]]


def _by_role(members: dict[str, Any]) -> dict[str, Any]:
    spellings: dict[str, str] = {}
    for name in members:
        role = _SYNONYMS.get(name.lower(), name.lower())
        if role in _ROLES and spellings.setdefault(role, name) != name:
            raise FileFormatError(f"both {spellings[role]} and {name} are present; keep only one")
    return {role: members[name] for role, name in spellings.items()}


def _is_given(value: Any) -> bool:
    return value is not None and math.prod(value.shape) > 0


def _matrix(value: Any, name: str, max_size: float, square: bool = False) -> Any:
    if value.dtype.kind not in "biufc":
        raise FileFormatError(f"{name} does not hold numbers")
    if not is_sparse(value):
        return value.reshape(1, 1) if value.ndim == 0 else value
    if square or name in "AE":
        require_size(8 * max(value.shape), max_size, f"the index of {name}, of shape {value.shape},")
        return value
    require_size(8 * math.prod(value.shape), max_size, f"{name}, of shape {value.shape},")
    return value.toarray()


def _scalar(value: Any, name: str) -> float:
    if is_sparse(value) or value.size != 1 or value.dtype.kind not in "biuf":
        raise FileFormatError(f"{name} must be one real number")
    return value.item()


def _names(value: Any) -> list[str] | None:
    if value is None or value.dtype.kind != "U" or not value.size or not all(value.flat):
        return None
    return [str(name) for name in value.flat]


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
