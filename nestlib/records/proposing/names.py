"""Two nests under one name, or one nest under two, would pass for sound records."""

import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile

import numpy as np
import pandas as pd

from nestlib.errors import listed
from nestlib.notices import Message, Notice, Option, doubt, note, warning
from nestlib.records import identity
from nestlib.records.draft import Draft
from nestlib.records.in_order import gaps
from nestlib.records.reading import Question, which_column
from nestlib.records.roles import titles_in
from nestlib.records.vocabulary import is_called
from nestlib.records.words import ENDED, GOING, Fate
from nestlib.tables.values import categories

MOST_NESTS_IN_A_BOX = 3  # in a season, on average


def check_names(draft: Draft) -> Iterator[Question | Notice]:
    """Questions, and warnings."""
    yield from _pooled_populations(draft)
    if not draft.reading.columns.keys() & {"nest", "box"} or "history" in draft.roles:
        return
    if draft.layout.unit == "nest":
        return
    role = "box" if "box" in draft.roles else "nest"
    if draft.keys:
        text = f"Rows with the same {draft.title('nest')} are different nests if they differ in"
        yield note("reading", f"{text} {listed(draft.keys)}.")
    doubts = _shared_names(draft, role)
    if role == "nest" and role not in draft.options.column:
        doubts = chain(doubts, _attempts(draft))
    if role == "box":
        doubts = chain(doubts, _merged_boxes(draft))
    yield from islice(doubts, 1)
    if "status" in draft.roles:
        yield from _like_names(draft, role)
        yield from _over_the_new_year(draft)


def _pooled_populations(draft: Draft) -> Iterator[Notice]:
    for title, cells in draft.table.frame.items():
        if is_called(title, "population") and (kinds := cells.nunique()) > 1:
            text = (
                f"The column {title} has {kinds} different values, and all are analysed together."
                " The result is their average, which may be true of none of them."
            )
            yield warning("pooled-species", text, "To choose one, use ", Option("where"), ".")


def _shared_names(draft: Draft, role: str) -> Iterator[Question | Notice]:
    """A name with two values of a key, where the rows do not show that it is two nests."""
    title, frame = draft.title("nest"), draft.table.frame
    # Intervals that each have their own fate give the same result, whichever nest is theirs.
    joined_up = draft.roles.keys() & {"status", "final_fate"}
    places = identity.places_in(frame) if joined_up else draft.keys
    for place in filter(None, [*places, draft.table.source]):
        if place in draft.roles["nest"]:
            continue
        others = (key for other, key in draft.keys.items() if other != place)
        rows = pd.DataFrame({
            "nest": identity.numbered(draft.names, draft.years, *others),
            "place": identity.key_values(frame[place], draft.names),
        })  # fmt: skip
        rows = rows[draft.names >= 0].dropna()
        pairs = rows.drop_duplicates()
        if (shared := pairs[pairs["nest"].duplicated()]).empty:
            continue
        # If a name comes to an end in each place, they are different nests.
        ends = rows[np.isin(draft.meanings[rows.index], ENDED)].drop_duplicates()
        twice = ends["nest"].duplicated().sum() > shared["nest"].nunique() / 2
        apart = f"{place}+{title}"
        if place in draft.keys:
            alone = rows[~rows.duplicated(keep=False) & rows["nest"].isin(shared["nest"])]
            if "status" not in draft.roles:  # Many nests have only one interval.
                alone = alone[alone["place"].map(rows["place"].value_counts()) == 1]
            whole = "status" not in draft.roles or ends["nest"].duplicated().any()
            if alone.empty and whole:
                continue
            shared = shared if alone.empty else alone
        i = int(shared.index[0])
        problem = f"In row {draft.row(i)}, {draft.nest(i)} has more than one {place}."
        use = Message("If these are different nests, use ", Option("column", {role: apart}))
        named = role in draft.options.column
        if place in draft.keys or (named and twice):
            text = Message(problem, " ", use, f"; if not, correct {place}.")
            yield which_column(text, role, apart if twice else None, [apart])
        elif not named:
            text = Message(problem, " ", use, "; if not, ", Option("column", {role: title}), ".")
            yield which_column(text, role, apart if twice else None, [apart, title])
        elif place != draft.table.source:
            effect = "It is taken as one nest. If they are different nests, survival is biased."
            yield warning("shared-names", f"{problem} {effect}", use, ".")


def _attempts(draft: Draft) -> Iterator[Question]:
    """Nests go on after their end, and some column, such as the attempt, puts that right."""
    if "date" not in draft.days or len(draft.sound) > 100_000:
        return
    ended = np.isin(draft.meanings, ENDED)
    alive = draft.meanings == Fate.ALIVE

    def revivals(nests: np.ndarray) -> int:
        order = np.lexsort((draft.days["date"], nests))
        soon = gaps(nests[order], draft.days["date"][order]) <= draft.options.max_interval
        return int(np.sum(soon & alive[order] & np.roll(ended[order], 1)))

    if (before := revivals(draft.nests)) < 2:
        return
    taken, nest = titles_in(draft.roles), draft.title("nest")
    for title in (title for title in draft.table.frame if title not in taken):
        apart = identity.numbered(draft.nests, draft.table.frame[title])
        if not revivals(apart) and apart.max() - draft.nests.max() <= 1.5 * before:
            asked = f"Does {title} distinguish different nests that have the same name?"
            text = f"Some nests are active again after they ended. {asked}"
            yield which_column(text, "nest", None, [f"{nest}+{title}", nest])
            return


