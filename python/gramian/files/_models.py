"""Loading and saving state-space models."""

from pathlib import Path
from typing import Any

from gramian.files import _matlab, _matrix_market, _npz
from gramian.files._assembly import assemble
from gramian.files._disk import MAX_SIZE, FileFormatError, PathLike, read_bytes, reading, replacing
from gramian.files._formats import read_variables
from gramian.systems import StateSpace, as_state_space

WRITERS = {".npz": _npz.write, ".mat": _matlab.write, ".mtx": _matrix_market.write}


def load(path: PathLike, *, max_size: float = MAX_SIZE, keep_mass: bool = False) -> StateSpace:
    """Read a state-space model from a .npz, .mat or Matrix Market file. Nothing is ever unpickled.

    The file holds A, B, C and perhaps D, E and ``dt`` or ``Ts``, in any letter case; or M, K, B, C and
    perhaps the damping D of `second_order`. Beside an E, a missing C is B^T, as for a circuit's ports.

    Parameters
    ----------
    path : a file. For a set of Matrix Market files such as ``beam.A.mtx``, ``beam.B.mtx`` and so on,
        one of them, their stem ``beam``, or their folder.
    max_size : the limit in bytes on the file, on its unpacked content, and on each matrix that it states.
    keep_mass : return an invertible E as ``g.E``, which keeps a large model sparse and fast. By default the
        model is solved for x', and is dense unless E is diagonal. E is always kept if it is singular, if the
        dense A would pass ``max_size``, or if `save` wrote it.

    Raises
    ------
    FileFormatError
        If the file is damaged, too large, of a newer format version, or holds no model or several.
    """
    with reading(path) as doubts:
        return assemble(_read_model(Path(path), max_size), max_size, keep_mass, doubts)


def save(path: PathLike, g: Any) -> None:
    """Write the system ``g``, with its names and ``dt``, as .npz, .mat or .mtx according to the suffix.

    Every number is kept to the last bit. An existing file is replaced only once the new one is whole.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tank.npz")
    ...     gm.save(path, gm.StateSpace([[0.9]], [[1]], [[1]], dt=5.0, outputs=["level"]))
    ...     g = gm.load(path)
    >>> g.dt, g.outputs
    (5.0, ('level',))
    """
    write, system = WRITERS.get(Path(path).suffix.lower()), as_state_space(g)
    if write is None:
        raise ValueError(f"{path}: the name of a model file must end in {' or '.join(WRITERS)}")
    with replacing(path) as scratch, scratch.open("wb") as stream:
        write(stream, system)


def _read_model(path: Path, max_size: float) -> dict[str, Any]:
    if path.exists() and not path.is_dir():
        variables = read_variables(path, read_bytes(path, max_size), max_size)
        if variables is None:
            raise FileFormatError("not a model in .npz, .mat or Matrix Market format")
        if set(variables) != {"matrix"}:
            return variables
    files = _matrix_market.find_set(path)
    if not files:
        path.stat()  # Raises the usual error for a missing file.
        raise FileFormatError("a model needs a file for each matrix, named like model.A.mtx and model.B.mtx")
    return {letter: _read_member(file, max_size) for letter, file in files.items()}


def _read_member(file: Path, max_size: float) -> Any:
    with reading(file.name):
        content = read_bytes(file, max_size)
        variables = (
            _matrix_market.read_variables(content, max_size) if _matrix_market.has_banner(content) else {}
        )
        if "matrix" not in variables:
            raise FileFormatError("not a single matrix in Matrix Market format")
        return variables["matrix"]
