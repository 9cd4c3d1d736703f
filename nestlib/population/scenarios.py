"""Scenarios beside the baseline. Our intervals for differences use common random numbers."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from nestlib.fecundity.exact import Means, mean_season, means_if
from nestlib.fecundity.species import Species
from nestlib.population.uncertainty import Draws, draw_seasons, interval

BASELINE = "As given"
T = TypeVar("T")


class Outcome(NamedTuple):
    """An estimate, and its value under each draw of the inputs."""

    estimate: float
    draws: np.ndarray
    has_interval: bool

    def minus(self, other: "Outcome") -> "Outcome":
        """The draws are paired, so an error that both share cancels out."""
        has_interval = self.has_interval or other.has_interval
        return Outcome(self.estimate - other.estimate, self.draws - other.draws, has_interval)

    def to_dict(self) -> dict[str, float]:
        low, high = interval(self.draws) if self.has_interval else (np.nan, np.nan)
        return {"estimate": self.estimate, "low": low, "high": high}


def with_baseline(baseline: T, scenarios: Mapping[str, T]) -> dict[str, T]:
    """The baseline and then the scenarios, none of which can take its name."""
    named = {BASELINE: baseline}
    for name, scenario in scenarios.items():
        named[f"{name} (scenario)" if name == BASELINE else name] = scenario
    return named


def beside_baseline(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """A row for each scenario's outcome, with its difference from that of the `BASELINE`."""
    rows = {}
    for name, outcome in outcomes.items():
        rows[name] = list(outcome.to_dict().values())
        if name == BASELINE:
            rows[name] += [np.nan] * 3
        else:
            rows[name] += outcome.minus(outcomes[BASELINE]).to_dict().values()
    columns = ["estimate", "low", "high", "difference", "difference_low", "difference_high"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="scenario"), columns)


def renesting_forms(species: Species) -> pd.DataFrame:
    """The season with each curve as given, and reduced to a high and a low step."""

    def in_form(form: str) -> Means:
        return means_if(species, lambda kind: kind.replace(renesting=kind.renesting.in_form(form)))

    rows = [mean_season(species), in_form("high_step"), in_form("low_step")]
    forms = pd.Index([BASELINE, "High step", "Low step"], name="Re-nesting")
    table = pd.DataFrame(map(list, rows), forms, ["Attempts", "Broods", "Young", "Lambda"])
    # A curve that never falls has no high step that ends.
    return table.dropna(how="all").dropna(axis=1)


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
    young = {}
    growth = {}
    for name, variant in with_baseline(species, species.scenarios).items():
        if variant is species:
            draws = baseline or draw_seasons(species)
        else:
            draws = draw_seasons(variant, draws=species.draws, seed=species.seed, progress=progress)
        means = mean_season(variant)
        young[name] = Outcome(means.fecundity, draws.fecundity, bool(draws.normals))
        growth[name] = Outcome(means.growth, draws.growth, bool(draws.normals))
    tables = {"fecundity": beside_baseline(young)}
    if species.population:
        tables["lambda"] = beside_baseline(growth)
    return pd.concat(tables, names=["outcome"]).swaplevel().loc[list(young)]
