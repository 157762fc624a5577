"""Nonlinear models, written as plain functions of named variables."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, table
from gramian.modeling._dynamics import Dynamics, ExplicitDynamics, ImplicitDynamics
from gramian.modeling._equations import Bounds, Equations, Values, Variables
from gramian.modeling._implicit import StateSpaceForm, from_implicit
from gramian.modeling._names import as_names, list_names
from gramian.modeling._pattern import Jacobian
from gramian.modeling._results import OperatingPoint, Trajectory
from gramian.modeling._simulation import Schedule, Signal, simulate
from gramian.modeling._steady_state import find_steady_state
from gramian.systems import StateSpace

_DIFFERENCING_NOISE = 1e-7


class _NonlinearModel:
    _implicit: ClassVar[bool]

    def __init__(
        self,
        f: Callable[..., Any],
        states: Variables,
        inputs: Variables = (),
        *,
        disturbances: Variables = (),
        output: Callable[..., Any] | None = None,
        outputs: Mapping[str, str] | Sequence[str] | None = None,
        derivatives: str = "auto",
        jacobian: Callable[..., Any] | None = None,
        sparsity: Any = None,
        output_sparsity: Any = None,
        bounds: Bounds = None,
    ) -> None:
        self._equations = equations = Equations(
            f,
            (states, inputs, disturbances),
            implicit=self._implicit,
            output=output,
            outputs=outputs,
            jacobian=jacobian,
            sparsity=sparsity,
            output_sparsity=output_sparsity,
            derivatives=derivatives,
            bounds=bounds,
        )
        self.f = f
        self.states, self.outputs = equations.states, equations.outputs
        self.inputs, self.disturbances = equations.inputs, equations.disturbances

    @property
    def nominal(self) -> dict[str, float]:
        """The value of each input and disturbance, and the guess for each state, unless another is given."""
        first = self._equations.state_slice.start
        return dict(zip(self._equations.names[first:], self._equations.nominal[first:].tolist(), strict=True))

    def __repr__(self) -> str:
        groups = ("states", "inputs", "disturbances", "outputs")
        rows = [(group, list_names(getattr(self, group), 8)) for group in groups if getattr(self, group)]
        return table(rows, title=type(self).__name__)

    def steady_state(
        self,
        fixed: Mapping[str, float] | None = None,
        *,
        free: Sequence[str] = (),
        guess: Values = None,
        bounds: Bounds = None,
        method: str = "auto",
        tol: float = 1e-10,
    ) -> OperatingPoint:
        """Solve the equations with all derivatives at zero.

        The unknowns are the states that are not fixed and the inputs that are free. An integrating state
        must be fixed, and its flows must balance or one of them be free.

        Of several steady states, the answer is the one that the dynamics reach from the guess. Free inputs
        are then moved from their guesses until the specifications hold. An unstable steady state is found
        if the guess is near it (within about 15 %), or if the dynamics never come to rest.

        Parameters
        ----------
        fixed
            Values for any inputs, disturbances, states or outputs.
        free
            Inputs or disturbances to solve for: at most one for each fixed state or output.
        guess
            An earlier operating point, the end of a trajectory or a dict, in place of the nominal values.
        bounds
            Bounds that replace the model's for the variables named.
        method
            ``"dynamics"`` follows the dynamics however near the guess is to an unstable steady state, and
            raises if they do not come to rest. ``"newton"`` goes for a root without regard to them.
        tol
            The largest imbalance accepted, relative to an equation's terms. The iteration itself goes on
            until rounding stops it.

        Raises
        ------
        ConvergenceError
            If none is found. It names the worst equation, and its ``result`` is the best point.

        Notes
        -----
        The dynamics are followed by a Rosenbrock method, and specifications are met by continuation. Damped
        Newton steps finish either, and Levenberg and Marquardt's method is the last resort. A sparse model of
        100 or more states uses SciPy's sparse LU. A singular Jacobian at the solution warns, and
        names the variables left open. So does a root that no path leads to, if a variable changed sign.
        Where the path decides the end, as it does a batch reactor's yields, expect about four digits, and two
        from a sparse model of 100 or more states; `simulate` gives more.
        """
        return find_steady_state(
            self._equations, {} if fixed is None else fixed, free, guess, bounds, method, tol
        )

    def simulate(
        self,
        t: ArrayLike,
        inputs: Mapping[str, Signal] | None = None,
        *,
        start: Values = None,
        tol: float = 1e-8,
    ) -> Trajectory:
        """Integrate the nonlinear equations, stiff or not, by SciPy's Radau method.

        Parameters
        ----------
        t
            Increasing times at which to report; the first is the start.
        inputs
            For any input or disturbance its value, not its deviation: a constant, an array with a value
            for each time that is held until the next, or a function of time. The others stay as they start.
        start
            An operating point, a trajectory to resume from its end, or a dict that overrides the nominal
            values. By default the steady state. The algebraic variables of an implicit model are guesses.
        tol
            The relative error allowed in a step.

        Raises
        ------
        ConvergenceError
            If the state grows without bound or leaves the domain of the equations.
        """
        z = self._point(start)
        schedule = Schedule(self._equations, t, {} if inputs is None else inputs, z)
        z[self._equations.input_slice] = schedule.samples[0]
        self._equations.require_defined(z, "the start")
        return simulate(self._equations, self._dynamics(z, float(np.ptp(schedule.t))), schedule, tol)

    def _dynamics(self, start: Array, duration: float) -> Dynamics:
        return ExplicitDynamics(self._equations, start)

    def _point(self, point: Values) -> Array:
        return self._equations.vector(self.steady_state() if point is None else point)

    def _linear_parts(
        self, point: Values, inputs: Sequence[str] | None, outputs: Sequence[str] | None
    ) -> tuple[Jacobian, Jacobian, Array, dict[str, Any]]:
        """The derivatives of the equations and of the outputs, the inputs' columns in them, and the names."""
        equations = self._equations
        inputs = self.inputs + self.disturbances if inputs is None else as_names(inputs)
        outputs = self.outputs if outputs is None else as_names(outputs)
        columns, rows = equations.input_places(inputs, "inputs"), equations.places(outputs)
        if len(set(inputs)) < len(inputs):
            raise ValueError(f"inputs must be distinct, not {list_names(inputs)}")
        z = self._point(point)
        f, g = equations.linearization(z), equations.quantity_jacobian(z, rows)
        return f, g, columns, {"inputs": inputs, "outputs": outputs}


