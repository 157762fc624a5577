import json
import os
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark models and plant records, which are not part of the project."""
    folder = os.environ.get("GRAMIAN_DATA")
    if not folder:
        pytest.skip("GRAMIAN_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def cases():
    """Reads a file of worked examples from tests/cases."""
    return lambda name: json.loads((Path(__file__).parent / "cases" / f"{name}.json").read_text())


@pytest.fixture
def rng():
    return np.random.default_rng(20261221)
