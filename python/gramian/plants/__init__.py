"""Distillation columns of any size, and the small plants of the textbooks."""

from gramian.plants._bosley import bosley_model
from gramian.plants._column import distillation_column, multicomponent_column
from gramian.plants._heat_exchanger import stirred_heat_exchanger
from gramian.plants._in_series import reactors_in_series, two_tanks
from gramian.plants._multivariable import (
    jensen_plant,
    langman_column,
    sidestream_column,
    tung_plant,
    wood_berry_column,
)
from gramian.plants._nonlinear_column import nonlinear_column
from gramian.plants._vessels import flash, gas_buffer, mixing_tank

__all__ = [
    "bosley_model",
    "distillation_column",
    "flash",
    "gas_buffer",
    "jensen_plant",
    "langman_column",
    "mixing_tank",
    "multicomponent_column",
    "nonlinear_column",
    "reactors_in_series",
    "sidestream_column",
    "stirred_heat_exchanger",
    "tung_plant",
    "two_tanks",
    "wood_berry_column",
]
