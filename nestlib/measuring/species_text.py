"""The text of a species file, in which each number says where it came from."""

import json
import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import yaml

from nestlib.dates import YEAR, name_day
from nestlib.errors import InputError
from nestlib.measuring import histories, ringed_females
from nestlib.measuring.ringed_females import AfterFate, Measure, RingedFemales
from nestlib.records.nests import NestRecords
from nestlib.survival.rates import constant_survival
from nestlib.tables.table import Table

FEWEST = 5  # nests behind a mean
WINDOW = 10  # days, for the observed first eggs
POPULATION = """
# FILL IN for population growth (lambda). Nests cannot tell yearly survival. Remove each # below.
# population:
#   adult_survival: {value: 0.58, se: 0.03}
#   first_year_survival: {value: 0.29, se: 0.03}    # from leaving the nest to the next season
#   first_breeding_age: 1
"""


@dataclass
class Page:
    """The file so far."""

    lines: list[str] = field(default_factory=list)
    guessed: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def write(self, source: str, **keys: Any) -> None:
        comment = textwrap.fill(source, 100, initial_indent="# ", subsequent_indent="# ")
        # A block of plain values goes on one line, but the file's own keys each have theirs.
        nested = any(isinstance(value, dict | list) for value in keys.values())
        style = None if nested else False
        text = yaml.safe_dump(
            keys, sort_keys=False, allow_unicode=True, default_flow_style=style, width=100
        )
        self.lines.append(f"\n{comment}\n{text}")

    def guess(self, why: str, **keys: Any) -> None:
        self.guessed += keys
        self.write(f"FILL IN: this is a guess. {why}", **keys)


def species_text(
    title: str, records: NestRecords, survival: dict[str, Any], table: Table | None
) -> str:
    """`survival` holds the keys that name the records and say how to read them.

    `table` is given if each of its rows is one of the study's nests.
    """
    if not (records.failures and records.spells["survived"].any()):
        raise InputError(
            f"{records.name} needs both failures and days survived to measure a species."
        )
    nests, page = histories.histories(records), Page()
    daily = constant_survival(records)
    egg_days, period = _stages(page, records, nests)
    models = ["1", "stage"] if egg_days < period and "egg_days" not in page.guessed else ["1"]
    if records.day_one is not None and records.failures >= 30:
        models += [f"{model} + Time".removeprefix("1 + ") for model in models]
    page.write(
        f"Fitted afresh on each run to {records.summary}. One rate for them all would be"
        f" {daily.estimate:.4f} a day (se {daily.se:.4f}). The models are averaged by their AICc"
        " weights.",
        daily_survival=survival | {"model": models},
    )
    _brood(page, nests)
    _ringing_bias(page, nests if table is None else histories.as_listed(table, records))
    females = _females(page, nests, daily.estimate, round(period))
    if females:
        _measured_timing(page, females)
    else:
        _guessed_timing(page, nests)
    _observed(page, nests, females)
    if records.day_one is None and nests["found"].notna().any():
        page.remarks.append(
            "Days are numbered as in the table, so any dates shown take day 1 as 1 January."
        )

    head = Page()
    head.write(
        "Every result warns of these. Take each off the list once you have filled it in.",
        guessed=[*page.guessed, "population"],
    )
    if page.remarks:
        head.lines += ["\n# Printed beside every result.\nremarks:\n"]
        head.lines += [
            "  - >-\n"
            + textwrap.indent(textwrap.fill(text, 96, break_on_hyphens=False), "    ")
            + "\n"
            for text in page.remarks
        ]
    start = (
        f"# Measured from {records.name!r}. The manual's docs/parameters.md explains each key.\n"
        f"analysis: species\nname: {json.dumps(title, ensure_ascii=False)}\n"
    )
    return "".join([start, *head.lines, *page.lines, POPULATION])


def _mean(values: pd.Series) -> tuple[Measure, int] | None:
    values = values.dropna()
    return (Measure(values.mean(), values.sem()), len(values)) if len(values) >= FEWEST else None


