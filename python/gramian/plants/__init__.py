"""Distillation columns of any size, and the small plants of the textbooks."""

from gramian.plants._column import distillation_column, multicomponent_column

__all__ = ["distillation_column", "multicomponent_column"]
