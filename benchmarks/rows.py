"""The kinds of row: what each measures, how it is judged, and what its table shows."""

import statistics
import subprocess
import sys
import time
import timeit
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, TypeAlias

import gramian as gm
from benchmarks.footprint import Footprint, footprint
from benchmarks.timing import THREADS, Contender, Pools, race
from benchmarks.units import duration, memory, times
from benchmarks.work import OURS, Builder, Calls

Record: TypeAlias = dict[str, Any]  # as it is saved in JSON


class Settings(NamedTuple):
    budget: float  # seconds for the rounds of one row
    peers: bool
    smoke: bool
    product_rate: float


@dataclass(frozen=True)
class Row(ABC):
    name: str
    title: str
    _: KW_ONLY
    quick: bool = False

    @abstractmethod
    def measure(self, settings: Settings) -> Record: ...

    @abstractmethod
    def cells(self, record: Record) -> dict[str, str]: ...


@dataclass(frozen=True)
class SizedRow(Row):
    build: Builder
    size: int
    _: KW_ONLY
    tiny: int = 24  # the size for warming up, and for --smoke

    def size_for(self, settings: Settings) -> int:
        return self.tiny if settings.smoke else self.size


@dataclass(frozen=True, kw_only=True)
class Speed(SizedRow):
    """The fastest peer's time over ours, which should be at least ``target`` and one day ``goal``."""

    target: float | None = None
    goal: float | None = None
    headline: bool = False
    series: str | None = None  # the line of the size sweep that it lies on
    filler: bool = False  # only there to fill that line in

    def measure(self, settings: Settings) -> Record:
        for name, call in self.build(self.tiny).calls.items():  # loads what is imported on first use
            if settings.peers or name == OURS:
                call()
        work = self.build(self.size_for(settings))
        ours = [Contender(OURS, threads, work.ours, work.setting) for threads in THREADS]
        rivals = work.peers.items() if settings.peers else ()
        peers = [Contender(name, threads, call) for name, call in rivals for threads in THREADS]
        peer = race(ours, peers, settings.budget * (2 if self.headline else 0.25 if self.filler else 1))

        def summary(contender: Contender) -> Record:
            name, threads, seconds = contender.name, contender.threads, contender.seconds
            return {
                "name": name,
                "threads": threads,
                "seconds": seconds,
                "error": work.error(contender.result),
            }

        record: Record = {"target": self.target, "goal": self.goal, "ours": summary(ours[-1])}
        record["runs"] = [{"name": c.name, "threads": c.threads, "seconds": c.samples} for c in ours + peers]
        if work.flops:
            record["share"] = work.flops / ours[-1].seconds / settings.product_rate
        checks = []
        if peer:
            ratios = [theirs / own for theirs, own in zip(peer.samples, ours[-1].samples, strict=True)]
            record |= {"peer": summary(peer), "ratio": statistics.median(ratios), "ratios": ratios}
            checks = [record["ratio"] >= self.target] if self.target else []
        return {"verdict": verdict(record["ours"]["error"] <= work.tolerance, checks), **record}

    def cells(self, record: Record) -> dict[str, str]:
        ours, peer = record["ours"], record.get("peer")
        cells = {"ours": duration(ours["seconds"]), "error": f"{ours['error']:.1e}"}
        if not peer:
            return cells
        ratios, goal = record["ratios"], f" (goal {times(record['goal'])})" if record["goal"] else ""
        return {
            "ratio": times(record["ratio"]),
            "target": times(record["target"]) + goal if record["target"] else "",
            "spread": f"{times(min(ratios))} to {times(max(ratios))}" if len(ratios) > 1 else "",
            "rounds": str(len(ratios)),
            **cells,
            "peer": peer["name"],
            "its time": duration(peer["seconds"]),
            "its error": f"{peer['error']:.1e}",
            "its threads": str(peer["threads"]),
        }


@dataclass(frozen=True, kw_only=True)
class Resources(SizedRow):
    """Time and memory in a fresh process, against fixed bounds or against what a peer's call adds."""

    peer: str | None = None
    within_peer: float = 0  # so many times what the peer adds
    most_bytes: float | None = None
    most_seconds: float | None = None

    def measure(self, settings: Settings) -> Record:
        size = self.size_for(settings)
        ours = footprint(self.build, size, self.tiny)
        record: Record = {"ours": ours._asdict()}
        checks = {}
        if self.most_bytes:
            checks[f"peak under {memory(self.most_bytes)}"] = ours.peak < self.most_bytes
        if self.most_seconds:
            checks[f"under {duration(self.most_seconds)}"] = ours.seconds < self.most_seconds
        if self.peer and settings.peers:
            peer = footprint(self.build, size, self.tiny, self.peer)
            record["peer"] = peer._asdict()
            if self.within_peer:
                bound = "the peer" if self.within_peer == 1 else f"{self.within_peer:g} times the peer"
                checks[f"adds no more than {bound}"] = ours.added <= self.within_peer * peer.added
        return {"verdict": verdict(is_right(ours), [*checks.values()]), "target": ", ".join(checks), **record}

    def cells(self, record: Record) -> dict[str, str]:
        ours, peer = record["ours"], record.get("peer")
        cells = {
            "target": record["target"],
            "time": duration(ours["seconds"]),
            "peak": memory(ours["peak"]),
            "added": memory(ours["added"]),
            "error": f"{ours['error']:.1e}",
        }
        if peer:
            cells |= {
                "peer": peer["name"],
                "its peak": memory(peer["peak"]),
                "it added": memory(peer["added"]),
            }
        return cells


