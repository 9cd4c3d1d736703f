"""Each nest's history on one row, whatever the layout of the records."""

import contextlib
import re

import numpy as np
import pandas as pd

from nestlib import limits
from nestlib.errors import InputError
from nestlib.notices import Message, Option
from nestlib.records.applying.far_days import far_from_the_rest
from nestlib.records.vocabulary import is_called
from nestlib.records.words import LIVED, NOT_COUNTED
from nestlib.survival.faults import Fault
from nestlib.survival.preparing.prepare import prepare_study
from nestlib.survival.stages import PART_OF
from nestlib.survival.study import Study
from nestlib.survival.years import years_of
from nestlib.tables import values
from nestlib.tables.table import Table, simplify

LEAST_WAIT = 4  # days from a failure to the next first egg
# X is the usual code for a place on the leg with no ring.
UNRINGED = re.compile(r"[\Wx_]*|0|u|ub|ur|un(k|known|ringed|banded|marked)|none|no", re.IGNORECASE)


def histories(records: Study, young_title: str | None) -> pd.DataFrame:
    """Days are of the season. What the records do not tell is NaN."""
    spells = records.spells
    start = spells["start"] + (records.day_one or 1) - 1
    young = _numbers(records, young_title)
    table = pd.DataFrame({
        "found": start,
        "first_egg": start - records.ages,
        "end": start + spells["survived"] + (spells["lost_in"] + 1) / 2 * (spells["lost_in"] > 0),
        "failed": spells["lost_in"] > 0,
        "last_active": start + spells["survived"],
        "fledged": spells["fledged"] | never_says_fledged(records) & ~spells["unknown"],
        "presumed": spells["fledged"] & spells["ended"],  # It only ended, late.
        "young": young.where(young > 0),
        "clutch": _numbers(records, _title(records, "eggs", "clutch")),
        "hatching_age": _hatching_ages(records),
        "female": _females(_column(records, *owner(records))),
        "year": years_of(records),
        "season": spells["season"],
        "count": spells["count"],
    }).sort_values("found", kind="stable")  # fmt: skip
    rules = dict.fromkeys(table, "first") | {"young": "last"}
    rules |= dict.fromkeys(("end", "last_active", "failed", "fledged", "presumed", "clutch"), "max")
    nests = table.groupby(spells["nest"]).agg(rules)
    nests["fledged"] &= ~nests["failed"]
    mistyped = far_from_the_rest(nests["found"])
    nests.loc[mistyped, ["found", "end", "last_active"]] = np.nan
    nests["first_egg"] = nests["first_egg"].mask(mistyped | far_from_the_rest(nests["first_egg"]))
    # A nest of no known year could belong to any of its female's seasons.
    unplaced = nests["female"].isin(nests["female"][nests["season"].isna()])
    nests["female"] = nests["female"].mask(unplaced)
    # Where a failure's day is not known, it came before the female's next nest.
    ordered = nests.sort_values("first_egg")
    next_egg = ordered.groupby(["female", "season"])["first_egg"].shift(-1).reindex(nests.index)
    latest = 2 * nests["end"] - nests["last_active"] - 1
    sooner = nests["failed"] & (next_egg - LEAST_WAIT).between(
        nests["last_active"], latest, "neither"
    )
    nests["end"] = nests["end"].mask(sooner, (nests["last_active"] + next_egg - LEAST_WAIT + 1) / 2)
    return nests.loc[nests.index.repeat(nests.pop("count").astype(int))].reset_index(drop=True)


def never_says_fledged(records: Study) -> bool:
    """As with intervals coded 0 and 1, where a success is only a nest that did not fail."""
    return not records.spells["fledged"].any()


def owner(records: Study) -> tuple[str, ...]:
    """The role that says whose a nest is, and then any topic of other names for it."""
    roles = records.reading.columns
    if "territory" in roles:
        return ("territory",)
    if "female" not in roles and _title(records, "territory", "territories"):
        return ("territory", "territories")
    return ("female",)


