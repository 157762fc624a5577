"""Two vessels in series, from appendices A and B of Mounce (1990), as models to simulate and linearise."""

from functools import partial

import numpy as np

from gramian._common import Array
from gramian.modeling import Model
from gramian.plants._parameters import PerName, as_positive, in_order

_VOLUMES = np.array([1000.0, 10.0])  # L
_COOLING = np.array([500.0, 20.0])  # W / K
_HEAT_CAPACITY = 4000.0  # J / (L K)
_HEAT_OF_REACTION = 1e5  # J / mol
_RATE_FACTOR = 5000.0  # 1 / s
_ACTIVATION_TEMPERATURE = 4500.0  # K
_ZERO_CELSIUS = 273.15  # K


def two_tanks(*, areas: PerName = (1.0, 1.0), resistances: PerName = (1.0, 1.0)) -> Model:
    """Two tanks with inflows q1 and q2, of which the first drains into the second through a linear valve::

        A1 h1' = q1 - (h1 - h2) / R1,    A2 h2' = q2 + (h1 - h2) / R1 - h2 / R2

    ``areas`` and ``resistances`` are pairs, or dicts by the tanks' levels h1 and h2.

    >>> gm.plants.two_tanks().linearize().gain().round(9)
    array([[2., 1.],
           [1., 1.]])
    """
    levels = {"h1": 3.0, "h2": 2.0}
    parameters = (
        as_positive(in_order(values, [*levels], name, 1.0), name, (2,))
        for name, values in (("areas", areas), ("resistances", resistances))
    )
    return Model(partial(_level_rates, *parameters), levels, {"q1": 1.0, "q2": 1.0})


def _level_rates(areas: Array, resistances: Array, levels: Array, inflows: Array) -> Array:
    between, leaving = np.array([levels[0] - levels[1], levels[1]]) / resistances
    return (inflows + np.array([-between, between - leaving])) / areas


def reactors_in_series() -> Model:
    """Two cooled, stirred reactors with an exothermic first-order reaction, in L, mol, Celsius and seconds.

    The first holds 1000 L and is fed with the flow q at Ci and Ti. The share alpha of its product goes on
    to the second, which holds 10 L. Each, with its own volume V, flow f and coolant temperature Tc, obeys::

        V C' = f (C_in - C) - V k C,    k = 5000 exp(-4500 / (T + 273.15))
        V c T' = f c (T_in - T) + H V k C + UA (Tc - T)

    with c = 4000 J/(L K), H = 1e5 J/mol, and UA = 500 and 20 W/K. The states and outputs are C1, C2, T1
    and T2, and the inputs q, Ti, Ci, Tc1, Tc2 and alpha.

    >>> gm.plants.reactors_in_series().steady_state().x.round(2)
    array([ 0.31,  0.26, 34.13, 34.33])
    """
    return Model(
        _reactor_rates,
        {"C1": 0.314, "C2": 0.257, "T1": 34.1, "T2": 34.3},
        {"q": 1.0, "Ti": 20.0, "Ci": 1.0, "Tc1": 10.0, "Tc2": 10.0, "alpha": 0.1},
    )


def _reactor_rates(x: Array, u: Array) -> Array:
    concentrations, temperatures = x[:2], x[2:]
    flow, feed_temperature, feed_concentration, *coolant, share = u
    dilution = flow * np.array([1, share]) / _VOLUMES
    reaction = (
        _RATE_FACTOR * np.exp(-_ACTIVATION_TEMPERATURE / (temperatures + _ZERO_CELSIUS)) * concentrations
    )
    heating = _HEAT_OF_REACTION * reaction + _COOLING * (coolant - temperatures) / _VOLUMES
    return np.concatenate(
        [
            -dilution * np.diff(concentrations, prepend=feed_concentration) - reaction,
            -dilution * np.diff(temperatures, prepend=feed_temperature) + heating / _HEAT_CAPACITY,
        ]
    )
