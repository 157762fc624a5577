"""Reading files, which lie in a scratch folder for as long as the work is held."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

import gramian as gm
from benchmarks.work import Work, gaussian, relative_error

MMREAD = "scipy.io.mmread"


class Scratch(tempfile.TemporaryDirectory[str]):
    def __truediv__(self, name: str) -> Path:
        return Path(self.name, name)


def record(rows: int) -> Work:
    """A historian's export: a timestamp each second, and three signals to five decimals."""
    import pandas

    folder, signals = Scratch(), gaussian(rows, 3).round(5)
    times = pandas.date_range("2024-03-15 08:00", periods=rows, freq="s", name="time")
    pandas.DataFrame(signals, times, ["steam", "feed", "level"]).to_csv(folder / "record.csv")

    def ours() -> tuple[Any, Any]:
        found = gm.read_record(folder / "record.csv")
        return found.values, found.dt

    def read_csv() -> tuple[Any, Any]:
        frame = pandas.read_csv(folder / "record.csv", parse_dates=["time"])
        return frame.iloc[:, 1:].to_numpy(), (frame["time"][1] - frame["time"][0]).total_seconds()

    def error(found: tuple[Any, Any]) -> float:
        return relative_error(found[0], signals) + abs(found[1] - 1)

    return Work(ours, {"pandas.read_csv": read_csv}, error, 1e-15)


def matrix_market(entries: int) -> Work:
    """A sparse matrix with five entries in a row, wanted in compressed rows."""
    folder, n = Scratch(), max(5, entries // 5)
    places = np.arange(entries) % n, np.random.default_rng(0).integers(n, size=entries)
    a = scipy.sparse.csr_array((gaussian(entries), places), shape=(n, n))
    scipy.io.mmwrite(folder / "a.mtx", a)
    peers = {MMREAD: lambda: scipy.io.mmread(folder / "a.mtx").tocsr()}
    return Work(lambda: gm.read_matrix(folder / "a.mtx"), peers, lambda found: abs(found - a).max(), 1e-15)
