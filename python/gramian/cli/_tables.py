"""Reading the table or the matrix that a command line names."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from gramian._common import Array
from gramian.files import (
    Dialect,
    Record,
    assemble_record,
    choose_columns,
    matrix_with_notes,
    open_table,
    reading,
)


def read_matrix(options: Namespace, name: str | None) -> tuple[Any, dict[str, str]]:
    """The matrix, and how the file was understood."""
    return matrix_with_notes(options.file, name, _dialect(options), options.max_size)


def read_signals(
    options: Namespace, inputs: str | None, outputs: str | None, missing: str
) -> tuple[Record, int]:
    """A record of the inputs, then the outputs (by default all other signals); and the count of inputs."""
    with reading(options.file) as doubts:
        table = open_table(Path(options.file), _dialect(options), options.max_size, doubts)
        names = [column.name for column in table.columns]
        u, y = (choose_columns(table, _keys(choice, names)) for choice in (inputs, outputs))
        time = None if options.time == "none" else options.time
        record = assemble_record(table, u + y, not y, time, missing, options.max_size, doubts)
        if u and not y:
            doubts += (
                f"{name} rises in even steps like a counter, but is taken as an output; see --outputs"
                for name, values in zip(record.names[len(u) :], record.values.T[len(u) :], strict=True)
                if _counts(values)
            )
    return record, len(u)


def sampling_interval(record: Record, options: Namespace, remedy: str) -> float:
    if options.dt is not None:
        return float(options.dt)
    if record.time is not None and record.dt is None:
        steps = np.diff(record.time)
        if steps.size:
            at = np.argmax(np.abs(steps - np.median(steps)))
            raise ValueError(
                f"{options.file}: the samples are unevenly spaced, as from time {record.time[at]:.12g} to "
                f"{record.time[at + 1]:.12g}; {remedy} or ignore the times with --dt"
            )
    return record.dt or 1.0


def _counts(values: Array) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], atol=0)


def _dialect(options: Namespace) -> Dialect:
    given: dict[str, Any] = {field.name: vars(options).get(field.name) for field in fields(Dialect)}
    return Dialect(**given)


def _keys(choice: str | None, names: list[str]) -> list[str]:
    if not choice:
        return []
    return [choice] if choice in names else [key.strip() for key in choice.split(",")]
