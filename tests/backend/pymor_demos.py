"""pyMOR ships demos but no tests. `run_downstream.py` runs the quick ones, which must come to their end."""

import importlib

import matplotlib.pyplot as plt
import pytest

DEMOS = {
    "dd_heat": (0.1, 10),
    "delay": (),
    "dmd_identification": (),
    "era": (),
    "heat": (0.2, 2),
    "parametric_heat": (0.02, 2),
    "phlti": (10, 2, 4),
    "string_equation": (5, 2),
    "unstable_heat": (),
}


@pytest.mark.parametrize("name", DEMOS)
def test_demo(name):
    importlib.import_module(f"pymordemos.{name}").main(*DEMOS[name])
    plt.close("all")
