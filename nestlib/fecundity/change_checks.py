"""A change needs something to change, and must leave its estimate in range."""

from collections.abc import Iterator

import numpy as np

from nestlib.dates import YEAR
from nestlib.fecundity.broods import young_as_given
from nestlib.fecundity.changes import changed_by
from nestlib.fecundity.estimates import Change, Count, Fitted, after_changes, look_up
from nestlib.fecundity.nest_survival import survival_changed_by
from nestlib.fecundity.renesting import EVERY_TENTH_DAY, Curve
from nestlib.fecundity.species import Species
from nestlib.overrides import SOURCES, SURVIVAL
from nestlib.schema import KeyPath

YOUNG = ("brood", "young")


def mistaken_changes(species: Species) -> Iterator[tuple[KeyPath, str]]:
    """The keys of each, with what is wrong. What rests on an unread file is not yet checked."""
    unused: dict[str, Change] = {}
    used = set()
    for scenario, variant in [("", species), *species.scenarios.items()]:
        for label, kind in (variant.age_classes or {"": variant}).items():
            for name, change in kind.changes.items():
                unused[name] = change
                if _was_removed(kind, change):
                    continue
                used.add(name)
                if problem := _problem(kind, change):
                    where = f"in the class {label}, " if label else ""
                    if scenario and not change.scenario:
                        where = f"in the scenario {scenario}, {where}"
                    yield (*change.written, change.how), where + problem
    for name, change in unused.items():
        if name not in used:
            yield (*change.written, change.how), _nothing_to_change(change)


def _was_removed(kind: Species, change: Change) -> bool:
    """A class or a scenario may do without an event or a parasite that the others have."""
    if change.key[0] == "events":
        return not kind.events.get(str(change.key[1]))
    return change.key[0] == "parasitism" and not kind.parasitism


def _nothing_to_change(change: Change) -> str:
    key = ".".join(map(str, change.key))
    return f"the file gives no {key}, so there is nothing to change. Give its value instead."


def _problem(kind: Species, change: Change) -> str | None:
    low, high = 0.0, 1.0
    days = np.arange(-YEAR, YEAR) + round(kind.first_egg_day.mean)
    changes = list(kind.changes.values())
    so_far = [own for own in changes[: changes.index(change) + 1] if own.key == change.key]
    if change.key[0] in SURVIVAL:
        if change.key[-1] == "nestling" and not kind.nestling_days:
            return "there is nothing to change, since nestling_days is 0."
        if kind.daily_survival.records and not kind.daily_survival.fitted:
            return None
        before = [survival_changed_by(change, own, days) for own in kind.by_attempt()]
    elif change.key == YOUNG and not kind.brood.young:
        markers = kind.count_young_at, kind.population and kind.population.first_year_from
        if "hatching" in markers and (kind.nestling_days or kind.brood.fledge):
            return (
                "this file counts young at hatching, so it matters at which stage they are gained."
                " Change brood.clutch, brood.hatch or brood.fledge instead."
            )
        young = (young_as_given(own, "fledging", days) for own in kind.by_attempt())
        before = [after_changes(values, so_far[:-1]) for values in young]
    else:
        before = []
        for own in changed_by(kind, change):
            value = own(EVERY_TENTH_DAY).max() if isinstance(own, Fitted) else own.unchanged
            before.append(after_changes(value, own.changes[: own.changes.index(change)]))
        if not before:
            return None if _is_unread(kind, change) else _nothing_to_change(change)
    if change.key in (YOUNG, ("brood", "clutch")):
        sizes = [size for size, share in (kind.brood.sizes or {}).items() if share]
        low, high = (min(sizes), max(sizes)) if sizes else Count.bounds
    values = np.concatenate([np.ravel(own) for own in before])
    for old in (values.max(), values.min()):
        new = after_changes(old, [change])
        if not low - 1e-9 <= new <= high + 1e-9:
            problem = (
                f"this takes {old:.4g} to {new:.4g}, but it must stay from {low:g} to {high:g}"
            )
            if kind.brood.sizes and change.key == YOUNG:
                problem += ", the range of brood.sizes"
            return f"{problem}. Make the change smaller."
        if new <= 0 and change.key == ("breeding_propensity",):
            return "this leaves no females that breed. Make the change smaller."
    return None


def _is_unread(kind: Species, change: Change) -> bool:
    curve = look_up(kind, ".".join(map(str, change.key)))
    if not isinstance(curve, Curve):
        return False
    curves = [curve, *(part for _, part in curve if isinstance(part, Curve))]
    return any(own.given(*SOURCES[2:]) for own in curves)