class Model(_NonlinearModel):
    """The explicit model ``x' = f(x, u, d)``, ``y = output(x, u, d)``.

    Parameters
    ----------
    f
        Takes one-dimensional arrays and returns the derivatives. It has no ``d`` unless there are
        disturbances.
    states, inputs, disturbances
        Dicts from names to nominal values, which for the states are the first guess. A list of names
        stands for zeros.
    output, outputs
        A function with the arguments of ``f``, and the names of its results. Without the function,
        ``outputs`` lists variables, or maps new names to variables; by default, it is all states.
    derivatives
        ``"auto"`` takes complex steps, which are exact to rounding, wherever differences bear them out,
        and else ``"central"`` differences. ``"complex-step"`` raises instead of falling back.
    jacobian
        A function with the arguments of ``f`` that returns the derivative of ``f`` with respect to each:
        ``(A, B)`` or ``(A, B, Bd)``, dense or sparse. It is checked against ``f``.
    sparsity, output_sparsity
        Where df/dx and d(output)/dx may be nonzero: a dense or sparse matrix, or a tuple of row and column
        indices. A staged model then takes a few dozen evaluations, whatever its size. Both are checked.
    bounds
        ``(low, high)`` by name, for any state, input or disturbance; None is no bound. Steady states are
        sought within them. They do not limit a simulation.

    Attributes
    ----------
    f
        The function, as given.
    states, inputs, disturbances, outputs
        The names, as tuples.

    Examples
    --------
    >>> tank = gm.modeling.Model(lambda x, u: u - 0.5 * np.sqrt(x), {"h": 1.0}, {"q": 1.0})
    >>> point = tank.steady_state({"h": 9.0}, free=["q"])
    >>> print(point["q"].round(9), tank.linearize(point).gain().round(9))
    1.5 [[12.]]
    """

    _implicit = False

    def linearize(
        self,
        point: Values = None,
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        sparse: bool = False,
    ) -> StateSpace:
        """The linear model of small deviations from ``point``, with the variables' names.

        Parameters
        ----------
        point
            An operating point, or a dict that overrides the nominal values. By default the steady state.
            A point that is not steady warns, and so does one at a kink.
        inputs
            By default the inputs, then the disturbances.
        outputs
            Any outputs or states; by default the model's outputs.
        sparse
            Hold A as a SciPy sparse array.
        """
        f, g, columns, names = self._linear_parts(point, inputs, outputs)
        x = self._equations.state_slice
        matrices = f.block(x, sparse=sparse), f.block(columns), g.block(x), g.block(columns)
        return StateSpace(*matrices, states=self.states, **names)