def _merged_boxes(draft: Draft) -> Iterator[Question | Notice]:
    """Boxes fill and empty too often, and some column, such as the wood, puts that right."""
    order, season = draft.in_seasons()
    clear = ~np.isin(draft.meanings[order], (Fate.UNKNOWN, Fate.UNREAD))
    order, season = order[clear], season[clear]
    occupied = pd.Series(draft.meanings[order] == Fate.ALIVE)

    def begun_and_ended(boxes: np.ndarray) -> tuple[int, int]:
        earlier = occupied.groupby(boxes).shift(fill_value=False)
        return int(np.sum(occupied & ~earlier)), int(np.sum(earlier & ~occupied))

    before, _ = begun_and_ended(season)
    if before <= MOST_NESTS_IN_A_BOX * len(np.unique(season[occupied])):
        return
    taken, box = titles_in(draft.roles), draft.title("box")
    choices = []
    for title, cells in draft.table.frame.drop(columns=list(taken), errors="ignore").items():
        begun, ended = begun_and_ended(identity.numbered(season, cells.iloc[order]))
        # A column that only tells of the nest, such as its female, would leave no nest an end.
        if begun < 0.6 * before and ended > begun / 2:
            choices.append(f"{title}+{box}")
    if not choices:
        return
    text = f"Each {box} fills and empties so often that different boxes may have the same name."
    if "box" in draft.options.column:
        text += " Their visits would then be mixed, which biases survival."
        yield warning(
            "shared-names", text, "If so, use ", Option("column", {"box": choices[0]}), "."
        )
    else:
        yield which_column(f"{text} Which columns name a box?", "box", None, [*choices, box])


def _like_names(draft: Draft, role: str) -> Iterator[Question | Notice]:
    codes, names = categories(draft.column("nest"))

    def has(*kinds: Fate) -> np.ndarray:
        return (
            np.bincount(codes[(codes >= 0) & np.isin(draft.meanings, kinds)], minlength=len(names))
            > 0
        )

    def told(groups: list[list[int]]) -> str:
        return listed((" and ".join(names[i] for i in group[:3]) for group in groups), 5)

    seen, ended = has(*GOING), has(*ENDED, Fate.UNKNOWN)
    # A box may lie unused.
    lone = np.flatnonzero(has(Fate.FAILED) & ~seen & (role == "nest")).tolist()
    unfinished = np.flatnonzero(seen & ~ended).tolist()
    bare = _bare(names)
    kind = pd.factorize(np.array(bare, dtype=object))[0]
    # Names that each have a whole story are different nests.
    doubtful = (np.bincount(kind) > 1) & (np.bincount(kind, ~(seen & ended) | (role == "box")) > 0)
    alike = [np.flatnonzero(kind == k).tolist() for k in np.flatnonzero(doubtful)[:50]]
    slips = [[j, i] for i in lone[:50] for j in unfinished[:5000] if _one_slip(bare[i], bare[j])]
    if split := [group for group in alike + slips if np.isin(group, lone).any()]:
        yield Question(
            f"A nest is seen only as a failure, and another has a similar name: {told(split)}."
            " Spell each nest one way. If it had really failed before it was found, delete its"
            " row, which adds no information.",
            None,
        )
    elif alike:
        text = f"Some names differ only in case, spacing, punctuation or zeros: {told(alike)}."
        if role in draft.options.column:
            text += " They are taken as different nests. If they are not, some days are miscounted."
            yield doubt("similar-names", doubtful.sum(), text, "Spell each nest one way.")
        else:
            text += (
                " Spell each nest one way, or, if they are different nests, confirm the column of"
                " names."
            )
            yield which_column(text, role, None, [draft.title("nest")])
    elif len(lone):
        yield doubt(
            "seen-only-failed",
            len(lone),
            f"Nest {told([[i] for i in lone])} is seen only as a failure, and so adds no"
            " information. If its earlier visits are missing, or under another name, survival is"
            " too high.",
        )


def _bare(names: list[str]) -> list[str]:
    """Names without case, spacing, punctuation or leading zeros; in one text, as they are many."""
    text = "\0".join(names).lower()
    text = re.sub(r"(?<=\d)(?:[^\w\0]|_)+(?=\d)", "\1", text)  # 1-11 is not 11-1.
    return re.sub(r"[^\w\0\1]|_|(?<!\d)0+(?=\d)", "", text).split("\0")[: len(names)]


def _one_slip(name: str, other: str) -> bool:
    """Whether a letter is dropped, swapped or typed for a digit. N12, N13 and M12 are all usual."""
    if min(len(name), len(other)) < 3:
        return False
    for _ in range(2):  # Take off what they share at the start, then at the end.
        same = sum(takewhile(bool, map(str.__eq__, name, other)))
        name, other = name[same:][::-1], other[same:][::-1]
    if (name + other).isdecimal():
        return False
    if len(name) == len(other) == 1:
        return name.isdecimal() or other.isdecimal()
    return len(name + other) == 1 or (len(name) == 2 and name == other[::-1])


def _over_the_new_year(draft: Draft) -> Iterator[Question]:
    """With days of the year, a year column would cut a nest in two on 1 January."""
    if draft.date_kind != "day number" or "year" not in draft.roles:
        return
    day, year = draft.days["date"], draft.numbers("year")
    late = (day > 345) & (day <= 366) & (draft.meanings == Fate.ALIVE)
    early = day < 21
    crossing = set(zip(draft.full_names[late], year[late] + 1, strict=True))
    if crossing.intersection(zip(draft.full_names[early], year[early], strict=True)):
        text = (
            "Some nests continue from the end of one year into the next. Which columns make the"
            " date?"
        )
        yield which_column(text, "date", f"{draft.title('year')}+{draft.title('date')}", [])