def _estimate(measure: Measure) -> dict[str, float]:
    return {"value": round(float(measure.value), 4), "se": round(float(measure.se), 4)}


def _tenths(value: float) -> float:
    return round(float(value), 1)


def _day(day: float) -> str | int:
    """As a date, unless that could fall in either of two years."""
    return name_day(day) if 1 <= day <= YEAR else round(day)


def _stages(page: Page, records: NestRecords, nests: pd.DataFrame) -> tuple[float, float]:
    """Returns the days to hatching, and to fledging."""
    ages = (nests["end"] - nests["first_egg"])[nests["fledged"]]
    whole = _mean(ages[(ages - ages.median()).abs() < ages.median() / 2])  # Without mistyped dates.
    if not whole:
        page.guess(
            "It takes successful nests with the day of their first egg, or their age.",
            egg_days=15,
            nestling_days=0 if histories.ends_at_hatching(records) else 12,
        )
        return 15, 15
    (period, se), count = whole
    source = f"The {count} successful nests ended at a mean age of {period:.1f} days (se {se:.2f})."
    if records.fledging.otherwise is not None:
        page.remarks.append(
            "The nesting period runs to each success's last date. If fledging came before or"
            " after that, correct nestling_days."
        )
    if histories.ends_at_hatching(records):
        page.remarks.append(
            "The table follows nests only to hatching, so the young are hatchlings. First-year"
            " survival must be from hatching."
        )
        egg = period
    elif hatched := _mean(nests["hatching_age"]):
        egg = min(hatched[0].value, period)
        source += (
            f" {hatched[1]} nests hatched at a mean age of {egg:.1f} (se {hatched[0].se:.2f})."
        )
    elif by_stage := histories.egg_days_by_stage(records, round(period)):
        egg = by_stage
        source += (
            " Hatching is at the age that best parts the visits with eggs from those with young."
        )
    else:
        egg = max(round(0.55 * period), 1)
        page.guess(
            f"{source} Keep that total, and divide it at hatching; a column hatch_date would tell.",
            egg_days=egg,
            nestling_days=_tenths(max(period - egg, 0)),
        )
        return egg, period
    page.write(source, egg_days=_tenths(egg), nestling_days=_tenths(period - egg))
    return egg, period


def _brood(page: Page, nests: pd.DataFrame) -> None:
    if young := _mean(nests["young"][nests["fledged"]]):
        page.write(
            f"The mean of the last count of young, in the {young[1]} successful nests that have"
            " one above 0.",
            brood={"young": _estimate(young[0])},
        )
    elif clutch := _mean(nests["clutch"][nests["fledged"] & (nests["clutch"] > 0)]):
        page.guess(
            f"The clutch is the mean of {clutch[1]} successful nests, but no young were counted,"
            " so hatch and fledge are not known.",
            brood={"clutch": _estimate(clutch[0]), "hatch": 0.9, "fledge": 0.9},
        )
    else:
        page.guess("It takes a column of young, for the successful nests.", brood={"young": 3})


def _ringing_bias(page: Page, nests: pd.DataFrame) -> None:
    known, success = nests["female"].notna(), nests["fledged"]
    if not 0 < known.sum() < len(nests):
        return
    ringed, others = success[known], success[~known]
    if abs(ringed.mean() - others.mean()) > 2 * success.std() * np.sqrt(
        1 / len(ringed) + 1 / len(others)
    ):
        page.remarks.append(
            f"Ringed females are a biased sample: {ringed.mean():.0%} of the {len(ringed)} nests"
            f" with a known female succeeded, and {others.mean():.0%} of the other {len(others)}."
            " Survival uses all the nests. Re-nesting rests on the ringed females, and is less"
            " sure than it looks."
        )


def _females(page: Page, nests: pd.DataFrame, daily: float, period: int) -> RingedFemales | None:
    table, shared = ringed_females.in_sequence(nests)
    if table["her"].nunique() < ringed_females.FEWEST or nests["first_egg"].count() < FEWEST:
        return None
    if shared:
        page.remarks.append(
            f"{shared} females' seasons are left out of the timing, since each has two nests at"
            " once."
        )
    page.remarks.append(
        "Young are per female that nests, within the study area: one who re-nests elsewhere seems"
        " to have stopped. The intervals leave out the errors of the dates and waits."
    )
    return ringed_females.fit_ringed_females(
        table, ringed_females.missed_nests(nests, daily, period)
    )


