"""Reading one matrix from a file of any format."""

from pathlib import Path
from typing import Any

import numpy as np

from gramian._common import as_array, core_dtype, is_sparse, require
from gramian.files._disk import MAX_SIZE, FileFormatError, PathLike, read_bytes, reading
from gramian.files._formats import read_variables
from gramian.files._text import read_table


def read_matrix(
    path: PathLike,
    name: str | None = None,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    max_size: float = MAX_SIZE,
) -> Any:
    """Read a matrix from CSV or plain text, or from a .npy, .npz, .mat or Matrix Market file.

    Text is read as by `read_record`, which describes the options, but no column is set aside as the time.
    ``name`` chooses among the variables of a file that holds several.

    Returns
    -------
    A floating-point array of the stored shape, or a SciPy CSR array if it was stored sparse.

    Raises
    ------
    FileFormatError
        If the file is damaged, ambiguous or larger than ``max_size`` bytes.
    """
    with reading(path) as doubts:
        content = read_bytes(Path(path), max_size)
        variables = read_variables(Path(path), content, max_size)
        if variables is None:
            columns, _ = read_table(
                content, doubts, delimiter=delimiter, decimal=decimal, encoding=encoding, skip_rows=skip_rows
            )
            if stamped := [column.position for column in columns if column.is_timestamp]:
                raise FileFormatError(f"column {stamped[0]} holds dates or times; read the file as a record")
            variables = {"matrix": np.column_stack([column.values for column in columns])}
        matrix = _choose(variables, name)
        if is_sparse(matrix):
            return require("scipy.sparse", "a sparse matrix").csr_array(
                matrix.astype(core_dtype(matrix.dtype))
            )
        return as_array(matrix)


def _choose(variables: dict[str, Any], name: str | None) -> Any:
    numeric = {key: value for key, value in variables.items() if value.dtype.kind in "biufc"}
    if not numeric:
        raise FileFormatError("there is no array of numbers")
    if name is None and len(numeric) == 1:
        (name,) = numeric
    if name not in numeric:
        problem = "there are several matrices" if name is None else f"there is no matrix called {name!r}"
        raise FileFormatError(f"{problem}; choose one of {', '.join(numeric)} with name=")
    return numeric[name]
