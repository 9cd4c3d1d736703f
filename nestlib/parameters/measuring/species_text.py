"""The text of a species file, from what one table of nests can tell."""

import json
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import InputError
from nestlib.fecundity.ringed_females import Measure, RingedFemales
from nestlib.parameters.measuring import histories, timing
from nestlib.parameters.measuring.commented_yaml import FEWEST, CommentedYaml, as_estimate, tenths
from nestlib.survival.rates import constant_survival
from nestlib.survival.records import NestRecords
from nestlib.tables.table import Table

WINDOW = 10  # days, for the observed first eggs
POPULATION = """
# FILL IN for population growth (lambda). Nests cannot tell yearly survival. Remove each # below.
# population:
#   adult_survival: {value: 0.58, se: 0.03}
#   first_year_survival: {value: 0.29, se: 0.03}    # from leaving the nest to the next season
#   first_breeding_age: 1
"""


def species_text(
    title: str, records: NestRecords, survival: dict[str, Any], table: Table | None
) -> str:
    """`survival` holds the keys that name the records and say how to read them.

    `table` is given if each of its rows is one of the study's nests.
    """
    if not (records.failures and records.spells["survived"].any()):
        needs = "both failures and days survived"
        raise InputError(f"{records.name} needs {needs} to measure a species.")
    nests, file = histories.histories(records), CommentedYaml()
    daily = constant_survival(records)
    egg_days, period = _stages(file, records, nests)
    models = ["1", "stage"] if egg_days < period and "egg_days" not in file.guessed else ["1"]
    if records.day_one is not None and records.failures >= 30:
        models += [f"{model} + Time".removeprefix("1 + ") for model in models]
    file.write(
        f"Fitted afresh on each run to {records.summary}. One rate for them all would be"
        f" {daily.estimate:.4f} a day (se {daily.se:.4f}). The models are averaged by their AICc"
        " weights.",
        daily_survival=survival | {"model": models},
    )
    _brood(file, nests)
    timing.ringing_bias(file, nests if table is None else histories.as_listed(table, records))
    females = timing.fitted_females(file, nests, daily.estimate, round(period))
    if females:
        timing.measured_timing(file, females)
    else:
        timing.guessed_timing(file, nests)
    _observed(file, nests, females)
    if records.day_one is None and nests["found"].notna().any():
        text = "Days are numbered as in the table, so any dates shown take day 1 as 1 January."
        file.remarks.append(text)

    head = CommentedYaml()
    about = "Every result warns of these. Take each off the list once you have filled it in."
    head.write(about, guessed=[*file.guessed, "population"])
    if file.remarks:
        head.lines.append("\n# Printed beside every result.\nremarks:\n")
    for remark in file.remarks:
        wrapped = textwrap.fill(remark, 96, break_on_hyphens=False)
        head.lines.append(f"  - >-\n{textwrap.indent(wrapped, '    ')}\n")
    start = (
        f"# Measured from {records.name!r}. The manual's docs/parameters.md explains each key.\n"
        f"analysis: species\nname: {json.dumps(title, ensure_ascii=False)}\n"
    )
    return "".join([start, *head.lines, *file.lines, POPULATION])


def _mean_of(values: pd.Series) -> tuple[Measure, int] | None:
    values = values.dropna()
    return (Measure(values.mean(), values.sem()), len(values)) if len(values) >= FEWEST else None


def _stages(file: CommentedYaml, records: NestRecords, nests: pd.DataFrame) -> tuple[float, float]:
    """Returns the days to hatching, and to fledging."""
    ages = (nests["end"] - nests["first_egg"])[nests["fledged"]]
    plausible = (ages - ages.median()).abs() < ages.median() / 2  # Without mistyped dates.
    if not (whole := _mean_of(ages[plausible])):
        why = "It takes successful nests with the day of their first egg, or their age."
        file.guess(why, egg_days=15, nestling_days=0 if histories.ends_at_hatching(records) else 12)
        return 15, 15
    (period, se), count = whole
    source = f"The {count} successful nests ended at a mean age of {period:.1f} days (se {se:.2f})."
    if records.fledging.alternative is not None:
        file.remarks.append(
            "The nesting period runs to each success's last date. If fledging came before or"
            " after that, correct nestling_days."
        )
    if histories.ends_at_hatching(records):
        file.remarks.append(
            "The table follows nests only to hatching, so the young are hatchlings. First-year"
            " survival must be from hatching."
        )
        egg = period
    elif hatched := _mean_of(nests["hatching_age"]):
        age, count = hatched
        egg = min(age.value, period)
        source += f" {count} nests hatched at a mean age of {egg:.1f} (se {age.se:.2f})."
    elif by_stage := histories.egg_days_by_stage(records, round(period)):
        egg = by_stage
        best = "the age that best parts the visits with eggs from those with young"
        source += f" Hatching is at {best}."
    else:
        egg = max(round(0.55 * period), 1)
        source += " Keep that total, and divide it at hatching; a column hatch_date would tell."
        file.guess(source, egg_days=egg, nestling_days=tenths(max(period - egg, 0)))
        return egg, period
    file.write(source, egg_days=tenths(egg), nestling_days=tenths(period - egg))
    return egg, period


def _brood(file: CommentedYaml, nests: pd.DataFrame) -> None:
    if young := _mean_of(nests["young"][nests["fledged"]]):
        counted = f"the {young[1]} successful nests that have one above 0"
        source = f"The mean of the last count of young, in {counted}."
        file.write(source, brood={"young": as_estimate(young[0])})
    elif clutch := _mean_of(nests["clutch"][nests["fledged"] & (nests["clutch"] > 0)]):
        file.guess(
            f"The clutch is the mean of {clutch[1]} successful nests, but no young were counted,"
            " so hatch and fledge are not known.",
            brood={"clutch": as_estimate(clutch[0]), "hatch": 0.9, "fledge": 0.9},
        )
    else:
        file.guess("It takes a column of young, for the successful nests.", brood={"young": 3})


def _observed(file: CommentedYaml, nests: pd.DataFrame, females: RingedFemales | None) -> None:
    eggs = nests["first_egg"].dropna().round().astype(int)
    if len(eggs) < FEWEST:
        return
    counts = np.bincount((eggs - eggs.min()) // WINDOW, minlength=2)
    first_eggs = {int(eggs.min()) + WINDOW * i: int(n) for i, n in enumerate(counts)}
    seen: dict[str, Any] = {"first_eggs": first_eggs}
    if females and females.missed < 0.05:  # Or the counts would fall short of the model's.
        seen["attempts"] = females.attempts
    file.write(
        f"The {len(eggs)} first eggs, by the day on which each window opens. The timing above came"
        " from the same nests, so agreement is a check on the model's shape, and no more.",
        observed=seen,
    )
