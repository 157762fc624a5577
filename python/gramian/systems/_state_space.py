"""The state-space model."""

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from gramian import linalg
from gramian._common import (
    Array,
    as_array,
    as_count,
    as_sampling_time,
    compress,
    is_sparse,
    require,
    require_finite,
    require_sound_indices,
    table,
)
from gramian._core import core
from gramian.errors import ConvergenceError, NotApplicableError, ShapeError, SingularError
from gramian.systems._spectrum import Spectrum, Survey, is_stable_matrix, leading, spectrum, survey
from gramian.systems._state_matrix import core_operand, dense_matrix, is_large_sparse, suits_sparse_methods
from gramian.systems._system import Names, System, abbreviate, as_names

if TYPE_CHECKING:
    from gramian._core import CoreModel

_HARMLESS_CONDITION = 1e3  # of an E that may be folded into A for a frequency response


def _as_dense(matrix: Any, name: str) -> Array:
    if type(matrix) is np.ndarray and matrix.dtype == np.float64 and matrix.ndim == 2:
        return require_finite(matrix, name)
    if is_sparse(matrix):
        core.require_memory(8.0 * np.prod(matrix.shape, dtype=float), f"{name} as a dense matrix")
        require_sound_indices(matrix, name)
        matrix = matrix.astype(np.result_type(matrix.dtype, float))  # before repeated entries are summed
    array = as_array(matrix, name, np.float64)
    if array.ndim > 2:
        raise ShapeError(f"{name} must be a matrix, but has shape {array.shape}")
    return require_finite(array, name)


def _conform(a: Any, b: Array, c: Array, d: Array | None) -> tuple[Any, Array, Array, Array]:
    """The four matrices in two dimensions each, or an error that says which does not fit."""
    if a.ndim < 2 and a.size <= 1:
        a = a.reshape(a.size, a.size)
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise ShapeError(f"A must be a square matrix, but has shape {a.shape}")
    n = a.shape[0]
    if n == 0 and d is not None and b.size == c.size == 0 and d.size > 0 and (d.ndim == 2 or b.ndim < 2):
        outputs, inputs = np.atleast_2d(d).shape
        b, c = b.reshape(0, inputs), c.reshape(outputs, 0)
    if b.ndim < 2:
        b = b.reshape((1, -1) if n == 1 else (-1, 1))
    if c.ndim < 2:
        c = c.reshape((-1, 1) if n == 1 else (1, -1))
    if b.shape[0] != n:
        raise ShapeError(f"B must have a row for each of the {n} states of A, but has shape {b.shape}")
    if c.shape[1] != n:
        raise ShapeError(f"C must have a column for each of the {n} states of A, but has shape {c.shape}")
    shape = (c.shape[0], b.shape[1])
    if d is None or (d.size <= 1 and not d.any()):
        d = np.zeros(shape)
    elif d.ndim < 2 and 1 in shape and d.size == shape[0] * shape[1]:
        d = d.reshape(shape)
    if d.shape != shape:
        raise ShapeError(f"D must have shape (outputs, inputs) = {shape}, but has shape {d.shape}")
    return a, b, c, d


def _conform_mass(a: Any, e: Any) -> tuple[Any, Any]:
    """A and E, both sparse if one is."""
    e = e if is_sparse(e) else _as_dense(e, "E")
    if e.ndim < 2 and e.size <= 1:
        e = e.reshape(e.size, e.size)
    if e.shape != a.shape:
        raise ShapeError(f"E must have the shape of A, {a.shape}, but has {e.shape}")
    if is_sparse(a) == is_sparse(e):
        return a, e
    sparse = require("scipy.sparse", "a sparse model")
    return (a, sparse.csr_array(e)) if is_sparse(a) else (sparse.csr_array(a), e)


def _frozen_copy(matrix: Any, dtype: type, name: str) -> Any:
    if not isinstance(matrix, np.ndarray):
        shape, starts, columns, values = compress(matrix, name, dtype)
        index = np.int32 if max(len(values), *shape) < 2**31 else np.int64  # SciPy's solvers want int32
        sparse = require("scipy.sparse", "a sparse model")
        copy = sparse.csr_array((values, columns.astype(index), starts.astype(index)), shape=shape)
        copy.data.flags.writeable = False
        return copy
    copy = np.array(matrix, dtype=dtype, order="C")
    copy.setflags(write=False)
    return copy


