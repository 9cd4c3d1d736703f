"""What all logs of visits share. A spell runs from an active visit to the next that was clear."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nestlib.errors import counted
from nestlib.notices import Message, Option, doubt
from nestlib.records.draft import Draft
from nestlib.records.in_order import after_first, before_last, firsts, gaps, lasts
from nestlib.records.layouts.final_fates import IF_FINAL
from nestlib.records.layouts.layout import Findings, Spells
from nestlib.records.layouts.rows import DAY_BEFORE, active_day_before
from nestlib.records.words import ENDED, GOING, Fate, meaning_of
from nestlib.tables.table import as_text, free_title

DITTO = ['"', "''", "〃", "”", "ditto"]


def names_carried_down(draft: Draft) -> Draft:
    """Some people write a nest's name only beside its first visit, with nothing or ditto below."""
    if "box" in draft.roles:
        draft = draft.changed(draft.table, nest=draft.roles["box"])
    titles, frame = draft.roles["nest"], draft.table.frame
    own = frame[titles[-1]]
    once = own.isna().mean() >= 0.3 and not (
        own.isna().iloc[0] or (own == own.ffill().shift()).any()
    )
    if not (once or own.isin(DITTO).any()):
        return draft
    frame = frame.assign(**dict(frame[titles].mask(frame[titles].isin(DITTO)).ffill().items()))
    text = f"A blank or ditto in {titles[-1]} is taken as the nest named above it."
    return draft.changed(replace(draft.table, frame=frame), text)


def with_first_visits(draft: Draft) -> Draft:
    """An active visit on each day of finding that has no row of its own."""
    if "first_found" not in draft.roles:
        return draft
    table, roles = draft.table, draft.roles
    date, status = free_title("visit", table.frame), roles["status"][0]
    frame = table.frame.astype(object).assign(**{date: draft.column("date").astype(object)})
    found = frame.assign(**{date: draft.column("first_found").astype(object), status: "active"})
    both = pd.concat([frame, found[found[date].notna()]])
    again = both.duplicated([*roles["nest"], *draft.keys, *roles.get("year", []), date]).to_numpy()
    both = both[~again | (np.arange(len(both)) < len(frame))]
    frame = pd.DataFrame({t: as_text(cells.to_numpy()) for t, cells in both.items()}, both.index)
    return draft.changed(replace(table, frame=frame), first_found=[], date=[date])


def check_empty_nests(draft: Draft) -> Findings:
    """A word for an empty nest, if it is taken as failure, also catches the nests that fledged."""
    if draft.ended_words or "young" not in draft.roles:
        return
    order, nests = draft.in_seasons()
    young = (draft.numbers("young") > 0) | (draft.fate_words == "young").to_numpy()
    young = young[order] & (draft.meanings[order] == Fate.ALIVE)
    lost = after_first(nests, young) & draft.failed[order]
    doubtful = len(np.unique(nests[lost]))
    # The user's own word may well mean failure, unless nearly every brood ends with it.
    ordinary = max(0.75 * len(np.unique(nests[young])), 2) if draft.has_own_words else 0
    if doubtful > ordinary:
        word = draft.fate_words.array[order[lost][0]]
        if meaning_of(str(word)) == Fate.FAILED:
            return
        text = (
            f"{counted(doubtful, 'nest')} held young and then became {word!r}, which counts as"
            " failed. If those young fledged, survival is too low."
        )
        remedy = Message("Give each nest's fate, or use ", Option("ended", word), ".")
        yield doubt("empty-after-young", doubtful, text, remedy)


def from_visits(draft: Draft) -> Spells:
    draft.use_times(lambda days: _ties(draft, days["date"]))
    day = draft.need_days("date")
    blank = f"{draft.title('nest')} is blank"
    draft.flag(draft.names < 0, lambda _: blank, "Name each row's nest.")
    fates = draft.fates
    ended = np.isin(fates, ENDED)

    order = np.lexsort((fates, day, draft.places))
    nest = np.empty(len(day), dtype=np.int64)
    nest[order] = np.cumsum(_new_nests(draft, order)) - 1
    last_visit = fates[order[lasts(nest[order])]]
    order = order[draft.sound[order]]
    _flag_far_dates(draft, order, nest, day)

    _mark_unresolved(draft, order[draft.sound[order]], nest)
    order = order[(draft.sound & (fates != Fate.UNKNOWN))[order]]
    over = after_first(nest[order], ended[order])
    outcome = np.zeros(nest.max() + 1, dtype=np.int64)
    outcome[nest[order][ended[order] & ~over]] = order[ended[order] & ~over]

    box = Option("column", {"box": draft.title("nest")})

    def seen(i: int) -> str:
        return f"{draft.text('status', i)} on {draft.text('date', i)}"

    draft.flag(
        order[over & (fates[order] != fates[outcome[nest[order]]])],
        lambda i: f"{draft.nest(i)} is {seen(i)}, but was {seen(outcome[nest[i]])}",
        Message("Correct the date or the status. If the place was used again, use ", box, "."),
    )
    unseen = order[ended[order] & ~after_first(nest[order], np.isin(fates[order], GOING))]
    draft.flag(
        unseen[np.bincount(nest[order], minlength=len(outcome))[nest[unseen]] > 1],
        lambda i: f"{draft.nest(i)} is {draft.text('status', i)} without having been seen active",
        Message("A status must say what was seen at that visit.", IF_FINAL),
    )
    order = order[~over & draft.sound[order]]
    first, second = order[:-1], order[1:]
    paired = nest[first] == nest[second]
    draft.flag(
        second[paired & (fates[first] == Fate.ALIVE) & (fates[second] == Fate.BUILDING)],
        lambda i: f"{draft.nest(i)} is being built on {draft.text('date', i)}, after it was active",
        "Correct the date, or the status that says it is being built.",
    )
    paired &= fates[first] == Fate.ALIVE
    day = _part_failures(draft, first[paired], second[paired], nest)
    first, second = (rows[paired & draft.sound[second]] for rows in (first, second))
    length = day[second] - day[first]
    failed = draft.failed[second]
    fledged = draft.successes(nest, day)[second] & (length > 0)
    spells = pd.DataFrame({
        "source": first, "end": second, "nest": nest[first], "count": draft.counts[first],
        "unknown": last_visit[nest[first]] == Fate.UNKNOWN,
        "start": day[first], "survived": length * ~failed, "lost_in": length * failed,
        "fledged": fledged, "sure": length * ~(failed | fledged),
        "window": length * (failed | fledged),
        "cause": pd.Series(draft.causes()[second], dtype=object),
    })  # fmt: skip
    return spells, nest


