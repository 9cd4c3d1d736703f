"""The keys for first nests, waits and re-nesting: measured from ringed females, or guessed."""

from typing import Any

import numpy as np
import pandas as pd

from nestlib.dates import YEAR, name_day
from nestlib.errors import counted
from nestlib.fecundity import ringed_females
from nestlib.fecundity.ringed_females import AfterFate, RingedFemales
from nestlib.fecundity.years import widest_sd
from nestlib.parameters.measuring.between_years import clearly_varies, measured
from nestlib.parameters.measuring.commented_yaml import FEWEST, CommentedYaml, rounded, tenths

LONGEST_SEASON = 280  # days from the earliest first eggs to the latest


def ringing_bias(file: CommentedYaml, nests: pd.DataFrame) -> None:
    known, success = nests["female"].notna(), nests["fledged"]
    if not 0 < known.sum() < len(nests):
        return
    ringed, others = success[known], success[~known]
    se = success.std() * np.sqrt(1 / len(ringed) + 1 / len(others))
    if abs(ringed.mean() - others.mean()) > 2 * se:
        file.remark(
            f"Ringed females are a biased sample: {ringed.mean():.0%} of the {len(ringed)} nests"
            f" with a known female succeeded, and {others.mean():.0%} of the other {len(others)}."
            " Re-nesting is estimated from the ringed females only, so the young per female are"
            " less certain than they look, and a direct count of their young is biased."
        )


def _all_year(nests: pd.DataFrame) -> bool:
    """With no season, no nest is a first one."""
    return bool(np.ptp(nests["first_egg"].quantile([0.025, 0.975])) > LONGEST_SEASON)


def known_females(file: CommentedYaml, nests: pd.DataFrame) -> pd.DataFrame:
    """Their nests in sequence, with labels that differ only in capitals joined if they can be."""
    table = ringed_females.in_sequence(nests)
    folded = nests["female"].map(lambda label: label.upper().replace(" ", ""), na_action="ignore")
    if alike := nests["female"].nunique() - folded.nunique():
        joined = ringed_females.in_sequence(nests.assign(female=folded))
        same = joined["overlaps"].sum() <= table["overlaps"].sum() + alike / 10
        table = joined if same else table
        differ = (
            f"{counted(int(alike), 'female label')} {'differs' if alike == 1 else 'differ'} from"
            " another label only in capitals or spaces."
        )
        verdict = (
            "are taken as the same bird"
            if same
            else ("are taken as different birds, because their nests overlap in time")
        )
        file.remark(f"{differ} Such labels {verdict}.", alike / nests["female"].nunique())
    if table["shared"].any() and not table["shared"].all():
        young = young_per_female(table)["young"]
        kept = young_per_female(table[~table["shared"]])["young"]
        text = (
            f"In {len(young) - len(kept)} of the females' seasons, two nests were begun at almost"
            " the same time, so one label probably stands for two birds, or for two years. Those"
            " seasons are left out of the timing and the count."
        )
        change = 1 - len(kept) / len(young)
        if young.notna().all() and kept.any():
            text += f" The direct count is {young.mean():.2f} young per female with them, and"
            text += f" {kept.mean():.2f} without."
            change = young.mean() / kept.mean() - 1
        else:
            text += " If they were real, the model gives too few young."
        file.remark(text, change)
    table = table[~table["shared"]]
    if overlaps := table["overlaps"].sum():
        file.remark(
            f"{counted(int(overlaps), 'nest')} {'was' if overlaps == 1 else 'were'} still active"
            " when the female began her next nest. All nests are used, but the model makes her"
            " wait until a nest has ended, so it may give too few young.",
            overlaps / len(table),
        )
    return table


def young_per_female(table: pd.DataFrame) -> pd.DataFrame:
    """The `young` and `year` of each female's season. A nest with no count gets the mean."""
    fledged, young = table["fledged"], table["young"]
    young = young.fillna(young[fledged].mean()).where(fledged, 0).where(fledged | table["failed"])
    counted = table.assign(young=young.fillna(young.mean() if table["young"].count() else np.nan))
    seasons = counted.groupby("her").agg({"young": "sum", "year": "first"})
    return seasons if table["young"][fledged].count() else seasons.assign(young=np.nan)


def fitted_females(
    file: CommentedYaml,
    nests: pd.DataFrame,
    table: pd.DataFrame,
    finding: tuple[float, int],
    marked: bool,
) -> RingedFemales | None:
    """`finding` holds the daily survival and the nesting period, which decide what is missed."""
    # The fit's time grows with the cube of the days that it spans, so one stray day is costly.
    dated = (table["first_egg"] - table["first_egg"].median()).abs() <= LONGEST_SEASON
    dated &= table["end"] - table["first_egg"] <= LONGEST_SEASON + finding[1]
    undated_seasons = table["her"][~dated].unique()
    table = table[~table["her"].isin(undated_seasons)]
    too_few = table["her"].nunique() < ringed_females.FEWEST or nests["first_egg"].count() < FEWEST
    if too_few or _all_year(nests):
        return None
    if len(undated_seasons):
        file.remark(
            f"The timing leaves out {len(undated_seasons)} of the females' seasons, in which a"
            " nest has no date, or one that is far from all the others. If they were not"
            " typical, the number of attempts is biased.",
            len(undated_seasons) / (len(undated_seasons) + table["her"].nunique()),
        )
    females = ringed_females.fit_ringed_females(
        table, ringed_females.detection(nests, *finding), marked
    )
    if findable := females.findable:
        file.remark(
            "Young are counted per territory with a nest, and each territory is taken to hold one"
            f" female. The gaps between its nests suggest that {findable.value:.0%} of nests can"
            f" be found (se {findable.se:.0%}). If fewer can, the estimate is too low."
        )
        file.remark(
            "The share that can be found follows the idea of White et al. (2023), but not their"
            " equations, since their appendix is not available to us.",
            0,
        )
    else:
        file.remark(
            "Young are counted per female that nests. The estimate assumes that every successful"
            " nest of a ringed female is in the table. If some were missed, or were outside the"
            " study area, the estimate is too low.",
            0,  # Nothing in a table can show this, so it would be printed for every study.
        )
    return females


