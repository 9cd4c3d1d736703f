"""Nest records in the one form that every estimate uses: left-truncated, censored intervals.

A *spell* is a stretch of one nest's history. The nest `survived` a known number of days. If
`lost_in` is above 0, it then failed on an unknown one of that many more days (interval censoring).
Otherwise the spell ends with the nest alive (right censoring). No spell covers the days before a
nest was found (left truncation).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nestlib.errors import InputError, counted
from nestlib.notices import (
    Message,
    Notice,
    Option,
    Wording,
    as_argument,
    by_shift,
    in_errors,
)
from nestlib.survival.accounts import Accounts, Reason
from nestlib.survival.faults import (
    Fault,
    Outcomes,
    by_kind,
    cost,
    decides_the_answer,
    refusal,
)
from nestlib.words import as_label

# The columns of the spells. Those that a layout need not give have a default.
COLUMNS: dict[str, Any] = {
    "nest": None,  # A number for the nest.
    "row": None,  # The row of the user's table at which the spell begins.
    "count": None,  # How many nests it stands for.
    "start": None,  # Its first day, counted from day 1 of the season.
    "age": None,  # The nest's age on that day, as the records count it.
    "survived": None,  # The days that the nest then survived.
    "lost_in": None,  # The further days within which it failed, or 0.
    "cause": None,  # Of that failure.
    "fledged": None,  # Whether the spell ends in success.
    "unknown": None,  # Whether the nest's fate is unknown.
    "sure": None,  # The days up to the last active visit.
    "window": None,  # The days from that visit to the one that found the nest over.
    "visits_listed": None,  # False if the days survived may hold visits that are not recorded.
    "ended": False,  # Whether the nest was only seen to be over, and may have fledged.
    "age_error": np.float32(0),  # The nest may be this many days older.
    "hatching_age": np.float32(np.nan),  # In days from the first egg, if that day is recorded.
    "fledging_age": np.float32(np.nan),
    "season": np.int8(0),  # A number for the year in which the season began.
    "place": np.int8(0),  # With `date`, it finds the nest's days in a table of daily covariates.
    "date": np.float32(np.nan),
}

Unit = Literal["visit", "interval", "nest"]
# A failure lies between two visits, unless its "day" is given, or only its "stage". With MARK's
# "last-active" it does too, but a success is dated by the last visit at which it was active.
Ending = Literal["visits", "last-active", "day", "stage"]


class Monitoring(NamedTuple):
    """What one row of the records held, and how it dated a nest's end."""

    unit: Unit = "interval"
    ending: Ending = "visits"


def with_declared_columns(spells: pd.DataFrame) -> pd.DataFrame:
    absent = {name: value for name, value in COLUMNS.items() if name not in spells}
    defaults = {name: value for name, value in absent.items() if value is not None}
    return spells.assign(**defaults)[list(COLUMNS)].reset_index(drop=True)


def usual_gap(spells: pd.DataFrame) -> float:
    """The mean length of the intervals in which nests were seen to end."""
    ends = spells["count"] * (spells["window"] > 0)
    return float(ends @ spells["window"] / ends.sum()) if ends.any() else 1.0


def count_nests(spells: pd.DataFrame) -> int:
    """How many nests these spells belong to."""
    return int(spells.drop_duplicates("nest")["count"].sum())


def quantile(values: ArrayLike, counts: ArrayLike, share: ArrayLike = 0.5) -> np.ndarray:
    """NumPy's nanquantile, as if each value were written out `counts` times.

    NumPy takes weights too, but then does not interpolate.
    """
    values, counts = (np.ravel(part) for part in np.broadcast_arrays(values, counts))
    order = np.argsort(values)[: np.isfinite(values).sum()]
    if not len(order):
        return np.full(np.shape(share), np.nan)
    ends = np.cumsum(counts[order])
    place = np.multiply(share, ends[-1] - 1)
    low, high = values[order][np.searchsorted(ends, [np.floor(place), np.ceil(place)], "right")]
    return np.asarray(low + (high - low) * (place % 1))


@dataclass(frozen=True)
class Fledging:
    """The rule for a fledged nest's last days. Its basis is "stated", "inferred" or "default"."""

    rule: str = "on-visit"
    basis: str = "default"
    note: Notice | None = None
    last_day: str = "date"  # What a successful nest's last recorded day is called.
    alternative: pd.DataFrame | None = None  # If in doubt, the spells by the other rule.


@dataclass(frozen=True)
class DailyTable:
    """Covariates by place and date."""

    name: str
    frame: pd.DataFrame

    @staticmethod
    def key(place: np.ndarray, date: np.ndarray) -> pd.Index:
        return pd.Index(place * 1e7 + np.floor(date + 1e-9))

    def on(self, name: str, place: np.ndarray, date: np.ndarray) -> np.ndarray:
        """NaN for a day that it lacks."""
        return np.append(self.frame[name], np.nan)[
            self.frame.index.get_indexer(self.key(place, date))
        ]


