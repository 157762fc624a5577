"""Telling the formats apart, by content rather than by name."""

from collections.abc import Collection

from gramian.files import _matlab, _matlab_hdf5, _matrix_market, _npz, _octave
from gramian.files._disk import FileFormatError
from gramian.files._frames import read_parquet, read_workbook
from gramian.files._source import ZIP_SIGNATURE, Source
from gramian.files._table import Dialect, Table
from gramian.files._text import read_text
from gramian.files._variables import Variables

_NOT_READ = {
    b"Octave-1-": "Octave's binary format is not read; save it again with the option -v7 or -text",
    b"\x89HDF\r\n": "HDF5 files other than MATLAB's are not read; in Octave, save it with the option -v7",
    b"\xd0\xcf\x11\xe0": "old or encrypted Excel workbooks are not read; save it as .xlsx or CSV",
}


def read_variables(source: Source, max_size: float, wanted: Collection[str] = ()) -> Variables | None:
    """The named arrays in a file, or None if it can only be a table. Those ``wanted`` are read first."""
    head = source.head
    for signature, advice in _NOT_READ.items():
        if head.startswith(signature):
            raise FileFormatError(advice)
    if head.startswith(b"\x93NUMPY"):
        return _npz.read_array(source, max_size)
    if head.startswith(ZIP_SIGNATURE) or source.suffix == ".npz":
        return None if _is_workbook(source) else _npz.read_variables(source, max_size, wanted)
    if _octave.has_header(head):
        return _octave.read_variables(source.content(), max_size, wanted)
    if _matrix_market.has_banner(head):
        return _matrix_market.read_variables(source, max_size)
    if _matlab_hdf5.has_header(head):
        return _matlab_hdf5.read_variables(source, max_size, wanted)
    # Version 4 of MATLAB's format has no signature, but a zero among its first bytes, as save -ascii has not.
    if _matlab.has_header(head) or (source.suffix == ".mat" and 0 in head[:4]):
        return _matlab.read_variables(source.content(), max_size, wanted)
    return None


def read_table(source: Source, dialect: Dialect, max_size: float, doubts: list[str]) -> Table:
    """The table in a file that holds no named arrays."""
    if _is_workbook(source):
        return read_workbook(source.content(), dialect, max_size, doubts)
    if dialect.sheet is not None:
        raise FileFormatError(f"there is no sheet called {dialect.sheet!r}, as this is no Excel workbook")
    if source.head.startswith(b"PAR1") and not source.head[4:5].isalnum() and 0 in source.head:
        return read_parquet(source.content(), max_size)
    return read_text(source.content(), dialect, max_size, doubts)


def _is_workbook(source: Source) -> bool:
    return "xl/workbook.xml" in source.members()
