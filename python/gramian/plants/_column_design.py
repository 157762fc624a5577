"""From what a user says about a column to its checked description, with Column A's values for the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gramian._common import Array, as_count
from gramian.plants._column_equations import HOLDUP, Column, Stream
from gramian.plants._column_profile import reflux_for_purity
from gramian.plants._parameters import PerName, as_numbers, as_positive, in_order

_COLUMN_A_STAGES = 41
_COLUMN_A_VOLATILITY = 1.5
_COLUMN_A_REFLUX = 2.70629
_PURITY = 0.99


@dataclass(frozen=True, eq=False)
class Feed:
    """A feed of a `TrayColumn`.

    Parameters
    ----------
    composition
        The mole fractions, in the order of the components or by their names; equal by default. A component
        that a dict leaves out is absent from this feed.
    stage
        The tray that it enters, counted from the reboiler (stage 1); by default N//2 + 1.
    rate
        In kmol/min.
    liquid_fraction
        The share q that joins the liquid: 1 for a boiling liquid, 0 for a saturated vapour, and above 1 for
        a cold liquid that condenses vapour.

    Examples
    --------
    >>> feed = gm.plants.Feed([0.4, 0.6], stage=15, liquid_fraction=0.5)
    >>> print(round(gm.plants.TrayColumn(feeds=feed).flows["V"], 5))
    2.60629
    """

    composition: PerName | None = None
    stage: int | None = None
    rate: float = 1.0
    liquid_fraction: float = 1.0


def describe(
    stages: int,
    components: int | Sequence[str] | None,
    *,
    volatility: PerName | None,
    feeds: Feed | Sequence[Feed] | None,
    reflux: float | None,
    distillate: float | None,
    holdups: PerName,
    boiling_points: PerName | None,
    liquid_lag: float,
    level_gain: float,
) -> Column:
    """See `TrayColumn`."""
    stages, feeds = as_count(stages, "stages", 3), _as_feeds(feeds)
    names, named = _components(components, [volatility, boiling_points, *(f.composition for f in feeds)])
    shape = (len(names),)
    if volatility is None:
        volatility = _binary_volatility(stages) ** np.arange(len(names))[::-1]
    if boiling_points is not None:
        temperatures = as_numbers(in_order(boiling_points, names, "boiling_points"), "boiling_points", shape)
    alpha = as_positive(in_order(volatility, names, "volatility"), "volatility", shape)
    streams = tuple(_stream(feed, stages, names) for feed in feeds)
    fed = np.sum([stream.rate * stream.fractions for stream in streams], axis=0)
    if not fed.all():
        raise ValueError(f"each component's feed must be positive, but none holds {names[np.argmin(fed)]}")
    total = sum(stream.rate for stream in streams)
    column = Column(
        stages,
        alpha,
        streams,
        total * _binary_reflux(stages) if reflux is None else float(reflux),
        float(fed[np.argsort(-alpha)[: len(names) // 2]].sum() if distillate is None else distillate),
        _holdups(holdups, stages),
        float(as_positive(liquid_lag, "liquid_lag")),
        float(as_positive(level_gain, "level_gain")),
        None if boiling_points is None else temperatures,
        names if named else (),
    )
    _check_flows(column, total)
    return column


def _binary_volatility(stages: int) -> float:
    """The volatility that gives this height Column A's overall separation."""
    return float(_COLUMN_A_VOLATILITY ** ((_COLUMN_A_STAGES - 1) / (stages - 1)))


