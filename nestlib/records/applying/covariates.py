"""The other columns of a table, as variables that a formula can use."""

from typing import Any

import numpy as np
import pandas as pd

from nestlib.errors import listed
from nestlib.expressions import identifier
from nestlib.notices import doubt
from nestlib.records.draft import Draft
from nestlib.records.roles import AGES, titles_in
from nestlib.records.words import stage_in
from nestlib.survival.records import count_nests
from nestlib.survival.stages import SAME_STAGE
from nestlib.tables import values
from nestlib.tables.table import free_title


def variables(draft: Draft, nest: np.ndarray) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each column as numbers if every cell is one, or else as categories; and its usable name."""
    found: dict[str, Any] = {}
    names = {}
    roles = titles_in(draft.roles)
    for title, column in draft.table.frame.items():
        numbers = draft.table.numbers(title)
        plain = np.isnan(numbers) == column.isna().to_numpy()
        numeric = (plain | draft.spare).all() or column.dtype.kind == "f"
        # Under any other name, a stage would be averaged over like a habitat.
        name = "stage" if [title] == draft.roles.get("stage") else identifier(title)
        name = name if name == "stage" else free_title(name, found)
        text = column.array if numeric or title in roles else _in_one_case(draft, column)
        found[name], names[title] = numbers if numeric else text, name
    if "stage" in draft.roles:
        found["stage"] = _stages(draft)
    elif "status" in draft.roles:
        stage = values.by_category(draft.column("status"), stage_in, None)
        if pd.notna(stage).any() and "stage" not in found:
            found["stage"] = _words(stage)
    table = pd.DataFrame(found, copy=False)
    return _fill_within_nests(table, nest) if draft.layout.unit == "visit" else table, names


def _in_one_case(draft: Draft, column: pd.Series) -> pd.Categorical:
    """Forest and forest are one kind. In a code, such as the colours of rings, case can matter."""
    texts = column.cat.categories
    if len(texts) > 1000:
        return column.array
    usual: dict[str, str] = {}
    for text in column.value_counts().index:
        word = len(text) > 2 and text.replace(" ", "").isalpha()
        if word and text in (text.lower(), text.upper(), text.title(), text.capitalize()):
            usual[text] = next((same for same in usual if same.lower() == text.lower()), text)
    if not (merged := [f"{text} as {same}" for text, same in usual.items() if text != same]):
        return column.array
    draft.note(
        f"In {column.name}, upper and lower case are treated as the same: {listed(merged, 5)}."
    )
    return _words(values.by_category(column, lambda text: usual.get(text, text), None))


def _stages(draft: Draft) -> pd.Categorical:
    """Stages in lower case. Of several spellings of one, the plainest stands for all."""
    written = {text.lower() for text in values.categories(draft.column("stage"))[1]}
    usual = {w: next(same for same in SAME_STAGE.get(w, [w]) if same in written) for w in written}
    if merged := sorted(f"{word} as {same}" for word, same in usual.items() if word != same):
        draft.note(f"Different words for the same stage are read as one: {listed(merged)}.")
    return _words(values.by_category(draft.column("stage"), lambda text: usual[text.lower()], None))


def _words(texts: np.ndarray) -> pd.Categorical:
    return pd.Categorical(pd.Series(texts, dtype=object))


def _fill_within_nests(table: pd.DataFrame, nest: np.ndarray) -> pd.DataFrame:
    """What is written for a nest once, and never contradicted, holds at its other visits."""
    filled = {}
    for name in table.columns[table.isna().any()].drop("stage", errors="ignore"):
        own = table[name].groupby(nest)
        only_value = own.transform("first").where(own.transform("nunique") == 1)
        filled[name] = table[name].fillna(only_value)
    return table.assign(**filled)


def nest_ages(draft: Draft, spells: pd.DataFrame, nest: np.ndarray) -> np.ndarray | None:
    """Each spell's nest age on its first day, from whichever column tells it."""
    if draft.layout.from_start:
        return np.zeros(len(spells))
    role = next((role for role in AGES if role in draft.roles), None)
    source, start = spells["source"].to_numpy(), spells["start"].to_numpy()
    if role is None or (role != "age" and draft.date_kind is None):
        return None
    given = draft.days[role] if role == "first_egg" else draft.numbers(role)
    if np.isnan(given).all():
        return None  # Perhaps the female's age class, and no nest age at all.

    def first_in_nest(known: np.ndarray, groups: np.ndarray) -> np.ndarray:
        if not np.isnan(known).any():
            return known
        return pd.Series(known).groupby(groups).transform("first").to_numpy()

    if role == "first_egg":
        return start - first_in_nest(given, nest)[source]
    if role == "age_day1":
        return first_in_nest(given, nest)[source] + spells["day"].to_numpy() - 1
    title = draft.roles[role][0]
    if draft.date_kind is None or "first_found" in draft.roles:
        draft.note(f"{title} is taken as the nest's age on the first day that its row covers.")
        return given[source]
    # An age may be written at every visit, at one, or as the age when found on every row.
    visits = pd.DataFrame({"age": given[source], "start": start}).groupby(nest[source])
    repeated = (visits["age"].transform("nunique") == 1) & (visits["age"].transform("count") > 1)
    dated = start
    if "exposure" in draft.roles and not repeated.all():
        dated = _when_aged(draft, spells, given[source])
    born = np.where(repeated, visits["start"].transform("min"), dated) - given[source]
    births = pd.Series(born).groupby(nest[source])
    if (adrift := (births.transform("max") - births.transform("min") > 4).to_numpy()).any():
        text = (
            f"{title} does not increase in step with the dates in row {draft.rows(source[adrift])}."
            " If it starts again at hatching, that biases nest success and any effect of age."
        )
        remedy = "Count all ages from the first egg, or give the date of the first egg."
        nests = count_nests(spells[adrift])
        draft.warnings.append(doubt("ages-out-of-step", nests, text, remedy))
    return start - np.where(np.isnan(born), first_in_nest(born, nest[source]), born)


def _when_aged(draft: Draft, spells: pd.DataFrame, age: np.ndarray) -> np.ndarray:
    """The day to which each interval's age belongs: whichever keeps a nest's birthday steadiest."""
    parts = {"start": 0.0, "middle": 0.5, "end": 1.0}
    length = spells["survived"] + spells["lost_in"]
    days = {name: spells["start"] + part * length for name, part in parts.items()}
    drift = {name: (day - age).groupby(spells["nest"]).std().sum() for name, day in days.items()}
    with_date = "end" if draft.reading.dated_at_end else "start"
    # Regular visits fit all three alike. But no interval begins before the first egg.
    unborn = {name: (age - (day - spells["start"]) < -0.5).any() for name, day in days.items()}
    misfit = {name: drift[name] + 1e-5 * unborn[name] - 1e-6 * (name == with_date) for name in days}
    when = min(misfit, key=misfit.__getitem__)
    draft.note(f"{draft.roles['age'][0]} is taken as the age at each interval's {when}.")
    return np.asarray(days[when])