@dataclass(frozen=True)
class NestRecords:
    """Spells of watching. Make these with `read_nests`.

    A spell begins on day `start` of the season at nest `age`. The nest `survived` so many days,
    and then, if `lost_in` is above 0, failed at some time within that many more. It stands for
    `count` nests. `unknown` marks a nest of unknown fate, which is censored when last active.

    Parameters
    ----------
    spells, variables
        Tables with a row for each spell: its days, and its covariates.
    reading, excluded
        How the file was read, and the faulty rows left out.
    notes, warnings
        Sentences on both. Printing the records shows them.

    Examples
    --------
    >>> import nestlib
    >>> nests = nestlib.read_nests("params/records/made_up_nests.csv")
    >>> nests.nests, nests.failures, round(nests.exposure)
    (226, 92, 2982)
    """

    name: str
    layout: str
    spells: pd.DataFrame
    variables: pd.DataFrame
    titles: Mapping[str, str]  # The variable for each column, as the file names it.
    stand_ins: Mapping[str, str]  # Variables that are Time or NestAge, but fixed for an interval.
    nest_names: pd.DataFrame | None
    unwatched: int | None  # Nests that add no days; None if rows do not say which nest is theirs.
    day_one: int | None  # The day of the year of day 1, if the records have dates.
    first_age: int | None  # A nest's age on the day of its first egg, if the records settle it.
    skip_invalid: bool = False
    notes: tuple[Notice, ...] = ()
    warnings: tuple[Notice, ...] = ()
    excluded: tuple[Fault, ...] = ()
    reading: Any = None  # How the file was read. The models only quote it.
    lost: Outcomes = field(default_factory=Outcomes)  # What went with the excluded rows.
    fledging: Fledging = field(default_factory=Fledging)
    daily: DailyTable | None = None  # With it, spells have a `place` and a `date`.
    stages: Mapping[str, int] = field(default_factory=dict)  # Their days, given a nesting period.
    split: bool = False  # Whether a spell moves from stage to stage by age.
    days: int | Mapping[str, int] | None = None  # The nesting period, if one was given.
    # For each nest of unknown fate: its number, its `count`, its `age` when last active, and the
    # `window` of days from then to the visit that could not tell.
    unresolved: pd.DataFrame | None = None
    ended: bool = False  # Whether some "failures" were only seen to be over, and may have fledged.
    year: str | None = None  # The variable that holds the year, if there is one.
    monitoring: Monitoring = field(default_factory=Monitoring)
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)  # Of pandas Categoricals.
    # For each variable from a joined table: that table's name, and each row's row there, or -1.
    origins: Mapping[str, pd.Series] = field(default_factory=dict)
    accounts: Accounts = field(kw_only=True)  # Every nest in the file, used or not.

    @property
    def nests(self) -> int | None:
        """Those that are used, and those that add no exposure."""
        if self.unwatched is None:
            return None
        return count_nests(self.spells) + self.unwatched

    @cached_property
    def failures(self) -> int:
        return int(self.spells["count"] @ (self.spells["lost_in"] > 0))

    @cached_property
    def exposure(self) -> float:
        """Mayfield's nest-days. A failure's interval counts for half, unless its day is known."""
        share = 1 if self.monitoring.ending == "day" else 0.5
        spells = self.spells
        return float(spells["count"] @ (spells["survived"] + share * spells["lost_in"]))

    @cached_property
    def sample_size(self) -> float:
        """MARK's sample size for AICc: the days known survived, plus the failures."""
        return float(self.spells["count"] @ self.spells["survived"]) + self.failures

    @property
    def staged(self) -> bool:
        """Whether the days are divided among stages. A row for a whole nest seldom does that."""
        stages = self.variables["stage"].nunique() if "stage" in self.variables else 0
        return self.split or (stages > 1 and self.monitoring.unit != "nest")

    @property
    def censoring(self) -> str:
        """What is done with a nest of unknown fate, in words that follow "Such a nest"."""
        if self.layout == "fixed":
            return "adds no exposure"
        if self.monitoring.ending == "stage":
            return "counts only for the stages that it is known to have completed"
        if self.monitoring.ending == "day":
            return "counts as surviving to the end of its recorded exposure"
        return "counts only until it was last seen active"

    def timeline(self) -> pd.DataFrame:
        """When each nest was found, last active and last checked: as days of the year, if known."""
        spells = self.spells
        start = spells["start"] + (self.day_one or 1) - 1
        names = "row " + spells["row"].astype(str)
        if self.nest_names is not None:
            parts = (part.astype(object).map(as_label) for _, part in self.nest_names.items())
            names = reduce(lambda a, b: a + " " + b, parts)
        active = start + spells["survived"]
        days = pd.DataFrame({"nest": names, "found": start, "last_active": active})
        days["last_checked"] = active + spells["lost_in"]
        nests = days.groupby(spells["nest"]).agg(
            {"nest": "first", "found": "min", "last_active": "max", "last_checked": "max"}
        )
        return nests.set_index("nest").sort_values(["found", "last_checked"], kind="stable")

    def subset(self, keep: np.ndarray, reason: Reason = Reason.CONDITION) -> Self:
        """The records with only these spells."""
        parts = {name: getattr(self, name) for name in ("spells", "variables", "nest_names")}
        kept = {n: p[keep].reset_index(drop=True) for n, p in parts.items() if p is not None}
        return replace(self, **kept, accounts=self.accounts.after(kept["spells"], reason))

    def excluding(self, faults: Sequence[Fault], other_nests: int = 0) -> Self:
        """Tell of rows that were left out, or refuse if that is not allowed or would mislead.

        So many `other_nests` may be hidden in those rows, beside the nests in the accounts.
        """
        how = str(self.reading)
        lost = self.accounts.outcomes(Reason.FAULTY, Reason.MISSING_VALUE)
        lost = lost._replace(unread=max(lost.unread + other_nests, self.lost.unread))
        kept = self.accounts.outcomes(Reason.USED)
        if faults and (not self.skip_invalid or decides_the_answer(lost, kept)):
            raise refusal(self.name, faults, lost, kept, how)
        if not self.spells[["survived", "lost_in"]].any(axis=None):
            text = (
                "none of the remaining nests has any days of exposure, so there is nothing to"
                " estimate"
            )
            check = Message("Check any ", Option("where"), f", and how the table was read: {how}.")
            raise InputError(f"{self.name}: {text}. ", check)
        if not faults:
            return self
        excluded = (*self.excluded, *faults)
        text = f"Leaving out {counted(len(excluded), 'row')} {cost(lost, kept)}."
        notice = by_shift("rows-left-out", self.shift_from(lost), text)
        notes, warnings = (
            tuple(old for old in notices if old.code != notice.code)
            for notices in (self.notes, self.warnings)
        )
        records = replace(self, excluded=excluded, lost=lost, notes=notes, warnings=warnings)
        return records.noticing(notice)

    def shift_from(self, lost: Outcomes) -> float:
        """How far these nests would move the daily risk, if watched as long as the others.

        The unit is the standard error of the log of Mayfield's risk, 1 / sqrt(failures).
        """
        if not self.failures:
            return in_errors(lost.failures + lost.unread, None)
        spells = self.spells
        failing = spells["nest"].isin(spells["nest"][spells["lost_in"] > 0])
        days = spells["count"] * (spells["survived"] + spells["lost_in"] / 2)
        to_failure = days[failing].sum() / self.failures
        to_success = days[~failing].sum() / max(count_nests(spells[~failing]), 1)
        # The nests whose fate is not clear may all have failed, or all have survived.
        failures = lost.failures + np.array([lost.unread, 0])
        added_days = failures * to_failure + (sum(lost) - failures) * max(to_success, to_failure)
        shifts = np.log1p(failures / self.failures) - np.log1p(added_days / days.sum())
        return float(abs(shifts).max() * np.sqrt(self.failures))

    def left_out(self) -> list[str]:
        """A sentence for each kind of row that was left out."""
        return [f"Left out {line}" for line in by_kind(self.excluded, remedies=False)]

    @property
    def summary(self) -> str:
        nests = ""
        if self.accounts.unit == "nest":
            nests = f"{counted(self.accounts.nests(Reason.USED), 'nest')} with "
        failures = counted(self.accounts.failures(Reason.USED), "failure")
        exposure = round(self.exposure, 1)
        unit = "nest-day" if exposure == 1 else "nest-days"
        return f"{nests}{failures} in {exposure:,.10g} {unit}"

    def noticing(self, *notices: Notice) -> Self:
        """The records with these notes and warnings added."""
        notes = (*self.notes, *(notice for notice in notices if notice.level == "note"))
        warnings = (*self.warnings, *(notice for notice in notices if notice.level == "warning"))
        return replace(self, notes=notes, warnings=warnings)

    def describe(self, wording: Wording = as_argument) -> str:
        notes = [note.worded(wording) for note in (*self.notes, self.fledging.note) if note]
        warnings = (f"Warning: {text.worded(wording)}" for text in self.warnings)
        return "\n".join(
            [f"{self.summary}.", *self.accounts.describe(), *notes, *warnings, *self.left_out()]
        )

    __repr__ = describe
