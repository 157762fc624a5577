"""Linear systems and Riccati equations, beside Slycot, python-control, SciPy and plain elimination."""

import os
from pathlib import Path

from difference.systems import analysis, benchmarks, realizations, reductions, responses, riccati

SEEDED_ENTRIES = [
    entry for module in (responses, analysis, realizations, reductions, riccati) for entry in module.ENTRIES
]
_DATA = os.environ.get("GRAMIAN_DATA")
ENTRIES = SEEDED_ENTRIES + (benchmarks.entries(Path(_DATA)) if _DATA else [])
