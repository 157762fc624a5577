"""The commands and their options."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import gramian
from gramian.cli import _data_commands, _model_commands
from gramian.cli._reduction_options import add_method_options
from gramian.files import MAX_SIZE, WRITERS
from gramian.reduction import REDUCTION_METHODS

_MODEL_FILE = "a model in .npz, .mat, Octave or Matrix Market format"
_TABLE_FILE = "a table with a sample in each row, as text, Excel, Parquet or arrays"
_MODEL_SUFFIXES = tuple(WRITERS)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gramian: error: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line. The function of the chosen command is left in ``run``."""
    parser = _Parser(prog="gramian", description="Reduce, realize, identify and inspect linear models.")
    parser.add_argument("--version", action="version", version=f"gramian {gramian.__version__}")
    parser.set_defaults(file=None, output=None, program=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for add_command in (_add_reduce, _add_realize, _add_identify, _add_svd, _add_info, _add_demo, _add_run):
        add_command(commands)
    return parser


def _add_reduce(commands: Any) -> None:
    command = _command(commands, _model_commands.reduce, _MODEL_FILE, saves=_MODEL_SUFFIXES)
    size = command.add_mutually_exclusive_group()
    size.add_argument("-r", "--order", type=_count, help="the number of states to keep")
    size.add_argument("--tol", type=float, help="keep as few states as give an error bound within this")
    methods = f"{', '.join(REDUCTION_METHODS)} (default: balanced)"
    command.add_argument("--method", default="balanced", help=methods)
    add_method_options(command)
    _add_time_domain(command)


def _add_realize(commands: Any) -> None:
    file = f"{_TABLE_FILE}; or an array shaped (samples, outputs, inputs)"
    command = _command(commands, _data_commands.realize, file, saves=_MODEL_SUFFIXES)
    _add_model_options(command)
    command.add_argument("--method", default="era", help="era (default), ho-kalman, kung or cadzow")
    command.add_argument("--step", action="store_true", help="the data are unit-step responses, not impulse")
    inputs = "the number of inputs; the columns hold all outputs of the first input, then of the next"
    command.add_argument("--inputs", type=_count, default=1, metavar="M", help=inputs)
    start = "the first row's sample number (default: 0 if its time is 0, otherwise 1)"
    command.add_argument("--start", type=int, choices=(0, 1), help=start)
    level = "what to subtract from the responses: first for the first row, a number, or one for each column"
    command.add_argument("--level", type=_numbers_or("first"), help=level)
    columns = "the responses, by name or by number in the file (default: all signals)"
    command.add_argument("-y", "--outputs", metavar="COLUMNS", help=columns)
    command.add_argument("--noise", type=float, help="keep only singular values above this")
    command.add_argument("--scale", action="store_true", help="weigh all signals alike, whatever their units")
    _add_text_options(command, has_time=True)


def _add_identify(commands: Any) -> None:
    command = _command(commands, _data_commands.identify, _TABLE_FILE, saves=_MODEL_SUFFIXES)
    columns = "by name or by number in the file, as in flow,steam or 2-4"
    command.add_argument("-u", "--inputs", required=True, metavar="COLUMNS", help=f"the inputs, {columns}")
    command.add_argument(
        "-y", "--outputs", metavar="COLUMNS", help="the outputs (default: all other signals)"
    )
    _add_model_options(command)
    holdout = "the share of the record, at its end, to keep out of the fit and validate on (default: 0)"
    command.add_argument("--holdout", type=float, default=0.0, metavar="SHARE", help=holdout)
    delay = "auto, or the dead time of all inputs or of each, in the unit of dt (default: 0)"
    command.add_argument("--delay", type=_numbers_or("auto"), default=0.0, help=delay)
    missing = "skip uses the stretches between gaps and bad values (default: raise)"
    command.add_argument("--missing", choices=("raise", "skip"), default="raise", help=missing)
    command.add_argument("--feedback", action="store_true", help="the record was taken in closed loop")
    _add_text_options(command, has_time=True)


def _add_svd(commands: Any) -> None:
    file = "a matrix as text, or in .npy, .npz, .mat, Octave, Matrix Market, Excel or Parquet format"
    command = _command(commands, _data_commands.svd, file, saves=(".npz",))
    command.add_argument("-k", type=_count, help="find only the leading K triplets, by iteration")
    command.add_argument("--name", help="the variable to take from a file that holds several")
    _add_text_options(command, has_time=False)


def _add_info(commands: Any) -> None:
    _add_time_domain(_command(commands, _model_commands.info, _MODEL_FILE, file_count="?"))


def _add_demo(commands: Any) -> None:
    command = _command(commands, _model_commands.demo, None, saves=_MODEL_SUFFIXES)
    command.add_argument("--stages", type=_count, default=500, help="each has two states (default: 500)")
    command.add_argument("-r", "--order", type=_count, default=10, help="the states to keep (default: 10)")


def _add_run(commands: Any) -> None:
    summary = "Run a program with gramian in place of its LAPACK."
    command = commands.add_parser("run", help=summary, description=summary)
    command.set_defaults(traceback=False)
    counts = "save as JSON how many calls of each routine were served and passed on"
    command.add_argument("--report", type=Path, metavar="FILE", help=counts)
    command.add_argument("program", nargs=argparse.PARSER, metavar="PROGRAM", help="with its arguments")


def _command(
    commands: Any,
    run: Callable[..., object],
    file: str | None,
    *,
    saves: tuple[str, ...] = (),
    file_count: str | None = None,
) -> Any:
    """A command named and described by its function, with the options that all share."""
    command = commands.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
    command.set_defaults(run=run)
    general = command.add_argument_group("files and reporting")
    if file:
        command.add_argument("file", nargs=file_count, metavar="FILE", help=file)
        limit = "the largest input to accept, as in 500M or 4G (default: 1G)"
        general.add_argument("--max-size", type=_size, default=MAX_SIZE, metavar="SIZE", help=limit)
    if saves:
        formats = f"save the result as {', '.join(saves)}"
        # As an abbreviation, --out would be ambiguous beside --outputs and --output-weight.
        general.add_argument("-o", "--output", "--out", type=_ending_in(saves), metavar="FILE", help=formats)
    general.add_argument("--plot", type=Path, metavar="FILE", help="draw the result, as .png, .svg or .pdf")
    general.add_argument(
        "--json", action="store_true", help="print one JSON object, with every value in full"
    )
    general.add_argument("--traceback", action="store_true", help="show where an error arose")
    return command


def _add_time_domain(command: Any) -> None:
    meaning = "whether the model is discrete (default: if the file has a step for it)"
    command.add_argument("--discrete", action=argparse.BooleanOptionalAction, help=meaning)


def _add_model_options(command: Any) -> None:
    command.add_argument("-r", "--order", type=_count, help="the number of states (default: from the data)")
    command.add_argument(
        "--dt", type=float, help="the sampling interval (default: from the time column, or 1)"
    )
    command.add_argument("--rows", type=_count, help="the block rows of the Hankel matrix")


def _add_text_options(command: Any, *, has_time: bool) -> None:
    text = command.add_argument_group("tables (detected unless given)")
    text.add_argument("--delimiter", type=_delimiter, help="one character, or tab or space")
    text.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    text.add_argument("--encoding", help="such as utf-8 or cp1251")
    text.add_argument("--skip-rows", type=int, default=0, metavar="N", help="lines to pass over at the top")
    text.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether the columns have names"
    )
    text.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    if has_time:
        order = "whether 04/03/2024 is the fourth of March"
        text.add_argument("--day-first", action=argparse.BooleanOptionalAction, help=order)
        text.add_argument("--time", default="auto", metavar="COLUMN", help="the time column, or none")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def _numbers_or(word: str) -> Callable[[str], Any]:
    def numbers(text: str) -> Any:
        try:
            values = [float(part) for part in text.split(",")] if text != word else [word]
        except ValueError:
            raise argparse.ArgumentTypeError(
                f"{text!r} is neither {word} nor numbers such as 2,0.5"
            ) from None
        return values[0] if len(values) == 1 else values

    return numbers


def _size(text: str) -> float:
    size = re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT]?)I?B?", text.upper())
    if size is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 4G")
    return float(size[1]) * 1024 ** ("", "K", "M", "G", "T").index(size[2])


def _delimiter(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def _ending_in(suffixes: tuple[str, ...]) -> Callable[[str], Path]:
    def path(text: str) -> Path:
        if Path(text).suffix.lower() not in suffixes:
            raise argparse.ArgumentTypeError(f"{text!r} does not end in {' or '.join(suffixes)}")
        return Path(text)

    return path
