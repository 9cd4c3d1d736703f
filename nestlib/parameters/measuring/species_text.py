"""The text of a species file, from what one table of nests can tell."""

import json
import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import pandas as pd

from nestlib.errors import InputError
from nestlib.fecundity.ringed_females import RingedFemales
from nestlib.fecundity.species_parts import in_windows
from nestlib.parameters.measuring import histories, timing
from nestlib.parameters.measuring.between_years import measured, yearly_means
from nestlib.parameters.measuring.commented_yaml import (
    FEWEST,
    CommentedYaml,
    comment,
    rounded,
    tenths,
)
from nestlib.survival.rates import constant_survival
from nestlib.survival.records import usual_gap
from nestlib.survival.stages import PART_OF
from nestlib.survival.study import Study, total_days
from nestlib.survival.years import FEWEST_YEARS, trend, years_of
from nestlib.tables.table import Table

WINDOW = 10  # days, for the observed first eggs
MOST_PRESUMED = 0.25  # of the successes. About a tenth of such nests really failed.
POPULATION = """
# FILL IN for population growth (lambda). Nest records cannot give yearly survival.
# Use the form in notebook 6. Or remove the # from the five lines below, and enter your own values.
# If you have no standard error (se), write only the number, as in adult_survival: 0.58
# First-year survival must start when the nesting period ends: at hatching, if nestling_days is 0.
#population:
#  adult_survival: {value: 0.58, se: 0.03}
#  first_year_survival: {value: 0.29, se: 0.03}    # from leaving the nest to the next season
#  first_breeding_age: 1
#  females: 30    # breeding now; leave it out for a large population
"""


def species_files(
    records: Study,
    nests: pd.DataFrame,
    survival: dict[str, Any],
    table: Table | None,
    young: str | None,
) -> Iterator[CommentedYaml]:
    """The measured keys; then the same with ever simpler models, in case a fit fails.

    `nests` are their `histories`, with the young from the column `young`. `survival` holds the keys
    that name the records and say how to read them. `table` is given if each of its rows is a nest.
    """
    if not records.can_be_fitted:
        needs = "both failures and days of survival"
        raise InputError(f"{records.name} needs {needs} to estimate a species' inputs.")
    file = CommentedYaml()
    uncounted = _about_presumed_fates(file, records, nests)
    daily, marked = constant_survival(records), histories.owner(records)[0] == "female"
    egg_days, period = _stages(file, records, nests)
    place = len(file.lines)
    _brood(file, nests, young)
    if marked:
        timing.ringing_bias(file, nests if table is None else histories.as_listed(table, records))
    known = timing.known_females(file, nests)
    females = timing.fitted_females(file, nests, known, (daily.estimate, round(period)), marked)
    if females:
        timing.measured_timing(file, females, known)
    else:
        timing.guessed_timing(file, nests)
    _observed(file, nests, females, known if marked and not uncounted else known[:0])
    if records.day_one is None and nests["found"].notna().any():
        text = "Days are numbered as in the table, so any dates shown take day 1 as 1 January."
        file.remark(text, 0)

    terms = []
    if egg_days < period and "egg_days" not in file.guessed:
        terms.append("stage")
    if records.day_one is not None and records.failures >= 30:
        terms.append("Time")
    years = []
    if years_of(records).nunique() >= FEWEST_YEARS:
        years.append(f"(1|{records.year})")
    for fixed, random in ((terms, years), ([], years), ([], [])):
        chosen = (c for n in range(len(fixed) + 1) for c in combinations(fixed, n))
        models = [" + ".join([*(own or ["1"]), *random]) for own in chosen]
        if "model" in survival:  # Her own models are never replaced by simpler ones.
            models = survival["model"]
            random = []
        about_years = " Each allows for good and bad years." if random else ""
        fitted = CommentedYaml()
        fitted.write(
            f"Daily survival is fitted again on each run, to {records.summary}. A single constant"
            f" rate would be {daily.estimate:.4f} a day (se {daily.se:.4f}). The models are"
            f" averaged by their AICc weights.{about_years}",
            daily_survival=survival | {"model": models},
        )
        yield replace(file, lines=[*file.lines[:place], *fitted.lines, *file.lines[place:]])
        if "model" in survival:
            return


