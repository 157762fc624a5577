"""Seeded fuzzing of the readers. GRAMIAN_FUZZ_ROUNDS sets the length of a run."""

import os
import random
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

import gramian as gm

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
