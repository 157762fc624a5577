"""Seeded fuzzing of the readers. GRAMIAN_FUZZ_ROUNDS sets the length of a run."""

import gzip
import io
import os
import random
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

import gramian as gm
from gramian._core import core

ROUNDS = int(os.environ.get("GRAMIAN_FUZZ_ROUNDS", "1000"))
DEBRIS = [
    *(bytes([byte]) for byte in b",;\t |\"'\n\r#%.-+eEdD019:/\x00\x1a\xff\xa0"),
    *(text.encode() for text in ("\ufeff", "\u2212", "\u0663", "\u2028", "nan", "1e999", "9" * 400)),
    *(b"2024-01-31", b"31/12/99 ", b"23:59:60", b"12:30", b"\xff\xfe"),
]


def random_file(random):
    """A matrix, and its bytes in a dialect chosen at random."""
    rows, columns = random.randint(1, 6), random.randint(2, 5)
    matrix = [[random.gauss(0, 1) * 10 ** random.randint(-8, 8) for _ in range(columns)] for _ in range(rows)]
    delimiter = random.choice([",", ", ", ";", "\t", " ", "   ", "|"])
    quote = random.choice(["", "", '"'])
    decimal = "." if "," in delimiter and not quote else random.choice(".,")
    spelling = str.maketrans(".e", decimal + random.choice("eEdD"))
    form = random.choice(["{!r}", "{:.17e}", "{:+.17g}"])
    lines = [
        delimiter.join(quote + form.format(x).translate(spelling) + quote for x in row) for row in matrix
    ]
    if random.random() < 0.6:
        lines.insert(0, delimiter.join(f"y{i}" for i in range(columns)))
        lines[:0] = random.sample(["Column 4, run 12", "Größe; Wert", "# note"], random.randint(0, 2))
    for _ in range(random.randint(0, 2)):
        lines.insert(random.randint(0, len(lines)), random.choice(["", "  ", delimiter * (columns - 1)]))
    text = random.choice(["\n", "\r\n", "\r"]).join(lines)
    return matrix, text.encode(
        random.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )


def test_any_dialect_is_read_to_the_last_bit(tmp_path):
    path = tmp_path / "table.txt"
    for seed in range(ROUNDS):
        matrix, content = random_file(random.Random(seed))
        path.write_bytes(content)
        assert_array_equal(gm.read_matrix(path), matrix, err_msg=f"seed {seed}: {content!r}", strict=True)


def random_record(random):
    """The names, step and values of a record, and its bytes in a dialect chosen at random."""
    count, step = random.randint(14, 40), random.choice([1, 30, 600, 3600])
    names = random.sample(["steam", "level", "FC101.PV", "x_D", "Kühler", "T_top"], random.randint(1, 4))
    values = [[round(random.gauss(0, 50), random.randint(4, 12)) for _ in names] for _ in range(count)]
    start = datetime(2024, random.randint(1, 12), random.randint(1, 28), 23, 59, 50)
    form = random.choice(
        [None, "%Y-%m-%dT%H:%M:%S", "%Y%m%d%H%M%S", "%d.%m.%Y %H:%M:%S", "%d/%m/%Y %H:%M:%S"]
    )
    form = random.choice([form, form, "%m/%d/%Y %I:%M:%S %p", "%d-%b-%y %H:%M:%S", "%H:%M:%S"])
    times = [f"{start + timedelta(seconds=k * step):{form}}" if form else str(k * step) for k in range(count)]
    delimiter, quote = random.choice([",", ", ", ";", "\t", "   ", "|"]), random.choice(["", "", '"'])
    decimal = "." if "," in delimiter and not quote else random.choice(".,")

    rows = [[random.choice(["Time", "t", "Elapsed_time", "Zeit"]), *names]]
    rows += [["s", *(random.choice(["kg/s", "m", "degC", "bar", "[-]"]) for _ in names)]] * random.randint(
        0, 1
    )
    above = len(rows)
    rows += [[t, *(repr(x).replace(".", decimal) for x in row)] for t, row in zip(times, values, strict=True)]
    if delimiter.strip(" ") and random.random() < 0.3:
        rows = [["" if k < above else str(k - above), *row] for k, row in enumerate(rows)]
    if random.random() < 0.3:
        rows = [[*row, "status" if k == 0 else random.choice(["Good", "Bad"])] for k, row in enumerate(rows)]
    lines = [delimiter.join(quote + field + quote for field in row) for row in rows]
    lines[:0] = random.sample(["Step test", "Column 4, run 12", "# note", ""], random.randint(0, 2))
    content = random.choice(["\n", "\r\n"]).join(lines).encode(random.choice(["utf-8", "utf-16"]))
    return tuple(names), step, values, random.choice([bytes, bytes, gzip.compress])(content)


