"""The tables of a species' report."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.dates import name_day
from nestlib.fecundity.donovan.bounds import bound_fecundity
from nestlib.fecundity.donovan.model import DonovanModel
from nestlib.fecundity.estimates import Estimate
from nestlib.fecundity.exact import Means, mean_season, means_if
from nestlib.fecundity.season import Season
from nestlib.fecundity.species import Species
from nestlib.population.sensitivity import input_name
from nestlib.population.uncertainty import Draws, draw_seasons, interval
from nestlib.schema import Block
from nestlib.words import in_words as in_words

BASELINE = "As given"
NOT_INPUTS = "analysis name made_up remarks observed scenarios age_classes draws seed".split()


def inputs(species: Species) -> pd.DataFrame:
    """Each input as it was understood, and those in which each age class and scenario differs."""
    rows = dict(_described(species, ""))
    for name, kind in (*species.age_classes.items(), *species.scenarios.items()):
        rows |= {
            f"{name}: {key}": text for key, text in _described(kind, "") if rows.get(key) != text
        }
    return pd.DataFrame({"Value": rows}).rename_axis("Input")


def _described(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, Estimate) and (by_date := getattr(value, "by_date", None)):
        yield from _described(by_date, key)
    elif isinstance(value, Block) and not isinstance(value, Estimate):
        for name, part in value:
            field = type(value).model_fields[name]
            if not (name in NOT_INPUTS or field.exclude or part == field.default):
                yield from _described(part, f"{key}.{name}".lstrip(".").removesuffix(".both"))
    elif key == "events":
        for name, event in value.items():
            yield from _described(event, f"{key}.{name}")
    elif isinstance(value, dict):
        dated = isinstance(next(iter(value.values())), Estimate)
        pairs = [f"{name_day(k) if dated else k}: {_text(v)}" for k, v in value.items()]
        yield key, "; ".join(pairs if len(pairs) <= 20 else [*pairs[:3], "…", pairs[-1]])
    elif key.endswith(("mean", "midpoint", "last_egg_day", ".day")):
        yield key, f"{name_day(value)} (day {value:g})"
    else:
        yield key, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, Estimate):
        scale = "" if value.value is not None else f" on the {value.normal()[0]} scale"
        return f"{value.point:.4g}" + (f" (se {value.se:g}{scale})" if value.se else "")
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:g}" if isinstance(value, float) else str(getattr(value, "name", value))


def renesting_curves(species: Species) -> pd.DataFrame:
    mean, curves = species.first_egg_day.mean, species.renesting.by_fate
    days = np.arange(round(mean) - 20, round(mean) + 365)
    names = ["After failure", "After success", "After losing a brood"]
    if all(curve is curves[0] for curve in curves) and species.renesting.last_egg_day is None:
        names = ["After any attempt"]
    table = pd.DataFrame(
        {name: curve.on(days, mean) for name, curve in zip(names, curves, strict=False)}, days
    )
    if (last_egg := species.renesting.last_egg_day) is not None:
        whole = species.whole_days
        for fate, name in enumerate(table):
            in_time = last_egg - whole.wait[fate % 2] - days[:, None] >= np.arange(
                whole.build[0], whole.build[1] + 1
            )
            table[name] *= in_time.mean(axis=1)
    last = max(days[table.max(axis=1) > 0.005].max(initial=0) + 10, mean + 40)
    return table.loc[:last].rename_axis("End of the attempt (date)")


def renesting_forms(species: Species) -> pd.DataFrame:
    """The season with each curve as given, and reduced to a high and a low step."""

    def in_form(form: str) -> Means:
        return means_if(species, lambda kind: kind.replace(renesting=kind.renesting.in_form(form)))

    rows = [mean_season(species), in_form("high_step"), in_form("low_step")]
    forms = pd.Index([BASELINE, "High step", "Low step"], name="Re-nesting")
    table = pd.DataFrame(map(list, rows), forms, ["Attempts", "Broods", "Young", "Lambda"])
    # A curve that never falls has no high step that ends.
    return table.dropna(how="all").dropna(axis=1)


def shares_of_uncertainty(draws: Draws, values: np.ndarray) -> pd.Series:
    """Each input's share of the variance of these draws, largest first."""
    shares = draws.shares_of_variance(values)
    named = pd.Series(
        list(shares.values()), pd.Index(map(input_name, shares), name="input"), dtype=float
    )
    return named.groupby(level=0).sum().sort_values(ascending=False, kind="stable")


def compare_scenarios(
    species: Species, baseline: Draws | None = None, progress: Callable[[], None] | None = None
) -> pd.DataFrame:
    """Fecundity and lambda in each scenario, with differences from the baseline by paired draws.

    Parameters
    ----------
    species
        With its `scenarios`.
    baseline
        The species' own draws, if they are already made.
    progress
        Called after each class of female in each scenario.

    Examples
    --------
    >>> import nestlib
    >>> bird = nestlib.load_species("params/species/yellowhammer.yaml")
    >>> nestlib.compare_scenarios(bird)["estimate"].round(2).tolist()
    [1.5, 0.86, 2.45, 1.09]
    """
    baseline = baseline or draw_seasons(species)
    outcomes = {"fecundity": "fecundity"} | ({"lambda": "growth"} if species.population else {})
    before, rows = mean_season(species), []
    for name, variant in [(BASELINE, species), *species.scenarios.items()]:
        draws, means = baseline, mean_season(variant)
        if variant is not species:
            draws = draw_seasons(variant, draws=species.draws, seed=species.seed, progress=progress)
        for outcome, field in outcomes.items():
            estimate, values = getattr(means, field), getattr(draws, field)
            row = {"scenario": name, "outcome": outcome, "estimate": estimate}
            if draws.normals:
                row["low"], row["high"] = interval(values)
            if variant is not species:
                row["difference"] = estimate - getattr(before, field)
                if draws.normals or baseline.normals:
                    gaps = values - getattr(baseline, field)
                    row["difference_low"], row["difference_high"] = interval(gaps)
            rows.append(row)
    columns = "scenario outcome estimate low high difference difference_low difference_high"
    return pd.DataFrame(rows, columns=columns.split()).set_index(["scenario", "outcome"])


def donovan_bounds(species: Species, season: Season) -> pd.Series | None:
    """Donovan's least, mean and greatest fecundity for this nest success and brood size."""
    attempts = species.max_attempts
    if (
        not attempts
        or attempts > limits.DONOVAN_ATTEMPTS
        or season.nest_success < 0.005
        or not season.fecundity.mean
    ):
        return None
    model = DonovanModel.check(
        {
            "nest_success": round(season.nest_success, 3),
            "young_per_success": 1,
            "max_brood_size": 1,
            "max_attempts": attempts,
            "max_broods": min(species.max_broods or attempts, attempts),
            "success_step": 0.002 if attempts < 3 else 0.01,
            "method": "sample",
            "seed": species.seed,
        }
    )
    young = season.fecundity.mean / season.broods.mean * (1 - season.attempts.share(0))
    return young * bound_fecundity(model).loc["all", ["min", "mean", "max"]]
