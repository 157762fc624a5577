import json

import pytest

from gramian.cli import main


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Runs a command line, and returns its exit status, its output and its messages."""

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def facts(run):
    """Runs a command line that must succeed, and returns what it prints under --json."""

    def call(line):
        status, output, messages = run(f"{line} --json")
        assert status == 0, messages
        return json.loads(output, parse_constant=pytest.fail)

    return call
