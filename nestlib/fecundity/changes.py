"""`plus` and `times`: changes to whatever value a species has for a rate or a count.

They are taken out of the file before it is checked. Each class and scenario then lists those that
reach it, and its estimates carry them. An estimate keeps its own random numbers, so a changed input
is paired with the baseline in every draw and year.

Nest survival, and the young of a clutch, are changed where they are calculated. The file may give
them in other terms than the change does.
"""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from nestlib.errors import InputError
from nestlib.fecundity.estimates import (
    Change,
    Estimate,
    Fitted,
    Plus,
    Times,
    all_replaced,
    estimates_in,
)
from nestlib.fecundity.renesting import Curve
from nestlib.keys import Key
from nestlib.overrides import BESIDE_A_VALUE, CHANGES, ESTIMATE_KEYS, SURVIVAL
from nestlib.schema import KeyPath, Kind, key_error

if TYPE_CHECKING:
    from nestlib.fecundity.species import Species


def split_changes(part: Any, key: Key, found: list[Change], written: KeyPath = ()) -> Any:
    """The keys without their changes, which are added to `found`."""
    if not isinstance(part, Mapping) or (key.is_table and key.name != "steps"):
        return part
    rest = dict(part)
    if key.kind is not Kind.NAMED and (change := _change_in(part, key, written)):
        found.append(change)
        del rest[change.how]
    if key.is_table or not key.block:
        return rest
    for name, value in list(rest.items()):
        rest[name] = split_changes(value, key.at(name), found, (*written, name))
        is_variant = key.name in ("scenarios", "age_classes") and key.kind is Kind.NAMED
        if isinstance(value, Mapping) and value and not rest[name] and not is_variant:
            del rest[name]
    return rest


def _change_in(part: Mapping[Any, Any], key: Key, written: KeyPath) -> Change | None:
    is_rate = key.kind is Kind.ESTIMATE or key.name in (*SURVIVAL, "steps")
    is_rate = is_rate or issubclass(key.block or object, Curve)
    for name in part:
        meant = get_close_matches(str(name).lower(), CHANGES, 1, 0.75) if is_rate else []
        if meant and name not in CHANGES and name not in key.inner:
            raise key_error((*written, name), f"unknown key. Did you mean {meant[0]}?")
    given = [how for how in CHANGES if how in part]
    if not given:
        return None
    how = given[-1]
    place = (*written, how)
    if not is_rate or key.name == "year_factor" or "observed" in written:
        raise key_error(place, "only a rate or a count can be changed so. Give the new value.")
    if len(given) > 1:
        raise key_error(place, "give plus or times, not the two together.")
    if part.keys() & BESIDE_A_VALUE and not part.keys() & ESTIMATE_KEYS:
        remedy = f"If its size is uncertain, write {how}: {{value: ..., se: ...}}."
        raise key_error(place, f"a change keeps the file's own se and year_sd. {remedy}")
    try:
        size = (Plus if how == "plus" else Times).check(part[how])
    except InputError as error:
        raise key_error(place, str(error)) from None
    return size.model_copy(update={"written": written})


def with_changes(
    species: "Species",
    changes: list[Change],
    keys: Mapping[str, Any],
    scenario: str | None = None,
    age_class: str | None = None,
) -> "Species":
    """The species and its variants, each with the changes that reach it. `keys` are the file's."""
    own = [
        c for c in changes if c.scenario in (None, scenario) and c.age_class in (None, age_class)
    ]
    in_scenario = _part_at(keys, ("scenarios", scenario))
    own = [change for change in own if not _is_replaced(change, in_scenario)]
    # A class's own change comes first, since it is part of the value that the others change.
    own.sort(key=lambda c: (True, bool(c.age_class)) if c.scenario else (False, not c.age_class))
    update = {
        "changes": species.changes | {change.name: change for change in own},
        "scenarios": {
            name: with_changes(variant, changes, keys, name)
            for name, variant in species.scenarios.items()
        },
        "age_classes": {
            name: with_changes(kind, changes, keys, scenario, name)
            for name, kind in species.age_classes.items()
        },
    }
    return carrying_changes(species.model_copy(update=update))


def _is_replaced(change: Change, scenario: Any) -> bool:
    """Whether a scenario gives a class a new value in place of the class's own change."""
    if change.scenario or not change.age_class:
        return False
    new = _part_at(scenario, change.written)
    return bool(new.keys() & ESTIMATE_KEYS) if isinstance(new, Mapping) else new is not None


def _part_at(part: Any, path: tuple[Any, ...]) -> Any:
    for name in path:
        if not isinstance(part, Mapping):
            return None
        part = {str(key): value for key, value in part.items()}.get(str(name))
    return part


def carrying_changes(kind: "Species") -> "Species":
    """With each estimate given its changes. It is done again once they are drawn."""
    if not kind.changes:
        return kind
    carried: dict[KeyPath, Any] = {}
    for path, estimate in estimates_in(kind):
        if own := tuple(c for c in kind.changes.values() if _reaches(c, path, estimate)):
            carried[path] = estimate.with_changes(own)
    if kind.measured_under:
        carried["measured_under",] = carrying_changes(kind.measured_under)
    return all_replaced(kind, carried)


def _reaches(change: Change, path: KeyPath, estimate: Estimate | Fitted) -> bool:
    if path[: len(change.key)] != change.key or path[0] in SURVIVAL:
        return False
    # A step of 0 ends the season, so it stays 0.
    return not ("steps" in path[1:] and isinstance(estimate, Estimate) and estimate.value == 0)


def changed_by(kind: "Species", change: Change) -> Iterator[Estimate | Fitted]:
    """The estimates and fitted curves that carry this change."""
    return (own for path, own in estimates_in(kind) if _reaches(change, path, own))
