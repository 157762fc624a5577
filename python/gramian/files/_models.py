"""Loading and saving state-space models."""

from pathlib import Path
from typing import Any

from gramian.files import _matlab, _matrix_market, _npz
from gramian.files._assembly import assemble, disassemble
from gramian.files._disk import MAX_SIZE, FileFormatError, PathLike, reading, replacing
from gramian.files._formats import read_variables
from gramian.files._roles import WANTED
from gramian.files._source import Source
from gramian.files._variables import Unread
from gramian.systems import TransferMatrix, as_state_space, as_system

WRITERS = {".npz": _npz.write, ".mat": _matlab.write, ".mtx": _matrix_market.write}


def load(
    path: PathLike, *, max_size: float = MAX_SIZE, keep_mass: bool = False, discrete: bool | None = None
) -> Any:
    """Read a model from a .npz, .mat, Octave or Matrix Market file, which may be compressed.

    The file holds A, B, C and perhaps D, E and ``dt`` or ``Ts``, in any letter case; or M, K, B, C and
    perhaps the damping D of `second_order`. Beside an E, a missing C is B^T, as for a circuit's ports.
    Other variables are passed over, and nothing is ever unpickled.

    Parameters
    ----------
    path : a file. For a set of Matrix Market files such as ``beam.A.mtx``, ``beam.B.mtx`` and so on,
        one of them, their stem ``beam``, or their folder.
    max_size : the limit in bytes on the file, on its unpacked content, and on its arrays in memory.
    keep_mass : return an invertible E as ``g.E``, which keeps a large model sparse and fast. By default the
        model is solved for x', and is dense unless E is diagonal. E is always kept if it is singular, if the
        dense A would pass ``max_size``, or if `save` wrote it.
    discrete : whether the model is discrete. By default it is if there is a step, unless that evidently
        belongs to another model in the same workspace.

    Returns
    -------
    A `StateSpace`, or a `TransferMatrix` if `save` was given one with a continuous delay.

    Raises
    ------
    FileFormatError
        If the file is damaged, too large, of a newer format version, or holds no model or several.
    """
    with reading(path) as doubts:
        return assemble(_read_model(Path(path), max_size), max_size, keep_mass, discrete, doubts)


def save(path: PathLike, g: Any) -> None:
    """Write the system ``g``, with its names and ``dt``, as .npz, .mat or .mtx according to the suffix.

    A transfer function with a continuous delay is stored as its coefficients and delays, and any other
    system in state space. Every number is kept to the last bit. An existing file is replaced only once the
    new one is whole.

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
    write, system = WRITERS.get(Path(path).suffix.lower()), as_system(g)
    if not (isinstance(system, TransferMatrix) and system.has_delay and not system.is_discrete):
        system = as_state_space(g)
    if write is None:
        raise ValueError(f"{path}: the name of a model file must end in {' or '.join(WRITERS)}")
    with replacing(path) as scratch, scratch.open("wb") as stream:
        write(stream, disassemble(system))


def _read_model(path: Path, max_size: float) -> dict[str, Any]:
    if path.exists() and not path.is_dir():
        variables = read_variables(Source(path, max_size), max_size, WANTED)
        if variables is None:
            raise FileFormatError("not a model in .npz, .mat, Octave or Matrix Market format")
        if set(variables) != {"matrix"}:
            return variables
    files = _matrix_market.find_set(path)
    if not files:
        path.stat()  # Raises the usual error for a missing file.
        raise FileFormatError("a model needs a file for each matrix, named like model.A.mtx and model.B.mtx")
    variables = {}
    for letter, file in files.items():
        try:
            variables[letter] = _read_member(file, max_size)
        except FileFormatError as error:
            variables[letter] = Unread(str(error))
    return variables


def _read_member(file: Path, max_size: float) -> Any:
    with reading(file.name):
        source = Source(file, max_size)
        variables = (
            _matrix_market.read_variables(source, max_size) if _matrix_market.has_banner(source.head) else {}
        )
        if "matrix" not in variables:
            raise FileFormatError("not a single matrix in Matrix Market format")
        return variables["matrix"]
