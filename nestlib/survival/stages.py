"""How long each stage lasts, and which stage a nest is in on each day.

Where the user gives no lengths, our rule is to cut at the age that misclassifies fewest visits.
If no visit fell at the ages around it, the cut is interpolated: it is where half of the nests would
have been seen in the later stage.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from nestlib.errors import InputError, suggest
from nestlib.survival.records import quantile
from nestlib.survival.stage_words import SAME_STAGE, STAGE_OF
from nestlib.survival.study import Period, Study, total_days

PART_OF = STAGE_OF | {"e": "egg", "l": "egg", "i": "egg", "n": "nestling"}
LAYING = ("laying", "lay", "l")


def stages_seen(study: Study) -> list[str]:
    """The records' words for stages, in the order of a nest's life."""
    if "stage" not in study.variables:
        return []
    stages = study.spells[["age", "count"]].groupby(study.variables["stage"], observed=True)
    ages = pd.Series({stage: float(quantile(own["age"], own["count"])) for stage, own in stages})
    if ages.notna().all():
        return list(ages.sort_values(kind="stable").index)
    return sorted(ages.index, key=lambda word: (*_place_in_life(word), word))


def stage_lengths(study: Study, days: Period, laying: int | None = None) -> dict[str, int] | None:
    """The days of each stage, under the records' words; None if nothing tells them.

    What `days` leaves undivided is divided by the ages at which the stages were seen, or else at
    the end of so many days of `laying`.
    """
    seen = stages_seen(study)
    if not isinstance(days, Mapping):
        return _divided(study, seen, 0, days, None) if len(seen) > 1 else None
    lengths: dict[str, int] = {}
    for name in _in_order(study, list(days), seen):
        word, length = name.lower(), days[name]
        own = [stage for stage in seen if stage in SAME_STAGE.get(word, [word])]
        if word in ("egg", "nestling"):  # It covers its parts that have no days of their own.
            named = {
                same for other in days for same in SAME_STAGE.get(other.lower(), [other.lower()])
            }
            own = [s for s in seen if s in own or (PART_OF.get(s) == word and s not in named)]
        parts = _divided(study, own or [word], sum(lengths.values()), length, laying)
        if parts is None:
            return None
        for stage, part in parts.items():
            lengths[stage] = lengths.get(stage, 0) + part
    return lengths


def _in_order(study: Study, names: list[str], seen: list[str]) -> list[str]:
    """As a nest passes through them, if their names or the ages tell; else as they were given."""
    if all(name.lower() in PART_OF for name in names):
        return sorted(names, key=lambda name: _place_in_life(name.lower()))
    if all(name.lower() in seen for name in names) and study.spells["age"].notna().any():
        return sorted(names, key=lambda name: seen.index(name.lower()))
    return names


def _place_in_life(word: str) -> tuple[bool, bool]:
    return PART_OF.get(word) != "egg", word not in LAYING


def _divided(
    study: Study, stages: list[str], start: int, days: int, laying: int | None
) -> dict[str, int] | None:
    if len(stages) == 1:
        return {stages[0]: days}
    age = study.ages.to_numpy() - start
    if np.isnan(age).all():
        if laying is None or len(stages) != 2 or stages[0] not in LAYING:
            return None
        return {stages[0]: min(laying, days), stages[1]: max(days - laying, 0)}
    order = _stage_numbers(study, stages)
    known, cuts = (order >= 0) & np.isfinite(age), [0]
    day, count = np.clip(age[known], 0, days).astype(int), study.spells["count"].to_numpy()[known]
    for later in range(1, len(stages)):
        early = np.bincount(day, (order[known] < later) * count, days + 1)
        late = np.bincount(day, (order[known] >= later) * count, days + 1)
        cuts.append(max(_first_late_age(early, late), cuts[-1]))
    return {stage: b - a for stage, (a, b) in zip(stages, pairwise([*cuts, days]), strict=True)}


def _first_late_age(early: np.ndarray, late: np.ndarray) -> int:
    """The age at which a stage begins, from the visits at each age before it, and in it."""
    wrong = np.cumsum(late) - late + early.sum() - np.cumsum(early) + early
    cut = int(np.median(np.flatnonzero(wrong == wrong.min())))
    seen = np.flatnonzero(early + late)
    place = np.searchsorted(seen, cut)
    if place in (0, len(seen)):
        return cut
    around = seen[[place - 1, place]]
    shares = late[around] / (early + late)[around]
    if shares[0] >= shares[1]:
        return cut
    return max(int(np.ceil(np.interp(0.5, shares, around))), int(around[0]) + 1)


def _stage_numbers(study: Study, stages: list[str]) -> np.ndarray:
    """Each spell's place among these stages, or -1."""
    return pd.Index(stages).get_indexer(study.variables["stage"].astype(object))


def _lengths_as_watched(study: Study, days: int) -> dict[str, int]:
    """For want of anything better: the period shared out as the days watched are."""
    seen = stages_seen(study)
    nest_days = study.spells["count"] * study.lengths
    watched = nest_days.groupby(study.variables["stage"], observed=True).sum()
    cuts = np.round(days * watched[seen].cumsum() / watched.sum()).astype(int)
    return dict(zip(seen, np.diff(cuts, prepend=0).tolist(), strict=True))


def split_by_age_alone(study: Study) -> Study:
    """The study with no stage seen at any visit, so that each nest's age gives its stage."""
    blank = pd.Categorical([None] * len(study.spells), list(study.stages))
    return replace(study, variables=study.variables.assign(stage=blank), split=True)


def stage_changes(study: Study) -> np.ndarray:
    """How many days into each spell each stage after the first begins: [spell, stage].

    A spell begins in the stage that was seen, and moves on at the ages at which stages end.
    """
    age = study.ages.to_numpy()[:, None]
    seen = _stage_numbers(study, list(study.stages))[:, None]
    due = np.nan_to_num(np.ceil(np.cumsum(list(study.stages.values()))[:-1] - age), nan=np.inf)
    return np.where(seen >= np.arange(1, len(study.stages)), 0, np.maximum(due, seen >= 0))


def days_in_stages(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The days of each spell's survival, and of its failure's interval, in each stage watched."""
    survived, lost_in = (study.spells[[name]].to_numpy() for name in ("survived", "lost_in"))
    if study.split:
        edges = np.pad(stage_changes(study), ((0, 0), (1, 1)), constant_values=(0, np.inf))
        parts = np.diff(edges.clip(0, survived)), np.diff(edges.clip(survived, survived + lost_in))
        names = list(study.stages)
    else:
        names = stages_seen(study)
        own = _stage_numbers(study, names)[:, None] == np.arange(len(names))
        parts = own * survived, own * lost_in
    watched = (parts[0] + parts[1]).any(axis=0)
    lived, lost = (pd.DataFrame(part, columns=names).loc[:, watched] for part in parts)
    return lived, lost


def days_of_stages(study: Study, days: Period) -> dict[str, int]:
    """The days of each stage that was watched: the study's own, unless this period is another."""
    if study.stages and days in (study.days, sum(study.stages.values())):
        lengths = dict(study.stages)
    else:
        lengths = stage_lengths(study, days) or _lengths_as_watched(study, total_days(days))
    known = list(days_in_stages(study)[0])
    for name, length in lengths.items():
        if length and name not in known:
            raise InputError(f"days: the records have no stage {name}. {suggest(name, known)}")
    return lengths