@pytest.mark.filterwarnings("ignore:.*holds text")
def test_any_record_is_read_back(tmp_path):
    path = tmp_path / "record.txt"
    for seed in range(ROUNDS // 3):
        names, step, values, content = random_record(random.Random(seed))
        path.write_bytes(content)
        record = gm.read_record(path)
        assert (record.names, record.dt, record.values.tolist()) == (names, step, values), f"seed {seed}"


def test_numbers_in_bulk_are_those_of_python(rng):
    numbers = rng.standard_normal(10 * ROUNDS) * 10.0 ** rng.integers(-12, 25, 10 * ROUNDS)
    texts = [form.format(x) for x in numbers.tolist() for form in ("{!r}", "{:.18e}", " {:+.5f} ", "{:.3G}")]
    # Beside the points halfway between doubles, where rounding twice would show.
    halfway = (2**53 + 2 * int(k) + 1 for k in rng.integers(2**52, size=10 * ROUNDS))
    texts += [f"{h * 10**20 // 2**60 + k % 2}e-20" for k, h in enumerate(halfway)]
    texts += ["".join(rng.choice(list("0019..e-+ "), rng.integers(7))) for _ in range(10 * ROUNDS)]
    found = core.plain_numbers(np.array(texts, dtype=bytes), ".")
    for text, value in zip(texts, found.tolist(), strict=True):
        assert np.isnan(value) or repr(value) == repr(float(text)), text
    assert np.isfinite(found[: 4 * len(numbers)]).all()


def test_a_damaged_file_gives_finite_numbers_or_our_own_error(tmp_path):
    path, refused = tmp_path / "table.txt", 0
    dated = b"time;u;y\n31.01.2024 23:59:30;1,5;2\n01.02.2024 00:00:00;2,5;3\n01.02.2024 00:00:30;1;4\n"
    for seed in range(ROUNDS):
        chance = random.Random(seed)
        content = bytearray(dated if seed % 4 == 0 else random_file(chance)[1])
        for _ in range(chance.randint(1, 4)):
            at = chance.randint(0, len(content))
            content[at : at + chance.choice([0, 1, 1, 30])] = chance.choice([b"", *DEBRIS])
        path.write_bytes(content)
        with warnings.catch_warnings(action="ignore", category=gm.GramianWarning):
            try:
                record = gm.read_record(path)
            except gm.FileFormatError:
                refused += 1
                continue
        assert np.isfinite(record.values).all(), f"seed {seed}"
        assert record.values.shape[1] == len(record.names), f"seed {seed}"
    assert 0 < refused < ROUNDS


def test_a_damaged_matrix_market_entry_is_refused_or_read_as_it_stands(tmp_path):
    path, refused = tmp_path / "a.mtx", 0
    for seed in range(ROUNDS):
        chance, body = random.Random(seed), list("1 1 -1.5e-3\n2 1 20\n2 2 .25\n")
        for _ in range(chance.randint(1, 2)):
            at = chance.randrange(len(body))
            body[at : at + chance.randint(0, 1)] = chance.choice(["", *"12.,e-+ \t\r\nx"])
        text = "".join(body)
        path.write_bytes(f"%%MatrixMarket matrix coordinate real general\n30 30 3\n{text}".encode())
        try:
            found = gm.read_matrix(path).toarray()
        except gm.FileFormatError:
            refused += 1
            continue
        expected = np.zeros((30, 30))
        for row, column, value in filter(None, map(str.split, text.splitlines())):
            expected[int(row) - 1, int(column) - 1] += float(value)
        assert_array_equal(found, expected, err_msg=repr(text))
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize("form", ["octave", "gzip", "sparse", "excel", "parquet"])
def test_a_damaged_matrix_is_read_or_refused(tmp_path, form):
    path, stream, refused, a = tmp_path / "matrix", io.BytesIO(), 0, np.array([[1.5, 0], [-2, 3]])
    if form in ("excel", "parquet"):
        pytest.importorskip({"excel": "openpyxl", "parquet": "pyarrow"}[form])
        getattr(pytest.importorskip("pandas").DataFrame(a, columns=["u", "y"]), f"to_{form}")(stream)
    elif form == "sparse":
        scipy.sparse.save_npz(stream, scipy.sparse.csr_array(a))
    else:
        octave = Path(__file__).parent / "fixtures" / "octave.txt"
        stream.write(octave.read_bytes() if form == "octave" else gzip.compress(b"1.5,0\n-2,3\n"))
    for seed in range(ROUNDS // 10):
        chance, content = random.Random(seed), bytearray(stream.getvalue())
        content[chance.randrange(len(content))] = chance.choice([0, 10, 57, chance.randrange(256)])
        path.write_bytes(content)
        with warnings.catch_warnings(action="ignore"):
            try:
                found = gm.read_matrix(path, "A" if form == "octave" else None, max_size=2**20)
            except gm.FileFormatError:
                refused += 1
                continue
        if form in ("gzip", "sparse", "excel"):  # These have checksums.
            assert_array_equal(scipy.sparse.csr_array(found).toarray(), a, err_msg=f"seed {seed}")
    assert refused


def test_a_spoilt_row_is_named_and_never_dropped(tmp_path):
    path = tmp_path / "table.csv"
    for seed in range(ROUNDS // 4):
        chance = random.Random(seed)
        cells = [[f"{chance.gauss(0, 1):.4f}" for _ in range(3)] for _ in range(5)]
        row = chance.randrange(5)
        cells[row][chance.randrange(3)] = chance.choice(["", "x", "1..2", "1.2.", "--1", "1e", "nan", "?"])
        path.write_text("\n".join(map(chance.choice(",;\t ").join, cells)))
        with pytest.raises(gm.FileFormatError, match=f"line {row + 1}"):
            gm.read_matrix(path)


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".mtx"])
def test_a_damaged_model_is_loaded_or_refused(tmp_path, suffix):
    path, refused = tmp_path / f"model{suffix}", 0
    g = gm.StateSpace(scipy.sparse.csc_array([[-1.0, 2], [0, -3]]), [1, 4], [5, 6])
    if suffix == ".mat":  # Uncompressed, so that no checksum finds the damage first.
        names = np.array(["feed"], dtype=object)
        scipy.io.savemat(path, {"A": g.A, "B": g.B, "C": g.C, "InputName": names, "notes": {"x": 1}})
    else:
        gm.save(path, g)
    whole = path.read_bytes()
    for seed in range(ROUNDS // 2):
        chance, content = random.Random(seed), bytearray(whole)
        for _ in range(chance.randint(1, 2)):
            content[chance.randrange(len(content))] = chance.choice([0, 1, 14, 255, chance.randrange(256)])
        path.write_bytes(content)
        with warnings.catch_warnings(action="ignore"):
            try:
                gm.load(path, max_size=2**20)
            except (gm.FileFormatError, gm.GramianError):
                refused += 1
    assert 0 < refused < ROUNDS // 2
