"""How long each stage lasts, and which stage a nest is in on each day.

Where the user gives no lengths, our rule is to cut at the age that misclassifies fewest visits.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from nestlib.errors import InputError, suggest
from nestlib.survival.records import NestRecords, quantile

Period = int | Mapping[str, int]  # The nesting period, whole or by stage.
# Words on one line are one stage, however they are spelled.
STAGES = {
    "egg": ["egg eggs", "laying lay", "incubation incubating incubate incub inc"],
    "nestling": ["nestling nestlings chick chicks young", "brood brooding", "feeding", "hatched"],
}
STAGE_OF = {word: stage for stage, lines in STAGES.items() for word in " ".join(lines).split()}
SAME_STAGE = {w: line.split() for lines in STAGES.values() for line in lines for w in line.split()}
PART_OF = STAGE_OF | {"e": "egg", "l": "egg", "i": "egg", "n": "nestling"}
LAYING = ("laying", "lay", "l")


def total_days(days: Period) -> int:
    total = sum(days.values()) if isinstance(days, Mapping) else days
    if total < 1:
        raise InputError("days: the nesting period must be 1 day or more.")
    return total


def age_at_first_egg(records: NestRecords, stated: int | None) -> int:
    """Some people call that day 0 and others day 1. Unless told, go by the youngest nest."""
    known = records.first_age if stated is None else stated
    return int(records.spells["age"].min() >= 1) if known is None else known


def stages_seen(records: NestRecords) -> list[str]:
    """The records' words for stages, in the order of a nest's life."""
    if "stage" not in records.variables:
        return []
    stages = records.spells[["age", "count"]].groupby(records.variables["stage"], observed=True)
    ages = pd.Series({stage: float(quantile(own["age"], own["count"])) for stage, own in stages})
    if ages.notna().all():
        return list(ages.sort_values(kind="stable").index)
    return sorted(ages.index, key=lambda word: (*_place_in_life(word), word))


def stage_lengths(
    records: NestRecords, days: Period, first_age: int | None = None, laying: int | None = None
) -> dict[str, int] | None:
    """The days of each stage, under the records' words; None if nothing tells them.

    What `days` leaves undivided is divided by the ages at which the stages were seen, or else at
    the end of so many days of `laying`.
    """
    seen = stages_seen(records)
    if not isinstance(days, Mapping):
        return _divided(records, seen, 0, days, first_age, None) if len(seen) > 1 else None
    lengths: dict[str, int] = {}
    for name in _in_order(records, list(days), seen):
        word, length = name.lower(), days[name]
        own = [stage for stage in seen if stage in SAME_STAGE.get(word, [word])]
        if word in ("egg", "nestling"):  # It covers its parts that have no days of their own.
            named = {
                same for other in days for same in SAME_STAGE.get(other.lower(), [other.lower()])
            }
            own = [s for s in seen if s in own or (PART_OF.get(s) == word and s not in named)]
        parts = _divided(records, own or [word], sum(lengths.values()), length, first_age, laying)
        if parts is None:
            return None
        for stage, part in parts.items():
            lengths[stage] = lengths.get(stage, 0) + part
    return lengths


def _in_order(records: NestRecords, names: list[str], seen: list[str]) -> list[str]:
    """As a nest passes through them, if their names or the ages tell; else as they were given."""
    if all(name.lower() in PART_OF for name in names):
        return sorted(names, key=lambda name: _place_in_life(name.lower()))
    if all(name.lower() in seen for name in names) and records.spells["age"].notna().any():
        return sorted(names, key=lambda name: seen.index(name.lower()))
    return names


def _place_in_life(word: str) -> tuple[bool, bool]:
    return PART_OF.get(word) != "egg", word not in LAYING


def _divided(
    records: NestRecords,
    stages: list[str],
    start: int,
    days: int,
    first_age: int | None,
    laying: int | None,
) -> dict[str, int] | None:
    if len(stages) == 1:
        return {stages[0]: days}
    age = records.spells["age"].to_numpy() - age_at_first_egg(records, first_age) - start
    if np.isnan(age).all():
        if laying is None or len(stages) != 2 or stages[0] not in LAYING:
            return None
        return {stages[0]: min(laying, days), stages[1]: max(days - laying, 0)}
    order = _stage_numbers(records, stages)
    known, cuts = (order >= 0) & np.isfinite(age), [0]
    day, count = np.clip(age[known], 0, days).astype(int), records.spells["count"].to_numpy()[known]
    for later in range(1, len(stages)):
        # The age at which the fewest visits would be put in the wrong stage.
        sides = order[known] < later, order[known] >= later
        early, late = (np.bincount(day, side * count, days + 1) for side in sides)
        wrong = np.cumsum(late) - late + early.sum() - np.cumsum(early) + early
        cuts.append(max(int(np.median(np.flatnonzero(wrong == wrong.min()))), cuts[-1]))
    return {stage: b - a for stage, (a, b) in zip(stages, pairwise([*cuts, days]), strict=True)}


def _stage_numbers(records: NestRecords, stages: list[str]) -> np.ndarray:
    """Each spell's place among these stages, or -1."""
    return np.asarray(pd.Index(stages).get_indexer(records.variables["stage"].astype(object)))