def _measured_timing(page: Page, females: RingedFemales) -> None:
    page.write(
        f"First nests, from {females.seasons} seasons of ringed females: the mean is"
        f" {name_day(females.mean.value)} (se {females.mean.se:.1f} days), and the sd has an se of"
        f" {females.sd.se:.1f}. This and the waits and curves allow for the {females.missed:.0%}"
        " of their nests that are likely to have failed unseen or unnamed.",
        first_egg_day={
            "mean": _tenths(females.mean.value),
            "sd": _tenths(min(females.sd.value, 100)),
        },
    )
    page.write("The waits run to the next first egg, so they include building.", build_days=0)
    fates = dict(zip(("failure", "success"), females.after, strict=True))
    for fate, after in fates.items():
        keys = {f"wait_after_{fate}": _tenths(after.wait.value) if after.renests else 0}
        if 0 < after.renests < FEWEST:
            page.guess(f"Only {after.renests} re-nests followed a {fate}.", **keys)
        elif after.renests:
            page.write(
                f"From {after.renests} re-nests after a {fate} (se {after.wait.se:.1f} days).",
                **keys,
            )
        else:
            page.write(f"No female re-nested after a {fate}, so this has no effect.", **keys)
    source = " ".join(_about_curve(fate, after) for fate, after in fates.items())
    few = any(after.attempts < 2 * FEWEST for after in females.after)
    (page.guess if few else page.write)(
        source, renesting={f"after_{fate}": _curve(after) for fate, after in fates.items()}
    )


def _about_curve(fate: str, after: AfterFate) -> str:
    seen = f"After a {fate}, {after.renests} of {after.attempts} were seen to re-nest."
    return seen + bool(after.renests) * (
        f" That curve is halved on {name_day(after.midpoint.value)} (se {after.midpoint.se:.1f}"
        f" days), and its width has an se of {after.width.se:.1f}."
    )


def _curve(after: AfterFate) -> Any:
    shape = {"midpoint": _tenths(after.midpoint.value), "width": _tenths(after.width.value)}
    return {"logistic": shape | {"peak": _estimate(after.peak)}} if after.renests else 0


def _guessed_timing(page: Page, nests: pd.DataFrame) -> None:
    eggs = nests["first_egg"].fillna(nests["found"] - 10).dropna()
    early, first, late = eggs.quantile([0.05, 0.25, 0.9]) if len(eggs) else (125, 135, 185)
    why = f"Measuring it takes the first eggs of {ringed_females.FEWEST} named females."
    page.guess(
        "It is for FIRST nests only, and is set to the day by which a quarter of all were begun."
        f" {why}",
        first_egg_day={"mean": _day(first), "sd": _tenths(min((first - early) * 0.7, 100))},
    )
    page.guess(why, build_days=4, wait_after_failure=4, wait_after_success=10)
    page.guess(
        "She always re-nests, until the day by which nine tenths of the nests were begun. For a"
        f" single-brooded species, add after_success: 0. {why}",
        renesting={"last_egg_day": round(late)},
    )


def _observed(page: Page, nests: pd.DataFrame, females: RingedFemales | None) -> None:
    eggs = nests["first_egg"].dropna().round().astype(int)
    if len(eggs) < FEWEST:
        return
    counts = np.bincount((eggs - eggs.min()) // WINDOW, minlength=2)
    seen: dict[str, Any] = {
        "first_eggs": {int(eggs.min()) + WINDOW * i: int(n) for i, n in enumerate(counts)}
    }
    if females and females.missed < 0.05:  # Or the counts would fall short of the model's.
        seen["attempts"] = females.attempts
    page.write(
        f"The {len(eggs)} first eggs, by the day on which each window opens. The timing above came"
        " from the same nests, so agreement is a check on the model's shape, and no more.",
        observed=seen,
    )
