"""Excel workbooks and Parquet files."""

import io
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from gramian._common import require
from gramian.files._disk import FileFormatError, parsing, require_size
from gramian.files._names import unit_in
from gramian.files._table import Column, Dialect, Table, column_of_array
from gramian.files._text import read_text


def read_workbook(content: bytes, dialect: Dialect, max_size: float, doubts: list[str]) -> Table:
    """The table on a sheet. People lay sheets out as they do text, so that is how its rows are read."""
    openpyxl = require("openpyxl", "reading an Excel workbook")
    with parsing("Excel"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_size(sum(part.file_size for part in archive.infolist()), max_size, "the unpacked file")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheet = _choose_sheet({sheet.title: sheet for sheet in book.worksheets}, dialect.sheet, doubts)
        lines, cells, has_fractions = [], 0, False
        for row in _rows(sheet):
            cells += len(row) + 1
            require_size(8 * cells, max_size, "the sheet so far")
            has_fractions = has_fractions or any(isinstance(cell, float) for cell in row)
            lines.append("\t".join(map(_as_field, row)))
    # Numbers that were typed as text have the decimal mark of whoever typed them.
    decimal = "." if has_fractions else dialect.decimal
    as_text = replace(dialect, delimiter="\t", decimal=decimal, encoding="utf-8")
    table = read_text("\n".join(lines).encode(errors="replace"), as_text, max_size, doubts)
    table.notes["format"] = f"sheet {sheet.title!r} of an Excel workbook"
    return table


def read_parquet(content: bytes, max_size: float) -> Table:
    """The columns of a Parquet file, after the index that pandas stored with them."""
    parquet = require("pyarrow.parquet", "reading a Parquet file")
    pandas = require("pandas", "reading a Parquet file")
    with parsing("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        unpacked = sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups))
        require_size(max(unpacked, 8 * about.num_rows * about.num_columns), max_size, "the unpacked file")
        frame = file.read(use_threads=False).to_pandas(date_as_object=False, use_threads=False)
        series = [(str(name), values) for name, values in frame.items()]
        if frame.index.name is not None or not isinstance(frame.index, pandas.RangeIndex):
            levels = enumerate(frame.index.names)
            series[:0] = [
                (str(name or ""), frame.index.get_level_values(k).to_series()) for k, name in levels
            ]
        columns = [_column(position, *named) for position, named in enumerate(series, 1)]
    if not len(frame):
        raise FileFormatError("no row of numbers was found")
    return Table(columns, np.arange(1, len(frame) + 1), {"format": "Parquet"})


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # Some writers state them wrongly.
    return sheet.iter_rows(values_only=True)


def _choose_sheet(sheets: dict[str, Any], name: str | None, doubts: list[str]) -> Any:
    if name is not None:
        if name not in sheets:
            raise FileFormatError(f"there is no sheet called {name!r}; there are {', '.join(sheets)}")
        return sheets[name]
    with_numbers = [
        title
        for title, sheet in sheets.items()
        if any(isinstance(cell, int | float) for row in _rows(sheet) for cell in row)
    ]
    if len(with_numbers) > 1:
        doubts.append(
            f"the sheets {', '.join(with_numbers)} hold numbers, and the first was read; see sheet="
        )
    return sheets[(with_numbers or list(sheets))[0]]


def _as_field(cell: Any) -> str:
    if isinstance(cell, str):
        return '"' + " ".join(cell.replace('"', '""').split()) + '"'
    if isinstance(cell, timedelta):
        return f"{cell.days} days {(datetime.min + cell % timedelta(days=1)).time()}"
    return "" if cell is None else str(cell)


def _column(position: int, name: str, series: Any) -> Column:
    if series.dtype.kind in "mM":
        column = column_of_array(position, name, (series - series.min()).dt.total_seconds().to_numpy(float))
        return replace(column, kind="times", unit="s")
    if series.dtype.kind in "biuf":
        column = column_of_array(position, name, series.to_numpy(float, na_value=np.nan))
        return replace(column, unit=unit_in(name))
    # Dates and numbers that were stored as strings or as objects.
    fields = (_as_field(None if absent else cell) for cell, absent in zip(series, series.isna(), strict=True))
    # Padded with columns of zeros, so that a row counts even where its field is empty.
    text = "\n".join(f"0\t{field}\t0" for field in fields).encode(errors="replace")
    with suppress(ValueError):
        _, column, _ = read_text(text, Dialect("\t", encoding="utf-8", header=False), np.inf, []).columns
        gap = column_of_array(position, name, column.values).gap
        return replace(column, position=position, name=name, gap=gap)
    return column_of_array(position, name, np.empty(len(series), object))
