"""Distillation columns of any size, and the small plants of the textbooks."""

from gramian.plants._bosley import bosley_model
from gramian.plants._column import distillation_column, multicomponent_column
from gramian.plants._multivariable import (
    jensen_plant,
    langman_column,
    sidestream_column,
    tung_plant,
    wood_berry_column,
)

__all__ = [
    "bosley_model",
    "distillation_column",
    "jensen_plant",
    "langman_column",
    "multicomponent_column",
    "sidestream_column",
    "tung_plant",
    "wood_berry_column",
]
