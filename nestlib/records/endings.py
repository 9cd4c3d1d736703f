"""When a nest stops being at risk. Fledging, like failure, usually comes between two visits.

A spell's `sure` days are followed by a `window` in which its nest `fledged` or failed. With ages,
either kind of window ends at the age of fledging, but keeps at least a day. Without them, a
fledged nest counts for (g + 1) / 2 - r (g^2 - 1) / 6 of its g days, where r is the daily risk.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from nestlib.records.nests import Fledging, NestRecords, count_nests
from nestlib.records.roles import LOGS
from nestlib.records.stages import Days, age_at_first_egg, stage_lengths, stages_seen, total_days

ON_VISIT, BETWEEN = "on-visit", "between-visits"
FEWEST = 8  # fledged nests, to tell the rules apart
SPREAD = 2  # days by which a real nest may fledge early or late


def settle_fledging(
    spells: pd.DataFrame, layout: str, told: str | None
) -> tuple[pd.DataFrame, Fledging]:
    """The spells under the rule that the user gives, or that the records show."""
    if not spells["fledged"].any() or layout in ("end", "total"):
        idle = "--fledging has no effect: no row marks an interval in which a nest fledged."
        return spells, Fledging(note=idle * (told == BETWEEN))
    rule, why = (
        (told, "as you said") if told else _rule_shown(spells) if layout in LOGS else (None, "")
    )
    if rule == ON_VISIT:
        date = "active day" if layout == "summary" else "date"
        note = f"A fledged nest's last {date} is taken as the day it fledged, {why}."
        return spells, Fledging(rule, "told" if told else "seen", note)
    survived = _survived_to_midpoint(spells)
    if rule == BETWEEN:
        note = (
            f"Nests are taken to have fledged between visits, {why}. Each counts to about midway."
        )
        return spells.assign(survived=survived), Fledging(rule, "told" if told else "seen", note)
    daily = (spells["window"][spells["window"] > 0] <= 1).all()
    if daily or layout == "intervals":
        return spells, Fledging()
    otherwise = spells[["lost_in", "count"]].assign(survived=survived)
    note = "A fledged nest's last date is taken as the day it fledged." if layout in LOGS else ""
    return spells, Fledging(note=note, otherwise=otherwise)


def _rule_shown(spells: pd.DataFrame) -> tuple[str | None, str]:
    """A last interval cut short by fledging is about half as long as one that runs to a visit."""
    fledged, count = spells["fledged"].to_numpy(), spells["count"].to_numpy()
    gaps = (spells["survived"] + spells["lost_in"]).to_numpy()
    whole, nests = ~fledged & (gaps > 0), count[fledged].sum()
    if min(nests, count[whole].sum()) < FEWEST:
        return None, ""
    last = np.average(spells["window"][fledged], weights=count[fledged])
    # Fledging is more likely to fall in a long gap, so gaps are weighted by their length.
    gaps, weights = gaps[whole], (count * gaps)[whole]
    full = np.average(gaps, weights=weights)
    cut = (full + 1) / 2
    spread_full = np.average((gaps - full) ** 2, weights=weights)
    spread_cut = np.average((gaps**2 - 1) / 12, weights=weights) + spread_full / 4
    why = f"since their last intervals average {last:.1f} days where a full one is {full:.1f}"
    nearer_full = last > (full + cut) / 2
    other, spread = (cut, spread_cut) if nearer_full else (full, spread_full)
    if full < 1.5 or abs(last - other) < 3.3 * np.sqrt(max(spread, 0.25) / nests):
        return None, ""
    return BETWEEN if nearer_full else ON_VISIT, why


def _windows(spells: pd.DataFrame) -> np.ndarray:
    """MARK's columns need not say when fledging was noticed. The failures then show the gap."""
    window, fledged = spells["window"].to_numpy(), spells["fledged"].to_numpy()
    failures = spells["count"].to_numpy() * (~fledged & (window > 0))
    return np.where(fledged & (window == 0), failures @ window / max(failures.sum(), 1), window)


def _survived_to_midpoint(spells: pd.DataFrame) -> np.ndarray:
    """Fledging is as likely on each day of its window, from the first to the last.

    The small deduction is for the nests that failed in such a window: they were at risk only
    until they would have fledged, which is not known, so their days come off those that did.
    """
    window = _windows(spells)
    count, survived, lost_in = (spells[key].to_numpy() for key in ("count", "survived", "lost_in"))
    risk = count @ (lost_in > 0) / max(count @ (survived + lost_in / 2), 1)
    middle = np.minimum((window + 1) / 2, window) - risk * np.maximum(window**2 - 1, 0) / 6
    return np.where(spells["fledged"], spells["sure"] + np.maximum(middle, window / 3), survived)


