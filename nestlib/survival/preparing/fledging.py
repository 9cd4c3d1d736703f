"""When a nest stops being at risk. Fledging, like failure, usually comes between two visits.

A spell's `sure` days are followed by a `window` of g days in which its nest `fledged` or failed.
By default all g days count as survived, as in MARK, which is right if the last date is the day of
fledging. If the user says, or the records show, that it is only a later visit, our rules apply.
With ages, either kind of window ends at the age of fledging, but keeps at least a day. Without
them, a fledged nest is censored near the midpoint. To first order in the daily risk r,

    days survived = sure + max((g + 1) / 2 - r (g^2 - 1) / 6, g / 3)
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from nestlib.errors import counted
from nestlib.notices import Message, Notice, Option, doubt, note, warning
from nestlib.survival.accounts import Reason
from nestlib.survival.records import Fledging, count_nests, quantile
from nestlib.survival.stages import split_by_age_alone, stage_lengths, stages_seen
from nestlib.survival.study import Period, Study, total_days

ON_VISIT, BETWEEN = "on-visit", "between-visits"
FEWEST = 8  # fledged nests, to tell the rules apart
SPREAD = 2  # days by which a real nest may fledge early or late
STRAY_SHARE = 0.15  # So many nests may contradict the nesting period through errors in their ages.
FEWEST_AGED = 5  # fledged nests, for a mean age at fledging
MOST_DAYS_OUT, MOST_ERRORS_OUT = 1.5, 2.5  # That mean contradicts the period if it is beyond both.
CLEAR_Z = 3.3  # Standard errors, for P = 0.001: the records must firmly reject the other rule.
TOO_SHORT = "If the nesting period is really longer, nest success is too high."
TOO_LONG = "If the nesting period is really shorter, nest success is too low."


def settle_fledging(study: Study) -> Study:
    """The study under the rule that the user gives, or that the records show."""
    spells, monitoring = study.spells, study.monitoring
    told = study.fledging.rule if study.fledging.basis == "stated" else None
    last_day = "active day" if monitoring.ending == "last-active" else "date"
    fledging = Fledging(last_day=last_day)
    rule, why = told, "as you said"
    if not spells["fledged"].any() or monitoring.ending in ("day", "stage"):
        text = "The rule for fledging has no effect: no row marks an interval in which a nest"
        idle = _about(f"{text} fledged.") if told == BETWEEN else None
        return replace(study, fledging=replace(fledging, note=idle))
    if not told and monitoring.unit == "visit":
        rule, why = _rule_shown(study)
    if rule:
        text = f"A fledged nest's last {last_day} is taken as the day it fledged, {why}."
        if rule == BETWEEN:
            spells = spells.assign(survived=_survived_to_midpoint(spells))
            text = (
                f"Nests are taken to have fledged between visits, {why}. About half of each last"
                " interval counts as exposure."
            )
        fledging = Fledging(rule, "stated" if told else "inferred", _about(text), last_day)
    elif monitoring.unit != "interval" and (spells["window"] > 1).any():
        text = "A fledged nest's last date is taken as the day it fledged."
        taken = _about(text) if monitoring.unit == "visit" else None
        alternative = spells[["lost_in", "count"]].assign(survived=_survived_to_midpoint(spells))
        fledging = replace(fledging, note=taken, alternative=alternative)
    return replace(study, spells=spells, fledging=fledging)


def _about(text: str) -> Notice:
    return note("fledging-rule", text)


def _rule_shown(study: Study) -> tuple[str | None, str]:
    """A last interval cut short by fledging is about half as long as one that runs to a visit."""
    spells = study.spells
    fledged, count = spells["fledged"].to_numpy(), spells["count"].to_numpy()
    gaps = study.lengths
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
    why = (
        f"since the last intervals of fledged nests average {last:.1f} days, and a usual interval"
        f" averages {full:.1f}"
    )
    nearer_full = last > (full + cut) / 2
    other, spread = (cut, spread_cut) if nearer_full else (full, spread_full)
    # Near-daily visits cannot tell the rules apart. Whole days leave a variance of at least 0.25.
    if full < 1.5 or abs(last - other) < CLEAR_Z * np.sqrt(max(spread, 0.25) / nests):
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


def placed_by_age(study: Study, days: Period, laying: int | None) -> Study:
    """The study with each nest's end and stages placed by its age, where ages are known."""
    period, spells = total_days(days), study.spells
    lengths = stage_lengths(study, days, laying)
    study = replace(study, stages=lengths or {}, days=days)
    if spells["age"].isna().all() or (lengths and set(stages_seen(study)) - set(lengths)):
        return study
    left = (period - study.ages - spells["sure"]).to_numpy()  # days to fledging
    beyond = spells["survived"] - spells["sure"] - left
    over = count_nests(spells[beyond > 1])
    as_glm = study.monitoring.unit == "interval" and study.fledging.basis != "stated"
    successes = study.accounts.outcomes(Reason.USED).successes
    if as_glm and over > STRAY_SHARE * successes and not study.ended:
        text = (
            f"{counted(over, 'nest')} {'is' if over == 1 else 'are'} counted as at risk"
            f" beyond the age of {period} days, which raises the estimate of survival."
        )
        remedy = Message("If they had fledged by then, use ", Option("fledging", BETWEEN), ".")
        extra = (spells["count"] * np.minimum(beyond, spells["survived"]))[beyond > 1].sum()
        failures = study.failures * extra / max(study.exposure - extra, 1)
        study = study.noticing(doubt("at-risk-after-fledging", failures, text, remedy))
    if evidence := _against_the_period(study, left, period):
        return study.noticing(_period_contradicted(study, evidence))
    each_visit = study.monitoring.unit == "visit"
    if sum(map(bool, study.stages.values())) > 1:
        if "stage" not in study.variables:
            study = split_by_age_alone(study)
        elif each_visit:
            study = replace(study, split=True)
    # MARK's columns and intervals are fitted as MARK and glm fit them, unless the user says not.
    if each_visit or study.fledging.rule == BETWEEN:
        return _ended_by_age(study, left, period)
    return study


