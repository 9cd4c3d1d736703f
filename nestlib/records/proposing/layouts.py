"""Settling a table's layout and the column for each role, or asking."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from nestlib.errors import listed
from nestlib.notices import Message, Option
from nestlib.options import CHOOSE, HOLDS
from nestlib.records.evidence import dates_fit_exposure
from nestlib.records.proposing.contents import Contents
from nestlib.records.proposing.likely import candidates, likely_columns
from nestlib.records.proposing.usual import by_names
from nestlib.records.reading import Question, Reading, no_column, which_column
from nestlib.records.roles import DAYS, LAYOUTS, VAGUE, chosen_for, known_as, titles_for
from nestlib.records.words import FINAL, LIVED, Fate, key, meaning_of
from nestlib.survival.records import ROW_A_NEST
from nestlib.tables.table import simplify

USUAL_GAP = 7  # days between visits, at most. Longer rows may be whole nests.


def settle_layout(contents: Contents, chosen: dict[str, str], layout: str | None = None) -> Reading:
    if layout:
        return _with_likely(contents, by_names(contents, layout, chosen))
    stated = {role for role, title in chosen.items() if title} - {"nest", "date"}

    def uses(layout: str) -> int:
        """How many of the user's names it has a use for."""
        names = {chosen_for(role, chosen) for role in LAYOUTS[layout].roles}
        return sum(chosen[role] in names for role in stated)

    most = max(map(uses, LAYOUTS))
    found = {name: by_names(contents, name, chosen) for name in LAYOUTS if uses(name) == most}
    whole = [name for name in found if found[name].has_columns]
    whole.sort(key=lambda name: (name == "counts", -len(stated.intersection(LAYOUTS[name].needs))))
    # A log may repeat its nest's own dates on every row.
    whole = [name for name in whole if not _repeats_nests(contents, found[name])] or whole
    counts_alone = whole == ["counts"] and not {"eggs", "young", "status"} & chosen.keys()
    if counts_alone and likely_columns(contents, ["status"], found["counts"].columns):
        whole = []
    reading = found[whole[0]] if whole else _ask_for_missing(contents, found)
    if not reading.has_columns:
        return reading
    if reading.layout == "intervals" and not chosen.get("exposure"):
        log = _log_instead(contents, reading, found)
        return log or _whole_or_interval(contents, reading, chosen)
    if reading.layout == "visits" and "exposure" not in chosen:
        return _intervals_instead(contents, reading, chosen) or reading
    if reading.layout == "end" and not chosen.get("end"):
        chain = _chain_instead(contents, reading, chosen)
        return chain or _ended_or_noticed(contents, reading, chosen)
    return reading


def _repeats_nests(contents: Contents, reading: Reading) -> bool:
    named_rows = reading.layout in ROW_A_NEST and "nest" in reading.columns
    return named_rows and contents.share_alone(reading.columns, "first_found") < 0.5


def _with_likely(contents: Contents, reading: Reading) -> Reading:
    """The reading with a question, and any likely column, for each role that it lacks."""
    assert reading.layout
    taken, header = reading.columns, list(contents.table.frame)
    missing = [role for role in LAYOUTS[reading.layout].needs if role not in taken]
    likely = likely_columns(contents, missing, taken)
    asks = []
    for role in missing:
        text, others = f"Which column is {role}, {HOLDS[role]}?", candidates(contents, role, taken)
        asks.append(which_column(text, role, likely.get(role), others))
    columns = {role: titles_for(role, name, header) for role, name in likely.items()}
    return reading.plus(asks, columns=taken | columns)


def _ask_for_missing(contents: Contents, found: dict[str, Reading]) -> Reading:
    """Ask about the layout that the table comes nearest to. That picks only a question."""
    dated = [title for title in contents.frame if contents.kind(title) == "date"]
    # A whole exposure is told from an interval afterwards, as it is under a usual name.
    skipped = "total" if "intervals" in found else None
    names = [name for name in found if not found[name].has_columns and name != skipped]
    asked = {name: _with_likely(contents, found[name]) for name in names}

    def nearness(name: str) -> tuple[bool, int, bool]:
        needs = LAYOUTS[name].needs
        if asked[name].has_columns:
            return True, 0, True
        enough_dates = sum(role in DAYS for role in needs) == min(len(dated), 3)
        return False, len(asked[name].columns.keys() & needs), enough_dates

    header = list(contents.table.frame)
    names_given = [title for title in known_as("nest", header) if simplify(title) not in VAGUE]
    row_a_nest = bool(names_given) and contents.frame[names_given[0]].is_unique
    possible = [
        name
        for name, reading in asked.items()
        if all(question.choices for question in reading.open)
        and len(header) >= len(LAYOUTS[name].needs)
        and not _repeats_nests(contents, reading)
        and not (row_a_nest and "nest" in LAYOUTS[name].needs)
    ]
    nearest = asked[max(possible, key=nearness)] if possible else Reading()
    if nearest.has_columns:
        return nearest
    closest = max(asked, key=nearness, default=None)
    partly_found = closest and nearness(closest)[1] >= 2 and not asked[closest].has_columns
    if closest and partly_found and closest not in possible:
        lacking = [role for role in LAYOUTS[closest].needs if role not in asked[closest].columns]
        text = f"No column holds {HOLDS[lacking[0]]}. Add one, and call it {lacking[0]}."
        if lacking == ["last_present"]:
            last = asked[closest].names["last_checked"]
            instead = f" Or if nests ended on the very day in {last}, use "
            text = Message(text, instead, Option("column", {"end": last}), ".")
        return found[closest].plus([Question(text, None)])
    stems = Counter(re.sub(r"[\W\d_]", "", title) for title in dated)
    if max(stems.values(), default=0) > 2 and nearest.layout != "history":
        problem = f"The visits seem to stand side by side, in {listed(dated, 3)}."
        remedy = "Give each visit a row of its own, with nest, date and status."
        return Reading(open=(Question(f"{problem} {remedy}", None),))
    sets = "; ".join(", ".join(LAYOUTS[name].needs) for name in found if name != nearest.layout)
    subject = "In another layout, records" if possible else "Records"
    needed = f"{subject} need one of these sets of columns: {sets}. Name them with "
    column, row = Option("column", {"ROLE": "NAME"}), Option("header", "ROW")
    text = Message(needed, column, ", and their row with ", row, ".")
    return nearest.plus([Question(text, {} if possible else None)] if sets else [])