def measured_timing(file: CommentedYaml, females: RingedFemales, table: pd.DataFrame) -> None:
    whose = "territories" if females.findable else "ringed females"
    first_egg = {"mean": tenths(females.mean.value), "sd": tenths(min(females.sd.value, 100))}
    file.write(
        f"The date of first nests is estimated from {females.seasons} seasons of {whose}. The mean"
        f" is {name_day(females.mean.value)} (se {females.mean.se:.1f} days), and the sd has an se"
        f" of {females.sd.se:.1f}. This date, the waiting times and the re-nesting curves all"
        f" allow for the {females.missed:.0%} of their nests that are likely to have been missed."
        " The intervals do not include the uncertainty in the dates and waiting times.",
        first_egg_day=first_egg,
    )
    file.write(
        "The waiting times are measured to the next first egg, so they already include building.",
        build_days=0,
    )
    fates = dict(zip(("failure", "success"), females.after, strict=True))
    for fate, after in fates.items():
        keys = {f"wait_after_{fate}": tenths(after.wait.value) if after.renests else 0}
        if 0 < after.renests < FEWEST:
            file.guess(f"Only {counted(int(after.renests), 're-nest')} followed a {fate}.", **keys)
        elif after.renests:
            se = f"se {after.wait.se:.1f} days"
            file.write(
                f"This is estimated from {after.renests} re-nests after a {fate} ({se}).", **keys
            )
        else:
            file.write(f"No female re-nested after a {fate}, so this has no effect.", **keys)
    source = " ".join(_about_curve(fate, after) for fate, after in fates.items())
    few = any(after.attempts < 2 * FEWEST for after in females.after)
    write = file.guess if few else file.write
    ended = {"failure": table[table["failed"]], "success": table[table["fledged"]]}
    curves = {f"after_{fate}": _curve(after, ended[fate]) for fate, after in fates.items()}
    write(source, renesting=curves)


def _about_curve(fate: str, after: AfterFate) -> str:
    seen = (
        f"After a {fate}, the female was seen to re-nest in {after.renests} of"
        f" {counted(int(after.attempts), 'case')}."
    )
    return seen + bool(after.renests) * (
        f" That curve falls to half of its peak on {name_day(after.midpoint.value)} (se"
        f" {after.midpoint.se:.1f} days), and its width has an se of {after.width.se:.1f}."
    )


def _curve(after: AfterFate, nests: pd.DataFrame) -> Any:
    if not after.renests:
        return 0
    value = round(min(max(after.peak.value, 0.001), 0.999), 4)
    widest = value * (1 - value)  # Of an se or sd of 1 on the logit scale.
    peak = {"value": value, "se": min(after.peak.se, 2 * widest)}
    # If the share that was seen to re-nest clearly varies between years, so does the peak.
    seen = measured(nests["next"].notna(), nests["year"])
    if clearly_varies(seen):
        scale = value / seen["value"]
        peak["se"] = min(
            max(peak["se"], scale * seen["year_sd"] / seen["years"] ** 0.5), 2 * widest
        )
        peak["year_sd"] = min(scale * seen["year_sd"], 0.9 * widest_sd(value))
    shape = {"midpoint": tenths(after.midpoint.value), "width": max(tenths(after.width.value), 0.1)}
    return {"logistic": shape | {"peak": rounded(**peak)}}


def guessed_timing(file: CommentedYaml, nests: pd.DataFrame) -> None:
    eggs = nests["first_egg"].fillna(nests["found"] - 10).dropna()
    early, first, late = eggs.quantile([0.05, 0.25, 0.9]) if len(eggs) else (125, 135, 185)
    needed = (
        f"the first eggs of {ringed_females.FEWEST} named females, and breeding must be seasonal"
    )
    why = f"To estimate it, the table needs {needed}."
    file.guess(
        "This date is for FIRST nests only. It is set to the day by which a quarter of all nests"
        f" were begun. {why}",
        first_egg_day={"mean": _day(first), "sd": tenths(min((first - early) * 0.7, 100))},
    )
    file.guess(why, build_days=4, wait_after_failure=4, wait_after_success=10)
    if _all_year(nests):
        file.guess(
            "Nests are begun all year, so females are assumed never to stop nesting.", renesting=1
        )
        return
    file.guess(
        "Females are assumed always to re-nest, until the day by which nine tenths of the nests"
        f" were begun. For a single-brooded species, add after_success: 0. {why}",
        renesting={"last_egg_day": round(late)},
    )


def _day(day: float) -> str | int:
    """As a date, unless that could fall in either of two years."""
    return name_day(day) if 1 <= day <= YEAR else round(day)
