"""Nests known from their first egg, with no day of failure. The rule is ours.

A failure is interval-censored over the whole stage in which it fell. With e days of eggs and n
days of nestlings, a nest contributes

    1 - s_egg^e                       if it failed before hatching
    s_egg^e (1 - s_nestling^n)        if it failed after hatching
    s_egg^e s_nestling^n              if it fledged

Every nest is given the same e and n, because a failed nest's own are not known. With a rate for
each stage, nest success is then the share of nests that fledged, whatever e and n are.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nestlib.errors import InputError
from nestlib.notices import Option, note
from nestlib.survival.records import quantile
from nestlib.survival.stages import PART_OF, split_by_age_alone
from nestlib.survival.study import Period, Study, total_days


def over_stages(study: Study, days: Period | None) -> Study:
    """The records with each spell as long as the stages that its nest went through."""
    if study.ended:
        problem = " needs the visits, which a brood table lacks. Use "
        raise InputError(Option("ended"), problem, Option("failed"), " or ", Option("unknown"), ".")
    egg, period = _stage_ends(study, days)
    spells, unresolved = study.spells, study.unresolved
    hatched = spells["survived"] > 0
    failed = spells["lost_in"] > 0
    if not ((failed & hatched).any() and (failed & ~hatched).any() and spells["fledged"].any()):
        # A stage with no failure, or nothing else, has no finite rate. The period is taken whole.
        egg = 0
    survived = np.where(spells["fledged"], period, egg * hatched).astype(float)
    lost_in = failed * np.where(hatched, period - egg, egg or period).astype(float)
    spells = spells.assign(survived=survived, sure=survived, lost_in=lost_in, window=0.0)
    if unresolved is not None:
        age = egg * (unresolved["age"] > 0)
        unresolved = unresolved.assign(age=age, window=period - age)
    study = replace(study, spells=spells, unresolved=unresolved, days=days)
    study = replace(study, measured_days=None if days else period)
    if not days:
        text = f"The nesting period is taken as {period} days, the median age at fledging."
        study = study.noticing(note("stages", text))
    if not egg:
        return study.with_exposure()
    stages = {"egg": egg, "nestling": period - egg}
    text = f"Each nest is given {egg} days with eggs and {period - egg} with nestlings."
    study = split_by_age_alone(replace(study, stages=stages))
    return study.noticing(note("stages", text))


def _stage_ends(study: Study, days: Period | None) -> tuple[int, int]:
    """The ages at hatching and fledging. The first is 0 if the stages cannot be told apart."""
    hatching, period = (
        float(quantile(study.spells[age], study.spells["count"]))
        for age in ("hatching_age", "fledging_age")
    )
    if days is not None:
        period = total_days(days)
    elif np.isnan(period):
        problem = "a brood table needs the days from first egg to fledging. Give them with "
        raise InputError(f"{study.name}: {problem}", Option("days"), ".")
    if isinstance(days, Mapping):
        hatching = sum(days[stage] for stage in days if PART_OF.get(stage.lower()) == "egg")
    return round(hatching) if hatching < period - 0.5 else 0, round(period)
