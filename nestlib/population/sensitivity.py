"""What would change fecundity and lambda most: elasticities, by finite differences.

    elasticity of y to x = (dy / y) / (dx / x)

This is the usual measure for matrix models. Applying it to the season's inputs is ours.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nestlib.dates import YEAR
from nestlib.fecundity.estimates import (
    YearFactor,
    all_replaced,
    estimates_in,
    look_up,
    replaced,
    year_key,
)
from nestlib.fecundity.exact import Means, class_shares, mean_season, means_if, solve_season
from nestlib.fecundity.phenology import female_states
from nestlib.fecundity.species import Species
from nestlib.overrides import AFTER
from nestlib.population.uncertainty import Draws
from nestlib.schema import KeyPath

STEP = 1e-5  # Small enough to be a derivative, and large enough to escape rounding.
DURATIONS = "egg_days", "nestling_days", "wait_after_failure", "wait_after_success"
WHOLE_NUMBERS = {"build_days": ["build_days.min", "build_days.max"]}
WHOLE_NUMBERS |= {key: [key] for key in (*DURATIONS, "max_attempts", "max_broods")}
WIDTHS = [f"renesting{curve}.logistic.width" for curve in ("", *(f".{a}" for a in AFTER))]
STAGE_NAMES = {
    "daily_survival": "nest success",
    "daily_survival (fitted)": "nest success",
    "daily_survival.egg": "survival of nests to hatching",
    "daily_survival.nestling": "survival of nests from hatching",
    "nest_success.egg": "survival of nests to hatching",
    "nest_success.nestling": "survival of nests from hatching",
    "female_daily_survival": "female survival while breeding",
}
Change = Callable[[Species], Species]


def input_name(path: KeyPath) -> str:
    """An input's key, with the points of a curve or table counted as one input."""
    if path[-1] == "fitted":
        return ".".join(map(str, path[:-1])) + " (fitted)"
    return ".".join(str(part) for part in year_key(path) if part != "both")


def elasticities(species: Species) -> pd.DataFrame:
    """The percent change in fecundity and lambda for a 1% rise in each input.

    Rates are stepped downwards, since they may stand at 1. Days and limits, being whole, rise by
    one. White et al.'s rules round every rate, so the standard rules are used. Dates have no
    scale to take 1% of: see `date_effects`.

    Parameters
    ----------
    species
        As `load_species` gives it.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> nestlib.elasticities(bird)["lambda"].head(1).round(1).to_dict()
    {'daily_survival.egg': 5.1}
    """
    species = species.replace(rules="standard").anchored()
    names = {
        input_name(path): None
        for _, kind in species.classes
        for path, own in estimates_in(kind)
        if not isinstance(own, YearFactor)
    }
    changes: dict[str, tuple[Change, float]] = {n: (partial(_perturbed, n), -STEP) for n in names}
    for name, change, size in _other_inputs(species):
        changes[name] = change, size
    rows = {name: _effect(species, change) / size for name, (change, size) in changes.items()}
    if not species.has_ages:  # Stable shares are no input: they move with each of the others.
        rows |= _share_elasticities(species)
    # Rounded, so that equal elasticities keep one order on every processor.
    table = _table({n: row for n, row in rows.items() if n not in species.without_elasticity})
    return table.round(8).sort_values("fecundity", key=abs, ascending=False, kind="stable")


def stage_elasticities(species: Species) -> pd.DataFrame:
    """As `elasticities`, with each daily survival taken over its whole stage or season.

    A daily rate cannot rise by 1%, and counts once for each day. On this scale it can be set
    beside the yearly rates.

    Parameters
    ----------
    species
        As `load_species` gives it.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> nestlib.stage_elasticities(bird).index[0]
    'population.adult_survival'
    """
    table = elasticities(species)
    species = species.replace(rules="standard").anchored()

    def over_its_days(name: str, kind: Species) -> Species:
        days = {"daily_survival.egg": kind.egg_days, "daily_survival.nestling": kind.nestling_days}
        if name == "female_daily_survival":
            days[name] = _days_breeding(kind)
        return _perturbed(name, kind, max(days.get(name, kind.nest_days), 1))

    for name in table.index:
        if "daily_survival" in name and name in STAGE_NAMES:
            effect = _effect(species, partial(over_its_days, name)) / -STEP
            table.loc[name] = effect[: table.shape[1]].round(6)
    # Age classes may give one stage in two ways.
    table = table.rename(STAGE_NAMES).groupby(level=0, sort=False).sum(min_count=1)
    return table.sort_values(table.columns[-1], key=abs, ascending=False, kind="stable")


def _days_breeding(kind: Species) -> float:
    """The mean days from a breeding female's first egg to the end of her last attempt."""
    states = female_states(kind.replace(female_daily_survival=None, breeding_propensity=None))
    return float(states[["On eggs", "With nestlings", "Between nests"]].to_numpy().sum())


def date_effects(species: Species) -> pd.DataFrame:
    """The percent change in fecundity and lambda when the season starts, or ends, a week later."""
    changes: dict[str, Change] = {
        "First eggs a week later": partial(_moved, ["first_egg_day.mean"], lambda day: day + 7),
    }
    if "renesting" not in species.left_out:
        longer = partial(_moved, ["renesting"], lambda own: own.later(7))
        changes["Re-nesting goes on a week longer"] = longer
    species = species.anchored()
    return _table({name: 100 * _effect(species, change) for name, change in changes.items()})


