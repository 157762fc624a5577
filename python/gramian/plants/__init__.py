"""Distillation columns of any size, and the small plants of the textbooks."""

from gramian.plants._bosley import bosley_model
from gramian.plants._column import distillation_column, multicomponent_column, nonlinear_column
from gramian.plants._column_design import Feed
from gramian.plants._configurations import ConfigurationTable
from gramian.plants._heat_exchanger import stirred_heat_exchanger
from gramian.plants._in_series import reactors_in_series, two_tanks
from gramian.plants._multivariable import (
    jensen_plant,
    langman_column,
    sidestream_column,
    tung_plant,
    wood_berry_column,
)
from gramian.plants._tray_column import TrayColumn
from gramian.plants._vessels import flash, gas_buffer, mixing_tank

__all__ = [
    "ConfigurationTable",
    "Feed",
    "TrayColumn",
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
