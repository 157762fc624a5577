"""Measured records from DaISy: the table in the manual states what the package does."""

import re
from pathlib import Path

import numpy as np
import pytest

from gramian import identify
from support.records import simulate

MANUAL = Path(__file__).parents[2] / "docs" / "identification.md"
COLUMNS = {"dryer": ([0], [1]), "glassfurnace": ([1, 2, 3], [4, 5, 6, 7, 8, 9]), "exchanger": ([1], [2])}


def centred_record(data, name):
    samples = np.loadtxt(data / "daisy" / f"{name}.dat")
    return [samples[:, columns] - samples[:, columns].mean(axis=0) for columns in COLUMNS[name]]


def test_the_hair_dryer_is_simulated_within_14_percent(data):
    u, y = centred_record(data, "dryer")
    g = identify.subspace(u[:500], y[:500], 4).system
    for simulated in (simulate(g, u)[500:], simulate(g, u[500:])):
        assert np.linalg.norm(simulated - y[500:]) < 0.14 * np.linalg.norm(y[500:])


@pytest.mark.parametrize("name", COLUMNS)
def test_the_figures_of_the_manual(data, name):
    row = re.search(
        rf"`{name}.dat`.*\| (\d+) \| ([\d.]+) % \| ([\d.]+) % \|", MANUAL.read_text(encoding="utf-8")
    )
    u, y = centred_record(data, name)
    fit = identify.subspace(u, y, int(row[1]), holdout=0.5)
    second = slice(-len(fit.validation.simulated), None)
    about_means = identify.validate(fit.system, u[second], y[second])
    assert [100 * about_means.error, 100 * fit.validation.error] == pytest.approx(
        [float(row[2]), float(row[3])], abs=0.05
    )