def add_year_factor(file: CommentedYaml, factor: Mapping[str, float]) -> None:
    file.write(
        "The direct count varies more between years than the other inputs can explain. This factor"
        " adds the rest, as a share of the mean. It widens the ranges. The mean is not changed.",
        year_factor=dict(factor),
    )


def species_text(title: str, source: str, file: CommentedYaml, harmless: float) -> str:
    """A remark is only a comment if its change to the young per female is `harmless` or less."""
    head = CommentedYaml()
    about = (
        "These inputs are guesses, and every result that uses them warns about them. The form in"
        " notebook 6 removes each from the list when you fill it in. You can also do that by hand."
    )
    head.write(about, guessed=[*file.guessed, "population"])
    printed = [text for text, change in file.remarks.items() if change > harmless]
    if printed:
        head.lines.append("\n# These remarks are printed with every result.\nremarks:\n")
    for remark in printed:
        wrapped = textwrap.fill(remark, 96, break_on_hyphens=False)
        head.lines.append(f"  - >-\n{textwrap.indent(wrapped, '    ')}\n")
    head.lines += [comment(text) for text in file.remarks if text not in printed]
    start = (
        f"# Measured from {source!r}. The manual's docs/parameters.md explains each key.\n"
        f"analysis: species\nname: {json.dumps(title, ensure_ascii=False)}\n"
    )
    return "".join([start, *head.lines, *file.lines, POPULATION])


def _about_presumed_fates(file: CommentedYaml, records: Study, nests: pd.DataFrame) -> bool:
    """Returns whether so many successes are presumed that a direct count would be too high."""
    many = nests["presumed"].sum() > MOST_PRESUMED * nests["fledged"].sum()
    if nests["presumed"].any():
        text = "For broods and timing, a nest that ended in an unknown way near the age of fledging"
        text += " is taken to have fledged."
        if many:
            text += " So the young cannot be counted directly."
        file.remark(text, 0)  # Daily survival has its own rule for them.
    elif histories.never_says_fledged(records) and not records.ended:
        text = (
            "The table never says that a nest fledged, so every nest that survived to its last"
            " visit is taken to have fledged. If many were not followed to the end, the nesting"
            " period is too short, and the model gives too many young."
        )
        gives_period = records.days is None and nests["first_egg"].notna().any()
        file.remark(text, math.inf if gives_period else 0)
    return bool(many)


def _stages(file: CommentedYaml, records: Study, nests: pd.DataFrame) -> tuple[float, float]:
    """Returns the days to hatching, and to fledging."""
    if isinstance(records.days, Mapping) and all(PART_OF.get(s.lower()) for s in records.days):
        days, period = records.days, float(total_days(records.days))
        egg: float = sum(days[stage] for stage in days if PART_OF[stage.lower()] == "egg")
        file.write(
            "These are the days that you gave.", egg_days=egg, nestling_days=round(period - egg)
        )
        return egg, period
    ages = (nests["end"] - nests["first_egg"])[nests["fledged"]]
    ages = ages[(ages - ages.median()).abs() < ages.median() / 2]  # Without mistyped dates.
    hatched = nests["hatching_age"].dropna()
    if records.days is not None:
        period, source = total_days(records.days), "The total is the one that you gave."
    elif len(ages) >= FEWEST:
        period = ages.mean()
        source = (
            f"The {len(ages)} successful nests ended at a mean age of {period:.1f}"
            f" (se {ages.sem():.2f})."
        )
    else:
        why = "To estimate it, the table needs successful nests with a first-egg date or an age."
        nestling = 0 if histories.ends_at_hatching(records) else 12
        file.guess(why, egg_days=15, nestling_days=nestling)
        return 15, 15 + nestling
    if records.fledging.alternative is not None and records.days is None:
        file.remark(
            "The nesting period is measured to the last date of each successful nest. If fledging"
            " came before that, the model gives too few young, and if after, too many.",
            usual_gap(records.spells) / 2 * (1 - constant_survival(records).estimate),
        )
    if histories.ends_at_hatching(records):
        source += " The table follows nests only to hatching, so the young are hatchlings."
        egg = period
    elif len(hatched) >= FEWEST:
        egg = min(hatched.mean(), period)
        source += f" {len(hatched)} nests hatched at a mean age of {egg:.1f}"
        source += f" (se {hatched.sem():.2f})."
    elif by_stage := histories.egg_days_by_stage(records, round(period)):
        egg = by_stage
        best = "the age that best separates the visits with eggs from those with young"
        source += f" Hatching is at {best}."
    else:
        egg = max(round(0.55 * period), 1)
        source += (
            " Keep that total, but correct how it is divided between eggs and nestlings. With a"
            " column hatch_date, this could be estimated."
        )
        file.guess(source, egg_days=egg, nestling_days=tenths(max(period - egg, 0)))
        return egg, period
    file.write(source, egg_days=tenths(egg), nestling_days=tenths(period - egg))
    return egg, period


