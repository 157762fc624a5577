"""Records as historians, pandas, R and spreadsheets write them."""

import bz2
import gzip
import io
import lzma
import pickle
import subprocess
import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm

SIGNALS = np.round(np.random.default_rng(0).standard_normal((120, 2)), 4)
SECONDS = range(0, 7200, 60)
A = np.array([[-2.0, 1.5, 0], [1, -3, 1], [0.25, 1, -4]])


def rows(times, tail=lambda k: "", delimiter=","):
    cells = enumerate(zip(times, SIGNALS, strict=False))
    return "".join(f"{t}{delimiter}{u}{delimiter}{y}{tail(k)}\n" for k, (t, (u, y)) in cells)


def stamps(form, start=datetime(2024, 3, 4, 23), step=timedelta(minutes=1), count=120):
    return [(start + k * step).strftime(form) for k in range(count)]


def assert_whole(record, names=("steam", "level"), dt=60):
    assert (record.names, record.dt) == (names, dt)
    assert_array_equal(record.values, SIGNALS)


@pytest.mark.parametrize(
    "above",
    [
        "Elapsed Time (s),steam,level",
        "time_since_start,steam,level",
        "Czas [s],steam,level",
        "Time,steam,level\ns,gpm,ft",
        "Time,steam,level\nseconds,furlongs,cubits",
        "Time,steam,level\n,1,m",
        "Time,steam,level\n,Steam to the reboiler,Level of the sump\n[s],[t/h],[%]",
        "Logger,3\nChannels,2,x\nt,steam,level",
        "# name: run7\n# type: step test\nTime,steam,level",
        "Plant,North,Column\nTime,steam,level",
        "Exported by the historian, version 2, on request, for you\nTime,steam,level",
        "# Time,steam,level\n# s,kg/s,m",
        '"Time\n(s)",steam,level',
    ],
)
def test_the_header_is_found_among_the_lines_above(file, above):
    assert_whole(gm.read_record(file(f"{above}\n{rows(SECONDS)}")))


def test_the_notes_say_how_the_file_was_read(file):
    text = "Run 7\nUnit 4\nTime;steam;level (m)\nmin;t/h;\n" + rows(SECONDS, delimiter=";").replace(".", ",")
    record = gm.read_record(file(text))
    assert record.units == ("t/h", "m")
    assert dict(record.notes) == {
        "format": "text separated by semicolons, with decimal commas",
        "header": "line 3, with units on line 4",
        "time_column": "column 1 (Time)",
        "step": "60 min",
        "units": "steam: t/h, level (m): m",
        "passed_over": "lines 1-2",
    }
    assert_array_equal(record["Time"], SECONDS)


def test_a_record_pickled_before_it_had_notes(file):
    record = gm.read_record(file("t,steam,level\n" + rows(SECONDS)))
    for added in ("units", "time_name", "notes"):
        del vars(record)[added]
    assert_array_equal(pickle.loads(pickle.dumps(record))["level"], SIGNALS[:, 1])


@pytest.mark.parametrize("names", [("101", "102"), ("FC7", "102")])
def test_tags_that_are_numbers(file, names):
    assert_whole(gm.read_record(file(f"Run 7\nTime,{','.join(names)}\n{rows(SECONDS)}")), names)
    assert_whole(gm.read_record(file(f"Time,{','.join(names)}\ns,gpm,ft\n{rows(SECONDS)}")), names)


def test_an_even_first_column_is_the_time_whatever_its_name(file):
    path = file("时间,steam,level\n" + rows(SECONDS))
    with pytest.warns(gm.GramianWarning, match="taken as the time; set time="):
        assert_whole(gm.read_record(path))
    assert gm.read_record(path, columns=["时间", "level"]).time is None
    with pytest.warns(gm.GramianWarning, match="taken as the time"):
        assert gm.read_record(file("Czas,u,y\n" + rows([*range(50), *range(60, 99)])), missing="nan").dt == 1
    with pytest.warns(gm.GramianWarning, match=r"column 3 \(Czas\) .* not taken as the time"):
        gm.read_record(file("u,y,Czas\n" + "".join(f"1,{t % 7},{t}\n" for t in SECONDS)))
    assert gm.read_record(file("Residence time (s),y\n5,1\n4,2\n6,3\n")).time is None


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%y%m%d%H%M%S",
            "%Y%m%d%H%M%S",
            "%Y%m%d%H%M",
            "%Y%m%dT%H%M%S",
            "%Y%m%d %H:%M",
            "%H%M%S",
            "%y/%m/%d %H:%M",
        ),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d%b%Y:%H:%M:%S", '"%b %d, %Y %H:%M"', "%d-%b-%y %H:%M"),
        *("%a %Y-%m-%d %H:%M:%S CET", "%Y-%m-%d %H:%M:%S.%f+0530", "%m/%d/%y %I:%M\u202f%p"),
    ],
)
def test_stamps_over_midnight(file, form):
    assert_whole(gm.read_record(file("Timestamp,steam,level\n" + rows(stamps(form)))))


