"""Nest records in the one form that every estimate uses."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from nestlib.errors import InputError, listed

FAULTS_IN_FULL = 100


class Fault(NamedTuple):
    row: int
    reason: str
    remedy: str


@dataclass(frozen=True)
class NestRecords:
    """Spells of watching. Make these with `read_nests`.

    A spell begins on day `start` of the season at nest `age`. The nest `survived` so many days,
    and then, if `lost_in` is above 0, failed at some time within that many more. It stands for
    `count` nests. `variables` and `nest_names` have a row for each spell.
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
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    excluded: tuple[Fault, ...] = ()

    @property
    def nests(self) -> int | None:
        if self.unwatched is None:
            return None
        return int(self.spells.drop_duplicates("nest")["count"].sum()) + self.unwatched

    @property
    def failures(self) -> int:
        return int(self.spells["count"] @ (self.spells["lost_in"] > 0))

    @property
    def exposure(self) -> float:
        """Mayfield's nest-days, in which the interval of a failure counts for half."""
        return float(self.spells["count"] @ (self.spells["survived"] + self.spells["lost_in"] / 2))

    @property
    def sample_size(self) -> float:
        """MARK's sample size for AICc: the days known survived, plus the failures."""
        return float(self.spells["count"] @ self.spells["survived"]) + self.failures

    @property
    def staged(self) -> bool:
        """Whether the days are divided among stages. A row for a whole nest seldom does that."""
        stages = self.variables["stage"].nunique() if "stage" in self.variables else 0
        return stages > 1 and self.layout != "summary"

    def timeline(self) -> pd.DataFrame:
        """When each nest was found, last active and last checked: as days of the year, if known."""
        spells = self.spells
        start = spells["start"] + (self.day_one or 1) - 1
        names = "row " + spells["row"].astype(str)
        if self.nest_names is not None:
            parts = (
                part.astype(object).map("{:.15g}".format if part.dtype.kind == "f" else str)
                for _, part in self.nest_names.items()
            )
            names = reduce(lambda a, b: a + " " + b, parts)
        active = start + spells["survived"]
        days = pd.DataFrame(
            {
                "nest": names,
                "found": start,
                "last_active": active,
                "last_checked": active + spells["lost_in"],
            }
        )
        nests = days.groupby(spells["nest"]).agg(
            {"nest": "first", "found": "min", "last_active": "max", "last_checked": "max"}
        )
        return nests.set_index("nest").sort_values(["found", "last_checked"], kind="stable")

    def subset(self, keep: np.ndarray) -> "NestRecords":
        """The records with only these spells."""
        parts = {name: getattr(self, name) for name in ("spells", "variables", "nest_names")}
        kept = {
            name: part[keep].reset_index(drop=True)
            for name, part in parts.items()
            if part is not None
        }
        return replace(self, **kept)

    def excluding(self, faults: Sequence[Fault], failures: int) -> "NestRecords":
        """Own up to rows that were left out, or refuse if leaving them out was not allowed."""
        if faults and not self.skip_invalid:
            raise InputError(describe(self.name, faults))
        if self.spells.empty:
            raise InputError(
                f"{self.name}: no nest that is left was watched over any days, so there is nothing "
                "to estimate. Check the dates, the fates and any --where."
            )
        warnings = self.warnings
        if failures:
            warnings += (
                (
                    f"Failures among the rows left out: {failures}. Dropping failures raises the"
                    " estimate of survival."
                ),
            )
        return replace(self, excluded=(*self.excluded, *faults), warnings=warnings)

    @property
    def summary(self) -> str:
        nests = "" if self.nests is None else f"{self.nests:,} nests with "
        return f"{nests}{self.failures:,} failures in {self.exposure:,.10g} nest-days"

    def __repr__(self) -> str:
        left_out = [f"Left out row {fault.row}: {fault.reason}." for fault in self.excluded]
        return "\n".join(
            [
                f"{self.summary}.",
                *self.notes,
                *(f"Warning: {text}" for text in self.warnings),
                *left_out,
            ]
        )


def _runs(rows: list[int]) -> str:
    """Rows in order, such as "2-5, 9"."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return listed((f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs), 1000)


def describe(name: str, faults: Sequence[Fault]) -> str:
    """Every faulty row, those with one reason together, and then the remedies."""
    rows = defaultdict(list)
    for fault in sorted(faults):
        rows[fault.reason].append(fault.row)
    lines = [
        f"{name}, {listed(f'row {row}' for row in numbers)}: {reason}."
        if len(numbers) <= 10
        else f"{name}: {reason}, in rows {_runs(numbers)}."
        for reason, numbers in list(rows.items())[:FAULTS_IN_FULL]
    ]
    if rest := [row for numbers in list(rows.values())[FAULTS_IN_FULL:] for row in numbers]:
        lines.append(f"There are faults too in rows {_runs(sorted(rest))}.")
    lines += filter(None, dict.fromkeys(fault.remedy for fault in faults))
    them = "this row" if len(faults) == 1 else f"these {len(faults):,} rows"
    return "\n".join(
        [
            *lines,
            "Or pass --skip-invalid (in a parameter file, skip_invalid: true) "
            f"to leave {them} out.",
        ]
    )
