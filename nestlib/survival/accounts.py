"""Every nest in the file, and the reason why any nest or failure is not in the analysis.

Each step that removes spells says why. A nest, or its outcome, is booked under the first reason
that removes it. So what is used and what is left out add up to what the file held.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np
import pandas as pd

from nestlib.errors import counted
from nestlib.survival.faults import Outcomes


class Outcome(IntEnum):
    SUCCESS = 0  # It had not failed when it was last seen.
    FAILURE = 1
    UNKNOWN = 2
    UNREAD = 3  # Its fate is in a faulty row.
    ENDED = 4  # It failed or fledged. It counts as a failure until its age tells which.


class Reason(IntEnum):
    USED = 0
    CONDITION = 1
    UNMATCHED = 2
    FAULTY = 3
    FOUND_FAILED = 4
    NO_EXPOSURE = 5
    NO_AGE = 6
    AFTER_CUTOFF = 7
    MISSING_VALUE = 8


REASONS = {
    Reason.CONDITION: "outside the condition on rows",
    Reason.UNMATCHED: "only in the table of nests",
    Reason.FAULTY: "faulty rows",
    Reason.FOUND_FAILED: "already failed when found",
    Reason.NO_EXPOSURE: "no days of exposure",
    Reason.NO_AGE: "no age, so any ending may have been a failure",
    Reason.AFTER_CUTOFF: "after the cutoff age",
    Reason.MISSING_VALUE: "a model needs a value that is missing",
}


@dataclass(frozen=True)
class Accounts:
    """Each array has an element for each nest, at the number that its spells have."""

    unit: str  # It is "interval" if the rows do not say which nest is theirs.
    count: np.ndarray
    outcome: np.ndarray
    ended_by: np.ndarray  # For a nest that only ended: the greatest age that it can have reached.
    nest_reason: np.ndarray
    outcome_reason: np.ndarray  # A nest may lose its last rows, and keep the earlier ones.

    def after(self, spells: pd.DataFrame, reason: Reason, among: np.ndarray | bool = True) -> Self:
        """Book what these spells lack, `among` some nests, under this reason."""
        gone = np.bincount(spells["nest"], minlength=len(self.count)) == 0
        no_failure = np.bincount(spells["nest"], spells["lost_in"], len(self.count)) == 0
        return self.without(gone & among, (gone | self.failed & no_failure) & among, reason)

    def without(self, nests: np.ndarray | bool, outcomes: np.ndarray, reason: Reason) -> Self:
        def booked(reasons: np.ndarray, which: np.ndarray | bool) -> np.ndarray:
            return np.where(which & (reasons == Reason.USED), np.int8(reason), reasons)

        return replace(
            self,
            nest_reason=booked(self.nest_reason, nests),
            outcome_reason=booked(self.outcome_reason, outcomes),
        )

    def with_cutoff(self, age: int) -> Self:
        """A nest that had ended by this age failed, and one that ended later may have fledged."""
        ended = self.outcome == Outcome.ENDED
        outcome = np.where(ended & (self.ended_by <= age), Outcome.FAILURE, self.outcome)
        outcome = np.where(ended & (self.ended_by > age), Outcome.UNKNOWN, outcome)
        return replace(self, outcome=outcome)

    @property
    def failed(self) -> np.ndarray:
        return (self.outcome == Outcome.FAILURE) | (self.outcome == Outcome.ENDED)

    def nests(self, *reasons: Reason) -> int:
        return int(self.count @ np.isin(self.nest_reason, reasons))

    def failures(self, *reasons: Reason) -> int:
        return int(self.count @ (self.failed & np.isin(self.outcome_reason, reasons)))

    def outcomes(self, *reasons: Reason) -> Outcomes:
        own = self.count * np.isin(self.outcome_reason, reasons)
        totals = np.bincount(self.outcome, own, len(Outcome)).astype(int).tolist()
        unclear = totals[Outcome.UNREAD] + totals[Outcome.ENDED]
        return Outcomes(totals[Outcome.SUCCESS], totals[Outcome.FAILURE], unclear)

    def to_dict(self) -> dict[str, Any]:
        def counts(*reasons: Reason) -> dict[str, int]:
            return {"nests": self.nests(*reasons), "failures": self.failures(*reasons)}

        rows = ({"reason": text, **counts(reason)} for reason, text in REASONS.items())
        left_out = [row for row in rows if row["nests"] or row["failures"]]
        used = counts(Reason.USED)
        return {"unit": self.unit, **counts(*Reason), "used": used, "left_out": left_out}

    def table(self) -> pd.DataFrame:
        counts = self.to_dict()
        rows = {"In the file": counts}
        rows |= {f"Left out: {row['reason']}": row for row in counts["left_out"]}
        rows["Used"] = counts["used"]
        table = pd.DataFrame(rows.values(), list(rows), ["nests", "failures"])
        return table.rename(columns={"nests": f"{self.unit}s"}).rename_axis("Records")

    def describe(self) -> list[str]:
        """What was left out, in words, if anything was."""
        counts = self.to_dict()
        if not counts["left_out"]:
            return []

        def both(row: dict[str, Any]) -> str:
            return f"{counted(row['nests'], self.unit)} and {counted(row['failures'], 'failure')}"

        parts = "; ".join(f"{both(row)} ({row['reason']})" for row in counts["left_out"])
        return [f"The file holds {both(counts)}. We left out {parts}."]
