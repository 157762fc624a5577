"""The results as text: a line for the terminal, and Markdown tables."""

import statistics
from collections import Counter
from collections.abc import Iterable
from typing import Any

from benchmarks.catalogue import ROWS, SECTIONS
from benchmarks.rows import Record, Row, Speed
from benchmarks.units import duration, times
from benchmarks.work import OURS

LEGEND = """\
A ratio is the time of the fastest peer, on the faster of one and two threads, over ours: the median of the
rounds. "Peak" is the whole process during a call, and "added" is the part of it that the call brought."""
# In a shorter call, overheads hide what threads and kernels do.
LONG_ENOUGH = 0.01


def line(row: Row, record: Record) -> str:
    figures = "  ".join(f"{heading} {text}" for heading, text in cells(row, record).items() if text)
    return f"{row.name:30} {record['verdict']:8} {figures}"


def tally(records: Iterable[Record]) -> str:
    counts = Counter(record["verdict"] for record in records)
    return "Rows: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


def markdown(description: dict[str, Any], records: dict[str, Record], smoke: bool) -> str:
    parts = ["# Benchmarks at tiny sizes, not those named" if smoke else "# Benchmarks"]
    parts += ["\n".join(f"- {key}: {value}" for key, value in description.items()), LEGEND]
    parts += [tally(records.values()) + "."]
    for title, rows in SECTIONS.items():
        measured = [(row, records[row.name]) for row in rows if row.name in records]
        lines = [
            {"work": r.title, "verdict": record["verdict"], **cells(r, record)} for r, record in measured
        ]
        parts += table(title, lines)
    lines = [{"work": row.title, **thread_cells(record)} for row, record in long_calls(records)]
    return "\n\n".join(parts + table("One and two threads, and share of the matrix-product rate", lines))


def cells(row: Row, record: Record) -> dict[str, str]:
    return {"reason": " ".join(record["reason"].split())} if "reason" in record else row.cells(record)


def long_calls(records: dict[str, Record]) -> list[tuple[Speed, Record]]:
    timed = [(row, records.get(row.name, {})) for row in ROWS if isinstance(row, Speed) and not row.filler]
    return [(row, r) for row, r in timed if "ours" in r and r["ours"]["seconds"] > LONG_ENOUGH]


def seconds_by_threads(record: Record, *, ours: bool) -> dict[int, float]:
    """Our time, or the fastest peer's, at each thread count."""
    best: dict[int, float] = {}
    for run in record["runs"]:
        if (run["name"] == OURS) == ours:
            seconds = statistics.median(run["seconds"])
            best[run["threads"]] = min(seconds, best.get(run["threads"], seconds))
    return best


def thread_cells(record: Record) -> dict[str, str]:
    ours, peer = seconds_by_threads(record, ours=True), seconds_by_threads(record, ours=False)
    return {
        **{f"ours on {threads}": duration(seconds) for threads, seconds in ours.items()},
        **{f"peer on {threads}": duration(seconds) for threads, seconds in peer.items()},
        **{f"ratio on {threads}": times(seconds / ours[threads]) for threads, seconds in peer.items()},
        "share": f"{record['share']:.0%}" if "share" in record else "",
    }


def table(title: str, lines: list[dict[str, str]]) -> list[str]:
    """A heading and a table of the columns that hold something; nothing if there are no lines."""
    known = dict.fromkeys(heading for line in sorted(lines, key=len, reverse=True) for heading in line)
    headings = [heading for heading in known if any(line.get(heading) for line in lines)]
    body = [[line.get(heading, "").replace("|", r"\|") for heading in headings] for line in lines]
    grid = [headings, ["---"] * len(headings), *body]
    return [f"## {title}", "\n".join(f"| {' | '.join(texts)} |" for texts in grid)] if lines else []