@dataclass(frozen=True, kw_only=True)
class Growth(SizedRow):
    """How our time, and the memory that the call adds, grow from ``size`` to ten times that."""

    most_time: float | None = None
    most_memory: float | None = None

    def measure(self, settings: Settings) -> Record:
        size = self.size_for(settings)
        small, large = (footprint(self.build, n, self.tiny) for n in (size, 10 * size))
        growth = {"time": large.seconds / small.seconds, "memory": large.added / max(small.added, 1)}
        bounds = {key: most for key, most in (("time", self.most_time), ("memory", self.most_memory)) if most}
        checks = [growth[key] <= most for key, most in bounds.items()]
        return {
            "verdict": verdict(is_right(small) and is_right(large), checks),
            "target": ", ".join(f"{key} {times(most)}" for key, most in bounds.items()),
            "growth": growth,
            "small": small._asdict(),
            "large": large._asdict(),
        }

    def cells(self, record: Record) -> dict[str, str]:
        small, large, growth = record["small"], record["large"], record["growth"]
        return {
            "target": record["target"],
            "time grows": times(growth["time"]),
            "memory grows": times(growth["memory"]),
            "time": f"{duration(small['seconds'])} to {duration(large['seconds'])}",
            "added": f"{memory(small['added'])} to {memory(large['added'])}",
            "error": f"{max(small['error'], large['error']):.1e}",
        }


@dataclass(frozen=True, kw_only=True)
class NoSlower(Row):
    """The worst ratio of a host's small calls, backend off over on: least times of many, on one thread."""

    host: str
    build: Callable[[str, int], Calls]
    sizes: tuple[int, ...]
    target: float

    def measure(self, settings: Settings) -> Record:
        sizes = self.sizes[:1] if settings.smoke else self.sizes
        calls = {f"{name}, n = {n}": call for n in sizes for name, call in self.build(self.host, n).items()}
        Pools().limit(1)
        first = {name: min(timeit.repeat(call, number=1, repeat=2)) for name, call in calls.items()}
        off, on = (dict.fromkeys(calls, float("inf")) for _ in range(2))
        deadline, rounds = time.perf_counter() + settings.budget, 0
        while not rounds or time.perf_counter() < deadline:
            for least, setting in (off, nullcontext()), (on, gm.backend.enabled(hosts=[self.host])):
                with setting:
                    for name, call in calls.items():
                        repeats = min(20, 1 + int(3e-4 / first[name]))
                        least[name] = min(least[name], *timeit.Timer(call).repeat(repeats, 1))
            rounds += 1
        ratios = {name: off[name] / on[name] for name in calls}
        met = min(ratios.values()) >= self.target
        return {"verdict": verdict(True, [met]), "target": self.target, "by call": ratios, "rounds": rounds}

    def cells(self, record: Record) -> dict[str, str]:
        ratios = record["by call"]
        worst = min(ratios, key=ratios.get)
        return {
            "ratio": times(ratios[worst]),
            "target": times(record["target"]),
            "rounds": str(record["rounds"]),
            "worst call": worst,
            "median": times(statistics.median(ratios.values())),
        }


@dataclass(frozen=True, kw_only=True)
class ImportTime(Row):
    """What ``import gramian`` adds to NumPy's import, in fresh processes."""

    most_seconds: float

    def measure(self, settings: Settings) -> Record:
        script = "import numpy, timeit; print(timeit.timeit('import gramian', number=1))"
        command, count = [sys.executable, "-c", script], 1 if settings.smoke else 7
        runs = [float(subprocess.check_output(command)) for _ in range(count)]
        seconds, target = statistics.median(runs), f"under {duration(self.most_seconds)}"
        met = seconds < self.most_seconds
        return {"verdict": verdict(True, [met]), "target": target, "seconds": seconds, "runs": runs}

    def cells(self, record: Record) -> dict[str, str]:
        return {"target": record["target"], "time": duration(record["seconds"])}


def is_right(measured: Footprint) -> bool:
    return measured.error <= measured.tolerance


def verdict(right: bool, checks: list[bool]) -> str:
    """A wrong answer meets no target, however soon it came."""
    if not right:
        return "wrong"
    return "measured" if not checks else "met" if all(checks) else "missed"
