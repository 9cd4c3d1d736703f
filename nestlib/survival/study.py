"""The prepared study, which is all that the models take. `preparing.prepare` makes it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from nestlib.errors import InputError
from nestlib.survival.accounts import Reason
from nestlib.survival.formula import Formula
from nestlib.survival.records import NestRecords, count_nests
from nestlib.words import as_label

Period = int | Mapping[str, int]  # The nesting period, whole or by stage.
Level = TypeVar("Level", str, float)


def total_days(days: Period) -> int:
    parts = days.values() if isinstance(days, Mapping) else [days]
    if not all(isinstance(part, Real) for part in parts):
        raise InputError(f"days: give whole days, in all or for each stage, and not {days!r}.")
    total = sum(parts)
    if total < 1:
        raise InputError("days: the nesting period must be 1 day or more.")
    return total


@dataclass(frozen=True, repr=False, kw_only=True)
class Study(NestRecords):
    """Nest records whose ages, stages, fledging and rows are settled.

    Its spells have the columns that `records.COLUMNS` declares, and each adds some exposure.
    """

    first_age: int  # A nest's recorded age on the day of its first egg.
    first_age_guessed: bool = False
    measured_days: int | None = None  # The nesting period that a brood table shows, if no `days`.
    rates_by_stage: bool = False  # Whether each stage gets its own rate, if no model is given.
    formulas: tuple[Formula, ...] = ()  # The models for which every row has all its values.
    unplaced: "Study | None" = None  # As it was before a nesting period changed its spells.

    @property
    def ages(self) -> pd.Series:
        """The days from each spell's first egg to its start."""
        return self.spells["age"] - self.first_age

    @property
    def lengths(self) -> np.ndarray:
        """The days in each spell: those survived, and the whole of any failure's interval."""
        return np.asarray(self.spells["survived"] + self.spells["lost_in"])

    @property
    def weather(self) -> set[str]:
        """The covariates that come from a table by place and date."""
        return set(self.daily.frame) if self.daily else set()

    @property
    def can_be_fitted(self) -> bool:
        return bool(self.failures and self.spells["survived"].any())

    @property
    def failures_dated(self) -> bool:
        """Whether failures are dated by visits, and not only by the stage in which they fell."""
        spells = self.spells
        return not ((spells["lost_in"] > 0) & (spells["window"] == 0)).any()

    def in_order(self, name: str, values: Iterable[Level]) -> list[Level]:
        """Categories as her DataFrame ordered them, or else sorted. The first is the baseline."""
        places = {label.lower(): i for i, label in enumerate(self.levels.get(name, ()))}
        return sorted(values, key=lambda value: (places.get(as_label(value).lower(), 0), value))

    def with_exposure(self) -> Self:
        """Without the spells that add no days. A nest that loses them all is still counted."""
        watched = self.lengths > 0
        if watched.all():
            return self
        kept = self.subset(watched, Reason.NO_EXPOSURE)
        if self.unwatched is None:
            return kept
        gone = count_nests(self.spells) - count_nests(kept.spells)
        return replace(kept, unwatched=self.unwatched + gone)
