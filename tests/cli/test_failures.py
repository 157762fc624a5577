from pathlib import Path

import pytest

import gramian as gm
from gramian.cli._report import Report


@pytest.fixture(autouse=True)
def samples(in_empty_folder):
    gm.save("model.npz", gm.TransferMatrix([1], [1, 3, 2]))
    Path("uneven.csv").write_text("t,u,y\n0,1,2\n1,2,3\n2,3,5\n4,1,1\n")
    Path("unclear.csv").write_text("1,234\t5\n")
    Path("old.npz").write_text("old")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("command", ["", "reduce", "realize", "identify", "svd", "info", "demo"])
def test_help(run, command):
    status, output, _ = run(f"{command} --help")
    assert (status, output.startswith(f"usage: gramian {command}")) == (0, True)


@pytest.mark.parametrize(
    ("line", "expected_status", "message"),
    [
        ("", 2, "COMMAND"),
        ("reduce model.npz -r 0", 2, "'0' is not a whole number"),
        ("reduce model.npz -o small.txt", 2, "does not end in .npz"),
        ("reduce absent.npz -o old.npz", 1, "absent.npz: No such file"),
        ("reduce old.npz", 1, "old.npz: not a readable .npz file"),
        ("reduce model.npz --method best -o old.npz", 1, "'balanced'"),
        ("reduce model.npz -o model.npz", 1, "is the input"),
        ("reduce model.npz -o nowhere/small.npz", 1, "there is no folder nowhere"),
        ("reduce model.npz -o old.npz --plot figure.doc", 1, "must end in an image format"),
        ("reduce model.npz --max-size 1K", 1, "past the limit of 1 KiB; see --max-size"),
        ("svd unclear.csv", 1, "thousands separator; set --decimal"),
        ("svd unclear.csv --encoding klingon", 1, "unknown encoding"),
        ("identify uneven.csv -u steam", 1, "no signal is called 'steam'"),
        ("identify uneven.csv -u u", 1, "unevenly spaced, as from time 2 to 4"),
        ("identify uneven.csv -u u -y u", 1, "no column can be used twice"),
        ("info --plot figure.png", 1, "needs a model"),
        ("demo --stages 2", 1, "stages"),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(run, line, expected_status, message):
    before = contents()
    status, output, messages = run(line)
    assert (status, output, messages.count("\n")) == (expected_status, "", 1)
    assert messages.startswith("gramian: error: ")
    assert message in messages
    assert contents() == before


@pytest.mark.parametrize(("failure", "status"), [(OSError("disk full"), 1), (KeyboardInterrupt(), 130)])
def test_a_late_failure_leaves_every_file_as_it_was(run, monkeypatch, failure, status):
    def fail_halfway(report, path):
        path.write_text("half")
        raise failure

    monkeypatch.setattr(Report, "save_figure", fail_halfway)
    before = contents()
    assert run("reduce model.npz -r 1 -o old.npz --plot figure.png")[0] == status
    assert contents() == before


def test_traceback_on_request(run):
    with pytest.raises(FileNotFoundError):
        run("info absent.npz --traceback")
