import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm

CLEAN = "t,flow,level\n0,1.5,-0.25\n0.5,1250.75,0.002\n1,-3,4\n"
VALUES = [[1.5, -0.25], [1250.75, 0.002], [-3, 4]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SPELLINGS = {
    "clean": CLEAN,
    **{codec: CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "legacy title": ("Kühler, 20 °C\n" + CLEAN).encode("cp1252"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "DOS end of file": CLEAN + "\x1a",
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "semicolons and points": CLEAN.replace(",", ";"),
    "thousands": EUROPEAN.replace("1250", "1.250"),
    "quoted thousands": CLEAN.replace("1250.75", '"1,250.75"'),
    "all quoted": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "bars": CLEAN.replace(",", "|"),
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "title": "Step test 7\n\n" + CLEAN,
    "title with settings": "Logger 3,,\nInterval,0.5\nExported,2024-01-31\n" + CLEAN,
    "units": CLEAN.replace("level\n", "level\ns,kg/s,m\n"),
    "rule": CLEAN.replace("level\n", "level\n---,---,---\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "comments": CLEAN.replace("\n1,", "\n# valve opened\n1,") + "% end\n",
    "commented header": "# " + CLEAN,
    "Fortran": CLEAN.replace("0.002", "2.0D-03").replace("1.5", "0.15d+01").replace("-3", "-0.3+001"),
    "full-width digits": CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
    "Markdown fence": f"```csv\n{CLEAN}```\n",
    "typographic minus": CLEAN.replace("-", "\u2212"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_result(file, spelling):
    record = gm.read_record(file(SPELLINGS[spelling]))
    assert (record.names, record.dt) == (("flow", "level"), 0.5)
    assert_array_equal(record.values, VALUES)
    assert_array_equal(gm.read_matrix(file(SPELLINGS[spelling])), np.column_stack([[0, 0.5, 1], VALUES]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no row of numbers"),
        ("u,y\n", "no row of numbers"),
        (CLEAN.replace("1250.75", "12S0"), "line 3, column 2: '12S0' is not a number"),
        (CLEAN.replace("1.5,-0.25", "l.5,-O.25"), "line 2, column 2: 'l.5' is not a number"),
        (CLEAN.replace("1250.75", ""), "line 3, column 2: .* missing"),
        (CLEAN.replace("1250.75", "NaN"), "line 3, column 2: .* missing"),
        (CLEAN.replace("\n0.5", "\n#N/A"), "line 3, column 1: .* missing"),
        (CLEAN.replace("1250.75", "1e999"), "line 3, column 2: .* too large"),
        (CLEAN.replace(",0.002", ""), "line 3 has 2 fields, but the table has 3"),
        (CLEAN.replace(",-0.25", ""), "line 2 has 2 fields"),
        (CLEAN + "Total\n2,1,1\n", "line 5 has 1 field,"),
        (CLEAN + CLEAN, "line 6: the time in column 1 goes from 1 to 0"),
        (CLEAN.replace("\n1,", "\n0.5,"), "line 4: the time in column 1 goes from 0.5 to 0.5"),
        (EUROPEAN.replace("0,002", "0.002"), "line 3, column 3: .* decimal mark"),
        (EUROPEAN.replace("1250,75", "1.250"), "line 3, column 2: .* thousands separator"),
        ("u\ty\n1,234\t5\n2\t6\n", "line 2, column 1: .* thousands separator"),
        ("u,y\n1,5,2,5\n3,5,4,5\n", "line 1 names 2 columns, but the rows below it have values in 4"),
        ("level\n1,5\n2,25\n", "line 2: '1,5' could be two columns"),
        ("1,5\n2,05\n", "line 2: '2,05' could be two columns"),
        ("day,y\n01/02/2024,1\n01/03/2024,2\n", "line 3, column 1: .* day or the month first"),
        ("day,y\n2024-02-28,1\n2024-02-30,2\n", "line 3, column 1: .* not a valid date"),
        (b"1,2\n3,\x004\n", "line 2 holds a control character"),
    ],
)
def test_faults_and_ambiguities_name_the_line(file, content, message):
    with pytest.raises(gm.FileFormatError, match=f"table.csv: {message}"):
        gm.read_record(file(content))


def test_options_settle_ambiguities(file):
    assert_array_equal(gm.read_matrix(file("1,5\n2,05\n"), decimal=","), [[1.5], [2.05]])
    assert_array_equal(gm.read_matrix(file("1,5\n2,05\n"), delimiter=","), [[1, 5], [2, 5]])
    assert_array_equal(gm.read_matrix(file("1,234\t5\n"), decimal=","), [[1.234, 5]])
    assert_array_equal(gm.read_matrix(file("1,234\t5\n"), decimal="."), [[1234, 5]])
    assert_array_equal(gm.read_matrix(file("2 2\n1 2\n3 4\n"), skip_rows=1), [[1, 2], [3, 4]])
    assert_array_equal(gm.read_matrix(file("1,2\n3,4\n")), [[1, 2], [3, 4]])


def test_a_code_page_is_not_guessed_in_silence(file):
    with pytest.warns(gm.GramianWarning, match="line 1 is not UTF-8"):
        assert gm.read_record(file("Kühler;y\n1;2\n".encode("cp1252"))).names == ("Kühler", "y")
    assert gm.read_record(file("поток;y\n1;2\n".encode("cp1251")), encoding="cp1251").names == ("поток", "y")


@pytest.mark.parametrize(
    "stamps",
    [
        ("2024-01-31T23:59:30", "2024-02-01T00:00:00", "2024-02-01T00:00:30"),
        ("31.01.2024 23:59:30", "01.02.2024 00:00", "01.02.2024 00:00:30"),
        ("31/01/2024 23:59:30", "01/02/2024 00:00:00", "01/02/2024 00:00:30"),
        ("1/31/24 11:59:30 PM", "2/1/24 12:00:00 AM", "2/1/24 12:00:30 AM"),
        ("2024-03-31T01:59:30+01:00", "2024-03-31T03:00:00+02:00", "2024-03-31T01:00:30Z"),
        ("31-Jan-2024 23:59:30", "01-FEB-2024 00:00:00", "1-February-24 00:00:30"),
        ("23:59:30.25", "00:00:00.25", "00:00:30.25"),
    ],
)
@pytest.mark.parametrize("delimiter", [",", " "])
def test_dates_and_clock_times_become_seconds(file, stamps, delimiter):
    record = gm.read_record(file(f"when{delimiter}y\n" + "".join(f"{s}{delimiter}7.5\n" for s in stamps)))
    assert_array_equal(record.time, [0, 30, 60])
    assert (record.names, record.dt) == (("y",), 30)


def test_date_and_time_in_two_columns(file):
    assert gm.read_record(file("Date;Time;y\n31.01.2024;23:59;1\n01.02.2024;00:01;2\n")).dt == 120


def test_dates_with_spaces_and_month_names(file):
    assert gm.read_record(file("day,y\n29 Feb 2024,1\n1 Mar 2024,2\n")).dt == 86400


def test_a_spreadsheets_day_numbers_are_not_taken_for_seconds_in_silence(file):
    path = file("date,y\n45321.5,1\n45321.75,2\n")
    with pytest.warns(gm.GramianWarning, match="line 2: 45321.5 looks like a spreadsheet's date"):
        gm.read_record(path)
    assert gm.read_record(path, time="date").dt == 0.25


def test_an_empty_column_is_noticed(file):
    with pytest.warns(gm.GramianWarning, match="column 2 is empty"):
        assert_array_equal(gm.read_matrix(file("1,,2\n3,,4\n")), [[1, 2], [3, 4]])
    with pytest.warns(gm.GramianWarning, match="column 3 is empty"):
        assert gm.read_record(file("u,y,z\n1,2,\n3,4,\n")).names == ("u", "y")


def test_choice_of_time_column(file):
    assert gm.read_record(file("T,y\n300,1\n290,2\n305,3\n")).time is None
    assert gm.read_record(file("valve,y\n1,1\n2,2\n3,3\n")).time is None
    assert gm.read_record(file("y,Time (min)\n1,0\n2,0.333\n3,0.667\n4,1\n")).dt == pytest.approx(1 / 3)
    assert gm.read_record(file("y,clock\n1,0\n2,5\n"), time="clock").dt == 5
    assert gm.read_record(file(CLEAN), time=None).names == ("t", "flow", "level")
    with pytest.warns(gm.GramianWarning, match="line 5: the step in time from 2 to 4"):
        assert gm.read_record(file("t,y\n0,1\n1,1\n2,1\n4,1\n")).dt is None


def test_a_column_of_text_is_left_out_with_a_warning(file):
    with pytest.warns(gm.GramianWarning, match="column 2 holds text"):
        record = gm.read_record(file("u,status,y\n1,ok,2\n3,manual,4\n"))
    assert_array_equal(record[["u", "3"]], [[1, 2], [3, 4]])


def test_signals_are_chosen_by_name_or_column_number(file):
    record = gm.read_record(file(CLEAN))
    assert_array_equal(record["level"], record["3"])
    assert "Record of 3 samples, dt = 0.5" in repr(record)
    with pytest.raises(KeyError, match="there are 'flow', 'level'"):
        record["steam"]
    with pytest.raises(KeyError, match="2 columns are named 'y'"):
        gm.read_record(file("y,y\n1,2\n"))["y"]


@pytest.mark.parametrize("name", ["destill", "distill2", "dryer", "dryer2", "exchanger", "glassfurnace"])
def test_public_plant_records(data, name):
    path = data / "daisy" / f"{name}.dat"
    assert_array_equal(gm.read_record(path).values, np.loadtxt(path)[:, name != "dryer" :])


def test_column_a_steady_state_under_its_long_header(data):
    stages = gm.read_matrix(data / "column-a" / "cola.dat")
    assert_array_equal(stages[:, 0], np.arange(41, 0, -1))
    assert_allclose(stages[[0, -1], 3], [0.99, 0.01])
