"""Eklund's reduction of linear implicit equations to state space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import EPS, Array, as_matrix, table, warn
from gramian.errors import NotApplicableError, ShapeError
from gramian.modeling._names import as_names, list_names
from gramian.modeling._rank import Equilibrated, equilibrate
from gramian.systems import StateSpace

_CLOSE_CALL = 100


class RankConditionError(NotApplicableError):
    """Implicit equations that have no state-space form.

    Attributes
    ----------
    condition
        ``"i"``: a combination of the equations holds neither v nor v'. ``"ii"``: a static relation ties
        the would-be states together. ``"outputs"``: P is singular.
    rank, required
        The rank that was found, and the one that was needed.
    combinations
        A row of weights for each combination of equations at fault.
    input_constraints
        For each combination, its coefficients of u. Under condition (i), the inputs must make these vanish.
    """

    condition: str
    rank: int
    required: int
    combinations: Array
    input_constraints: Array

    @property
    def equations(self) -> tuple[int, ...]:
        """The indices of the equations at fault, from 0."""
        return tuple(np.flatnonzero(self.combinations.any(axis=0)).tolist())


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceForm:
    """Implicit equations in state space, with the maps to and from their variables.

    Attributes
    ----------
    system
        The `StateSpace` model. Each state is named by what it stands for.
    L
        The states in terms of the variables: x = L v.
    X, Y
        The variables in terms of the states and inputs: v = X x + Y u.
    static_v, static_u
        Every static relation, hidden ones included: ``static_v v + static_u u = 0``.
    combinations
        The weights with which the equations add up to each static relation.
    state_variables
        For each state, the index of the variable that enters it with weight 1 and enters no other.
    singular_values
        Those of E in balanced units. The gap after the order shows how clear the rank is.
    variables
        The names of v.
    """

    system: StateSpace
    L: Array
    X: Array
    Y: Array
    static_v: Array
    static_u: Array
    combinations: Array
    state_variables: tuple[int, ...]
    singular_values: Array
    variables: tuple[str, ...]

    def __repr__(self) -> str:
        names, relations = self.variables + self.system.inputs, np.hstack([self.static_v, self.static_u])
        rows = [("states", list_names(self.system.states, 8) or "none")]
        for weights, relation in zip(self.combinations[:8], relations, strict=False):
            kind = "hidden" if np.count_nonzero(weights) > 1 else "static"
            rows.append((kind, f"{_formula(relation, names)} = 0"))
        title = f"State-space form: order {len(self.L)}, {len(relations)} static relations"
        return table(rows, title=title)


def from_implicit(
    E: ArrayLike,
    F: ArrayLike,
    G: ArrayLike,
    P: ArrayLike | None = None,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    *,
    tol: float | None = None,
    prefer: Sequence[str] = (),
    variables: Sequence[str] | None = None,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
) -> StateSpaceForm:
    """Reduce ``E v' + F v + G u = 0``, ``P y + Q v + R u = 0`` to state space.

    Everything stands on the left: ``E v' = A v + B u`` has F = -A and G = -B. The order is the rank of E.
    Each state is one of the variables, plus multiples of others where the equations only hold the
    derivative of that sum. The result does not depend on the units of the equations.

    Parameters
    ----------
    E, F, G
        Real matrices, l x l, l x l and l x m.
    P, Q, R
        The k output equations. The defaults are P = -I, Q = I and R = 0, so y = Q v + R u without P, and
        y = v without all three.
    tol
        The relative accuracy of the entries, below which a singular value counts as zero. The default,
        50 l eps, suits exact entries; take about 1e-7 for finite differences.
    prefer
        Variables to make states of, where possible. Otherwise the earliest are taken.
    variables, inputs, outputs
        Names. Those of the variables default to v1, v2, ...

    Raises
    ------
    RankConditionError
        If the equations do not determine v, have an index above 1, or do not determine y. It names the
        condition and the equations at fault.

    Notes
    -----
    The method is that of K. Eklund, *Numerical Modelbuilding*, Lund report 6808 (1968), with each rank
    taken from the SVD of an equilibrated matrix in place of normal equations. It costs O(l^3).

    Examples
    --------
    Two equations that hold the same derivative hide a static relation:

    >>> form = gm.modeling.from_implicit([[1, 2], [1, 2]], [[1, 0], [0, 1]], [[-1], [0]])
    >>> print(form)
    State-space form: order 1, 1 static relations
      states  v1 + 2 v2
      hidden  -v1 + v2 + u1 = 0
    """
    e, f, g, p, q, r = _matrices(E, F, G, P, Q, R)
    size = len(e)
    names = tuple(f"v{i + 1}" for i in range(size)) if variables is None else as_names(variables)
    if len(names) != size:
        raise ShapeError(f"variables must hold {size} names, not {len(names)}")
    if unknown := [name for name in as_names(prefer) if name not in names]:
        raise ValueError(f"prefer takes variables ({list_names(names)}), not {list_names(unknown)}")
    tol = 50 * size * EPS if tol is None else tol
    if not 0 < tol < 1:
        raise ValueError(f"tol must lie between 0 and 1, not {tol}")

    dynamic = equilibrate(_without_rounding_noise(e, f), tol)
    rows, columns = dynamic.bases([*map(names.index, as_names(prefer))])
    combinations, hidden_motions = rows.dependences(), columns.dependences().T
    coupling = _require_index_one(combinations, hidden_motions, f, g, tol, dynamic.smallest)
    if min(dynamic.smallest, coupling.smallest) < _CLOSE_CALL * tol:
        warn(f"a rank is doubtful: a singular value only just exceeds tol = {tol:.1e}; check the order")

    # Each of v, x' and y is a matrix times (x, u).
    order = dynamic.rank
    v = np.hstack([np.eye(size)[:, columns.chosen], np.zeros_like(g)])
    u = np.eye(g.shape[1], v.shape[1], order)
    v -= hidden_motions @ coupling.solve(combinations @ (f @ v + g @ u))
    rates = dynamic.solve(-(f @ v + g @ u), rows.chosen, columns.chosen)
    y = _solve_outputs(p, -(q @ v + r @ u), r, tol)

    system = StateSpace(
        rates[:, :order],
        rates[:, order:],
        y[:, :order],
        y[:, order:],
        inputs=inputs,
        outputs=names if outputs is None and P is None and Q is None and R is None else outputs,
        states=[_formula(row, names) for row in columns.coefficients],
    )
    return StateSpaceForm(
        system,
        L=columns.coefficients,
        X=v[:, :order],
        Y=v[:, order:],
        static_v=_combine(combinations, f, tol),
        static_u=_combine(combinations, g, tol),
        combinations=combinations,
        state_variables=tuple(columns.chosen.tolist()),
        singular_values=dynamic.singular_values,
        variables=names,
    )


def _matrices(
    E: ArrayLike, F: ArrayLike, G: ArrayLike, P: ArrayLike | None, Q: ArrayLike | None, R: ArrayLike | None
) -> list[Array]:
    def real(matrix: ArrayLike, name: str, rows: int | None = None, columns: int | None = None) -> Array:
        array = as_matrix(matrix, name, np.float64, square=name == "E")
        if np.iscomplexobj(array):
            raise TypeError(f"{name} must be real")
        shape = (array.shape[0] if rows is None else rows, array.shape[1] if columns is None else columns)
        if array.shape != shape:
            raise ShapeError(f"{name} must have shape {shape}, but has shape {array.shape}")
        return array

    e = real(E, "E")
    f, g = real(F, "F", *e.shape), real(G, "G", len(e))
    q = np.eye(len(e)) if Q is None else real(Q, "Q", None, len(e))
    p = -np.eye(len(q)) if P is None else real(P, "P", len(q), len(q))
    r = np.zeros((len(q), g.shape[1])) if R is None else real(R, "R", len(q), g.shape[1])
    return [e, f, g, p, q, r]


def _without_rounding_noise(e: Array, f: Array) -> Array:
    """Zero the rows and columns of E that vanish beside both F and the rest of E: no unit explains those."""
    units = np.abs(np.hstack([e, f])).max(axis=1, keepdims=True, initial=np.finfo(float).tiny)
    noise = np.zeros(e.shape, dtype=bool)
    for axis in (0, 1):
        own, beside = (np.abs(matrix / units).max(axis, keepdims=True, initial=0.0) for matrix in (e, f))
        noise |= own < 4 * EPS * np.minimum(beside, own.max(initial=0.0))
    if e[noise].any():
        warn("a row or column of E is at the level of rounding errors, and was taken as zero")
    return np.where(noise, 0.0, e)


def _require_index_one(
    combinations: Array, hidden_motions: Array, f: Array, g: Array, tol: float, smallest: float
) -> Equilibrated:
    """Factor the map from the motions that E does not see to the static relations, which must fix them."""
    count, size = combinations.shape
    # Combinations of several equations or variables are only as accurate as E is well conditioned.
    left, right = (
        np.abs(weights) / np.where(np.count_nonzero(weights, axis=1) > 1, np.sqrt(smallest), 1.0)[:, None]
        for weights in (combinations, hidden_motions.T)
    )
    static, terms = combinations @ f, left @ np.abs(f)
    coupling = equilibrate(static @ hidden_motions, tol, terms @ right.T)
    if coupling.rank == count:
        return coupling

    relations = equilibrate(static, tol, terms)
    condition, failed, offset = (
        ("i", relations, 0) if relations.rank < count else ("ii", coupling, size - count)
    )
    at_fault = _combine(failed.bases()[0].dependences(), combinations, tol)
    raise _failure(condition, failed.rank + offset, count + offset, at_fault, _combine(at_fault, g, tol))


def _solve_outputs(p: Array, right: Array, r: Array, tol: float) -> Array:
    factored = equilibrate(p, tol)
    if factored.rank < len(p):
        at_fault = factored.bases()[0].dependences()
        raise _failure("outputs", factored.rank, len(p), at_fault, _combine(at_fault, r, tol))
    return factored.solve(right)


def _failure(
    condition: str, rank: int, required: int, at_fault: Array, on_inputs: Array
) -> RankConditionError:
    culprit = _formula(at_fault[0], [f"(equation {i + 1})" for i in range(at_fault.shape[1])])
    constraint = _formula(on_inputs[0], [f"u{i + 1}" for i in range(on_inputs.shape[1])])
    error = RankConditionError(
        {
            "i": f"condition (i) fails: the static relations have rank {rank}, not {required}, so v is not "
            f"determined. {culprit} holds neither v nor v', and "
            + (f"restricts the inputs to {constraint} = 0" if constraint else "is redundant"),
            "ii": f"condition (ii) fails: the states and static relations have rank {rank}, not {required}, "
            f"so the index exceeds 1. {culprit} ties the states together; use it to eliminate one",
            "outputs": f"P has rank {rank}, not {required}, so y is not determined. Among the output "
            f"equations, {culprit} holds no output; drop one of them",
        }[condition]
    )
    error.condition, error.rank, error.required = condition, rank, required
    error.combinations, error.input_constraints = at_fault, on_inputs
    return error


def _combine(weights: Array, matrix: Array, tol: float) -> Array:
    """``weights @ matrix``, with an exact zero wherever the terms cancel."""
    product = weights @ matrix
    return np.where(np.abs(product) > tol * (np.abs(weights) @ np.abs(matrix)), product, 0.0)


def _formula(weights: Array, names: Sequence[str]) -> str:
    """A linear combination as text, such as ``v1 - 2 v3``."""
    terms = []
    for index in np.flatnonzero(weights).tolist():
        factor = f"{abs(weights[index]):.6g} "
        terms.append(f"{'-' if weights[index] < 0 else '+'} {'' if factor == '1 ' else factor}{names[index]}")
    text = " ".join(terms)
    return "-" * text.startswith("-") + text[2:]
