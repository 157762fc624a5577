"""Which of a file's variables belong to its model. A saved workspace holds many that do not."""

import math
from typing import Any

import numpy as np

from gramian._common import is_sparse
from gramian.files._disk import FileFormatError
from gramian.files._matlab import unpack_system
from gramian.files._variables import Unread, Variables
from gramian.linalg import eigvals

NAME_KINDS = ("inputs", "outputs", "states")
DELAYS = {"inputdelay", "outputdelay", "iodelay"}

_SYNONYMS = {"ts": "dt", "inputname": "inputs", "outputname": "outputs", "statename": "states"}
_ROLES = {"a", "b", "c", "d", "e", "dt", "gramian_format", *NAME_KINDS}
_FORMS = (set("abc"), set("abe"), set("mkbc"))  # by preference
_LARGEST_FOR_POLES = 300

# In small letters, the variables that may be part of a model.
WANTED = {*_ROLES, *_SYNONYMS, *DELAYS, "m", "k"}


def model_members(variables: Variables, doubts: list[str]) -> Variables:
    """The variables of the model, which stand at the top level, in a structure or in a packed matrix."""
    scopes: dict[str, Variables] = {"": {}}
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
        holds = f"the file holds {', '.join(variables) or 'nothing'}"
        reasons = [value.reason for value in variables.values() if isinstance(value, Unread)]
        raise FileFormatError(
            "; ".join([f"a model needs A, B and C (or M, K, B and C), but {holds}", *reasons])
        )
    # A mass matrix or a sampling interval beside a structure belongs to its model, if that has none.
    own = set(map(_role, scopes[models[0]]))
    beside = {name: value for name, value in scopes[""].items() if _role(name) in {"e", "dt"} - own}
    if "a" not in own:
        return beside | scopes[models[0]]
    return _without_namesakes(beside | scopes[models[0]], doubts)


def by_role(members: Variables) -> Variables:
    """The members under the names a to e, dt, inputs, outputs and states."""
    spellings: dict[str, str] = {}
    for name, value in members.items():
        role = _role(name)
        first = spellings.setdefault(role, name) if role in _ROLES else name
        if first != name and not (role == "dt" and np.array_equal(members[first], value)):
            raise FileFormatError(f"both {first} and {name} are present; keep only one")
    return {role: members[name] for role, name in spellings.items()}


def has_continuous_poles(a: Any) -> bool:
    """Whether no pole has a positive real part, which sampling a process hardly ever leads to."""
    diagonal = a.diagonal().real
    if not diagonal.sum() < 0:
        return False
    if len(diagonal) > _LARGEST_FOR_POLES:
        return bool((diagonal <= 0).all())
    poles = eigvals(a.toarray() if is_sparse(a) else a)
    return bool(poles.real.max() <= 1e-8 * np.abs(poles).max())


def sampled_twin(a: Any, members: Variables) -> str | None:
    """The name of a matrix that may be ``a`` discretised. By any method, that commutes with ``a``."""
    probe = np.cos(np.arange(a.shape[0]))
    for name, other in members.items():
        if name.lower() in WANTED or other.shape != a.shape or other.dtype.kind != "f":
            continue
        with np.errstate(all="ignore"):
            one_way, other_way = a @ (other @ probe), other @ (a @ probe)
            commutes = np.abs(one_way - other_way).max() <= 1e-3 * np.abs(one_way).max()
            is_scaling = np.allclose(other @ probe, other.diagonal()[0] * probe, rtol=1e-12, atol=0)
        if commutes and (not is_scaling or (len(probe) == 1 and name.lower().startswith("a"))):
            return name
    return None


def _role(name: str) -> str:
    return _SYNONYMS.get(name.lower(), name.lower())


def _without_namesakes(members: Variables, doubts: list[str]) -> Variables:
    """Beside A, B and C, a small c or d is some other variable, such as a heat capacity or a diameter."""
    cases = [letters for letters in ("ABCDE", "abcde") if set(letters[:3]) <= members.keys()]
    if not cases:
        return members
    letters = max(cases, key=lambda letters: math.prod(members[letters[0]].shape))
    a, b, c = (members[letter].shape for letter in letters[:3])
    fitting = {"a": a, "d": (*c[:1], *b[1:]), "e": a}
    kept = dict(members)
    for letter in letters:
        twin = letter.swapcase()
        if twin not in members:
            continue
        fits = members[twin].shape == fitting.get(letter.lower())
        is_number = math.prod(members[twin].shape) == 1
        if fits and letter in "Aa" and (not is_number or len(cases) > 1):
            continue  # Two candidates, for `by_role` to refuse.
        if letter in members or not fits:
            del kept[twin]
        elif is_number:
            doubts.append(f"{twin} was not used; if it belongs to the model, call it {letter}")
            del kept[twin]
    mass = kept.get(letters[4])
    if isinstance(mass, np.ndarray) and mass.size == 1 < math.prod(a):
        doubts.append(f"{letters[4]} is one number and no mass matrix, and was not used")
        del kept[letters[4]]
    return kept
