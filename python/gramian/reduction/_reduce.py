"""The one entry to every reduction method."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, overload

from gramian._common import as_count, require_choice, warn
from gramian.errors import NotApplicableError
from gramian.reduction import _balanced, _delay_models, _rational_fit, _regression, _weighted
from gramian.reduction._conditions import is_large, worst_poles
from gramian.reduction._kept_states import on_explicit_form
from gramian.reduction._modal import modal
from gramian.reduction._pade import pade
from gramian.reduction._result import Reduction
from gramian.systems import StateSpace, TransferMatrix, as_state_space, as_system


class Method(NamedTuple):
    """`run` takes the model, as `convert` gives it, and the order; its keywords are the method's options."""

    run: Callable[..., Reduction[Any]]
    convert: Callable[[Any], StateSpace | TransferMatrix] = as_state_space
    needs_order: bool = False
    least_order: int = 1
    keeps_states: bool = False

    @property
    def options(self) -> list[str]:
        parameters = inspect.signature(self.run).parameters.values()
        return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


METHODS = {
    "balanced": Method(_balanced.truncation, least_order=0),
    "singular-perturbation": Method(_balanced.singular_perturbation, least_order=0),
    "hankel-norm": Method(_balanced.hankel_norm, least_order=0),
    "weighted": Method(_weighted.enns, least_order=0),
    "al-saggaf": Method(_weighted.al_saggaf, least_order=0),
    "modal": Method(partial(modal, "modal"), keeps_states=True),
    "davison": Method(partial(modal, "davison"), keeps_states=True),
    "chidambara": Method(partial(modal, "chidambara"), keeps_states=True),
    "least-squares": Method(_regression.step_matching, keeps_states=True),
    "moments": Method(_regression.moment_matching, keeps_states=True),
    "frequency": Method(_regression.frequency_matching, keeps_states=True),
    "pade": Method(pade, needs_order=True),
    "levy": Method(_rational_fit.levy, as_system, needs_order=True),
    "sanathanan-koerner": Method(_rational_fit.sanathanan_koerner, as_system, needs_order=True),
    "lag-delay": Method(_delay_models.lag_delay, as_system),
    "equal-lags": Method(_delay_models.equal_lags, as_system),
    "second-order-delay": Method(_delay_models.second_order_delay, as_system),
    "lead-lag-delay": Method(_delay_models.lead_lag_delay, as_system),
}

REDUCTION_METHODS = tuple(METHODS)