def _binary_reflux(stages: int) -> float:
    """The reflux that gives Column A's purities at that volatility."""
    alpha = _binary_volatility(stages)
    pure_without_reflux = alpha >= _PURITY / (1 - _PURITY)
    if stages == _COLUMN_A_STAGES or pure_without_reflux:
        return _COLUMN_A_REFLUX
    feed = Stream(stages // 2 + 1, 1.0, np.full(2, 0.5), 1.0)
    return reflux_for_purity(Column(stages, np.array([alpha, 1.0]), (feed,), _COLUMN_A_REFLUX, 0.5), _PURITY)


def _as_feeds(feeds: Feed | Sequence[Feed] | None) -> Sequence[Feed]:
    feeds = [Feed()] if feeds is None else [feeds] if isinstance(feeds, Feed) else feeds
    if not isinstance(feeds, Sequence) or not feeds or not all(isinstance(feed, Feed) for feed in feeds):
        raise TypeError(f"feeds must be a Feed or a list of them, not {feeds!r}")
    return feeds


def _components(
    components: int | Sequence[str] | None, given: list[PerName | None]
) -> tuple[tuple[str, ...], bool]:
    """Their names, and whether those are the user's: the keys of the dicts ``given``, unless listed."""
    keys = [*dict.fromkeys(key for values in given if isinstance(values, Mapping) for key in values)]
    if isinstance(components, list | tuple):
        keys = [*components]
    elif not keys:
        sizes = (np.size(np.asarray(values)) for values in given if values is not None)
        count = as_count(next(sizes, 2) if components is None else components, "components", 2)  # type: ignore[arg-type]
        return tuple(str(number + 1) for number in range(count)), False
    elif components not in (None, len(keys)):
        raise ValueError(f"components is {components}, but {len(keys)} are named")
    if len(set(keys)) < max(len(keys), 2) or not all(isinstance(key, str) for key in keys):
        raise ValueError(f"the components need at least two distinct names, not {keys}")
    return tuple(keys), True


def _stream(feed: Feed, stages: int, names: tuple[str, ...]) -> Stream:
    if feed.composition is None:
        feed = replace(feed, composition=np.full(len(names), 1 / len(names)))
    fractions = as_numbers(in_order(feed.composition, names, "feed", 0.0), "feed", (len(names),))
    if fractions.min() < 0:
        raise ValueError(f"feed must be positive or zero, not {fractions}")
    if abs(fractions.sum() - 1) > 1e-6:
        raise ValueError(f"feed must hold mole fractions, but its sum is {fractions.sum():.6g}")
    stage = stages // 2 + 1 if feed.stage is None else as_count(feed.stage, "feed_stage")
    if not 1 < stage < stages:
        raise ValueError(f"a feed's stage (feed_stage) must be a tray, from 2 to {stages - 1}, not {stage}")
    rate, liquid = as_positive(feed.rate, "rate"), as_numbers(feed.liquid_fraction, "liquid_fraction")
    return Stream(stage, float(rate), fractions / fractions.sum(), float(liquid))


def _holdups(holdups: PerName, stages: int) -> Array:
    if isinstance(holdups, Mapping):
        ends = {"MB": "M1", "MD": f"M{stages}"}
        given = {ends.get(name, name): value for name, value in holdups.items()}
        default = given.pop("trays", HOLDUP)
        names = [f"M{stage}" for stage in range(1, stages + 1)]
        holdups = in_order(dict.fromkeys(ends.values(), HOLDUP) | given, names, "holdups", default)
    return as_positive(holdups, "holdups", (stages,) if np.ndim(holdups) else ())


def _check_flows(column: Column, fed: float) -> None:
    if not 0 < column.reflux < np.inf:
        raise ValueError(f"reflux must be positive and finite, not {column.reflux}")
    if not 0 < column.distillate < fed:
        raise ValueError(f"distillate must lie between 0 and the feed rate {fed:g}, not {column.distillate}")
    flashed = [
        sum((1 - f.liquid) * f.rate for f in column.feeds if f.stage <= at.stage) for at in column.feeds
    ]
    if column.boilup + min(0, *flashed) <= 0 or column.tray_liquid.min() <= 0:
        raise ValueError(
            f"a reflux of {column.reflux:g} leaves stages without vapour or liquid, "
            "given the vapour in the feeds; raise it"
        )
