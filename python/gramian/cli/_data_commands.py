"""The commands that start from a table of numbers: realize, identify and svd."""

import re
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gramian as gm
from gramian._common import Array, Progress, as_matrix
from gramian.cli._report import Report


def realize(options: Namespace, progress: Progress) -> Report:
    """Build a model from impulse or step responses."""
    progress.stage(1, 2, "reading")
    samples, dt, start = _read_responses(options)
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
    return Report(title, facts, draw, partial(gm.save, g=g))


def identify(options: Namespace, progress: Progress) -> Report:
    """Identify a model from a record of inputs and outputs."""
    progress.stage(1, 3, "reading")
    record = _read_record(options)
    inputs = _choose_columns(record, options.inputs)
    others = [index for index in range(len(record.names)) if index not in inputs]
    outputs = _choose_columns(record, options.outputs) if options.outputs else others
    if not outputs or len({*inputs, *outputs}) < len(inputs + outputs):
        raise ValueError("there must be at least one output, and no column can be used twice")
    u, y, dt = record.values[:, inputs], record.values[:, outputs], _sampling_interval(record, options)

    progress.stage(2, 3, "identifying")
    fit = gm.identify.subspace(u, y, options.order, dt=dt, rows=options.rows, holdout=options.holdout)
    g = fit.system.replace(inputs=_names(record, inputs, "u"), outputs=_names(record, outputs, "y"))

    progress.stage(3, 3, "simulating")
    validation = fit.validation or gm.identify.validate(fit, u, y)
    facts = {"order": fit.order, "dt": dt, "inputs": g.inputs, "outputs": g.outputs, "stable": g.is_stable()}
    facts |= {"input_offsets": fit.u_offset, "output_offsets": fit.y_offset}
    facts |= {"singular_values": fit.singular_values, "relative_errors": validation.errors}
    facts["errors_measured_on"] = "held-out samples" if fit.validation else "fitted samples"

    def draw(figure: Any) -> None:
        figure.set_figheight(2 + 1.5 * len(outputs))
        axes = figure.subplots(len(outputs), sharex=True, squeeze=False)[:, 0]
        gm.plot.model_against_data(fit, u, y, ax=axes)
        for ax, name in zip(axes, g.outputs, strict=True):
            ax.set_ylabel(name, parse_math=False)

    return Report(f"Subspace model from {len(u)} samples", facts, draw, partial(gm.save, g=g))


def svd(options: Namespace, progress: Progress) -> Report:
    """Find the singular values of a matrix, and with --output its vectors."""
    progress.stage(1, 2, "reading")
    a = gm.read_matrix(options.file, options.name, **_text_options(options))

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

    return Report(f"SVD of {options.file}", facts, lambda figure: _draw_values(figure.subplots(), s), write)


def _text_options(options: Namespace) -> dict[str, Any]:
    return {
        key: getattr(options, key) for key in ("delimiter", "decimal", "encoding", "skip_rows", "max_size")
    }


def _read_record(options: Namespace) -> "gm.Record":
    time = None if options.time == "none" else options.time
    return gm.read_record(options.file, time=time, **_text_options(options))


def _read_responses(options: Namespace) -> tuple[Array, float, int]:
    """The samples shaped (samples, outputs, inputs), their interval, and the number of the first."""
    if Path(options.file).suffix.lower() in (".npy", ".npz", ".mat", ".mtx"):
        samples, starts_at_zero = (
            np.atleast_1d(gm.read_matrix(options.file, max_size=options.max_size)),
            False,
        )
        dt = 1.0 if options.dt is None else options.dt
    else:
        record = _read_record(options)
        samples, starts_at_zero = record.values, record.time is not None and record.time[0] == 0
        dt = _sampling_interval(record, options)
    if not samples.size:
        raise ValueError(f"{options.file} holds no samples")
    if samples.ndim < 3:
        if (columns := samples[0].size) % options.inputs:
            raise ValueError(f"{columns} columns of responses cannot be shared among {options.inputs} inputs")
        samples = samples.reshape(len(samples), options.inputs, -1).transpose(0, 2, 1)
    return samples, dt, int(not starts_at_zero) if options.start is None else options.start


def _sampling_interval(record: "gm.Record", options: Namespace) -> float:
    if options.dt is not None:
        return float(options.dt)
    if record.time is not None and record.dt is None:
        steps = np.diff(record.time)
        if steps.size:
            at = np.argmax(np.abs(steps - np.median(steps)))
            raise ValueError(
                f"{options.file}: the samples are unevenly spaced, as from time {record.time[at]:.12g} to "
                f"{record.time[at + 1]:.12g}; resample them, or ignore the times with --dt"
            )
    return record.dt or 1.0


def _choose_columns(record: "gm.Record", choice: str) -> list[int]:
    """The indices of signals listed by name, by column number, or as a range of numbers."""
    indices: list[int] = []
    for key in [choice] if choice in record.names else map(str.strip, choice.split(",")):
        span = None if key in record.names else re.fullmatch(r"(\d+)-(\d+)", key)
        numbers = range(int(span[1]), int(span[2]) + 1) if span else None
        indices += map(record.index, map(str, numbers) if numbers else [key])
    return indices


def _names(record: "gm.Record", indices: list[int], letter: str) -> list[str]:
    """The file's names if they tell the signals apart, and otherwise u1, u2, ... or y1, y2, ..."""
    names = [record.names[index] for index in indices]
    if len(set(names)) == len(names) and not any(map(str.isdecimal, names)):
        return names
    return [f"{letter}{number}" for number in range(1, len(names) + 1)]


def _draw_values(ax: Any, values: Array, order: int | None = None) -> None:
    gm.plot.hankel_singular_values(values, order=order, ax=ax)
    ax.set(xlabel="index", ylabel="singular value", title="")
