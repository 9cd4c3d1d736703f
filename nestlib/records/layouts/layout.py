"""What a layout declares."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nestlib.notices import Notice
from nestlib.records.contents import Contents
from nestlib.records.draft import Draft
from nestlib.records.evidence import Shown, failure_comes_last
from nestlib.records.reading import Question
from nestlib.records.roles import AGES, Columns
from nestlib.survival.records import Ending, Unit
from nestlib.tables.table import Table

Step = Callable[[Draft], Draft]
Findings = Iterable[Question | Notice]
Spells = tuple[pd.DataFrame, np.ndarray]  # The spells, and the nest of each row of the table.
Chosen = Mapping[str, str]  # The columns that the user has named.
COMMON = "stage cause age_day1 age first_egg hatch_date year female territory young eggs".split()


@dataclass(frozen=True, eq=False)
class Layout:
    name: str
    description: str  # It follows "The table is".
    row: str  # It answers "What does one row hold?"
    example: str
    needs: tuple[str, ...]  # "a|b+c" is met by the role a, or by b and c together.
    extras: tuple[str, ...]
    unit: Unit  # What one row holds.
    spells: Callable[[Draft], Spells]

    # The rest is optional. The first three change the table, each at its own time.
    unpivot: Callable[[Table], Table] | None = None  # Before its columns are named.
    reshape: tuple[Step, ...] = ()  # Before the words for fates are settled.
    regroup: tuple[Step, ...] = ()  # After that.
    names: Mapping[str, list[str]] = field(default_factory=dict)  # In place of the usual ones.
    standard: Collection[str] | None = None  # If given, only such titles can settle the layout.
    allowed: Callable[[Columns], bool] = lambda _: True
    offered: Callable[[Contents], bool] = lambda _: True  # As a choice, if its columns fit.
    doubt: Callable[[Contents, Columns, Chosen], str] = lambda *_: ""  # Why names are not enough.
    check: Callable[[Draft], Findings] = lambda _: ()
    failure_shown: Callable[[Draft, np.ndarray, np.ndarray], Shown] = failure_comes_last
    ending: Ending = "visits"
    from_start: bool = False  # Whether each nest was watched from its beginning, at the age of 0.
    marks_codes: bool = False  # Whether 1 means failed by convention.

    @property
    def ways(self) -> list[list[list[str]]]:
        """For each need, the sets of roles that can meet it."""
        return [[way.split("+") for way in need.split("|")] for need in self.needs]

    @property
    def needed(self) -> list[str]:
        return [role for ways in self.ways for way in ways for role in way]

    @property
    def roles(self) -> tuple[str, ...]:
        common = [role for role in COMMON if not (self.from_start and role in AGES)]
        return tuple(dict.fromkeys((*self.needed, *self.extras, *common)))

    def lacking(self, roles: Collection[str]) -> list[list[list[str]]]:
        """The ways of each need that these roles do not meet."""
        return [ways for ways in self.ways if not any(set(roles) >= set(way) for way in ways)]
