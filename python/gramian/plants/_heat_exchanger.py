"""A laboratory heat exchanger, in BTU, lb, ft, degrees Fahrenheit and seconds.

The figures are those of *Time Domain Identification of the Zeros of Linear Systems* (thesis, University of
Oklahoma), table 5-1.
"""

from functools import partial

import numpy as np

from gramian._common import Array
from gramian.modeling import Model

_OIL_SPECIFIC_HEAT = 0.405
_COOLANT_SPECIFIC_HEAT = 0.823
# Density times volume times specific heat. The coolant's mean temperature moves half as far as its outlet's.
_CAPACITIES = np.array(
    [53.0 * 0.017 * _OIL_SPECIFIC_HEAT, 640.5 * 0.0153 * 0.037, 65.4 * 0.0102 * _COOLANT_SPECIFIC_HEAT / 2]
)
# Film coefficient times area.
_INNER_FILM = 0.0078 * 0.322
_OUTER_FILM = 0.0166 * 0.444


def stirred_heat_exchanger() -> Model:
    """A stirred tank of hot oil, cooled through its wall; in lb, degrees Fahrenheit and seconds::

        Cf Tf' = Hi (Tw - Tf) + cpf W (Tin - Tf)
        Cw Tw' = Hi (Tf - Tw) - Ho (Tw - Tm),    Tm = (Tc + Tci) / 2
        Cc Tc' / 2 = Ho (Tw - Tm) + cpc Wc (Tci - Tc)

    The states are the temperatures of the oil, the wall (the output) and the leaving coolant. The inputs
    are the flows W of oil and Wc of coolant, and the disturbances their inlet temperatures Tin and Tci.
    Each balance also has a constant loss, which makes the measured operating point a steady state.

    >>> gm.plants.stirred_heat_exchanger().linearize().poles().real.round(4)
    array([-0.0607, -0.0457, -0.0129])
    """
    states = {"Tf": 146.8, "Tw": 73.5, "Tc": 71.5}
    inputs = {"W": 0.0467, "Wc": 0.00667}
    disturbances = {"Tin": 156.2, "Tci": 46.8}
    losses = _net_heat(*(np.array([*group.values()]) for group in (states, inputs, disturbances)))
    return Model(partial(_rates, losses), states, inputs, disturbances=disturbances, outputs=["Tw"])


def _net_heat(x: Array, u: Array, d: Array) -> Array:
    (oil, wall, coolant), (oil_flow, coolant_flow), (oil_inlet, coolant_inlet) = x, u, d
    into_wall = _INNER_FILM * (oil - wall)
    into_coolant = _OUTER_FILM * (wall - (coolant + coolant_inlet) / 2)
    brought = _OIL_SPECIFIC_HEAT * oil_flow * (oil_inlet - oil)
    carried_off = _COOLANT_SPECIFIC_HEAT * coolant_flow * (coolant - coolant_inlet)
    return np.array([brought - into_wall, into_wall - into_coolant, into_coolant - carried_off])


def _rates(losses: Array, x: Array, u: Array, d: Array) -> Array:
    return (_net_heat(x, u, d) - losses) / _CAPACITIES
