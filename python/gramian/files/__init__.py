"""Models, matrices and plant records on disk."""

from gramian.files._disk import FileFormatError
from gramian.files._matrices import read_matrix
from gramian.files._models import load, save
from gramian.files._records import Record, read_record

__all__ = ["FileFormatError", "Record", "load", "read_matrix", "read_record", "save"]
