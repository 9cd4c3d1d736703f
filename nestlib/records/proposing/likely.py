"""Columns to propose for the roles that no usual name fills. A proposal is shown, never used."""

import re
from itertools import groupby, permutations

import numpy as np
import pandas as pd

from nestlib.records.proposing.contents import Contents
from nestlib.records.roles import DAYS, Columns, as_written
from nestlib.records.words import CODES, key, meaning_of
from nestlib.tables.table import simplify
from nestlib.tables.values import is_date

FATE = ["fate|outcome|status|result", "succ|surv|fail|fledg|hatch"]
EXPOSURE = [
    "expos|^exp|exp$|atrisk|nestdays|mayfield",
    "watch|obs.*days|days.*(obs|monit)|interval",
]
# Parts of a name that speak for a role, the strongest first.
HINTS = {
    "nest": ["nest(id|no|nr|num|name|code)|id.?nest|nest$", "nest|box|burrow", "id$|name|code"],
    "date": ["visit|check|obs|survey", "date|day"],
    "first_found": ["found|find|discov", "first|start|beg[aiu]n"],
    "last_present": ["(last|latest).*(ok|activ|alive|present|live)|penult", "activ|alive"],
    "last_checked": [
        "(last|final).*(check|visit)",
        "check|inactiv|(fate|end|fail).*(date|day)|^end",
    ],
    "end": ["^end|end$|enddate|dateend|fate(date|day)|(date|day)(of)?fate|terminat|finish"],
    "fate": FATE,
    "status": FATE,
    "exposure": EXPOSURE,
    "total_exposure": EXPOSURE,
    "eggs": ["egg"],
    "young": ["chick|young|nestling"],
}
# A day under such a name is not one on which the nest was visited.
NOT_A_VISIT = (
    "egg|lay|init|hatch|fledg|band|ring|expect|predict|^age|age$|year|enter|height|time$|days$"
)


def candidates(contents: Contents, role: str, taken: Columns) -> list[str]:
    """The free columns that could play a role, those whose names hint at it first."""
    if role == "history":
        return [f"{run[0]}:{run[-1]}" for run in _runs_of_days(contents)]
    used = {title for titles in taken.values() for title in titles if len(titles) == 1}
    used |= {title for parts in contents.parts.values() for title in parts}
    free = [t for t in contents.frame if t not in used and contents.fits(role, t)]
    if role == "nest":
        free = [title for title in free if _groups_visits(contents, title, taken)]
    elif role in DAYS:
        kinds = {contents.kind(t[0]) for r, t in taken.items() if r in DAYS[:-1] and len(t) == 1}
        free = [title for title in free if kinds <= {contents.kind(title)}]
    return sorted(free, key=lambda t: (hint(role, t), contents.kind(t) != "date" and role in DAYS))


def likely_columns(contents: Contents, missing: list[str], taken: Columns) -> dict[str, str]:
    """A column for each role for which the names or the records point to just one."""
    found: dict[str, str] = {}
    lacks_a_day = {"last_present", "last_checked", "first_found"}.intersection(missing)
    if lacks_a_day and "last_present" in (*missing, *taken):
        found = {r: t for r, t in _marks_columns(contents, taken).items() if r in missing}
    for role in sorted(missing, key=lambda role: role == "nest"):
        so_far = taken | {r: contents.titles(title) for r, title in found.items()}
        if role not in found and (title := _stands_out(contents, role, so_far)):
            found[role] = title
    return found


def hint(role: str, title: str) -> int:
    """0 for a name that strongly suggests the role, and so on to 9 for one that does not."""
    name = simplify(title)
    if role in DAYS and re.search(NOT_A_VISIT, name.replace("year", "") if "+" in title else name):
        return 10
    if role == "last_present" and "inactiv" in name:
        return 9
    return next((i for i, part in enumerate(HINTS[role]) if re.search(part, name)), 9)