class ImplicitModel(_NonlinearModel):
    """The implicit model ``f(v', v, u, d) = 0``, ``y = output(v, u, d)``, of index at most 1.

    ``states`` are all internal variables v, algebraic ones too, and ``f`` returns one residual for each, in
    any order. ``jacobian`` returns ``(E, F, G)`` or ``(E, F, G, Gd)``, and ``sparsity`` covers both E and F.
    The other arguments are those of `Model`. An output that is only known implicitly is one more variable.

    Examples
    --------
    >>> def tank(rates, v, u):
    ...     level, outflow = v
    ...     return [rates[0] - u[0] + outflow, outflow**2 - level]
    >>> model = gm.modeling.ImplicitModel(tank, {"h": 1.0, "q": 1.0}, {"qf": 2.0})
    >>> g = model.linearize()
    >>> g.states, g.A.round(9)
    (('h',), array([[-0.25]]))
    """

    _implicit = True

    def linearize(
        self,
        point: Values = None,
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
    ) -> StateSpace:
        """The system of `state_space_form`."""
        return self.state_space_form(point, inputs=inputs, outputs=outputs).system

    def state_space_form(
        self,
        point: Values = None,
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        prefer: Sequence[str] = (),
        tol: float | None = None,
    ) -> StateSpaceForm:
        """Linearise as `Model.linearize` does, and eliminate the static relations as `from_implicit` does.

        By default ``tol`` allows for the noise of central differences, if those had to be used.
        """
        f, g, columns, names = self._linear_parts(point, inputs, outputs)
        q, r = g.block(self._equations.state_slice), g.block(columns)
        return self._eliminate(f, columns, tol, Q=q, R=r, prefer=prefer, **names)

    def _eliminate(self, f: Jacobian, columns: Array, tol: float | None, **options: Any) -> StateSpaceForm:
        if np.any(f.errors):
            f = Jacobian(f.pattern, np.where(np.abs(f.values) > f.errors, f.values, 0.0))
            tol = _DIFFERENCING_NOISE if tol is None else tol
        v = self._equations.state_slice
        matrices = f.block(slice(v.start)), f.block(v), f.block(columns)
        return from_implicit(*matrices, tol=tol, variables=self.states, **options)

    def _dynamics(self, start: Array, duration: float) -> Dynamics:
        found = self._equations.jacobian(start).finite()
        form = self._eliminate(found, np.arange(start.size)[self._equations.input_slice], None)
        return ImplicitDynamics(self._equations, start, form, duration)
