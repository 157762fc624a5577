"""The named arrays of a file. One that cannot be read fails only the caller that needs it."""

import inspect
import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gramian._common import is_sparse
from gramian.files._disk import FileFormatError, parsing, require_size
from gramian.files._table import Table, column_of_array

# By name: arrays, sparse matrices and `Unread`. The fields of a structure are named like ``sys.A``.
Variables: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Unread:
    """Stands for a variable that is damaged or too large, or else ``is_object`` and no array at all."""

    reason: str
    is_object: bool = False

    shape = (1,)
    dtype = np.dtype(object)


def matlab_object(name: str, kind: str) -> Unread:
    is_model = kind in ("ss", "tf", "zpk", "idss", "sparss")
    advice = "; save the matrices that ssdata or dssdata returns" * is_model
    return Unread(f"{name} is an object of class {kind}, which only its own program can read{advice}", True)


def usable(value: Any) -> Any:
    """``value``, unless it could not be read."""
    if isinstance(value, Unread):
        raise FileFormatError(value.reason)
    return value


class Budget:
    """The bytes in memory that the variables of one file may take together."""

    def __init__(self, max_size: float) -> None:
        self.max_size, self.spent = max_size, 0.0

    def require(self, size: float, name: str) -> None:
        require_size(self.spent + size, self.max_size, f"with {name}, the unpacked file")

    def spend(self, size: float, name: str) -> None:
        self.require(size, name)
        self.spent += size


def size_in_memory(shape: Iterable[int], dtype: Any) -> int:
    """Whole numbers count as the doubles that they become."""
    dtype = np.dtype(dtype)
    return math.prod(map(int, shape)) * (8 if dtype.kind in "biu" else dtype.itemsize)


class Stored(NamedTuple):
    """A variable that is yet to be read, and a guess at its size."""

    name: str
    size: float
    read: Callable[[Budget], Variables]


def gather(stored: list[Stored], kind: str, max_size: float, wanted: Collection[str]) -> Variables:
    """Read what fits the limit: first the variables ``wanted``, in small letters, then from the smallest."""
    budget, found = Budget(max_size), {}
    for variable in sorted(stored, key=lambda v: (v.name.lower() not in wanted, v.size)):
        spent = budget.spent
        try:
            with parsing(kind):
                found[variable] = variable.read(budget)
        except (FileFormatError, MemoryError) as error:
            if isinstance(error, MemoryError) and (len(stored) == 1 or variable.name.lower() in wanted):
                raise
            found[variable], budget.spent = {variable.name: Unread(str(error))}, spent
    return {name: value for variable in stored for name, value in found[variable].items()}


def without_spmatrix(read: Callable[..., Any], source: Any) -> Any:
    """Call a reader of SciPy's, which from version 1.15 on wants to be told what kind of sparse to return."""
    return read(source, spmatrix=False) if "spmatrix" in inspect.signature(read).parameters else read(source)


def as_table(variables: Variables, max_size: float) -> Table:
    """The arrays with the most samples as columns: a vector under its name, a matrix as y1, y2, ..."""
    arrays = {}
    for name, value in variables.items():
        if value.dtype.kind in "biuf" and len(value.shape) in (1, 2) and math.prod(value.shape):
            require_size(8 * math.prod(value.shape), max_size, f"{name}, of shape {value.shape},")
            array = value.toarray() if is_sparse(value) else value
            arrays[name] = array.reshape(-1, 1) if array.size in array.shape else array
    if not arrays:
        for value in variables.values():
            usable(value)
        raise FileFormatError("there is no vector or matrix of real numbers")
    samples = max(map(len, arrays.values()))
    used = {name: array for name, array in arrays.items() if len(array) == samples}
    named = [
        ("" if len(used) == 1 else name.rpartition(".")[2] + f"{index + 1}" * (array.shape[1] > 1), column)
        for name, array in used.items()
        for index, column in enumerate(array.T)
    ]
    columns = [column_of_array(position, *column) for position, column in enumerate(named, 1)]
    passed_over = [name for name in variables if name not in used]
    return Table(columns, np.arange(1, samples + 1), {"format": f"arrays {', '.join(used)}"}, passed_over)