def test_elapsed_times(file):
    hour = timedelta(hours=1)
    for spell in (lambda t: f"{t.days} days {datetime.min + t:%H:%M:%S}", lambda t: f"{t // hour}:00:00"):
        assert_whole(
            gm.read_record(file("t,steam,level\n" + rows(spell(k * hour) for k in range(120)))), dt=3600
        )


def test_day_or_month_first_by_option_where_the_steps_cannot_tell(file):
    path = file("day,u,y\n" + rows(f"01/{month:02}/2024" for month in range(1, 7)))
    with pytest.raises(gm.FileFormatError, match="line 3, column 1: .* set day_first="):
        gm.read_record(path)
    assert gm.read_record(path, day_first=False).dt == 86400


@pytest.mark.parametrize(
    ("header", "label", "delimiter"),
    [
        (",time,steam,level", "{}", ","),
        ("Unnamed: 0,time,steam,level", "{}", ","),
        ('"","time","steam","level"', '"{}"', ","),
        ('"time" "steam" "level"', '"{}"', " "),
        ("   time  steam  level", "{}", "  "),
    ],
)
def test_row_labels_are_no_signal(file, header, label, delimiter):
    times = [f"{label.format(k + 1)}{delimiter}{t}" for k, t in enumerate(SECONDS)]
    assert_whole(gm.read_record(file(f"{header}\n{rows(times, delimiter=delimiter)}")))


def test_matrices_from_pandas(file):
    frame = pytest.importorskip("pandas").DataFrame(A)
    for text in (
        frame.to_csv(),
        frame.set_axis(list("abc")).to_csv(),
        frame.set_axis(list("abc"), axis=1).to_string(),
    ):
        assert_array_equal(gm.read_matrix(file(text)), A)
    path = file(frame.to_csv(index=False))
    with pytest.warns(gm.GramianWarning, match="numbering the columns; set header="):
        assert_array_equal(gm.read_matrix(path), A)
    assert_array_equal(gm.read_matrix(path, header=True), A)
    assert_array_equal(gm.read_matrix(path, header=False), [[0, 1, 2], *A])
    assert_array_equal(gm.read_matrix(file("0,1\n-2.0,-3.5\n")), [[0, 1], [-2, -3.5]])


@pytest.mark.parametrize(
    "tail",
    [
        lambda k: ",Bad" if k == 50 else f",{k % 5}",
        lambda k: ",Bad" if k < 100 else ",1",
        lambda k: ",step up" if k == 9 else "",
        lambda k: ",up, by 5, then down" if k == 9 else ",",
        lambda k: ',"up,\nthen down"' if k == 9 else ",",
        lambda k: ",größer " + "x" * 1000 * (k == 9),
        lambda k: ",01/02/2024" if k else ",01/03/2024",
    ],
)
def test_a_column_that_is_not_used_cannot_fail_the_read(file, tail):
    path = file("t,steam,level,other\n" + rows(SECONDS, tail))
    assert_whole(gm.read_record(path, columns=["steam", "3-3"]))


def test_a_footer_and_a_repeated_header_are_passed_over(file):
    lines = rows(SECONDS).splitlines(keepends=True)
    text = "".join(["t,steam,level\n", *lines[:70], "t,steam,level\n", *lines[70:], "\n(120 rows)\n"])
    with pytest.warns(gm.GramianWarning, match="line 124 holds no values"):
        assert_whole(gm.read_record(file(text)))


def test_gaps_and_bad_values_as_nan(file):
    lines, expected = rows(stamps("%Y-%m-%d %H:%M")).splitlines(keepends=True), SIGNALS.copy()
    lines[5] = lines[5].replace(str(SIGNALS[5, 0]), "I/O Timeout")
    lines[7] = "?" + lines[7]
    del lines[40:50]
    expected[5, 0] = expected[7] = expected[40:50] = np.nan
    path = file("time,steam,level\n" + "".join(lines))
    record = gm.read_record(path, missing="nan")
    assert_array_equal(record.values, expected)
    assert_allclose(record.time, SECONDS)
    assert record.dt == 60
    with pytest.raises(gm.FileFormatError, match="line 7, column 2: 'I/O Timeout' .* missing="):
        gm.read_record(path)


