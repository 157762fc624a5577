"""Optional packages, imported on first use."""

import importlib
import sys
from typing import Any

import numpy as np


def require(module: str, purpose: str) -> Any:
    """Import ``module``, or say what it was needed for and how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{purpose} needs {package}: pip install {package}") from error


def is_sparse(a: object) -> bool:
    """Whether ``a`` is a SciPy sparse matrix. Whoever holds one has imported SciPy already."""
    if type(a) is np.ndarray:  # SciPy's own test is slow enough to show in calls on small models
        return False
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(a))
