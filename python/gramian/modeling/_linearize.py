"""Linearisation of a plain function at a given point."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import as_array, require_finite
from gramian.errors import ShapeError
from gramian.modeling._model import Model
from gramian.modeling._names import as_names, list_names
from gramian.systems import StateSpace

Point: TypeAlias = ArrayLike | Mapping[str, float]


def linearize(
    f: Callable[..., Any],
    x: Point,
    u: Point,
    d: Point | None = None,
    *,
    output: Callable[..., Any] | None = None,
    derivatives: str = "auto",
    jacobian: Callable[..., Any] | None = None,
    sparsity: Any = None,
    output_sparsity: Any = None,
    sparse: bool = False,
    states: Sequence[str] | None = None,
    inputs: Sequence[str] | None = None,
    disturbances: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
) -> StateSpace:
    """The linear model of ``x' = f(x, u)`` or ``f(x, u, d)``, for small deviations from the given point.

    Parameters
    ----------
    f, x, u, d
        The function and the point, as vectors or as dicts by name. A dict's order is that of the function's
        argument, unless the names below give another. Disturbances follow the inputs in the result.
    output
        A function with the arguments of ``f``. By default the outputs are the states.
    derivatives, jacobian, sparsity, output_sparsity
        As in `Model`: by default complex steps, or central differences where those prove invalid.
    sparse
        Hold A as a SciPy sparse array.
    states, inputs, disturbances, outputs
        Names. Without ``output``, ``outputs`` chooses among the states.

    Raises
    ------
    NonFiniteError
        If the function or a derivative is not finite at the point.
    NotApplicableError
        If the function contradicts ``jacobian`` or a sparsity pattern.

    Warns
    -----
    GramianWarning
        If the point is not a steady state, or lies at a kink.

    Examples
    --------
    >>> g = gm.modeling.linearize(lambda x, u: u - np.sqrt(x), [4.0], [2.0])
    >>> print(g.A, g.B)
    [[-0.25]] [[1.]]
    """
    point = [
        _named(x, states, "x"),
        _named(u, inputs, "u"),
        _named(() if d is None else d, disturbances, "d"),
    ]
    if output is not None and outputs is None:
        arguments = [np.array([*group.values()]) for group in point[: 3 if point[2] else 2]]
        outputs = [f"y{i + 1}" for i in range(np.size(output(*arguments)))]
    model = Model(
        f,
        point[0],
        point[1],
        disturbances=point[2],
        output=output,
        outputs=outputs,
        derivatives=derivatives,
        jacobian=jacobian,
        sparsity=sparsity,
        output_sparsity=output_sparsity,
    )
    return model.linearize({}, sparse=sparse)


def _named(values: Point, names: Sequence[str] | None, letter: str) -> dict[str, float]:
    if isinstance(values, Mapping):
        names = as_names(values if names is None else names)
        if strays := values.keys() ^ set(names):
            raise ValueError(
                f"{letter} and its list of names differ in {list_names(sorted(map(str, strays)))}"
            )
        values = [values[name] for name in names]
    vector = require_finite(as_array(values, letter, np.float64), letter)
    if np.squeeze(vector).ndim > 1:
        raise ShapeError(f"{letter} must be a vector, but has shape {vector.shape}")
    names = [f"{letter}{i + 1}" for i in range(vector.size)] if names is None else as_names(names)
    if not len(names) == len(set(names)) == vector.size:
        raise ShapeError(f"{letter} has {vector.size} entries, so it needs as many distinct names")
    return dict(zip(names, vector.ravel().tolist(), strict=True))