def _brood(file: CommentedYaml, nests: pd.DataFrame, column: str | None) -> None:
    broods = nests[nests["fledged"] & nests["young"].notna()]
    clutches = nests["clutch"][nests["fledged"] & (nests["clutch"] > 0)]
    if len(broods) >= FEWEST:
        young = measured(broods["young"], broods["year"])
        sizes = broods["young"].astype(int).value_counts().sort_index().to_dict()
        source = (
            f"These are the mean and the frequencies of the last count in the column {column}, in"
            f" the {len(broods)} successful nests where that count is above 0. Check that it counts"
            " the young that left the nest."
        )
        if "years" in young:
            source += " The mean is over years, and year_sd excludes sampling error."
        whole = not (broods["young"] % 1).any()
        file.write(source, brood={"young": young} | ({"sizes": sizes} if whole else {}))
        if line := trend(yearly_means(broods["young"], broods["year"])["mean"]):
            change = line.last_minus_mean / young["value"]
            file.remark(
                f"Brood size shows a trend of {line.slope:+.2f} young a year over {line.years}"
                f" years (P = {line.p_value:.2g}). The results assume no trend. With the broods"
                f" that it gives for the last year, there would be {abs(change):.0%}"
                f" {'more' if change > 0 else 'fewer'} young per female.",
                change,
            )
    elif len(clutches) >= FEWEST:
        clutch = rounded(value=clutches.mean(), se=clutches.sem())
        file.guess(
            f"The clutch is the mean of {len(clutches)} successful nests, but no young were"
            " counted, so hatch and fledge are not known.",
            brood={"clutch": clutch, "hatch": 0.9, "fledge": 0.9},
        )
    else:
        file.guess(
            "To estimate it, the table needs a column with the number of young in successful"
            " nests.",
            brood={"young": 3},
        )


def _observed(
    file: CommentedYaml, nests: pd.DataFrame, females: RingedFemales | None, marked: pd.DataFrame
) -> None:
    seen: dict[str, Any] = {}
    sources, seasons = [], timing.young_per_female(marked).dropna(subset="young")
    if len(seasons) >= FEWEST:
        count = measured(seasons["young"], seasons["year"])
        seen["young"] = count | rounded(value=seasons["young"].mean())
        sources.append(
            f"The young were counted directly, in {len(seasons)} seasons of marked females."
        )
    eggs = nests["first_egg"].dropna().round().astype(int)
    if len(eggs) >= FEWEST:
        seen["first_eggs"] = in_windows(eggs.to_numpy(), WINDOW)
        sources.append(
            f"The {len(eggs)} first eggs are counted in periods of {WINDOW} days, each listed by"
            " its first day."
        )
    if females and females.missed < 0.05:  # Or the counts would fall short of the model's.
        seen["attempts"] = females.attempts
    if seen:
        limit = (
            "The inputs came from the same nests, so agreement with these counts checks only the"
            " structure of the model."
        )
        file.write(" ".join([*sources, limit]), observed=seen)