def _part_failures(
    draft: Draft, first: np.ndarray, second: np.ndarray, nest: np.ndarray
) -> np.ndarray:
    """The days of the visits, given each active one and the next. A failure must come later."""
    day = draft.days["date"]
    same_day = draft.failed[second] & (day[first] == day[second])
    if not draft.options.failed_day_before:
        draft.flag(
            second[same_day],
            lambda i: f"{draft.nest(i)} is both active and failed on {draft.text('date', i)}",
            Message("A failure needs a later date than the last active visit.", DAY_BEFORE),
        )
        return day
    failed_on = np.full(nest.max() + 1, np.nan)
    failed_on[nest[second[same_day]]] = day[second[same_day]]
    tied = (draft.fates == Fate.ALIVE) & (day == failed_on[nest])
    earlier = first[~tied[first]]
    seen_before = pd.Series(day[earlier]).groupby(nest[earlier]).max().reindex(nest)
    return active_day_before(draft, day, tied, seen_before.to_numpy())


def _mark_unresolved(draft: Draft, order: np.ndarray, nest: np.ndarray) -> None:
    """Mark each last active visit that only visits of unknown outcome follow."""
    fates, day = draft.fates[order], draft.days["date"][order]
    known_later = before_last(nest[order], fates != Fate.UNKNOWN)
    last = (fates == Fate.ALIVE) & ~known_later & ~lasts(nest[order])
    draft.unresolved[order[last]] = np.diff(day, append=0)[last]


def _new_nests(draft: Draft, order: np.ndarray) -> np.ndarray:
    """For visits sorted by name and date: where a nest begins, perhaps under an old name."""
    name, fates = draft.places[order], draft.fates[order]
    apart = gaps(name, draft.days["date"][order]) > draft.options.max_interval
    begins = apart & ~firsts(name) & np.isin(fates, GOING)
    # One stray visit in another year is a typing error. A finished nest followed by a whole new
    # series is a name used again, and in a file with that habit a short series is one too.
    followed = np.append(~apart[1:], False)
    finished = np.isin(np.roll(fates, 1), (*ENDED, Fate.UNKNOWN))
    clear = begins & followed & finished
    if "year" in draft.roles:
        new_year = np.diff(draft.years[order], prepend=0) != 0
        reused = begins & new_year & (followed | clear.any())
    else:
        reused = begins if clear.sum() >= 3 else clear
    if reused.any():
        draft.note(
            f"A name from an earlier season is used again for {counted(int(reused.sum()), 'nest')}."
        )
    return firsts(name) | reused


def _flag_far_dates(draft: Draft, order: np.ndarray, nest: np.ndarray, day: np.ndarray) -> None:
    """Where a nest's visits fall into groups far apart, blame all but the likeliest group."""
    apart = gaps(nest[order], day[order]) > draft.options.max_interval
    far = apart & ~firsts(nest[order])
    if not far.any():
        return
    group = np.cumsum(apart)
    visits = pd.DataFrame({"at": order, "nest": nest[order], "day": day[order], "group": group})
    visits = visits[visits["nest"].isin(nest[order][far])]
    visits["size"] = visits.groupby("group")["at"].transform("size")
    visits["near"] = -abs(visits["day"] - np.median(day[order]))
    best = visits.sort_values(["size", "near"]).groupby("nest").last()
    strays = visits["at"][visits["group"] != visits["nest"].map(best["group"])].to_numpy()
    likeliest = best["at"].to_dict()

    def problem(i: int) -> str:
        other = likeliest[nest[i]]
        apart = f"{abs(day[i] - day[other]):,.0f} days from its visit on"
        date, other_date = draft.text("date", i), draft.text("date", other)
        return f"{draft.nest(i)} has a visit on {date}, {apart} {other_date}"

    draft.flag_long(strays, np.full(len(strays), np.inf), problem)


def _ties(draft: Draft, day: np.ndarray) -> np.ndarray:
    """The active visits that share their day with a failure of the same nest."""
    visit = draft.nests * 1e7 + day
    return pd.Index(visit[draft.meanings == Fate.ALIVE]).isin(visit[draft.failed])
