"""Scenarios beside the baseline. Our intervals for differences use common random numbers."""

from collections.abc import Callable

import pandas as pd

from nestlib.fecundity.exact import Means, mean_season, means_if
from nestlib.fecundity.species import Species
from nestlib.population.uncertainty import Draws, draw_seasons, interval

BASELINE = "As given"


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
