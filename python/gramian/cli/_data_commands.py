"""The commands that start from a table of numbers: realize, identify and svd."""

import warnings
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gramian as gm
from gramian._common import Array, Progress, as_matrix, is_sparse
from gramian.cli._report import Report
from gramian.cli._tables import read_matrix, read_signals, sampling_interval


def realize(options: Namespace, progress: Progress) -> Report:
    """Build a model from impulse or step responses."""
    progress.stage(1, 2, "reading")
    samples, dt, start, notes = _read_responses(options)
    baseline = samples[0] if start == 0 else np.zeros_like(samples[0])
    responses = samples[1 - start :]

    progress.stage(2, 2, "realizing")
    result = gm.realize(
        responses,
        options.order,
        method=options.method,
        rows=options.rows,
        dt=dt,
        noise=options.noise,
        kind="step" if options.step else "impulse",
        feedthrough=baseline,
        scale=options.scale,
    )
    g = result.system
    facts: dict[str, Any] = {"order": result.order, "dt": dt, "first_sample": start, "stable": result.stable}
    facts |= {"spectral_radius": result.spectral_radius, "singular_values": result.singular_values}

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        _draw_values(left, result.singular_values, result.order)
        count = len(responses)
        model = (gm.step_coefficients if options.step else gm.markov_parameters)(g, count)
        t = dt * np.arange(1, count + 1)
        right.plot(t, responses.reshape(count, -1).real, ".", color="0.7")
        right.plot(t, model.reshape(count, -1).real)
        right.set(xlabel="time", ylabel="response: data (dots) and model")

    title = f"Realization of {len(samples)} samples by {result.method}"
    return Report(title, facts, draw, partial(gm.save, g=g), notes)


def identify(options: Namespace, progress: Progress) -> Report:
    """Identify a model from a record of inputs and outputs."""
    progress.stage(1, 3, "reading")
    missing = "nan" if options.missing == "skip" else "raise"
    record, count = read_signals(options, options.inputs, options.outputs, missing)
    gaps = np.flatnonzero(np.isnan(record.values).any(axis=1))
    inputs, outputs = list(range(count)), list(range(count, len(record.names)))
    if not outputs or len(set(record.positions)) < len(record.positions):
        raise ValueError("there must be at least one output, and no column can be used twice")
    u, y = record.values[:, inputs], record.values[:, outputs]
    dt = sampling_interval(record, options, "resample them, pass over gaps with --missing skip,")

    progress.stage(2, 3, "identifying")
    request = {key: getattr(options, key) for key in ("rows", "holdout", "delay", "missing", "feedback")}
    fit = gm.identify.subspace(u, y, options.order, dt=dt, **request)
    g = fit.system.replace(inputs=_names(record, inputs, "u"), outputs=_names(record, outputs, "y"))

    progress.stage(3, 3, "simulating")
    validation = fit.validation or gm.identify.validate(fit, u, y, missing=options.missing)
    facts = {"order": fit.order, "dt": dt, "inputs": g.inputs, "outputs": g.outputs, "stable": g.is_stable()}
    facts |= {"delay": fit.delay, "feedback": fit.feedback, "missing_samples": len(gaps)}
    facts |= {"input_offsets": fit.u_offset, "output_offsets": fit.y_offset}
    facts |= {"singular_values": fit.singular_values, "relative_errors": validation.errors}
    facts["errors_measured_on"] = "held-out samples" if fit.validation else "fitted samples"

    def draw(figure: Any) -> None:
        figure.set_figheight(2 + 1.5 * len(outputs))
        axes = figure.subplots(len(outputs), sharex=True, squeeze=False)[:, 0]
        gm.plot.model_against_data(fit, u, y, ax=axes)
        for ax, name in zip(axes, g.outputs, strict=True):
            ax.set_ylabel(name, parse_math=False)

    title = f"Subspace model from {len(u)} samples"
    return Report(title, facts, draw, partial(gm.save, g=g), dict(record.notes))


