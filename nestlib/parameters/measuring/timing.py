"""The keys for first nests, waits and re-nesting: measured from ringed females, or guessed."""

from typing import Any

import numpy as np
import pandas as pd

from nestlib.dates import YEAR, name_day
from nestlib.fecundity import ringed_females
from nestlib.fecundity.ringed_females import AfterFate, RingedFemales
from nestlib.parameters.measuring.commented_yaml import FEWEST, CommentedYaml, as_estimate, tenths


def ringing_bias(file: CommentedYaml, nests: pd.DataFrame) -> None:
    known, success = nests["female"].notna(), nests["fledged"]
    if not 0 < known.sum() < len(nests):
        return
    ringed, others = success[known], success[~known]
    se = success.std() * np.sqrt(1 / len(ringed) + 1 / len(others))
    if abs(ringed.mean() - others.mean()) > 2 * se:
        file.remarks.append(
            f"Ringed females are a biased sample: {ringed.mean():.0%} of the {len(ringed)} nests"
            f" with a known female succeeded, and {others.mean():.0%} of the other {len(others)}."
            " Survival uses all the nests. Re-nesting rests on the ringed females, and is less"
            " sure than it looks."
        )


def _all_year(nests: pd.DataFrame) -> bool:
    """With no season, no nest is a first one."""
    return bool(np.ptp(nests["first_egg"].quantile([0.025, 0.975])) > 280)


def fitted_females(
    file: CommentedYaml, nests: pd.DataFrame, daily: float, period: int
) -> RingedFemales | None:
    table, shared = ringed_females.in_sequence(nests)
    folded = nests["female"].map(lambda label: label.upper().replace(" ", ""), na_action="ignore")
    if alike := nests["female"].nunique() - folded.nunique():
        joined = ringed_females.in_sequence(nests.assign(female=folded))
        same = joined[1] <= shared + alike / 10
        table, shared = joined if same else (table, shared)
        differ = f"{alike} females' labels differ from another only in capitals or spaces."
        verdict = "are taken as the same bird" if same else "nest at once, so are kept apart"
        file.remarks.append(f"{differ} They {verdict}.")
    if shared:
        file.remarks.append(
            f"{shared} females' seasons are left out of the timing, since each has two nests at"
            " once. If the table spans years, check that it has a column year."
        )
    too_few = table["her"].nunique() < ringed_females.FEWEST or nests["first_egg"].count() < FEWEST
    if too_few or _all_year(nests):
        return None
    file.remarks.append(
        "Young are per female that nests. Every successful nest of a ringed female is taken to be"
        " in the table: if some were missed, or lay outside the study area, the young are too"
        " few. The intervals leave out the errors of the dates and waits."
    )
    missed = ringed_females.missed_nests(nests, daily, period)
    return ringed_females.fit_ringed_females(table, missed)


def measured_timing(file: CommentedYaml, females: RingedFemales) -> None:
    first_egg = {"mean": tenths(females.mean.value), "sd": tenths(min(females.sd.value, 100))}
    file.write(
        f"First nests, from {females.seasons} seasons of ringed females: the mean is"
        f" {name_day(females.mean.value)} (se {females.mean.se:.1f} days), and the sd has an se of"
        f" {females.sd.se:.1f}. This and the waits and curves allow for the {females.missed:.0%}"
        " of their nests that are likely to have failed unseen or unnamed.",
        first_egg_day=first_egg,
    )
    file.write("The waits run to the next first egg, so they include building.", build_days=0)
    fates = dict(zip(("failure", "success"), females.after, strict=True))
    for fate, after in fates.items():
        keys = {f"wait_after_{fate}": tenths(after.wait.value) if after.renests else 0}
        if 0 < after.renests < FEWEST:
            file.guess(f"Only {after.renests} re-nests followed a {fate}.", **keys)
        elif after.renests:
            se = f"se {after.wait.se:.1f} days"
            file.write(f"From {after.renests} re-nests after a {fate} ({se}).", **keys)
        else:
            file.write(f"No female re-nested after a {fate}, so this has no effect.", **keys)
    source = " ".join(_about_curve(fate, after) for fate, after in fates.items())
    few = any(after.attempts < 2 * FEWEST for after in females.after)
    write = file.guess if few else file.write
    write(source, renesting={f"after_{fate}": _curve(after) for fate, after in fates.items()})


def _about_curve(fate: str, after: AfterFate) -> str:
    seen = f"After a {fate}, {after.renests} of {after.attempts} were seen to re-nest."
    return seen + bool(after.renests) * (
        f" That curve is halved on {name_day(after.midpoint.value)} (se {after.midpoint.se:.1f}"
        f" days), and its width has an se of {after.width.se:.1f}."
    )


def _curve(after: AfterFate) -> Any:
    shape = {"midpoint": tenths(after.midpoint.value), "width": tenths(after.width.value)}
    return {"logistic": shape | {"peak": as_estimate(after.peak)}} if after.renests else 0


def guessed_timing(file: CommentedYaml, nests: pd.DataFrame) -> None:
    eggs = nests["first_egg"].fillna(nests["found"] - 10).dropna()
    early, first, late = eggs.quantile([0.05, 0.25, 0.9]) if len(eggs) else (125, 135, 185)
    needed = f"the first eggs of {ringed_females.FEWEST} named females, and a season"
    why = f"Measuring it takes {needed}."
    file.guess(
        "It is for FIRST nests only, and is set to the day by which a quarter of all were begun."
        f" {why}",
        first_egg_day={"mean": _day(first), "sd": tenths(min((first - early) * 0.7, 100))},
    )
    file.guess(why, build_days=4, wait_after_failure=4, wait_after_success=10)
    if _all_year(nests):
        file.guess("Nests are begun all year, so she is taken never to stop.", renesting=1)
        return
    file.guess(
        "She always re-nests, until the day by which nine tenths of the nests were begun. For a"
        f" single-brooded species, add after_success: 0. {why}",
        renesting={"last_egg_day": round(late)},
    )


def _day(day: float) -> str | int:
    """As a date, unless that could fall in either of two years."""
    return name_day(day) if 1 <= day <= YEAR else round(day)