def count_of_young(records: Study, stated: bool) -> str | None:
    """The column of fledglings. `stated` is whether the user has named one for the role `young`.

    Chicks, nestlings and a brood's size may have been counted long before fledging.
    """
    if not stated:
        for title in (title for title in records.titles if is_called(title, "fledglings")):
            if simplify(title) != "fledged" or _numbers(records, title).max() > 1:  # Not a flag.
                return title
    own = records.reading.columns.get("young")
    return own[0] if own else _title(records, "young", "brood_size")


def oversized_broods(records: Study, title: str | None) -> list[Fault]:
    """The rows whose count of young is too large to be real."""
    if title is None:
        return []
    young = _as_written(records, title)
    wrong = (young > limits.BROOD_SIZE) & ~young.isin(NOT_COUNTED)
    other = Option("column", {"young": "NAME"})
    remedy = Message("Correct the count. If another column counts the young, use ", other, ".")
    return [
        Fault(int(row), f"{title} is {count:g}, but a brood is at most {limits.BROOD_SIZE}", remedy)
        for row, count in zip(records.spells["row"][wrong], young[wrong], strict=True)
    ]


def as_listed(table: Table, records: Study) -> pd.DataFrame:
    """The owner and success of every row, even one that adds no days of watching."""
    roles, fates = records.reading.columns, records.reading.fates
    good = [word for word, fate in fates.items() if fate in LIVED]
    return pd.DataFrame({
        "female": _females(table.frame[roles["female"][0]] if "female" in roles else None),
        "fledged": values.by_category(table.frame[roles["fate"][0]], good.__contains__, "" in good),
    })  # fmt: skip


def ends_at_hatching(records: Study) -> bool:
    """Whether the table's word for a success is one for hatching."""
    good = [w for w, fate in records.reading.fates.items() if fate in LIVED]
    return any("hatch" in w.lower() for w in good) and not any("fledg" in w.lower() for w in good)


def egg_days_by_stage(records: Study, period: int) -> int | None:
    """From the ages at which a log saw eggs and young."""
    from_log = prepare_study(records, period).stages if records.staged else {}
    parts = {word: PART_OF.get(word) for word in from_log}
    if set(parts.values()) != {"egg", "nestling"}:
        return None
    return sum(days for word, days in from_log.items() if parts[word] == "egg")


def _title(records: Study, role: str, *topics: str) -> str | None:
    titles = [title for title in records.titles if is_called(title, *topics)]
    titles = [title for title in titles if [title] != records.reading.columns.get("fate")]
    return next(iter(titles + records.reading.columns.get(role, [])), None)


def _column(records: Study, role: str, *topics: str) -> pd.Series | None:
    title = _title(records, role, *topics)
    return records.variables[records.titles[title]] if title else None


def _numbers(records: Study, title: str | None) -> pd.Series:
    if title is None:
        return pd.Series(np.nan, records.spells.index)
    counts = _as_written(records, title)
    return counts.where(counts.between(0, limits.BROOD_SIZE))


def _as_written(records: Study, title: str) -> pd.Series:
    return pd.to_numeric(records.variables[records.titles[title]].astype(object), errors="coerce")


def _hatching_ages(records: Study) -> np.ndarray | float:
    if records.spells["hatching_age"].notna().any():
        return records.spells["hatching_age"].to_numpy()
    others = [] if "hatch_date" in records.reading.columns else ["hatching_date", "hatching"]
    columns = [_column(records, "hatch_date", *others), _column(records, "first_egg")]
    known = [column for column in columns if column is not None]
    if len(known) == 2 and len(records.reading.columns["first_egg"]) == 1:
        with contextlib.suppress(InputError):
            read = values.dates(known, records.reading.dates, records.name, False)
            ages = read.days[0] - read.days[1]
            return np.where((ages > 0) & (ages < 200), ages, np.nan)
    return np.nan


def _females(column: pd.Series | None) -> pd.Series | float:
    if column is None:
        return np.nan
    labels = column.astype(object).map(lambda x: f"{x:g}" if x == 0 else str(x), na_action="ignore")
    return labels.mask(labels.map(lambda text: bool(UNRINGED.fullmatch(str(text)))))