def with_period(
    records: NestRecords, days: Days, first_age: int | None = None, laying: int | None = None
) -> NestRecords:
    """The records with each nest's end and stages placed by its age, where ages are known."""
    period, lengths = total_days(days), stage_lengths(records, days, first_age, laying)
    first_age = age_at_first_egg(records, first_age)
    records, spells = replace(records, stages=lengths or {}), records.spells
    if spells["age"].isna().all() or (lengths and set(stages_seen(records)) - set(lengths)):
        return records
    left = (period + first_age - spells["age"] - spells["sure"]).to_numpy()  # as its window opens
    over = count_nests(spells[spells["survived"] - spells["sure"] - left > 1])
    as_glm = records.layout == "intervals" and records.fledging.basis != "told"
    if as_glm and over > 0.15 * records.outcomes.successes:
        warning = (
            f"{over} nests are counted as at risk beyond the age of {period} days, which raises"
            " survival. If they had fledged by then, pass --fledging between-visits."
        )
        records = replace(records, warnings=(*records.warnings, warning))
    if doubt := _period_doubted(spells, left, period):
        if len(stages_seen(records)) == 1:
            doubt += (
                " One stage's rows include the intervals that run into the next, which blurs its"
                " rate: use all the rows, and give --days for each stage."
            )
        return replace(
            records,
            warnings=(*records.warnings, doubt) if records.layout in LOGS else records.warnings,
        )
    records = replace(records, first_age=first_age)
    if sum(map(bool, records.stages.values())) > 1 and (
        records.layout in LOGS or "stage" not in records.variables
    ):
        if "stage" not in records.variables:
            blank = pd.Categorical([None] * len(spells), list(records.stages))
            records = replace(records, variables=records.variables.assign(stage=blank))
        records = replace(records, split=True)
    # MARK's columns and intervals are fitted as MARK and glm fit them, unless the user says not.
    if records.layout in LOGS or records.fledging.rule == BETWEEN:
        return _ended_by_age(records, left, period)
    return records


def _period_doubted(spells: pd.DataFrame, left: np.ndarray, period: int) -> str | None:
    fledged = (spells["count"] * spells["fledged"]).to_numpy()
    early = int(fledged @ (left - _windows(spells) > SPREAD + 1))
    late = count_nests(spells[left < -SPREAD])
    if max(early, late) <= max(0.15 * fledged.sum(), 1):
        return None
    seen = f"{early} fledged well before" if early > late else f"{late} were active well after"
    return (
        f"Of the nests, {seen} the age of {period} days, so ages are not used to place hatching and"
        " fledging. Check --days, and that ages count from the first egg."
    )


def _ended_by_age(records: NestRecords, left: np.ndarray, period: int) -> NestRecords:
    spells, fledging = records.spells, records.fledging
    fledged, failed = spells["fledged"].to_numpy(), spells["lost_in"].to_numpy() > 0
    window = spells["window"].to_numpy()
    unbounded = fledged & (window == 0)  # Nobody wrote down when it was noticed.
    window = np.where(unbounded, np.where(left > 0, window[failed].max(initial=0), 0), window)
    at_risk = np.minimum(np.maximum(left, 1), window)
    plausible = (left >= -SPREAD) & (left <= window + SPREAD + 1)
    nests = spells["count"].to_numpy()[fledged]
    noticed_late = np.nansum(nests * (window - left)[fledged]) > 0.5 * nests.sum()
    if fledging.rule == BETWEEN or (fledging.basis != "told" and noticed_late):
        survived = np.where(fledged & plausible, spells["sure"] + at_risk, spells["survived"])
        note = f"Nests are taken to have fledged between visits, at the age of {period} days."
        spells = spells.assign(survived=survived)
        fledging = Fledging(BETWEEN, "told" if fledging.basis == "told" else "seen", note)
    elif fledging.otherwise is not None:
        note = "A fledged nest's last date is taken as the day it fledged, as its age bears out."
        fledging = Fledging(ON_VISIT, "seen", note)
    lost_in = np.where(failed & (left >= -SPREAD), at_risk, spells["lost_in"])
    return replace(records, spells=spells.assign(lost_in=lost_in), fledging=fledging)