def test_what_comes_long_after_the_first_lines(file):
    count = 30_000
    body = "".join(f"{k}\t{k % 7}\t{'Bad' if k < 300 else 1}\n" for k in range(count))
    path = file(f"t\tu\ty\n{body}# note\n{count}\t0,5\t2\n")
    assert_array_equal(
        gm.read_record(path, missing="nan").values[[0, 300, -1]], [[0, np.nan], [6, 1], [0.5, 2]]
    )
    with pytest.raises(gm.FileFormatError, match=f"line {count + 3}, column 2: 'x'"):
        gm.read_record(file(f"t\tu\ty\n{body}\n{count}\tx\t2\n"), columns=["u"])


def test_a_row_longer_than_any_field(file):
    a = np.arange(20000.0).reshape(2, -1) + 0.5
    assert_array_equal(
        gm.read_matrix(file("".join(",".join(f'"{x:.8f}"' for x in row) + "\n" for row in a))), a
    )


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("record.csv", content)
    return stream.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files(file, pack):
    content = pack(("t,steam,level\n" + rows(SECONDS)).encode())
    assert_whole(gm.read_record(file(content)))
    with pytest.raises(gm.FileFormatError, match="not a readable"):
        gm.read_record(file(content[:-20]))
    with pytest.raises(gm.FileFormatError, match="unpacked file, so far, takes 1 MiB"):
        gm.read_record(file(pack(b"0,0\n" * 2**19)), max_size=2**19)


def test_the_limit_counts_the_table_in_memory(file):
    with pytest.raises(gm.FileFormatError, match="the table, up to line 1000, takes 31.25 KiB"):
        gm.read_matrix(file("0,0,0,0\n" * 1000), max_size=10_000)


def test_dates_cost_little_memory(file):
    def peak(times):
        path = file("time,u,y,v,w\n" + "".join(f"{t},0.12345,-1.2345,2.34567,3.45678\n" for t in times))
        tracemalloc.start()
        gm.read_record(path)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    dates = np.datetime64("2024-03-15T08:00:00") + np.arange(40_000)
    assert peak(dates) < 1.5 * peak(f"{seconds:.8f}" for seconds in dates.astype(float))


@pytest.fixture
def frame():
    pandas = pytest.importorskip("pandas")
    index = pandas.date_range("2024-03-04 23:00", periods=120, freq="min", name="when")
    return pandas.DataFrame(SIGNALS, index, ["steam", "level"])


def test_excel(tmp_path, frame):
    pandas, path = pytest.importorskip("pandas"), tmp_path / "book.xlsx"
    pytest.importorskip("openpyxl")
    with pandas.ExcelWriter(path) as book:
        pandas.DataFrame({"Read me": ["A step test"]}).to_excel(book, sheet_name="Notes", index=False)
        frame.to_excel(book, sheet_name="Run 1", startrow=2, startcol=1)
        pandas.DataFrame(A).to_excel(book, sheet_name="A")
    assert_whole(gm.read_record(path, sheet="Run 1"))
    assert_array_equal(gm.read_matrix(path, sheet="A"), A)
    with pytest.warns(gm.GramianWarning, match="the sheets Run 1, A hold numbers"):
        assert_whole(gm.read_record(path))
    with pytest.raises(gm.FileFormatError, match="there are Notes, Run 1, A"):
        gm.read_record(path, sheet="Run 2")


def test_parquet(tmp_path, frame):
    pytest.importorskip("pyarrow")
    path, flat = tmp_path / "record.parquet", frame.reset_index()
    elapsed = frame.set_axis(frame.index - frame.index[0])
    for variant in (frame, frame.tz_localize("CET"), elapsed, flat, flat.astype({"when": str})):
        variant.to_parquet(path)
        assert_whole(gm.read_record(path))
    frame.assign(status="ok", other=np.nan).to_parquet(path)
    assert_whole(gm.read_record(path, columns=["steam", "level"]))
    with pytest.raises(gm.FileFormatError, match="row 1, column 5: the value is missing"):
        gm.read_record(path, columns=["other"])


def test_vectors_in_a_workspace(tmp_path):
    variables = {"t": list(SECONDS), "steam": SIGNALS[:, :1], "level": SIGNALS[:, 1], "gain": 2.0}
    scipy.io.savemat(tmp_path / "run.mat", variables)
    assert_whole(gm.read_record(tmp_path / "run.mat"))


def test_text_needs_numpy_alone(file):
    path = file("time,steam,level\n" + rows(stamps("%d/%m/%Y %H:%M")))
    script = f"import gramian, sys; gramian.read_record({str(path)!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"scipy", "pandas", "pyarrow", "h5py", "openpyxl"} & set(loaded.stdout.split())
