"""A scenario's name for an event or an age class, which may be a mistake for one in the file."""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher
from typing import Any

from nestlib.errors import suggest
from nestlib.schema import KeyPath, key_error


def check_names(keys: Mapping[str, Any]) -> None:
    """Refuse a name that would add an event or a class where the user meant to change one."""
    classes = _entries(keys, "age_classes")
    events = list(_entries(keys, "events"))
    for name, kind in classes.items():
        _check(kind, "events", events, ("age_classes", name))
    events += [event for kind in classes.values() for event in _entries(kind, "events")]
    for name, scenario in _entries(keys, "scenarios").items():
        place = ("scenarios", name)
        _check(scenario, "events", events, place)
        _check(scenario, "age_classes", list(classes), place)
        with_own = [*events, *_entries(scenario, "events")]
        for label, kind in _entries(scenario, "age_classes").items():
            _check(kind, "events", with_own, (*place, "age_classes", label))


def _entries(keys: Any, block: str) -> Mapping[Any, Any]:
    entries = keys.get(block) if isinstance(keys, Mapping) else None
    return entries if isinstance(entries, Mapping) else {}


def _check(variant: Any, block: str, known: list[Any], place: KeyPath) -> None:
    entries = _entries(variant, block)
    others = [str(name) for name in known if name not in entries]
    for name, entry in entries.items():
        if name in known or not others:
            continue
        given = set(entry) if isinstance(entry, Mapping) else set()
        if block == "events":
            thing, needs = "event", "its day and nests_lost"
            in_full = given >= {"day", "nests_lost"}
        else:
            thing, needs = "age class", "its share or age"
            in_full = bool(given & {"share", "age"})
        near = [other for other in others if _nearly_matches(str(name), other)]
        if near or not in_full:
            remedy = f"To add another {thing}, give it a clearly different name, and {needs}."
            question = f"Did you mean {near[0]}?" if near else suggest(name, others)
            problem = f"the file has no {thing} of this name. {question} {remedy}"
            raise key_error((*place, block, name), problem)


def _nearly_matches(new: str, old: str) -> bool:
    """An added word, a number or a letter, as in `hay cut 2`, makes a different name."""
    new_words, old_words = (re.findall(r"\d+|[^\W\d_]+", name.lower()) for name in (new, old))
    if "".join(new_words) == "".join(old_words):
        return True
    differing = set(new_words) ^ set(old_words)
    if set(new_words) > set(old_words) or any(w.isdigit() or len(w) < 3 for w in differing):
        return False
    return SequenceMatcher(None, "".join(new_words), "".join(old_words)).ratio() >= 0.8