class Explicit(NamedTuple):
    """A dense ``system`` without E, in states z. Unless z = x: x = states z + direct u, z = coordinates x."""

    system: "StateSpace"
    states: Array | None = None
    direct: Array | None = None
    coordinates: Array | None = None

    def kept_states(self) -> Array | None:
        """Which of x the states z are, if they are not mixed."""
        picks = np.eye(self.system.n_states) if self.coordinates is None else self.coordinates
        return (
            picks.nonzero()[1]
            if np.count_nonzero(picks) == len(picks) and picks.sum() == len(picks)
            else None
        )


class StateSpace(System):
    """The model E x' = A x + B u, y = C x + D u; or, with a sampling time, E x[k+1] = A x[k] + B u[k].

    Parameters
    ----------
    A : (n, n) array or SciPy sparse matrix
        A sparse A stays sparse, as a CSR array.
    B, C : (n, inputs) and (outputs, n) arrays
        A vector stands for one input or one output. Sparse B and C are made dense.
    D : (outputs, inputs) array, optional
        Zero by default.
    dt : float, optional
        The sampling time; None means continuous time.
    E : (n, n) array or SciPy sparse matrix, optional
        None stands for the identity. If A or E is sparse, both are held so. A singular E brings algebraic
        equations. Unless they fix the algebraic states (index 1), only G(s), the gain and moments exist.
    inputs, outputs, states : sequences of str, optional
        Names; u1, u2, ..., y1, ... and x1, ... by default.

    The matrices are held as read-only copies, in float64, or in complex128 if any of them is complex.
    See `System` for arithmetic, indexing and evaluation.

    Raises
    ------
    ShapeError, NonFiniteError
        With the name of the matrix, or of the entry, at fault.

    Examples
    --------
    >>> g = gm.StateSpace([[-1, 0], [1, -2]], [1, 0], [0, 1], inputs=["feed"], outputs=["level"])
    >>> g
    StateSpace, continuous time
      states   2 (x1, x2)
      inputs   1 (feed)
      outputs  1 (level)
    >>> g.gain()
    array([[0.5]])
    """

    A: Any
    B: Array
    C: Array
    D: Array
    E: Any = None
    _states: tuple[str, ...] | None

    def __init__(
        self,
        A: Any,
        B: Any,
        C: Any,
        D: Any = None,
        dt: float | None = None,
        *,
        E: Any = None,
        inputs: Names = None,
        outputs: Names = None,
        states: Names = None,
    ) -> None:
        a, b, c, d = _conform(
            A if is_sparse(A) else _as_dense(A, "A"),
            _as_dense(B, "B"),
            _as_dense(C, "C"),
            None if D is None else _as_dense(D, "D"),
        )
        matrices = {"A": a, "B": b, "C": c, "D": d}
        if E is not None:
            matrices["A"], matrices["E"] = _conform_mass(a, E)
        dtype = complex if any(matrix.dtype.kind == "c" for matrix in matrices.values()) else float
        vars(self).update(
            {name: _frozen_copy(matrix, dtype, name) for name, matrix in matrices.items()},
            dt=as_sampling_time(dt),
            inputs=as_names(inputs, b.shape[1], "inputs", "u"),
            outputs=as_names(outputs, c.shape[0], "outputs", "y"),
            _states=None if states is None else as_names(states, a.shape[0], "states", "x"),
        )

    @cached_property
    def states(self) -> tuple[str, ...]:
        return self._states or as_names(None, self.n_states, "states", "x")

    @property
    def n_states(self) -> int:
        return len(self.B)

    @property
    def is_sparse(self) -> bool:
        return is_sparse(self.A)

    @property
    def T(self) -> Self:
        """The dual system, whose transfer matrix is the transpose of this one's."""
        a, b, c, d = self.A.T, self.C.T, self.B.T, self.D.T
        e = None if self.E is None else self.E.T
        return self.replace(A=a, B=b, C=c, D=d, E=e, inputs=self.outputs, outputs=self.inputs)

    def dense(self) -> Self:
        """This model with A and E as arrays, however large they are."""
        if not self.is_sparse:
            return self
        return self.replace(A=_as_dense(self.A, "A"), E=None if self.E is None else _as_dense(self.E, "E"))

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed.

        The rest is kept, except names whose number no longer fits and a zero D whose shape no longer does.
        """
        kept = self._arguments()
        if not self.D.any():
            kept["D"] = None if self.n_states else self.D
        arguments = kept | changes
        names = {kind: arguments.pop(kind) for kind in ("inputs", "outputs", "states")}
        copy = type(self)(**arguments)
        for kind, count in (
            ("inputs", copy.n_inputs),
            ("outputs", copy.n_outputs),
            ("states", copy.n_states),
        ):
            if names[kind] is not None and (kind in changes or len(names[kind]) == count):
                vars(copy)["_states" if kind == "states" else kind] = as_names(names[kind], count, kind, "")
        return copy

    def poles(self, count: int | None = None) -> Array:
        """The finite eigenvalues of (A, E), as complex numbers sorted by real and then imaginary part.

        One that rounding cannot tell from an integrator is exactly 0, or 1 in discrete time.

        With a ``count``, only so many leading poles: the unstable, and then those nearest to 0, or to 1. A
        large sparse model gives no others. Its search for unstable ones is briefer than that of `is_stable`.
        """
        if count is None:
            return np.sort_complex(self._spectrum("all poles (g.poles(count) gives the leading ones)").poles)
        count = as_count(count, "count")
        found: Spectrum | Survey = (
            survey(self._differential._sparse_model, thorough=False, slow=count + 2)
            if suits_sparse_methods(self.A)
            else self._spectrum("the poles")
        )
        return np.sort_complex(found.poles[leading(found.poles, found.stable, self.is_discrete)[:count]])

    def zeros(self) -> Array:
        """The invariant zeros, sorted as the poles are: the points where [A - sI, B; C, D] loses rank.

        For a minimal model these are the transmission zeros. Any numbers of inputs and outputs will do.
        """
        return np.sort_complex(core.zeros(self._dense_model("the zeros")))

    def gain(self) -> Array:
        """The steady-state gain G(0), or G(1) in discrete time.

        An integrator raises `SingularError`, unless the inputs do not reach it or the outputs do not see it.
        """
        try:
            return core.gain(self._model)
        except SingularError:  # only the dense method can tell that an integrator is hidden
            if self.E is not None:
                with suppress(NotApplicableError):
                    return self._explicit("the gain").system.gain()
            raise

    def is_stable(self) -> bool:
        """Whether every pole is stable by more than rounding the entries of A can move it.

        For a large sparse model, the chance that an unstable pole is overlooked is about 1e-6. With very many
        lightly damped modes the search can run out, and raises `ConvergenceError`.
        """
        if suits_sparse_methods(self.A):
            found = survey(
                self._differential._sparse_model, thorough=is_large_sparse(self.A), most_unstable=0
            )
            if found.is_complete or not found.stable.all():
                return bool(found.stable.all())
            if is_large_sparse(self.A):
                raise ConvergenceError(
                    "no unstable pole was found, but too many lie near the stability boundary to rule one out"
                )
        return is_stable_matrix(self._dense_model("a stability test")[0], self.is_discrete)

    def _spectrum(self, purpose: str) -> Spectrum:
        return spectrum(self._dense_model(purpose)[0], self.is_discrete)

    @cached_property
    def _model(self) -> "CoreModel":
        """As the core takes it where A may be sparse."""
        if self.E is None:
            return core_operand(self.A), self.B, self.C, self.D, self.is_discrete
        return self._sparse_model

    @cached_property
    def _sparse_model(self) -> "CoreModel":
        """As the core takes it where A must be sparse."""
        parts = compress(self.A, "A", self.B.dtype), self.B, self.C, self.D, self.is_discrete
        return parts if self.E is None else (*parts, compress(self.E, "E", self.B.dtype))

    def _dense_model(self, purpose: str) -> "CoreModel":
        """As the core takes it for a ``purpose`` that has no sparse method."""
        if self.E is not None:
            return self._explicit(purpose).system._model
        return dense_matrix(self.A, purpose), self.B, self.C, self.D, self.is_discrete

    def _explicit(self, purpose: str) -> Explicit:
        """Dense and without E, for a ``purpose`` that has no sparse method."""
        if self.E is None:
            return Explicit(self.replace(A=dense_matrix(self.A, purpose)) if self.is_sparse else self)
        if "_known_explicit" not in vars(self):
            model = dense_matrix(self.A, purpose), self.B, self.C, self.D, self.is_discrete
            matrices, *maps = core.explicit_form(model, dense_matrix(self.E, purpose))
            form = Explicit(self._with_matrices(matrices), *(maps if len(maps[0]) else ()))
            if (kept := form.kept_states()) is not None:
                vars(form.system)["_states"] = tuple(self.states[k] for k in kept)
            vars(self)["_known_explicit"] = form
        return vars(self)["_known_explicit"]

    @property
    def _differential(self) -> "StateSpace":
        """The same G with the same A and E, from a B and a C that miss any algebraic equations."""
        if self.E is None:
            return self
        if "_known_differential" not in vars(self):
            _, b, c, d = core.differential_part(self._model)
            is_same = all(map(np.array_equal, (b, c, d), (self.B, self.C, self.D)))
            vars(self)["_known_differential"] = None if is_same else self.replace(B=b, C=c, D=d)
            vars(vars(self)["_known_differential"] or self)["_known_differential"] = None
        return vars(self)["_known_differential"] or self

    def _with_matrices(self, matrices: tuple[Array, ...], **changes: Any) -> Self:
        """A model with these channels and the (A, B, C, D) that the core has made, which need no checks."""
        copy = object.__new__(type(self))
        for matrix in matrices:
            matrix.setflags(write=False)
        kept = {"dt": self.dt, "inputs": self.inputs, "outputs": self.outputs, "_states": None}
        vars(copy).update(kept, **dict(zip("ABCD", matrices, strict=True)), **changes)
        return copy

    def _evaluate(self, points: Array) -> Array:
        if self.E is not None and not self.is_sparse and min(len(points), self.n_states) > 20:
            values = linalg.svdvals(self.E)  # without E, a point costs O(n^2)
            if values[0] < _HARMLESS_CONDITION * values[-1]:
                return self._explicit("the response").system._evaluate(points)
        return core.transfer_values(self._model, points) + self.D

    def _select(self, rows: list[int], columns: list[int], **names: Any) -> Self:
        return self.replace(B=self.B[:, columns], C=self.C[rows], D=self.D[np.ix_(rows, columns)], **names)

    def _state_space(self) -> Self:
        return self

    def _any_realization(self) -> "StateSpace":
        """One whose D is G at infinity."""
        if self.E is None:
            return self
        return self._differential if suits_sparse_methods(self.A) else self._explicit("this").system

    def _taylor_series(self, count: int) -> Array:
        return core.taylor_series(self._model, count, self.dt or 0.0).reshape(count, *self.shape)

    def _entry_poles(self, purpose: str) -> Array:
        if not is_large_sparse(self.A):
            return self._spectrum(purpose).poles
        try:
            return self.poles(2)
        except ConvergenceError:  # the ratio of two moments then stands for the slowest
            lower, higher = (abs(term).max() for term in self._taylor_series(4)[2:])
            rate = lower / higher / 3
            return np.array([np.exp(-rate * self.dt) if self.dt else -rate], complex)

    def _divided(self, rows: Array, columns: Array) -> Self:
        return self.replace(B=self.B / columns, C=self.C / rows[:, None], D=self.D / np.outer(rows, columns))

    @property
    def _is_real(self) -> bool:
        return not np.iscomplexobj(self.B)

    @property
    def _order(self) -> int:
        return self.n_states

    def _arguments(self) -> dict[str, Any]:
        public = {name: getattr(self, name) for name in ("A", "B", "C", "D", "dt", "inputs", "outputs")}
        return public | {"states": self._states} | ({} if self.E is None else {"E": self.E})

    def _pickled(self) -> tuple[int, dict[str, Any]]:
        return 1 if self.E is None else 3, self._arguments()

    def __repr__(self) -> str:
        rows = [(kind, abbreviate(getattr(self, kind))) for kind in ("states", "inputs", "outputs")]
        if self.is_sparse:
            rows.append(("A", f"sparse, {self.A.nnz} nonzeros"))
        if self.E is not None:
            rows.append(("E", f"sparse, {self.E.nnz} nonzeros" if self.is_sparse else "dense"))
        return table(rows, title=self._title())
