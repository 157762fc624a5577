"""The rule fails what it should, and nothing else."""

import numpy as np
import pytest

from difference.verdict import UNMEASURED, Comparison, Entry, Trial

ONES, FEW = np.ones(100), np.arange(100) < 3


def refuse():
    raise np.linalg.LinAlgError("no")


def failures(ours, peer):
    """Each side's answer is its errors. A second trial is answered rightly by both."""
    calls = [side if callable(side) else lambda side=side: side for side in (ours, peer)]
    trials = [
        Trial("first", *calls, lambda errors: {"error": errors}, unit=1e-16, group="first"),
        Trial("second", float, float, lambda errors: {"error": errors}, unit=1e-16),
    ]
    return Comparison(Entry("entry", ["family"], lambda *_: trials), "family").run_round().failures()


@pytest.mark.parametrize(
    ("ours", "peer"),
    [
        (11e-14 * ONES, 1e-14 * ONES),
        (np.where(FEW, 2e-12, 0), 1e-14 * ONES),
        (np.where(FEW, np.nan, 0), 1e-14 * ONES),
        (np.arange(100) < 10, ONES < 0),
        (refuse, 1e-14 * ONES),
    ],
    ids=["usually-worse", "at-times-far-worse", "nan", "wrong-decisions", "refusal"],
)
def test_we_fail(ours, peer):
    (failure,) = failures(ours, peer)
    assert "first" in failure


@pytest.mark.parametrize(
    ("ours", "peer"),
    [
        (9e-14 * ONES, 1e-14 * ONES),
        (9e-16 * ONES, 0 * ONES),
        (FEW, ONES < 0),
        (refuse, ONES),
        (refuse, refuse),
        (ONES, UNMEASURED * ONES),
    ],
    ids=["a-little-worse", "rounding", "bad-luck", "the-peer-is-wrong", "both-refuse", "unmeasured"],
)
def test_we_pass(ours, peer):
    assert not failures(ours, peer)


def test_a_family_without_a_comparison_fails():
    assert Comparison(Entry("entry", ["family"], lambda *_: []), "family").run_round().failures()
