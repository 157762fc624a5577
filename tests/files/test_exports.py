"""What exports put in and around their rows: reversed order, totals, comments and cells without a value."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import gramian as gm

SIGNALS = np.round(np.random.default_rng(0).standard_normal((24, 2)), 3)


def rows(form):
    return [form(k).format(u, y) + "\n" for k, (u, y) in enumerate(SIGNALS)]


def dated(k):
    return f"{5 + k // 4:02}/03/2024 {6 * (k % 4):02}:00,{{}},{{}}"


def counted(k):
    return f"{2 * k},{{}},{{}}"


def assert_whole(record, dt):
    assert (record.names, record.dt) == (("u", "y"), dt)
    assert_array_equal(record.values, SIGNALS)
    assert_array_equal(record.time, dt * np.arange(len(SIGNALS)))


def test_newest_first(file):
    lines = rows(dated)[::-1]
    record = gm.read_record(file("t,u,y\n" + "".join(lines)))
    assert_whole(record, 21600)
    assert "newest first" in dict(record.notes)["time_column"]
    holed = gm.read_record(file("t,u,y\n" + "".join(lines[:3] + lines[4:])), missing="nan")
    assert_array_equal(holed["u"], np.where(np.arange(24) == 20, np.nan, SIGNALS[:, 0]))
    with pytest.warns(gm.GramianWarning, match="from the last to the first"):
        assert_whole(gm.read_record(file("t,u,y\n" + "".join(rows(counted)[::-1]))), 2)


def test_a_falling_temperature_does_not_turn_the_record_round(file):
    with pytest.raises(gm.FileFormatError, match="goes from 90 to 60"):
        gm.read_record(file("t,u\n90,1\n60,2\n45,3\n38,4\n"))


@pytest.mark.parametrize("time", [lambda k: k - (k == 9), lambda k: 30 - k])
def test_a_likely_time_is_not_taken_for_a_signal_in_silence(file, time):
    with pytest.warns(gm.GramianWarning, match="does not always rise"):
        gm.read_record(file("Elapsed (s),u,y\n" + "".join(rows(lambda k: f"{time(k)},{{}},{{}}"))))


@pytest.mark.parametrize(
    ("form", "dt", "footer"), [(counted, 2, "Total,1,2\n"), (dated, 21600, "\nMittel,1,2\nStd dev,3,4\n")]
)
def test_closing_summaries_are_left_out(file, form, dt, footer):
    with pytest.warns(gm.GramianWarning, match="is labelled .* end of the table"):
        assert_whole(gm.read_record(file("t,u,y\n" + "".join(rows(form)) + footer)), dt)


def test_a_total_among_other_labels_is_kept_with_a_warning(file):
    with pytest.warns(gm.GramianWarning, match="line 4 is labelled 'Total', but"):
        assert gm.read_matrix(file(",u,y\na,1,2\nb,3,4\nTotal,4,6\n")).shape == (3, 2)


@pytest.mark.parametrize("delimiter", ", \t;")
@pytest.mark.parametrize("comment", [" # valve 3, 40 %", "# 1", " #opened"])
@pytest.mark.parametrize("every", [1, 7])
def test_inline_comments(file, delimiter, comment, every):
    lines = rows(lambda k: counted(k).replace(",", delimiter) + comment * (k % every == 0))
    assert_whole(gm.read_record(file(delimiter.join("tuy") + "\n" + "".join(lines))), 2)


def test_a_hash_in_a_field_starts_no_comment(file):
    lines = rows(lambda k: f"{k},Tank 1 # {k},#{k},{{}},{{}}")
    assert_whole(gm.read_record(file("t,unit,batch #,u,y\n" + "".join(lines)), columns=["u", "y"]), 1)


def test_a_cell_too_narrow_for_its_value_is_no_comment(file):
    path = file("########\n####\t1 title\nu,y\n1.5,2\n########,3\n0.5,4\n")
    with pytest.raises(gm.FileFormatError, match=r"line 5, column 1: .* missing"):
        gm.read_record(path)
    assert_array_equal(gm.read_record(path, missing="nan")["u"], [1.5, np.nan, 0.5])


@pytest.mark.parametrize(
    "text", ["u\ty\n1.5\t2\n\t\n\t\n0.5\t4\n", "u,y\n1.5,2\n,\n,\n0.5,4\n,\n", 'u\n1.5\n""\n""\n0.5\n']
)
def test_samples_without_values_or_time_keep_their_place(file, text):
    assert_array_equal(gm.read_record(file(text), missing="nan")["u"], [1.5, np.nan, np.nan, 0.5])
    with pytest.warns(gm.GramianWarning, match="line 3 has only empty cells"):
        gm.read_record(file(text))


@pytest.mark.parametrize(
    ("header", "row"),
    [('"u" "y" "on"', '"K" {} {} TRUE'), ('"u" "y" "on"', '"K" {} {} "a"')],
)
def test_row_names_of_r_beside_a_last_column_of_words(file, header, row):
    path = file(header + "\n" + "".join(rows(lambda k: row.replace("K", str(k + 1)))))
    assert_array_equal(gm.read_record(path, columns=["u", "y"]).values, SIGNALS)


def test_row_names_without_quotes_are_a_guess(file):
    path = file("u,y,on\n" + "".join(rows(lambda k: f"{k + 1},{{}},{{}},TRUE")))
    with pytest.warns(gm.GramianWarning, match="line 1 lacks a name"):
        assert_array_equal(gm.read_record(path, columns=["u", "y"]).values, SIGNALS)


@pytest.mark.parametrize("form", ["2024-03-04 10:00:{:02}:{:03}", "04.03.2024 10.00.{:02},{:03}"])
def test_other_marks_in_a_clock_time(file, form):
    lines = rows(lambda k: form.format(k // 2, k % 2 * 500) + ";{};{}")
    assert_whole(gm.read_record(file("t;u;y\n" + "".join(lines))), 0.5)


def test_one_row_of_fractions_makes_no_header_of_the_row_above(file):
    with pytest.warns(gm.GramianWarning, match="taken as a row of values"):
        assert_array_equal(gm.read_matrix(file("0,1,2\n.5,1.5,2.5\n")), [[0, 1, 2], [0.5, 1.5, 2.5]])
