"""Single vessels from S. Skogestad's lecture *Modelling and linearization*, as nonlinear models."""

from functools import partial

from gramian._common import Array
from gramian.modeling import Model
from gramian.plants._parameters import require_positive

_GAS_CONSTANT = 8.314462618e-5  # bar m^3 / (mol K)


def flash(*, volatility: float = 21.0, holdup: float = 1.0) -> Model:
    """A binary flash with a constant liquid holdup M, in kmol and minutes::

        M x' = F zF - L x - V y,    L = F - V,    y = volatility x / (1 + (volatility - 1) x)

    The input is the vapour flow V, the disturbances are the feed's F and zF, and the output is y.

    >>> point = gm.plants.flash().steady_state({"y": 0.84}, free=["V"])
    >>> print(point["x"].round(9), point["V"].round(9))
    0.2 0.46875
    """
    require_positive(volatility=volatility, holdup=holdup)
    return Model(
        partial(_flash_rate, volatility, holdup),
        {"x": 0.2},
        {"V": 0.46875},
        disturbances={"F": 1.0, "zF": 0.5},
        output=partial(_flash_vapour, volatility),
        outputs=["y"],
    )


def _flash_vapour(volatility: float, x: Array, u: Array, d: Array) -> Array:
    return volatility * x / (1 + (volatility - 1) * x)


def _flash_rate(volatility: float, holdup: float, x: Array, u: Array, d: Array) -> Array:
    (vapour,), (feed, feed_fraction) = u, d
    y = _flash_vapour(volatility, x, u, d)
    return (feed * feed_fraction - (feed - vapour) * x - vapour * y) / holdup


def mixing_tank(*, heat_capacity: float = 4180.0) -> Model:
    """A heated tank of varying volume, in m^3, kmol, kJ, degrees Celsius and minutes::

        V' = qF - q,    V cA' = qF (cAF - cA),    V T' = qF (TF - T) + Q / heat_capacity

    The inputs are the outflow q and the heat Q, and the disturbances the feed's qF, cAF and TF.
    ``heat_capacity`` is per volume; the default is water's. The volume integrates, so fix it to find a
    steady state. The lecture gives no figures: the nominal ones are round numbers.

    >>> tank = gm.plants.mixing_tank()
    >>> tank.linearize(tank.steady_state({"V": 2.0})).poles().real.round(9)
    array([-0.25, -0.25,  0.  ])
    """
    require_positive(heat_capacity=heat_capacity)
    flow, feed_temperature, temperature = 0.5, 20.0, 60.0
    return Model(
        partial(_mixing_rates, heat_capacity),
        {"V": 2.0, "cA": 1.0, "T": temperature},
        {"q": flow, "Q": heat_capacity * flow * (temperature - feed_temperature)},
        disturbances={"qF": flow, "cAF": 1.0, "TF": feed_temperature},
    )


def _mixing_rates(heat_capacity: float, x: Array, u: Array, d: Array) -> list[Array]:
    (volume, concentration, temperature), (outflow, heat) = x, u
    feed, feed_concentration, feed_temperature = d
    return [
        feed - outflow,
        feed * (feed_concentration - concentration) / volume,
        (feed * (feed_temperature - temperature) + heat / heat_capacity) / volume,
    ]


def gas_buffer(*, volume: float = 10.0, temperature: float = 300.0, conductance: float = 1000.0) -> Model:
    """An isothermal tank of ideal gas between two like valves, in bar, m^3, mol, kelvins and seconds::

        volume p' / (R temperature) = F_in - F_out
        F_in = conductance (p_in - p),    F_out = conductance (p - p_out)

    The inputs are p_in and p_out, and the outputs F_in, F_out and the holdup n. The pressure settles 200
    times faster than the gas is replaced:

    >>> buffer = gm.plants.gas_buffer()
    >>> point = buffer.steady_state()
    >>> print((point["n"] / point["F_in"]).round(1), (-1 / buffer.linearize(point).A).round(3))
    40.1 [[0.2]]
    """
    require_positive(volume=volume, temperature=temperature, conductance=conductance)
    capacity = volume / (_GAS_CONSTANT * temperature)
    return Model(
        partial(_buffer_rate, capacity, conductance),
        {"p": 10.0},
        {"p_in": 10.1, "p_out": 9.9},
        output=partial(_buffer_outputs, capacity, conductance),
        outputs=["F_in", "F_out", "n"],
    )


def _buffer_outputs(capacity: float, conductance: float, x: Array, u: Array) -> list[Array]:
    (pressure,), (upstream, downstream) = x, u
    return [conductance * (upstream - pressure), conductance * (pressure - downstream), capacity * pressure]


def _buffer_rate(capacity: float, conductance: float, x: Array, u: Array) -> Array:
    inflow, outflow, _ = _buffer_outputs(capacity, conductance, x, u)
    return (inflow - outflow) / capacity