def lengths_as_watched(records: NestRecords, days: int) -> dict[str, int]:
    """For want of anything better: the period shared out as the days watched are."""
    spells, seen = records.spells, stages_seen(records)
    nest_days = spells["count"] * (spells["survived"] + spells["lost_in"])
    watched = nest_days.groupby(records.variables["stage"], observed=True).sum()
    cuts = np.round(days * watched[seen].cumsum() / watched.sum()).astype(int)
    return dict(zip(seen, np.diff(cuts, prepend=0).tolist(), strict=True))


def stage_changes(records: NestRecords) -> np.ndarray:
    """How many days into each spell each stage after the first begins: [spell, stage].

    A spell begins in the stage that was seen, and moves on at the ages at which stages end.
    """
    age = records.spells["age"].to_numpy()[:, None] - age_at_first_egg(records, None)
    seen = _stage_numbers(records, list(records.stages))[:, None]
    due = np.nan_to_num(np.ceil(np.cumsum(list(records.stages.values()))[:-1] - age), nan=np.inf)
    return np.where(seen >= np.arange(1, len(records.stages)), 0, np.maximum(due, seen >= 0))


def days_in_stages(records: NestRecords) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The days of each spell's survival, and of its failure's interval, in each stage watched."""
    survived, lost_in = (records.spells[[name]].to_numpy() for name in ("survived", "lost_in"))
    if records.split:
        edges = np.pad(stage_changes(records), ((0, 0), (1, 1)), constant_values=(0, np.inf))
        parts = np.diff(edges.clip(0, survived)), np.diff(edges.clip(survived, survived + lost_in))
        names = list(records.stages)
    else:
        names = stages_seen(records)
        own = _stage_numbers(records, names)[:, None] == np.arange(len(names))
        parts = own * survived, own * lost_in
    watched = (parts[0] + parts[1]).any(axis=0)
    lived, lost = (pd.DataFrame(part, columns=names).loc[:, watched] for part in parts)
    return lived, lost


def days_of_stages(records: NestRecords, days: Period, first_age: int | None) -> dict[str, int]:
    """The days of each stage that was watched, under the records' words."""
    lengths = stage_lengths(records, days, first_age)
    if lengths is None and sum(records.stages.values()) == total_days(days):
        lengths = dict(records.stages)
    lengths = lengths or lengths_as_watched(records, total_days(days))
    known = list(days_in_stages(records)[0])
    if days == records.days and set() < set(records.stages) < set(lengths):
        lengths = dict(records.stages)  # A thin stage was merged with its neighbour.
    for name in (name for name, length in lengths.items() if length and name not in known):
        raise InputError(f"days: the records have no stage {name}. {suggest(name, known)}")
    return lengths
