"""Running one command: check its outputs, do the work, write the files, and report."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from gramian._common import Progress
from gramian.cli._parser import build_parser
from gramian.cli._report import Report, figure_format
from gramian.cli._run import run_program
from gramian.files import replacing

_FAILED, _INTERRUPTED, _PIPE_CLOSED = 1, 130, 141
_KEYWORD = re.compile(r"\b(decimal|delimiter|encoding|skip_rows|max_size|time|name|sheet)=")
# Keywords that the command spells differently.
_OPTIONS = {
    "header=": "--header or --no-header",
    "day_first=": "--day-first or --no-day-first",
    "discrete=": "--discrete or --no-discrete",
    "with columns=, or see missing=": "of --inputs and --outputs, or use --missing skip",
    "delay='auto'": "--delay auto",
    "missing='skip'": "--missing skip",
    "feedback=True": "--feedback",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line ``argv`` (by default the process's own), and return its exit status."""
    options = build_parser().parse_args(argv)
    try:
        if options.program:
            return run_program(options.program, options.report)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            report = _run(options)
        doubts = list(dict.fromkeys(_one_line(warning.message) for warning in caught))
        for doubt in doubts:
            print(f"gramian: warning: {doubt}", file=sys.stderr)
        _print(report.as_json(doubts) if options.json else report.as_text())
    except KeyboardInterrupt:
        print("gramian: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # The reader has left. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        if options.traceback:
            raise
        print(f"gramian: error: {_one_line(error)}", file=sys.stderr)
        return _FAILED
    return 0


def _run(options: argparse.Namespace) -> Report:
    _check_destinations(options)
    with Progress() as progress, ExitStack() as written:
        report: Report = options.run(options, progress)
        # Neither file takes its place until both are whole.
        if options.output:
            report.write(written.enter_context(replacing(options.output)))
        if options.plot:
            report.save_figure(written.enter_context(replacing(options.plot)))
    return report


def _check_destinations(options: argparse.Namespace) -> None:
    """Fail before the work, not after it."""
    inputs = [read for key in ("file", "input_weight", "output_weight") if (read := vars(options).get(key))]
    for path in filter(None, (options.output, options.plot)):
        if not path.parent.is_dir():
            raise ValueError(f"{path}: there is no folder {path.parent}")
        if path.exists() and any(Path(read).exists() and path.samefile(read) for read in inputs):
            raise ValueError(f"{path} is the input; choose another name for the output")
    if options.plot:
        figure_format(options.plot)


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _one_line(problem: Exception | str) -> str:
    """The message, with the library's keyword arguments spelled as options."""
    text = str(problem) or type(problem).__name__
    if isinstance(problem, OSError) and problem.filename:
        text = f"{problem.filename}: {problem.strerror}"
    elif isinstance(problem, KeyError) and problem.args:
        text = str(problem.args[0])
    text = _KEYWORD.sub(lambda keyword: "--" + keyword[1].replace("_", "-"), text)
    for keyword, option in _OPTIONS.items():
        text = text.replace(keyword, option)
    return " ".join(text.splitlines())
