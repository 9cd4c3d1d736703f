"""What each column holds, judged from its cells and not from its name."""

import re
from functools import cache, cached_property

import numpy as np
import pandas as pd

from nestlib.errors import InputError
from nestlib.records.identity import keys_in, numbered
from nestlib.records.in_order import dates_fit_exposure
from nestlib.records.roles import DAYS, FATES, Columns, as_written
from nestlib.records.words import CODES, LIVED, Fate, key, likely_meaning, meaning_of
from nestlib.tables import values
from nestlib.tables.table import Table, simplify

ROWS = 3000  # Enough to tell what a column is.
MOST_FATES = 60


class Contents:
    """The first rows of a table. Here a date in parts is a column too: `year+month+day`."""

    def __init__(self, table: Table, order: str | None = None) -> None:
        self.table, self.order = table, order
        self.frame = table.frame.head(ROWS).reset_index(drop=True)
        for title, cells in self.frame.select_dtypes("category").items():
            self.frame[title] = cells.cat.remove_unused_categories()
        self.parts = {"+".join(parts): parts for parts in _dates_in_parts(self.frame)}
        for name, parts in self.parts.items():
            self.frame[name] = values.join_date(self.frame[parts])
        # Each column is asked about again for every role and layout.
        self.counts, self.numbers = cache(self._counts), cache(self._numbers)
        self.kind, self.holds_fates = cache(self._kind), cache(self._holds_fates)

    def titles(self, name: str) -> list[str]:
        return self.parts.get(name, [name])

    def _counts(self, title: str) -> pd.Series:
        """How often each text comes, the commonest first."""
        codes, texts = values.categories(self.frame[title])
        counts = np.bincount(codes[codes >= 0], minlength=len(texts))
        by_text = pd.Series(counts, pd.Index(texts, dtype=object))
        return by_text.sort_values(ascending=False, kind="stable")

    def _numbers(self, title: str) -> np.ndarray:
        return values.numbers(self.frame[title], self.table.decimal_commas)

    def _kind(self, title: str) -> str:
        """What most of its cells are: "date", "number", "text", or with none, "blank"."""
        if self.frame[title].dtype.kind == "f" and abs(self.frame[title]).max() < 20_000:
            return "number"
        counts = self.counts(title).head(40)
        if counts.empty:
            return "blank"
        if counts[[values.is_date(text) for text in counts.index]].sum() > counts.sum() / 2:
            return "date"
        numeric = np.isfinite(self.numbers(title)).sum() > self.frame[title].count() / 2
        return "number" if numeric else "text"

    def fits(self, role: str, title: str) -> bool:
        """Whether the column could play the role at all."""
        kind = self.kind(title)
        if role in FATES:
            distinct = len(self.counts(title))
            whole = kind == "number" and distinct <= 15 and not (self.numbers(title) % 1 > 0).any()
            return whole or (kind == "text" and distinct <= MOST_FATES) or self.holds_fates(title)
        if role in DAYS:
            return kind == "date" or (kind == "number" and not self.is_coded(title))
        if role in ("exposure", "total_exposure", "eggs", "hatched", "young"):
            return kind == "number"
        return kind != "blank" and title not in self.parts

    def is_coded(self, title: str) -> bool:
        few = np.nanmax(self.numbers(title), initial=0) <= 1
        return few and all(key(text) in CODES for text in self.counts(title).index)

    def is_tally(self, title: str) -> bool:
        """Whether it counts something, as `fledged` often counts young."""
        return self.kind(title) == "number" and bool((self.numbers(title) > 1).any())

    def _holds_fates(self, title: str) -> bool:
        """Whether most cells are words for a fate, among them both failure and survival."""
        if self.kind(title) != "text":
            return False
        counts = self.counts(title).head(MOST_FATES)
        if not any(map(meaning_of, counts.index)) and len(counts) > 12:  # Names, and not codes.
            return False
        fates = np.array([meaning_of(text) or likely_meaning(text) for text in counts.index])
        mostly_fates = counts[fates > 0].sum() > 0.6 * self.frame[title].count()
        return bool(mostly_fates and Fate.FAILED in fates and np.isin(fates, LIVED).any())

    @cached_property
    def days(self) -> dict[str, np.ndarray]:
        """Each column that could hold days, in numbers that can be compared."""
        found = {t: self.numbers(t) for t in self.frame if self.kind(t) == "number"}
        dated = [title for title in self.frame if self.kind(title) == "date"]
        for title in dated:
            readings = []
            for order in [self.order] if self.order else ["day-first", "month-first"]:
                try:
                    readings.append(values.dates([self.frame[title]], order, "").days[0])
                except InputError:
                    readings.append(np.full(len(self.frame), np.nan))
            found[title] = min(readings, key=lambda days: np.isnan(days).sum())
        return {title: days for title, days in found.items() if self.fits("date", title)}

    def nests(self, titles: list[str], *also: str) -> np.ndarray:
        """A number for each name within all its keys, and its values of `also`."""
        source = [self.table.source] if self.table.source else []
        keys = [*titles, *keys_in(self.table.frame), *source, *also]
        return numbered(*(self.frame[title] for title in keys))

    def share_alone(self, columns: Columns, *roles: str) -> float:
        """The share of rows whose nest, with its values of these roles, is on no other row."""
        nests = self.nests(columns["nest"], *(t for role in roles for t in columns.get(role, [])))
        return float(np.mean(np.bincount(nests)[nests] == 1))

    def fixed_in_nests(self, title: str, columns: Columns) -> bool:
        """Whether it varies between nests that have several rows, but never within one."""
        if "nest" not in columns or self.share_alone(columns) > 0.5:
            return False
        cells, nests = self.frame[title], self.nests(columns["nest"])
        several = np.bincount(nests)[nests] > 1
        return bool(cells.groupby(nests).nunique().max() == 1 < cells[several].nunique())

    def fits_dates(self, title: str, columns: Columns) -> tuple[float, float] | None:
        """How often it is the days since a nest's last date, and until its next; if dates tell."""
        day = self.days.get(as_written("date", columns))
        if day is None or "nest" not in columns:
            return None
        return dates_fit_exposure(self.nests(columns["nest"]), day, self.numbers(title))

    def revisited(self, name: str) -> bool:
        """Whether most rows come within two weeks of another of their nest, by every date."""
        nests, dated = self.nests([name]), [t for t in self.days if self.kind(t) == "date"]
        steps = (pd.Series(self.days[t]).sort_values().groupby(pd.Series(nests)) for t in dated)
        return bool(dated) and all((step.diff() <= 14).mean() > 0.6 for step in steps)

    def chained(self, nests: np.ndarray, start: str, end: str) -> bool:
        """Whether most rows start on the day that their nest's previous row ended."""
        if start not in self.days or end not in self.days:
            return False
        order = np.lexsort((self.days[end], nests))
        follows = np.diff(nests[order]) == 0
        joined = self.days[start][order[1:]] == self.days[end][order[:-1]]
        return bool(len(follows) and follows.mean() > 0.3 and joined[follows].mean() > 0.8)

    def same(self, role: str, one: str, other: str) -> bool:
        """Whether two columns tell the same, such as a date and its day of the year."""
        if role in ("nest", "box", *FATES):
            codes, other_codes = (pd.factorize(self.frame[title])[0] for title in (one, other))
            return np.array_equal(codes, other_codes)
        if role not in DAYS:
            return bool(np.allclose(self.numbers(one), self.numbers(other), equal_nan=True))
        apart = self.days[one] - self.days[other]
        shifts = np.unique(np.floor(apart[np.isfinite(apart)]))
        return bool((np.diff(shifts) > 300).all())


def _dates_in_parts(frame: pd.DataFrame) -> list[list[str]]:
    """Each month column that has a column for its day, with those and any year."""
    by_name = {simplify(title): title for title in frame}
    found = []
    for name, month in by_name.items():
        if part := re.fullmatch(r"(.*?)(?:month|^mon?$|^mm$)(.*)", name):
            year, day = (
                [by_name.get(f"{part[1]}{word}{part[2]}") for word in words]
                for words in (("year", "yr", "yyyy"), ("day", "dd", "date", "dayofmonth"))
            )
            small = [t for t in day if t and np.mean(values.numbers(frame[t]) > 31) < 0.02]
            if small and np.isfinite(values.numbers(frame[small[0]])).any():
                years = [t for t in (*year, by_name.get("year"), by_name.get("yr")) if t]
                found.append([*years[:1], month, small[0]])
    return found
