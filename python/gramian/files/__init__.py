"""Models, matrices and plant records on disk."""

from gramian.files._disk import FileFormatError
from gramian.files._matrices import read_matrix
from gramian.files._models import load, save
from gramian.files._records import Record, read_record

# isort: split
# These serve the layers above and are not public.
from gramian.files._disk import MAX_SIZE as MAX_SIZE
from gramian.files._disk import reading as reading
from gramian.files._disk import replacing as replacing
from gramian.files._matrices import matrix_with_notes as matrix_with_notes
from gramian.files._models import WRITERS as WRITERS
from gramian.files._records import assemble_record as assemble_record
from gramian.files._records import choose_columns as choose_columns
from gramian.files._records import open_table as open_table
from gramian.files._table import Dialect as Dialect

__all__ = ["FileFormatError", "Record", "load", "read_matrix", "read_record", "save"]