def _log_instead(contents: Contents, reading: Reading, found: dict[str, Reading]) -> Reading | None:
    """A visit log may have a temperature called t, or a nest's exposure to the sun."""
    if not ((log := found.get("visits")) and log.has_columns):
        return None
    (title,) = reading.columns["exposure"]
    length = contents.numbers(title)
    day = contents.days.get(log.names["date"], length * np.nan)
    if np.isnan(length).all():
        return log
    if max(dates_fit_exposure(contents.nests(log.columns["nest"]), day, length)) >= 0.5:
        return None
    if simplify(title) in VAGUE:
        return log
    asked = f"{title} does not match the days between a nest's dates. Is it the exposure?"
    text = Message(asked, " If not, use ", no_column("exposure"), " to go by the dates.")
    return reading.plus([which_column(text, "exposure", None, [title])])


def _intervals_instead(contents: Contents, log: Reading, chosen: dict[str, str]) -> Reading | None:
    """A column of the days between dates, which first rows fill too, marks intervals."""
    day = contents.days.get(log.names["date"])
    if day is None:
        return None
    nests = contents.nests(log.columns["nest"])
    for title in candidates(contents, "exposure", log.columns):
        length = contents.numbers(title)
        plausible = np.mean(length > 0) > 0.98 and len(np.unique(length)) > 1
        if plausible and dates_fit_exposure(nests, day, length)[0] > 0.8:
            roles = {"nest": "nest", "date": "date", "fate": "status"}
            named = {role: log.names[theirs] for role, theirs in roles.items()}
            asked = f"Is {title} the exposure? It matches the days between a nest's dates."
            asked += " If each row is a visit and not an interval, use "
            text = Message(asked, no_column("exposure"), " to ignore it.")
            intervals = by_names(contents, "intervals", chosen | named | {"exposure": title})
            return intervals.plus([*log.open, which_column(text, "exposure", title, [])])
    return None


def _whole_or_interval(contents: Contents, reading: Reading, chosen: dict[str, str]) -> Reading:
    """A column named like an exposure may hold all of a nest's days."""
    columns, title, fate = reading.columns, reading.names["exposure"], reading.names["fate"]
    days = contents.numbers(title)[np.isfinite(contents.numbers(title))]
    if not len(days) or days.max() <= USUAL_GAP:
        return reading
    named = "nest" in columns and simplify(columns["nest"][0]) not in VAGUE
    alone = named and contents.share_alone(columns) > 0.8
    long = np.median(days) > USUAL_GAP or np.quantile(days, 0.9) > 2 * USUAL_GAP
    uneven = long and days.std() > days.mean() / 4
    lived = [t for t in contents.counts(fate).index if meaning_of(t) in LIVED]
    final = bool(lived) and all(meaning_of(t) == Fate.FLEDGED or key(t) in FINAL for t in lived)
    if not (alone or (uneven and (final or not named))):
        return reading
    either = "a nest's whole exposure, as for Mayfield, or one interval between two visits"
    likely = "total_exposure" if sum(map(bool, (alone, uneven, final))) > 1 else None
    answer = {"column": {likely or CHOOSE: title}}
    question = Question(f"Is {title} {either}?", answer, ["total_exposure", "exposure"], likely)
    total = by_names(contents, "total", chosen | {"total_exposure": title, "fate": fate})
    return total.plus([question, *(q for q in reading.open if "exposure" not in q.roles)])


def _chain_instead(contents: Contents, reading: Reading, chosen: dict[str, str]) -> Reading | None:
    """Rows with a start and an end may be intervals, each beginning where the last one ended."""
    start, end, fate = (reading.names[role] for role in LAYOUTS["end"].needs)
    names = reading.columns.get("nest")
    if not names or not contents.chained(contents.nests(names), start, end):
        return None
    columns = {"date": end, "first_found": start, "status": fate}
    text = f"Is each row the interval between two visits, from {start} to {end}?"
    question = Question(text, {"column": columns}, likely="so")
    return by_names(contents, "visits", chosen | columns).plus([question])


def _ended_or_noticed(contents: Contents, reading: Reading, chosen: dict[str, str]) -> Reading:
    """Beside a last active day, an "end" may only be the day on which the end was noticed."""
    kept = {role: reading.names[role] for role in ("first_found", "fate")}
    summary = _with_likely(contents, by_names(contents, "summary", chosen | kept))
    present, end = summary.names.get("last_present"), reading.names["end"]
    if not present or contents.frame[present].notna().mean() < 0.8:
        return reading
    checked = summary.columns.get("last_checked", reading.columns["end"])
    exactly = f"Did nests end on the very day in {end} ("
    later = f"), or at some time after {present}, as in MARK's columns?"
    text = Message(exactly, Option("column", {"end": end}), later)
    answer = {"column": {"last_present": present, "last_checked": "+".join(checked)}}
    others = [question for question in reading.open if "end" not in question.roles]
    asks = (Question(text, answer, likely="the second"), *others)
    return replace(summary, columns=summary.columns | {"last_checked": checked}, open=asks)
