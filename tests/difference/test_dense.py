"""A quick round of every entry of the dense core, on each of its families."""

import pytest

from difference.dense import ENTRIES
from difference.verdict import assert_no_worse, pairs

PAIRS = pairs(ENTRIES)


@pytest.mark.parametrize(("entry", "family"), PAIRS.values(), ids=PAIRS)
def test_we_are_as_right_as_the_peer(entry, family):
    assert_no_worse(entry, family)