def _against_the_period(study: Study, left: np.ndarray, period: int) -> str | None:
    """What in the nests' ages contradicts the nesting period, if anything does.

    The test is on the mean age at fledging, which errors in single ages hardly move.
    """
    spells, rule = study.spells, study.fledging
    fledged = spells["fledged"].to_numpy() & np.isfinite(left)
    if study.monitoring.ending == "day":  # Its last day may only be the end of the watch.
        fledged[:] = False
    count = spells["count"].to_numpy()[fledged]
    if count.sum() < FEWEST_AGED:
        late = count_nests(spells[left < -SPREAD])
        lasted = count_nests(spells[left < period / 4])
        stray = late <= max(STRAY_SHARE * lasted, 1)
        text = f"{late} nests were active well after the age of {period} days. {TOO_SHORT}"
        return None if stray else text
    # If all nests are visited at the same ages, their windows' middles need not be near the truth.
    within = ((left >= 0) & (left <= spells["window"].to_numpy() + 1))[fledged]
    if rule.rule == BETWEEN and np.average(within, weights=count) > 1 - STRAY_SHARE:
        return None
    windows = {ON_VISIT: spells["window"].to_numpy(), BETWEEN: (_windows(spells) + 1) / 2}
    # If the rule for fledging is not settled, the period must fail under both.
    rules = windows if rule.basis == "default" else [rule.rule]
    days_late = min(
        ((windows[name] - left)[fledged] for name in rules), key=lambda d: abs(count @ d)
    )
    mean = np.average(days_late, weights=count)
    se = np.sqrt(np.average((days_late - mean) ** 2, weights=count) / (count.sum() - 1))
    # MARK's code for success also covers a nest that was left while active. That lowers the mean.
    censored = study.monitoring.ending == "last-active" and mean < 0
    reached = quantile(days_late, count, 0.75) >= -MOST_DAYS_OUT
    if abs(mean) <= max(MOST_DAYS_OUT, MOST_ERRORS_OUT * se) or (censored and reached):
        return None
    text = f"Nests fledged at a mean age of {period + mean:.1f} days (se {se:.1f}),"
    return f"{text} and not {period}. {TOO_SHORT if mean > 0 else TOO_LONG}"


def _period_contradicted(study: Study, evidence: str) -> Notice:
    text = f"{evidence} Ages are not used to date hatching and fledging."
    also = ", and that ages count from the first egg."
    if len(stages_seen(study)) == 1:
        also += (
            " The rows of one stage include intervals that continue into the next stage, which"
            " biases its rate. Use all the rows, and give the days of each stage."
        )
    return warning("period-contradicted", text, "Check ", Option("days"), also)


def _ended_by_age(study: Study, left: np.ndarray, period: int) -> Study:
    spells, fledging = study.spells, study.fledging
    fledged, failed = spells["fledged"].to_numpy(), spells["lost_in"].to_numpy() > 0
    window = spells["window"].to_numpy()
    unbounded = fledged & (window == 0)  # Nobody wrote down when it was noticed.
    window = np.where(unbounded, np.where(left > 0, window[failed].max(initial=0), 0), window)
    at_risk = np.minimum(np.maximum(left, 1), window)
    plausible = (left >= -SPREAD) & (left <= window + SPREAD + 1)
    nests = spells["count"].to_numpy()[fledged]
    noticed_late = np.nansum(nests * (window - left)[fledged]) > 0.5 * nests.sum()  # half a day
    if fledging.rule == BETWEEN or (fledging.basis != "stated" and noticed_late):
        survived = np.where(fledged & plausible, spells["sure"] + at_risk, spells["survived"])
        text = f"Nests are taken to have fledged between visits, at the age of {period} days."
        spells = spells.assign(survived=survived)
        basis = "stated" if fledging.basis == "stated" else "inferred"
        fledging = Fledging(BETWEEN, basis, _about(text))
    elif fledging.alternative is not None:
        text = (
            "A fledged nest's last date is taken as the day it fledged, which agrees with its age."
        )
        fledging = Fledging(ON_VISIT, "inferred", _about(text))
    lost_in = np.where(failed & (left >= -SPREAD), at_risk, spells["lost_in"])
    return replace(study, spells=spells.assign(lost_in=lost_in), fledging=fledging)
