"""Reading one matrix from a file of any format."""

from pathlib import Path
from typing import Any

import numpy as np

from gramian._common import as_array, core_dtype, is_sparse, require
from gramian.files._disk import MAX_SIZE, FileFormatError, PathLike, reading, require_size
from gramian.files._formats import read_table, read_variables
from gramian.files._source import Source
from gramian.files._table import Dialect, Table, require_sound
from gramian.files._variables import Unread, Variables, usable


def read_matrix(
    path: PathLike,
    name: str | None = None,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    header: bool | None = None,
    sheet: str | None = None,
    max_size: float = MAX_SIZE,
) -> Any:
    """Read a matrix from a file in any of the formats of `load` and `read_record`, or from .npy.

    A table is read as by `read_record`, which describes the options. No column is set aside as the time, but
    row labels under an empty name are. ``name`` chooses among the variables of a file that holds several.

    Returns
    -------
    A floating-point array of the stored shape, or a SciPy CSR array if it was stored sparse.

    Raises
    ------
    FileFormatError
        If the file is damaged, ambiguous or larger than ``max_size`` bytes.
    """
    dialect = Dialect(delimiter, decimal, encoding, skip_rows, header, sheet=sheet)
    return matrix_with_notes(path, name, dialect, max_size)[0]


def matrix_with_notes(
    path: PathLike, name: str | None, dialect: Dialect, max_size: float
) -> tuple[Any, dict[str, str]]:
    """The matrix, and how the file was understood."""
    with reading(path) as doubts:
        source = Source(Path(path), max_size)
        variables = read_variables(source, max_size, [name.lower().partition(".")[0]] if name else [])
        if variables is None:
            table = read_table(source, dialect, max_size, doubts)
            return _numbers_of(table, doubts), table.understanding()
        name = _choose(variables, name)
        others = ", ".join(key for key in variables if key != name)
        notes = {"variable": name, "passed_over": others or "nothing"}
        return _in_floating_point(usable(variables[name]), max_size), notes


def _numbers_of(table: Table, doubts: list[str]) -> Any:
    columns, labels = [], table.row_labels()
    for column in table.columns:
        if column is labels:
            table.passed_over.append(f"{column}, which labels the rows")
            if column.kind == "numbers" and (np.diff(column.values) != 1).any():
                doubts.append(f"column {column.position} has no name, and was left out as labels of the rows")
        elif column.kind == "times":
            raise FileFormatError(f"column {column.position} holds dates or times; read the file as a record")
        elif column.kind == "numbers":
            columns.append(column)
        else:
            table.leave_out(column, doubts)
    if not columns:
        raise FileFormatError("no column of numbers was found")
    require_sound(columns)
    return np.column_stack([column.values for column in columns])


def _choose(variables: Variables, name: str | None) -> str:
    unread = {key: value for key, value in variables.items() if isinstance(value, Unread)}
    numeric = [
        key
        for key, value in variables.items()
        if value.dtype.kind in "biufc" or (key in unread and not value.is_object)
    ]
    if name is not None and (owner := name.partition(".")[0]) in unread:
        return owner
    if not numeric:
        reasons = [value.reason for value in unread.values()]
        raise FileFormatError("; ".join(["there is no array of numbers", *reasons]))
    if name is None and len(numeric) == 1:
        return numeric[0]
    if name is None or name not in numeric:
        problem = "there are several matrices" if name is None else f"there is no matrix called {name!r}"
        raise FileFormatError(f"{problem}; choose one of {', '.join(numeric)} with name=")
    return name


def _in_floating_point(matrix: Any, max_size: float) -> Any:
    if not is_sparse(matrix):
        return as_array(matrix)
    require_size(4 * matrix.shape[0], max_size, f"the index of the matrix, of shape {matrix.shape},")
    sparse = require("scipy.sparse", "a sparse matrix")
    return sparse.csr_array(matrix.astype(core_dtype(matrix.dtype), copy=False))
