"""A table on its way to becoming nest records, and the faults found in it so far."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from nestlib.errors import InputError
from nestlib.records.columns import Roles, simplify
from nestlib.records.nests import Fault
from nestlib.records.options import ReadOptions
from nestlib.tables import values
from nestlib.tables.table import Table


@dataclass
class Draft:
    """Arrays here have an element for each row of the table, by position."""

    table: Table
    roles: Roles
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: dict[int, Fault] = field(default_factory=dict)
    date_kind: str | None = None
    dated_at_end: bool = False  # Whether a row's date is the end of its interval.

    def __post_init__(self) -> None:
        self.sound = np.ones(len(self.table.frame), dtype=bool)
        self.failures = ~self.sound
        rows = self.table.frame.index
        self.flag(
            rows.isin(list(self.table.misshapen)),
            lambda i: self.table.misshapen[rows[i]],
            "Look for a missing value, or for a stray comma or space within one.",
        )

    def column(self, role: str) -> pd.Series:
        return self.table.frame[self.roles[role][0]]

    def text(self, role: str, i: int) -> str:
        """A cell as the user typed it."""
        cells = (self.table.frame[title].array[i] for title in self.roles[role])
        return " ".join(
            f"{cell:.15g}" if isinstance(cell, float) else str(cell)[:60] for cell in cells
        )

    def nest(self, i: int) -> str:
        return f"nest {self.text('nest', i)}" if "nest" in self.roles else "the nest"

    def row(self, i: int) -> int:
        return int(self.table.frame.index[i])

    def flag(self, which: np.ndarray, problem: Callable[[int], str], remedy: str) -> None:
        """Mark rows, by mask or position, as faulty. A row keeps the first fault found in it."""
        for i in map(int, np.flatnonzero(which) if which.dtype == bool else which):
            if self.sound[i]:
                self.sound[i] = False
                self.faults[i] = Fault(self.row(i), problem(i), remedy)

    def flag_unread(self, role: str, which: np.ndarray, wanted: str, remedy: str) -> None:
        title, blank = self.roles[role][0], self.column(role).isna().to_numpy()
        self.flag(which & blank, lambda _: f"{title} is blank", "Fill in the blanks.")
        self.flag(
            which, lambda i: f"{title} is {self.text(role, i)!r}, which is not {wanted}", remedy
        )

    def numbers(self, role: str, *, least: float = -np.inf, required: bool = True) -> np.ndarray:
        found = values.numbers(self.column(role), self.table.decimal_commas)
        wrong = ~(found >= least) & (required | self.column(role).notna().to_numpy())
        wanted = "a number" if least < 0 else f"a number from {least:g} up"
        self.flag_unread(role, wrong, wanted, "Correct the numbers, using a point for decimals.")
        return found

    def dates(self, *roles: str) -> list[np.ndarray]:
        """The days in these columns, which are read together with any date of the first egg."""
        extra = ["first_egg"] if "first_egg" in self.roles else []
        given = [self.column(role) for role in (*roles, *extra)]
        read = values.dates(given, self.options.dates, self.table.name, self.table.decimal_commas)
        self.date_kind = read.kind
        if read.order:
            self.notes.append(f"Dates are read {read.order}.")
        remedy = "Write every date one way, such as 2021-05-03."
        for role, days in zip(roles, read.days, strict=False):
            self.flag_unread(
                role, np.isnan(days), f"a {read.order or ''} {read.kind}".replace("  ", " "), remedy
            )
        self.first_egg = read.days[-1] if extra else None
        return read.days[: len(roles)]

    def counts(self) -> np.ndarray:
        """How many nests each row stands for."""
        if "count" not in self.roles:
            return np.ones(len(self.sound))
        title = self.roles["count"][0]
        if (
            simplify(title) == "count"
            and "nest" in self.roles
            and "count" not in self.options.column
        ):
            raise InputError(
                f"{self.table.name}: does {title} count nests, or something in them? If nests, "
                f'pass --column "count={title}"; if not, --column count= .'
            )
        found = self.numbers("count", least=0)
        remedy = "If that column is not a number of nests, pass --column count= to ignore it."
        self.flag_unread(
            "count", (found % 1 > 0) | (found > 1e9), "a whole number of nests", remedy
        )
        return found

    def flag_long(self, which: np.ndarray, days: np.ndarray, problem: Callable[[int], str]) -> None:
        """Refuse a span that is more likely a mistyped date than a nest."""
        most = self.options.max_interval
        remedy = f"Look for a mistyped date. If over {most} days is right, raise --max-interval."
        self.flag(which[days > most], problem, remedy + self.new_year_hint)

    @property
    def new_year_hint(self) -> str:
        numbered = self.date_kind == "day number"
        return " After the new year, number the days on from 365, or use dates." * numbered

    @cached_property
    def names(self) -> np.ndarray:
        """A number for each distinct name of a nest; -1 for a blank."""
        parts = self.table.frame[self.roles["nest"]]
        codes = np.zeros(len(parts), dtype=np.int64)
        for _, part in parts.items():
            own = values.categories(part)[0]
            codes = pd.factorize(codes * (own.max(initial=0) + 2) + own)[0]
        return np.where(parts.isna().all(axis=1), -1, codes)

    def years(self) -> np.ndarray:
        return (
            values.categories(self.column("year"))[0]
            if "year" in self.roles
            else np.zeros(len(self.sound), int)
        )