@overload
def reduce(g: Any, order: int | None = None, *, tol: float | None = None) -> Reduction[StateSpace]: ...
@overload
def reduce(
    g: Any, order: int | None = None, *, tol: float | None = None, method: str = "balanced", **options: Any
) -> Reduction[Any]: ...
def reduce(
    g: Any, order: int | None = None, *, tol: float | None = None, method: str = "balanced", **options: Any
) -> Reduction[Any]:
    """A model Gr of low order that approximates ``g``, by balanced truncation unless another method is named.

    With the Hankel singular values s_1 >= s_2 >= ..., balanced truncation to order r has the error ::

        s_(r+1)  <=  ||G - Gr||_inf  <=  2 (s_(r+1) + s_(r+2) + ...)

    Parameters
    ----------
    g : system
        Continuous or discrete; the sampling time and the names of inputs and outputs are kept.
    order : int, optional
        The number of states of Gr, unstable ones included.
    tol : float, optional
        Instead of ``order``, for the balancing methods: take the lowest order whose error bound is at most
        this. With neither, they drop only the states that rounding cannot tell from nothing.
    method : str
        One of those below, with its ``options`` in brackets.

        Balancing methods (``solver``: "auto", "dense" or "low-rank", as in `gramian_factors`, or
        "sampled"; and for the first three an ``executor``, a Dask client or one of ``concurrent.futures``, to
        take the samples). They keep integrators and unstable poles whole, and need no minimal model.

        - "balanced": square-root balanced truncation.
        - "singular-perturbation": the same bound, and the exact steady-state gain.
        - "hankel-norm": Glover's optimal approximation, with a D that halves the bound.
        - "weighted" (``input_weight``, ``output_weight``): Enns's truncation for a small Wo (G - Gr) Wi.
          It has no bound: ``tol`` caps twice the sum of the weighted values that are dropped.
        - "al-saggaf" (``input_weight`` or ``output_weight``): has a bound on the weighted error. The weight
          is strictly proper with one state for each channel, and may be an integrator.

        Methods that keep physical states (``keep``: indices or names, or else chosen for the ``order``).

        - "modal", "davison", "chidambara": the slowest modes. "modal" is Marshall's method.
        - "least-squares" (``t``, ``keep_gain=True``): Anderson's fit to the step responses.
        - "moments" (``highest_moment``, 4 by default): Bosley's multivariable moment matching.
        - "frequency" (``omega``): Bosley's frequency-response matching.

        Methods for transfer functions. All but "pade" fit each entry on its own, and accept delays.

        - "pade": matches the leading moments, by Krylov projection.
        - "levy", "sanathanan-koerner" (``omega``, ``numerator_order``, ``keep_gain=False``, and for the
          latter ``iterations``): see `fit_frequency_response`.
        - "lag-delay" (``order`` equal lags, one by default), "equal-lags" (which finds their number),
          "second-order-delay", "lead-lag-delay": models with a delay that match the leading cumulants.

    Returns
    -------
    Reduction
        Gr as ``system``, with ``hsv``, ``error_bound``, ``stable``, ``keeps_gain`` and more.

    Raises
    ------
    NotApplicableError, SingularError, UnstableError
        If the model does not meet a condition of the method; the message names it.
    ConvergenceError
        If no sparse solver converges, as with more than 100 unstable poles.

    Warns
    -----
    GramianWarning
        If the order differs from the one asked for, or a stable model gave an unstable one.

    Notes
    -----
    Balanced truncation costs one Schur form, two triangular solves for the Gramian factors and one SVD:
    O(n^3) time and O(n^2) memory. A sparse A of more than 1000 states takes low-rank factors instead, or a
    dense fit to samples of its response if that is quicker. The bound is then an estimate. A model of more
    than 2000 states is never made dense.

    Examples
    --------
    >>> r = gm.reduce(gm.TransferMatrix([1, 15, 50], [1, 5, 33, 79, 50]), 3)
    >>> r
    Reduction by 'balanced'
      order                   3
      stable                  yes
      keeps gain              no
      error bound             0.0384288
      Hankel singular values  0.576324, 0.147477, 0.0903667, 0.0192144
    >>> r.system.gain().round(6)
    array([[1.038429]])
    """
    require_choice(method, METHODS, "method")
    chosen = METHODS[method]
    if tol is not None:
        options["tol"] = _as_tolerance(tol, order)
    _require_options(method, options)
    if order is not None:
        order = as_count(order, "order", chosen.least_order)
    elif chosen.needs_order:
        raise ValueError(f"the method {method!r} needs an order")
    system = chosen.convert(g)
    if 0 in system.shape:
        raise NotApplicableError(
            f"a model with (outputs, inputs) = {system.shape} has no response to approximate"
        )
    if chosen.keeps_states and isinstance(system, StateSpace) and system.E is not None:
        result = on_explicit_form(chosen.run, system, order, **options)
    else:
        result = chosen.run(system, order, **options)
    _warn_if_stability_is_lost(system, result)
    return result


def _as_tolerance(tol: float, order: int | None) -> float:
    if order is not None:
        raise ValueError("give either order or tol, not both")
    if not tol >= 0:
        raise ValueError(f"tol must not be negative, but is {tol!r}")
    return float(tol)


def _require_options(method: str, options: dict[str, Any]) -> None:
    if options and (unknown := options.keys() - METHODS[method].options):
        known = ", ".join(METHODS[method].options) or "none"
        raise TypeError(
            f"the method {method!r} does not take {', '.join(sorted(unknown))}; its options are: {known}"
        )


def _warn_if_stability_is_lost(g: StateSpace | TransferMatrix, result: Reduction[Any]) -> None:
    if result.unstable_order or result.stable:
        return
    if result.hsv is not None or is_large(g) or g.is_stable():  # the first two spare a Schur form of g
        warn(
            f"the method {result.method!r} gave an unstable model of order {result.order}, with a pole at "
            f"{worst_poles(result.system, 1)}; try another order or method"
        )
