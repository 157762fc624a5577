"""The dense core beside NumPy and SciPy."""

from difference.dense import eigen, equations, least_squares, operators, svd

ENTRIES = [*svd.ENTRIES, *least_squares.ENTRIES, *eigen.ENTRIES, *equations.ENTRIES, *operators.ENTRIES]