def _stands_out(contents: Contents, role: str, taken: Columns) -> str | None:
    free = candidates(contents, role, taken)
    if role == "history":  # Columns called visit1, visit2 are a run too, but not of days.
        daily = r"(x|v|d|day|t|y|j|jd|doy)?[ ._]?\d.*"
        return free[0] if len(free) == 1 and re.fullmatch(daily, free[0], re.I) else None
    if role in ("fate", "status"):
        free = [t for t in free if not re.search("prev|female|adult|parasit|stage", simplify(t))]
        plain = [t for t in free if not contents.is_tally(t) or hint(role, t) == 0]
        by_content = [t for t in free if contents.holds_fates(t)]
        free = by_content or plain
    elif role in DAYS:
        dated = [t for t in free if contents.kind(t) == "date" and hint(role, t) < 10]
        free, by_content = dated or free, dated * (role == "date")
    else:
        by_content = [t for t in free if role == "nest" and contents.kind(t) == "text"]
    strongest = min((hint(role, title) for title in free), default=9)
    best = [t for t in free if hint(role, t) == strongest] if strongest < 9 else by_content
    if role in ("fate", "status") or not best:
        return best[0] if len(best) == 1 else None
    return best[0] if all(contents.same(role, best[0], other) for other in best[1:]) else None


def _groups_visits(contents: Contents, title: str, taken: Columns) -> bool:
    """Whether a column's values come on several rows, but hardly twice on one date."""
    columns = {**taken, "nest": [title]}
    if contents.kind(title) == "date" or len(contents.counts(title)) < 2:
        return False
    return contents.share_alone(columns) < 0.7 and (
        "date" not in taken or contents.share_alone(columns, "date") > 0.8
    )


def _marks_columns(contents: Contents, taken: Columns) -> dict[str, str]:
    """MARK's columns by their pattern: two last days that differ for one kind of fate alone."""

    def choices(role: str) -> list[str]:
        if role in taken:
            name = as_written(role, taken)
            return [name] if name in (contents.frame if role == "fate" else days) else []
        free = [t for t in candidates(contents, role, taken) if hint(role, t) < 10]
        free = [t for t in free if role in ("fate", "first_found") or hint("first_found", t) > 1]
        return ([t for t in free if hint(role, t) == 0] or free)[:15]

    def before(early: str, late: str) -> bool:
        apart = days[late] - days[early]
        known = apart[np.isfinite(apart)]
        return len(known) > len(apart) / 2 and np.mean((known >= 0) & (known <= 150)) > 0.9

    def explains(fate: str, gap: np.ndarray) -> bool:
        share = pd.Series(gap).groupby(contents.frame[fate], observed=True).agg(["mean", "size"])
        agree = np.maximum(share["mean"], 1 - share["mean"]) @ share["size"] / len(gap)
        return bool(agree > 0.9 and share["mean"].min() < 0.2 and share["mean"].max() > 0.8)

    days, found = contents.days, []
    lasts = choices("last_present"), choices("last_checked")
    fates = [t for t in choices("fate") if len(contents.counts(t)) <= len(contents.frame) / 2]
    for present, checked in permutations(dict.fromkeys(lasts[0] + lasts[1]), 2):
        if present in lasts[0] and checked in lasts[1] and before(present, checked):
            gap = days[checked] > days[present]
            if telling := [t for t in fates if t not in (present, checked) and explains(t, gap)]:
                found.append((present, checked, telling))
    if len(found) != 1:
        return {}
    ((present, checked, telling),) = found
    row_numbers = np.arange(1, len(contents.frame) + 1)
    firsts = [
        title
        for title in choices("first_found")
        if title not in (present, checked, *telling)
        and before(title, present)
        and not np.array_equal(days[title], row_numbers)
    ]
    # A lone earlier column might be the first egg's, or no day at all, unless some nests were
    # last seen active on the day they were found.
    firsts = [t for t in firsts if hint("first_found", t) < 9 or (days[t] == days[present]).any()]
    telling.sort(
        key=lambda t: (not contents.holds_fates(t), not contents.is_coded(t), hint("fate", t))
    )
    columns = {"last_present": present, "last_checked": checked, "fate": telling[0]}
    return columns | ({"first_found": firsts[0]} if len(firsts) == 1 else {})


def _runs_of_days(contents: Contents) -> list[list[str]]:
    """Long runs of columns that have like names, and hold codes or fates."""

    def stem(title: str) -> str | None:
        texts = contents.counts(title).index
        if len(texts) > 8 or not all(len(t) < 3 or key(t) in CODES or meaning_of(t) for t in texts):
            return None
        if is_date(title.removeprefix("X")):
            return "date"
        return re.sub(r"\d+", "#", title) if re.search(r"\d", title) else None

    runs = (list(run) for name, run in groupby(contents.table.frame, stem) if name)
    return [run for run in runs if len(run) >= 8]
