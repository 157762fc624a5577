"""How gramian is run beside a peer, and the rule by which it fails.

An `Entry` makes `Trial`s for each of its families of inputs. Errors are pooled by measure and by the trials'
``group``, over the inputs that both sides answer. A family fails if

- we raise, and the peer answers rightly;
- the 90th percentile of our errors is over 10 times the peer's, or our worst is over 100 times its worst,
  where the peer is never credited with less than one ``unit``;
- we make more wrong decisions than the peer, with a chance below 1 in 1000 of that being luck.

A warning excuses nothing, on either side.
"""

import warnings
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.special

QUANTILE, QUANTILE_FACTOR, WORST_FACTOR = 0.9, 10, 100
CHANCE = 1e-3
UNMEASURED = -1.0  # in place of an error: this input is left out of that measure, for both sides


class Trial(NamedTuple):
    """One call on each side, for one input or a stack of them."""

    label: str  # tells this trial from the others of its round
    ours: Callable[[], Any]
    peer: Callable[[], Any]
    # From an answer to {measure: a relative error for each input}. Booleans mark wrong decisions.
    errors: Callable[[Any], dict[str, Any]]
    unit: Any  # the error that rounding alone explains: a number, or one for each input
    group: str = ""  # trials whose errors are alike, and are pooled
    count: int = 1  # the number of inputs
    right: float = 1e-3  # an answer with no larger error, and no wrong decision, is right


class Entry(NamedTuple):
    """``trials(family, rng, thorough)`` yields a round of trials: a quick one, unless ``thorough``.

    Each trial is run before the next is asked for.
    """

    name: str
    families: Sequence[str]
    trials: Callable[[str, np.random.Generator, bool], Iterable[Trial]]


class Finding(NamedTuple):
    """Both sides' errors in units, as (quantile, worst); or their wrong decisions, as (wrong, made)."""

    measure: str
    group: str
    ours: tuple[float, float]
    peer: tuple[float, float]
    is_decision: bool
    fails: bool
    where: str  # the trial in which we did worst

    def __str__(self):
        show = "{:.0f} wrong of {:.0f}" if self.is_decision else "{:.2g} units, worst {:.2g}"
        sides = f"ours {show.format(*self.ours)}; peer {show.format(*self.peer)}"
        return f"{self.measure}, {self.group}: {sides} ({self.where})"


def judge_errors(ours, peer):
    """(ours, peer, fails) for errors in units."""
    ours, peer = ((np.quantile(e, QUANTILE, method="lower"), e.max()) for e in (ours, peer))
    fails = ours[0] > QUANTILE_FACTOR * max(peer[0], 1) or ours[1] > WORST_FACTOR * max(peer[1], 1)
    return ours, peer, bool(fails)


def judge_decisions(ours, peer):
    """(ours, peer, fails) for flags of wrong decisions, by the sign test on the inputs where they differ."""
    lost, won = int((ours & ~peer).sum()), int((peer & ~ours).sum())
    fails = lost > won and scipy.special.bdtr(won, lost + won, 0.5) < CHANCE
    return (ours.sum(), len(ours)), (peer.sum(), len(peer)), bool(fails)


@dataclass
class Comparison:
    """The rounds so far of one entry on one family."""

    entry: Entry
    family: str
    seed: int = 0
    thorough: bool = False
    rounds: int = 0
    inputs: int = 0
    lone_calls: int = 0
    compared: int = 0  # trials that both sides answered
    refusals: list[str] = field(default_factory=list)
    pools: dict = field(default_factory=lambda: defaultdict(list))

    @property
    def name(self):
        return f"{self.entry.name}/{self.family}"

    def run_round(self):
        """Run one more round. Its inputs depend on the seed, the family and the round's number alone."""
        rng = np.random.default_rng([self.seed, zlib.crc32(self.family.encode()), self.rounds])
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            for trial in self.entry.trials(self.family, rng, self.thorough):
                self._run(trial)
        self.rounds += 1
        return self

    def findings(self):
        for (measure, group), pool in self.pools.items():
            labels, *sides = zip(*pool, strict=True)
            ours, peer = map(np.concatenate, sides)
            is_decision = ours.dtype == bool
            *summaries, fails = (judge_decisions if is_decision else judge_errors)(ours, peer)
            worst = np.argmax(ours & ~peer if is_decision else ours)
            where = labels[np.searchsorted(np.cumsum([len(part) for part in sides[0]]), worst, "right")]
            yield Finding(measure, group, *summaries, is_decision, fails, where)

    def failures(self):
        """What fails the rule, in words."""
        found = [str(finding) for finding in self.findings() if finding.fails]
        if self.refusals:
            found.append(f"refused {len(self.refusals)} that the peer answers, first {self.refusals[0]}")
        elif not self.compared:
            found.append("no input was answered by both sides, so nothing was compared")
        return found

    def command(self):
        """The command, from tests/, that repeats these rounds."""
        extent = f"--rounds {self.rounds}" if self.thorough else "--quick"
        return f"python -m difference --only '{self.name}' --seed {self.seed} {extent}"

    def _run(self, trial):
        self.inputs += trial.count
        self.lone_calls += trial.count == 1
        label = f"round {self.rounds}, {trial.label}"
        (ours, refusal), (peer, _) = _errors_of(trial.ours, trial), _errors_of(trial.peer, trial)
        if peer is None:
            return
        if ours is None:
            if all(e.max() <= trial.right for e in peer.values()):
                self.refusals.append(f"{label}: {type(refusal).__name__}: {refusal}")
            return
        self.compared += 1
        for measure in ours:
            pair = ours[measure], peer[measure]
            if pair[0].dtype != bool:
                answered = np.isfinite(pair[1]) & (pair[0] != UNMEASURED) & (pair[1] != UNMEASURED)
                pair = [(e / trial.unit)[answered].astype(np.float32) for e in pair]
            if len(pair[0]):
                self.pools[measure, trial.group].append((label, *pair))


def _errors_of(call, trial):
    """(errors, None), with NaN as an infinite error; or (None, the exception) if the call raises."""
    try:
        answer = call()
    except Exception as refusal:
        return None, refusal
    errors = {measure: np.ravel(e) for measure, e in trial.errors(answer).items()}
    return {m: e if e.dtype == bool else np.where(np.isnan(e), np.inf, e) for m, e in errors.items()}, None


def pairs(entries):
    """Every (entry, family), by its name."""
    return {f"{entry.name}/{family}": (entry, family) for entry in entries for family in entry.families}


def assert_no_worse(entry, family):
    """The quick slice, for pytest."""
    comparison = Comparison(entry, family).run_round()
    failures = comparison.failures()
    assert not failures, "\n".join([*failures, f"Repeat from tests/ with: {comparison.command()}"])