def svd(options: Namespace, progress: Progress) -> Report:
    """Find the singular values of a matrix, and with --output its vectors."""
    progress.stage(1, 2, "reading")
    a, notes = read_matrix(options, options.name)

    progress.stage(2, 2, "decomposing")
    factors: dict[str, Any]
    if options.k:
        leading = gm.asvd(a, options.k)
        factors = {"U": leading.U, "S": leading.S, "Vh": leading.Vh}
    elif options.output:
        factors = gm.svd(as_matrix(a, "the matrix"), full_matrices=False)._asdict()
    else:
        factors = {"S": gm.svdvals(as_matrix(a, "the matrix"))}
    s = factors["S"]
    facts: dict[str, Any] = {"shape": a.shape, "singular_values": s}
    if s.size and not options.k:
        facts["rank"] = np.count_nonzero(s > s[0] * max(a.shape) * np.finfo(s.dtype).eps)
        facts["condition_number"] = float(s[0]) / float(s[-1]) if s[-1] else np.inf

    def write(path: Path) -> None:
        with path.open("wb") as stream:
            np.savez(stream, **factors)

    return Report(
        f"SVD of {options.file}", facts, lambda figure: _draw_values(figure.subplots(), s), write, notes
    )


def _read_responses(options: Namespace) -> tuple[Array, float, int, dict[str, str]]:
    """The samples shaped (samples, outputs, inputs), their interval, the number of the first, and notes."""
    if {".npy", ".npz", ".mat", ".mtx"} & {suffix.lower() for suffix in Path(options.file).suffixes[-2:]}:
        matrix, notes = read_matrix(options, options.outputs)
        samples, starts_at_zero = as_matrix(matrix, "the responses") if is_sparse(matrix) else matrix, False
        if samples.shape == (1, samples.size) or not samples.ndim:  # SciPy saves a vector as a row.
            samples = samples.ravel()
        dt = 1.0 if options.dt is None else options.dt
    else:
        record, _ = read_signals(options, None, options.outputs, "raise")
        samples, starts_at_zero = record.values, record.time is not None and record.time[0] == 0
        dt, notes = sampling_interval(record, options, "resample them,"), dict(record.notes)
    if not samples.size:
        raise ValueError(f"{options.file} holds no samples")
    start = int(not starts_at_zero) if options.start is None else options.start
    if options.level == "first":
        samples, start = samples - samples[0], 0 if options.start is None else start
    elif options.level is not None:
        if np.size(options.level) not in (1, samples[0].size):
            raise ValueError(f"--level needs one number, or one for each of the {samples[0].size} columns")
        samples = samples - np.resize(options.level, samples[0].shape)
    elif _starts_from_a_level(samples, options.step, start):
        warnings.warn(
            "the responses seem to start from a level, which was taken as part of them; subtract it with "
            "--level first, or confirm that there is none with --level 0",
            gm.GramianWarning,
            stacklevel=1,
        )
    if samples.ndim < 3:
        if (columns := samples[0].size) % options.inputs:
            raise ValueError(f"{columns} columns of responses cannot be shared among {options.inputs} inputs")
        samples = samples.reshape(len(samples), options.inputs, -1).transpose(0, 2, 1)
    return samples, dt, start, notes


def _starts_from_a_level(samples: Array, is_step: bool, start: int) -> bool:
    """A step that jumps at time 0, which few processes do; or any response that lies far from zero."""
    first, movement = np.abs(samples[0]), np.abs(samples - samples[0]).max(axis=0)
    if is_step:
        return bool((first > (0.05 if start == 0 else 5) * movement).any())
    returns_to_it = np.abs(samples[-1] - samples[0]) < 0.05 * np.minimum(first, movement)
    return bool((returns_to_it | (first > 5 * movement)).any())


def _names(record: "gm.Record", indices: list[int], letter: str) -> list[str]:
    """The file's names if they tell the signals apart, and otherwise u1, u2, ... or y1, y2, ..."""
    names = [record.names[index] for index in indices]
    if len(set(names)) == len(names) and not any(map(str.isdecimal, names)):
        return names
    return [f"{letter}{number}" for number in range(1, len(names) + 1)]


def _draw_values(ax: Any, values: Array, order: int | None = None) -> None:
    gm.plot.hankel_singular_values(values, order=order, ax=ax)
    ax.set(xlabel="index", ylabel="singular value", title="")