def event_costs(species: Species) -> pd.DataFrame:
    """The percent of fecundity that each event would cost on each day, the others staying put.

    Parameters
    ----------
    species
        With its `events`.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> mown = bird.replace(events={"hay cut": {"day": "6 June", "nests_lost": 0.9}})
    >>> int(nestlib.event_costs(mown)["hay cut"].idxmax())  # the worst day
    163
    """
    season = solve_season(species.replace(events={}))
    by_then = np.cumsum(season.nests_by_day) / season.attempts.mean
    first, last = season.days[by_then.searchsorted([0.001, 0.999])]
    days = range(
        first - 2, min(last + species.whole_days.nest + 2, first + YEAR), 1 + (last - first) // 150
    )

    def fecundity(name: str, day: int | None) -> float:
        def moved(kind: Species) -> Species:
            if not kind.events.get(name):
                return kind
            if day is None:
                return replaced(kind, ("events", name), None)
            return replaced(kind, ("events", name, "day"), day)

        return means_if(species, moved).fecundity

    names = {name: None for _, kind in species.classes for name, e in kind.events.items() if e}
    costs = {
        name: 100 * (1 - np.array([fecundity(name, day) for day in days]) / without)
        for name in names
        if (without := fecundity(name, None))
    }
    return pd.DataFrame(costs, pd.Index(days, name="Date of the event"))


def _perturbed(name: str, kind: Species, days: float = 1) -> Species:
    for path, estimate in list(estimates_in(kind)):
        if input_name(path) == name:
            kind = replaced(kind, path, estimate.scaled((1 - STEP) ** (1 / days)))
    return kind


def _other_inputs(species: Species) -> Iterator[tuple[str, Change, float]]:
    """Inputs that are plain numbers: each one's name, a change to it, and its relative size."""
    kinds = [kind for _, kind in species.classes]
    shares = class_shares(species)
    for name, keys in WHOLE_NUMBERS.items():
        values = [[look_up(kind, key) or 0 for key in keys] for kind in kinds]
        if mean := float(np.mean(np.dot(shares, values))):
            yield name, partial(_moved, keys, lambda n: n + 1), 1 / mean

    def larger(name: str, *keys: str) -> tuple[str, Change, float]:
        return name, partial(_moved, list(keys) or [name], lambda value: value * 1.001), 0.001

    yield larger("first_egg_day.sd")
    if any(kind.daily_survival.risk_multiplier != 1 for kind in kinds):
        yield larger("daily_survival.risk_multiplier")
    if any(kind.brood.sizes and not kind.brood.young for kind in kinds):
        yield "brood.sizes", _with_empty_broods, -STEP
    if any(look_up(kind, key) for kind in kinds for key in WIDTHS):
        yield larger("renesting.width", *WIDTHS)
    if any(kind.renesting.by_attempt != [1] for kind in kinds):
        key = "renesting.by_attempt"
        yield key, partial(_moved, [key], lambda row: [p * (1 - STEP) for p in row]), -STEP
    if age := look_up(kinds[0], key := "population.first_breeding_age"):
        yield key, partial(_moved, [key], lambda years: years + 1), 1 / age
    parasites = [kind.parasitism for kind in kinds if kind.parasitism]
    if windows := [parasite.last_age - parasite.first_age + 1 for parasite in parasites]:
        # A day shorter, since a day longer could reach past hatching.
        shorter = partial(_moved, ["parasitism.last_age"], lambda age: age - 1)
        yield "parasitism.window", shorter, -len(windows) / sum(windows)


def _share_elasticities(species: Species) -> dict[str, np.ndarray]:
    """The elasticity of each age class's share, when the others shrink in proportion."""
    everyone, rows = mean_season(species), {}
    for name, own in species.age_classes.items():
        if (share := own.share or 0.0) < 1:
            fewer: dict[KeyPath, float] = {
                ("age_classes", label, "share"): (kind.share or 0.0)
                * (1 - STEP if kind is own else 1 + STEP * share / (1 - share))
                for label, kind in species.age_classes.items()
            }
            changed = mean_season(all_replaced(species, fewer))
            rows[f"share of {name}"] = _relative_change(everyone, changed) / -STEP
    return rows


def _moved(keys: list[str], move: Callable[[Any], Any], kind: Species) -> Species:
    for key in keys:
        if (value := look_up(kind, key)) is not None:
            kind = replaced(kind, tuple(key.split(".")), move(value))
    return kind


def _with_empty_broods(kind: Species) -> Species:
    """Lower the mean of a table of brood sizes by one `STEP`."""
    if not (sizes := kind.brood.sizes):
        return kind
    empty = sizes.get(0, 0) + sum(sizes.values()) * STEP / (1 - STEP)
    return replaced(kind, ("brood", "sizes"), {**sizes, 0: empty})


def _effect(species: Species, change: Change) -> np.ndarray:
    """The relative change in fecundity and lambda when every class of female is changed."""
    return _relative_change(mean_season(species), means_if(species, change))


def _relative_change(before: Means, after: Means) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.divide([after.fecundity, after.growth], [before.fecundity, before.growth]) - 1


def _table(rows: dict[str, np.ndarray]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="input"), ["fecundity", "lambda"])
    return table if table["lambda"].notna().any() else table[["fecundity"]]


def shares_of_uncertainty(draws: Draws, values: np.ndarray) -> pd.Series:
    """Each input's share of the variance of these draws, largest first."""
    shares = draws.shares_of_variance(values)
    named = pd.Series(
        list(shares.values()), pd.Index(map(input_name, shares), name="input"), dtype=float
    )
    return named.groupby(level=0).sum().sort_values(ascending=False, kind="stable")
