"""Choosing the rows, measuring them one by one, and keeping the results."""

import json
import time
import traceback
from argparse import Namespace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from benchmarks import machine, plots, tables
from benchmarks.catalogue import ROWS
from benchmarks.rows import Record, Row, Settings
from benchmarks.work import MissingDataError

BUDGET, QUICK_BUDGET = 3.0, 1.0


def run(options: Namespace) -> int:
    """Returns the exit code: 1 if a row failed or gave a wrong answer. A missed target is only reported."""
    rows = select(options)
    if options.list:
        print(*(f"{row.name:32}{row.title}" for row in rows), sep="\n")
        return 0

    started, description = time.perf_counter(), machine.describe()
    modes = [mode for mode in ("avx2", "ours_only", "smoke") if getattr(options, mode)]
    stem = options.output / "-".join(["results", *modes]).replace("_", "-")
    records = earlier_records(stem.with_suffix(".json"), description)
    rate = machine.product_rate(200 if options.smoke else 1500)
    description["matrix product"] = f"{rate / 1e9:.1f} GFLOP/s"
    print(*(f"{key}: {value}" for key, value in description.items()), "", sep="\n", flush=True)

    settings = Settings(budget(options), not options.ours_only, options.smoke, rate)
    options.output.mkdir(parents=True, exist_ok=True)
    for row in rows:
        record = records[row.name] = measure(row, settings)
        print(tables.line(row, record), flush=True)
        replace(stem.with_suffix(".json"), json.dumps({"machine": description, "rows": records}, indent=1))
        replace(stem.with_suffix(".md"), tables.markdown(description, records, options.smoke))
    plots.draw(records, description, stem)

    measured = [records[row.name] for row in rows]
    print(f"\n{tables.tally(measured)}, in {time.perf_counter() - started:.0f} s. See {stem}.md")
    return int(any(record["verdict"] in ("failed", "wrong") for record in measured))


def select(options: Namespace) -> list[Row]:
    rows = [row for row in ROWS if options.only.search(row.name) and (row.quick or not options.quick)]
    if not rows:
        raise SystemExit(f"no row matches {options.only.pattern!r}; --list names them")
    if options.smoke:  # rows that differ only in size would all be the same
        kinds = [(type(row), getattr(row, "build", None)) for row in rows]
        rows = [rows[kinds.index(kind)] for kind in dict.fromkeys(kinds)]
    return rows


def budget(options: Namespace) -> float:
    if options.budget is not None:
        return options.budget
    return 0.0 if options.smoke else QUICK_BUDGET if options.quick else BUDGET


def measure(row: Row, settings: Settings) -> Record:
    """One row's record. A row that cannot run does not stop the others."""
    started = time.perf_counter()
    try:
        record = row.measure(settings)
    except ModuleNotFoundError as error:
        record = {"verdict": "skipped", "reason": f"needs {error.name}"}
    except MissingDataError as error:
        record = {"verdict": "skipped", "reason": f"needs {error}"}
    except Exception as error:
        traceback.print_exc()
        record = {"verdict": "failed", "reason": f"{type(error).__name__}: {error}"}
    when = datetime.now(UTC).isoformat(timespec="seconds")
    return {"title": row.title, **record, "measured": when, "took": round(time.perf_counter() - started, 1)}


def earlier_records(path: Path, description: dict[str, Any]) -> dict[str, Record]:
    """The rows that this run adds to. Figures of two machines must not end up in one table."""
    if not path.exists():
        return {}
    earlier = json.loads(path.read_text(encoding="utf-8"))
    for key in machine.IDENTITY:
        if earlier["machine"][key] != description[key]:
            raise SystemExit(
                f"{path} was measured with {key} {earlier['machine'][key]}, not {description[key]}: "
                "remove it, or choose another --output"
            )
    return {row.name: earlier["rows"][row.name] for row in ROWS if row.name in earlier["rows"]}


def replace(path: Path, text: str) -> None:
    draft = path.with_name(f"{path.name}.part")
    draft.write_text(text + "\n", encoding="utf-8")
    draft.replace(path)
