"""The quick slice of the tests by difference on systems."""

import numpy as np
import pytest

from difference.systems import SEEDED_ENTRIES, benchmarks
from difference.verdict import assert_no_worse, pairs

pytestmark = pytest.mark.skipif(
    np.finfo(np.longdouble).eps == np.finfo(float).eps, reason="the truth needs extended precision"
)

SEEDED = pairs(SEEDED_ENTRIES)


@pytest.mark.parametrize("name", SEEDED)
def test_seeded_families(name):
    assert_no_worse(*SEEDED[name])


@pytest.mark.parametrize("name", pairs(benchmarks.entries(None)))
def test_benchmark_models(data, name):
    assert_no_worse(*pairs(benchmarks.entries(data))[name])
