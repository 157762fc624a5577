"""Records from DaISy: the tables in the manual state what the package does. ``pytest -s`` prints the rows."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import gramian as gm
from gramian import identify
from support.records import simulate

MANUAL = Path(__file__).parents[2] / "docs" / "identification.md"
# The columns of the inputs and of the outputs, and the share that is held out.
RECORDS = {
    "dryer": ([0], [1], 0.5),
    "glassfurnace": ([1, 2, 3], [4, 5, 6, 7, 8, 9], 0.5),
    "exchanger": ([1], [2], 0.5),
    "dryer2": ([1, 2, 3], [4, 5, 6], 0.5),
    "destill": ([1, 2, 3, 4, 5], [21, 22, 23], 0.3),
}


def centred_record(data, name):
    samples = np.loadtxt(data / "daisy" / f"{name}.dat")
    return [samples[:, columns] - samples[:, columns].mean(axis=0) for columns in RECORDS[name][:2]]


def assert_in_manual(name, *cells):
    row = " | ".join([f"`{name}.dat`", *map(str, cells)]) + " |"
    print(row)
    assert row in MANUAL.read_text(encoding="utf-8")


def test_the_hair_dryer_is_simulated_within_14_percent(data):
    u, y = centred_record(data, "dryer")
    g = identify.subspace(u[:500], y[:500], 4).system
    for simulated in (simulate(g, u)[500:], simulate(g, u[500:])):
        assert np.linalg.norm(simulated - y[500:]) < 0.14 * np.linalg.norm(y[500:])


@pytest.mark.parametrize("name", RECORDS)
def test_the_figures_of_the_manual(data, name):
    u, y = centred_record(data, name)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fits = [
            identify.subspace(u, y, holdout=RECORDS[name][2], **options)
            for options in ({}, {"delay": "auto"}, {"feedback": True})
        ]
    assert all(name == "destill" and "raise rows" in str(warning.message) for warning in caught)
    held = len(fits[0].validation.simulated)
    about_means = identify.validate(fits[0].system, u[-held:], y[-held:])
    errors = [f"{100 * result.error:.1f} %" for result in (*(fit.validation for fit in fits), about_means)]
    assert_in_manual(name, f"{u.shape[1]}, {y.shape[1]}", f"{len(u) - held}, {held}", fits[0].order, *errors)


def test_the_step_responses_of_the_manual(data):
    levels = np.loadtxt(data / "daisy" / "distill2.dat")[:, 1:].reshape(-1, 3, 2).mT
    steps = levels[1:] - levels[0]
    steps /= abs(steps[:125]).max(axis=(0, 2))[:, None]
    found = gm.realize(steps[:125], kind="step")
    misfit = gm.step_coefficients(found.system, 250) - steps
    errors = np.linalg.norm(misfit[125:], axis=(0, 2)) / np.linalg.norm(steps[125:], axis=(0, 2))
    assert_in_manual(
        "distill2", "3, 2", "125, 125", found.order, f"{100 * np.sqrt(np.mean(errors**2)):.1f} %"
    )
