"""A table under a reading, on its way to becoming nest records, and the faults found so far."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nestlib.errors import listed
from nestlib.notices import Message, Notice, Option, note, warning
from nestlib.options import ReadOptions
from nestlib.records import identity
from nestlib.records.contents import Contents
from nestlib.records.in_order import gaps
from nestlib.records.reading import FATE_OPTIONS, Reading, no_column
from nestlib.records.roles import DAYS, FATES, VISIT_DAYS, Columns, as_written
from nestlib.records.words import BLANK, CODES, FINAL, UNEXPLAINED, Fate, key, meaning_of
from nestlib.survival.faults import Fault
from nestlib.tables import values
from nestlib.tables.table import Table, as_text, free_title

if TYPE_CHECKING:
    from nestlib.records.layouts.layout import Layout, Step

TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sums?|mean)\b.{0,20}", re.IGNORECASE)


@dataclass(eq=False, repr=False)
class Draft:
    """Arrays here have an element for each row of the table, by position.

    `roles` are the reading's columns, and any that its layout's steps have made from those.
    """

    table: Table
    roles: Columns
    layout: "Layout"
    reading: Reading
    options: ReadOptions

    def __post_init__(self) -> None:
        self.fate_role = "status" if "status" in self.roles else "fate"
        self.notes: list[Notice] = []
        self.warnings: list[Notice] = []
        self.faults: dict[int, Fault] = {}
        self.sound = np.ones(len(self.table.frame), dtype=bool)
        # On one row of each nest of unknown fate: the days from its last active visit to that one.
        self.unresolved = np.full(len(self.sound), np.nan)
        self.spare = ~self.sound  # Rows that are no nest's own, such as totals and copies.
        label = (self.roles.get("box") or self.roles.get("nest") or list(self.table.frame)[:1])[-1]
        self.spare[self.table.once(("totals", label), lambda: self._totals(label))] = True
        self.flag(self.spare, lambda _: "this is a row of totals, and not a record", "Delete it.")
        misshapen = self.table.misshapen
        remedy = "Look for a missing value, or for a stray comma or space within one."
        self.flag(np.array(list(misshapen), dtype=int), misshapen.__getitem__, remedy)

    def changed(self, table: Table, note_text: str = "", **roles: list[str]) -> "Draft":
        """The same reading of a table that has been reshaped. A role with no titles is dropped."""
        if note_text:
            table = replace(table, notes=[*table.notes, note("reading", note_text)])
        kept = {role: titles for role, titles in (self.roles | roles).items() if titles}
        return replace(self, table=table, roles=kept)

    def adding(self, role: str, title: str, cells: np.ndarray, note_text: str = "") -> "Draft":
        """With a new column of numbers or words in this role."""
        title = free_title(title, self.table.frame)
        column = cells if cells.dtype.kind == "f" else as_text(cells.astype(object))
        table = replace(self.table, frame=self.table.frame.assign(**{title: column}))
        return self.changed(table, note_text, **{role: [title]})

    def through(self, steps: tuple["Step", ...]) -> "Draft":
        """After these steps, which are taken only once for a table."""

        def work() -> tuple[Table, Columns] | None:
            last = reduce(lambda draft, step: step(draft), steps, self)
            return None if last is self else (last.table, last.roles)

        if not (reshaped := self.table.once(steps, work)):
            return self
        return replace(self, table=reshaped[0], roles=reshaped[1])

    @cached_property
    def contents(self) -> Contents:
        return Contents(self.table, self.options.dates)

    def note(self, text: str) -> None:
        self.notes.append(note("reading", text))

    def warn(self, code: str, text: str, *remedy: str | Option) -> None:
        self.warnings.append(warning(code, text, *remedy))

    def column(self, role: str) -> pd.Series:
        return self.table.cells(self.roles[role][-1:] if role == "nest" else self.roles[role])

    def title(self, role: str) -> str:
        return "+".join(self.roles[role])

    def text(self, role: str, i: int) -> str:
        """A cell as the user typed it."""
        cells = (self.table.frame[title].array[i] for title in self.roles[role])
        return " ".join(BLANK if pd.isna(cell) else values.as_label(cell)[:60] for cell in cells)

    def nest(self, i: int) -> str:
        return f"nest {self.text('nest', i)}" if "nest" in self.roles else "the nest"

    def row(self, i: int) -> int:
        return int(self.table.frame.index[i])

    def rows(self, which: np.ndarray) -> str:
        return listed(self.table.frame.index[which])

    def flag(self, which: np.ndarray, problem: Callable[[int], str], remedy: str) -> None:
        """Mark rows, by mask or position, as faulty. A row keeps the first fault found in it."""
        source = self.table.source
        for i in map(int, np.flatnonzero(which) if which.dtype == bool else which):
            if self.sound[i]:
                self.sound[i] = False
                place = f"in {self.table.frame[source].array[i]}, " if source else ""
                self.faults[i] = Fault(self.row(i), place + problem(i), remedy)

    def flag_nest(self, which: np.ndarray, problem: str, remedy: str) -> None:
        """For a problem that is told of the row's nest, such as "failed twice"."""
        self.flag(which, lambda i: f"{self.nest(i)} {problem}", remedy)

    def flag_unread(
        self, role: str, which: np.ndarray, wanted: str, remedy: str, fill: str = ""
    ) -> None:
        title, blank = self.title(role), self.column(role).isna().to_numpy()
        fill_in = Message(f"Fill in {title}", fill, ".")
        self.flag(which & blank, lambda _: f"{title} is blank", fill_in)
        unread = f"which is not {wanted}"
        self.flag(which, lambda i: f"{title} is {self.text(role, i)!r}, {unread}", remedy)

    def flag_long(self, which: np.ndarray, days: np.ndarray, problem: Callable[[int], str]) -> None:
        """Refuse a span that is more likely a mistyped date than a nest."""
        most = self.options.max_interval
        look = f"Look for a mistyped date. If a gap of over {most} days is correct, raise "
        remedy = Message(look, Option("max_interval"), ".", self.new_year_hint)
        self.flag(which[days > most], problem, remedy)

    def _totals(self, title: str) -> np.ndarray:
        frame = self.table.frame
        if frame[title].dtype.kind == "f":  # Numbers hold no such word.
            return np.empty(0, dtype=int)
        labels = [text for text in values.categories(frame[title])[1] if TOTAL.fullmatch(text)]
        rows = np.flatnonzero(frame[title].isin(labels))
        # A nest may be called Total, but then it has all that the others have.
        return rows[frame.iloc[rows].isna().any(axis=1) | (rows == len(frame) - 1)]

    def numbers(self, role: str) -> np.ndarray:
        return self.table.numbers(self.roles[role][0])

    def need_numbers(self, role: str) -> np.ndarray:
        found = self.numbers(role)
        remedy = f"Correct {self.title(role)}, using a point for decimals."
        self.flag_unread(role, ~(found >= 0), "a number of 0 or more", remedy)
        return found

    @cached_property
    def dates(self) -> values.Dates | None:
        """All the columns of days, which are read together, in the order of `DAYS`."""
        columns = [self.roles[role] for role in DAYS if role in self.roles]
        dated = self.roles.keys() & VISIT_DAYS
        return self.table.dates(columns, self.reading.dates) if dated else None

    @cached_property
    def days(self) -> dict[str, np.ndarray]:
        roles = (role for role in DAYS if role in self.roles)
        return dict(zip(roles, self.dates.days, strict=True)) if self.dates else {}

    @property
    def date_kind(self) -> str | None:
        return self.dates.kind if self.dates else None

    def need_days(self, role: str, where: np.ndarray | bool = True) -> np.ndarray:
        """A role's days. A row is faulty if it holds no day, unless it is blank and not `where`."""
        assert self.dates
        wrong = np.isnan(self.days[role]) & (where | self.column(role).notna().to_numpy())
        wanted = " ".join(filter(None, ["a", self.dates.order, self.dates.kind]))
        self.flag_unread(role, wrong, wanted, "Write every date one way, such as 2021-05-03.")
        return self.days[role]

    def use_times(self, tied: Callable[[dict[str, np.ndarray]], np.ndarray]) -> None:
        """Add the times of day, if they part a failure from a visit `tied` with it."""
        if not tied(self.days).any():
            return
        times = {role: values.times_of_day(self.column(role)) for role in self.days}
        known = np.concatenate([time[np.isfinite(time)] for time in times.values()])
        if len(known):
            usual = np.median(known)
            timed = {r: days + np.nan_to_num(times[r], nan=usual) for r, days in self.days.items()}
            if tied(timed).sum() < tied(self.days).sum():
                self.days = timed
                self.note(
                    "Times of day are used, because they separate two visits on the same date."
                )

    @property
    def fate_words(self) -> pd.Series:
        """The fates as written. Codes are made text once, however many readings are tried."""

        def work() -> pd.Series:
            codes, texts = values.categories(self.column(self.fate_role))
            words = pd.Categorical(texts, pd.Index(texts, dtype=object).unique())
            return pd.Series(words.take(codes, allow_fill=True))

        return self.table.once(("words", *self.roles[self.fate_role]), work)

    @property
    def fate_title(self) -> str:
        """The user's columns that the fates come from, whatever has been made of them."""
        columns = self.reading.columns
        own = [role for role in FATES if role in columns] or ["history", "eggs", "young"]
        own = own[-1:] if self.layout.unit == "nest" else own
        return " or ".join(as_written(role, columns) for role in own if role in columns)

    @property
    def has_own_words(self) -> bool:
        """Whether the fates are in the user's words, and not in ours for her counts."""
        return bool(self.reading.columns.keys() & {*FATES, "history"})

    @property
    def ended_words(self) -> list[str]:
        return [text for text, fate in self.reading.fates.items() if fate == Fate.OVER]

    @property
    def only_ended(self) -> np.ndarray:
        """The rows that say that a nest was over, but not how."""
        words = self.ended_words
        return values.by_category(self.fate_words, words.__contains__, "" in words)

    @cached_property
    def meanings(self) -> np.ndarray:
        """Each row's fate. Unlike `fates`, this finds no fault with one that is unread."""
        known = defaultdict(lambda: Fate.UNREAD, self.reading.fates)
        known |= dict.fromkeys(self.ended_words, Fate.FAILED)  # Until `prepare_study` sorts them.
        return values.by_category(self.fate_words, known.__getitem__, known[""]).astype(np.int8)

    @property
    def failed(self) -> np.ndarray:
        return self.meanings == Fate.FAILED

    @cached_property
    def fates(self) -> np.ndarray:
        unread = self.meanings == Fate.UNREAD
        remedy = Message("Say what a word means with ", FATE_OPTIONS, ".")
        if_blank = Message(", or use ", Option("unknown", BLANK))
        self.flag_unread(self.fate_role, unread, "a word that nestlib knows", remedy, if_blank)
        return self.meanings

    def successes(self, nest: np.ndarray, day: np.ndarray) -> np.ndarray:
        """The rows that say a nest ended well: fledged, or a word that only ever ends one."""
        found, column = self.fates == Fate.FLEDGED, self.fate_words
        alive = [text for text, fate in self.reading.fates.items() if text and fate == Fate.ALIVE]
        final = [text for text in alive if not meaning_of(text) or key(text) in FINAL]
        if final and len(alive) > 1 and self.has_own_words:
            last = day == pd.Series(day).groupby(nest).transform("max").to_numpy()
            for text in final:
                rows = values.by_category(column, text.__eq__, False)
                found |= rows & bool(last[rows].all())
        return found

    def causes(self) -> np.ndarray:
        """Each row's cause of failure: from its own column, or else from the word for its fate."""
        no_cause = {"", *UNEXPLAINED, "empty", "nocount", *map(key, self.ended_words)}
        failing = {key(text) for text, fate in self.reading.fates.items() if fate == Fate.FAILED}
        failing -= no_cause
        # A lone code only means failed. So does 1 or "yes", unless causes are numbered.
        no_cause |= {word for word in failing if len(failing) == len(word) == 1}
        if sum(map(str.isdigit, failing)) <= 1:
            no_cause.update(CODES)

        def cause(text: str) -> str | None:
            return None if key(text) in no_cause else text.lower()

        from_word = values.by_category(self.fate_words, cause, None)
        if "cause" not in self.roles:
            return from_word
        given = values.by_category(self.column("cause"), str.lower, None)
        return np.where(self.column("cause").isna(), from_word, given)

    @cached_property
    def counts(self) -> np.ndarray:
        """How many nests each row stands for."""
        if "count" not in self.roles:
            return np.ones(len(self.sound))
        found = self.need_numbers("count")
        ignore = "If that column is not a number of nests, ignore it with "
        remedy = Message(ignore, no_column("count"), ".")
        wrong = (found % 1 > 0) | (found > 1e9)
        self.flag_unread("count", wrong, "a whole number of nests", remedy)
        return found

    @property
    def new_year_hint(self) -> str:
        if self.date_kind != "day number":
            return ""
        return " After the new year, continue the day numbers (366, 367, ...), or use dates."

    @cached_property
    def names(self) -> np.ndarray:
        """A number for each distinct name of a nest; -1 for a blank."""

        def work() -> np.ndarray:
            frame, titles = self.table.frame, self.roles["nest"]
            codes = frame.groupby(titles, dropna=False, sort=False).ngroup()
            return np.where(frame[titles].isna().all(axis=1), -1, codes)

        return np.asarray(self.table.once(("names", *self.roles["nest"]), work))

    @cached_property
    def years(self) -> np.ndarray:
        """A number for each row's year; -1 for a blank."""
        if "year" not in self.roles:
            return np.zeros(len(self.sound), int)
        if "nest" not in self.roles:
            return values.categories(self.column("year"))[0].astype(np.int64)

        def work() -> np.ndarray:
            years = pd.factorize(identity.key_values(self.column("year"), self.names))[0]
            if self.date_kind == "date" and "date" in self.days and self.layout.unit != "nest":
                return identity.starting_years(years, self.names, self.days["date"])
            return years

        return np.asarray(self._once("years", work))

    @cached_property
    def keys(self) -> dict[str, pd.Series]:
        """The places, populations and species that tell nests of one name apart."""

        def work() -> dict[str, pd.Series]:
            frame, unit = self.table.frame, self.layout.unit
            titles = [t for t in identity.places_in(frame) if t not in self.roles["nest"]]
            keys = {title: identity.key_values(frame[title], self.names) for title in titles}
            if "keys" in self.roles:  # What told boxes apart also tells their nests apart.
                return {title: keys[title] for title in self.roles["keys"]}
            if unit == "nest" or not keys:
                return keys
            nests = identity.numbered(self.names, self.years)
            day = self.days.get("date") if unit == "visit" else None
            return {t: key for t, key in keys.items() if identity.tells_apart(key, nests, day)}

        return dict(self._once("keys", work))

    def _once(self, name: str, work: Callable[[], object]) -> Any:
        columns = (tuple(self.roles.get(role, ())) for role in ("nest", "year", "date"))
        return self.table.once((name, self.layout.unit, self.reading.dates, *columns), work)

    @cached_property
    def full_names(self) -> np.ndarray:
        """A number for each name within its keys, whatever the year."""
        return identity.numbered(self.names, *self.keys.values()) if self.keys else self.names

    @property
    def places(self) -> np.ndarray:
        """A number for each name. Numbered days start again each year, so then years differ too."""
        return self.full_names if self.date_kind == "date" else self.nests

    def in_seasons(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows in order of name and date; and for those, a number for each name and season."""
        day = self.days.get("date", np.zeros(len(self.sound)))
        order = np.lexsort((day, self.places))
        new_season = gaps(self.places[order], day[order]) > self.options.max_interval
        return order, np.cumsum(new_season) - 1

    @cached_property
    def nests(self) -> np.ndarray:
        """A number for each row's nest, by full name and year. A row with no name is alone."""
        alone = np.arange(len(self.sound))
        if "nest" not in self.roles or self.layout.unit == "nest":
            return alone
        named = self.full_names * (self.years.max(initial=0) + 2) + self.years + 1
        return np.asarray(pd.factorize(np.where(self.names < 0, -1 - alone, named))[0])
