"""Faulty rows, and whether leaving them out could decide the result.

Dropping rows biases survival if it removes a larger share of the failures than of the successes,
or the reverse. The limits on those shares are ours.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nestlib.errors import InputError, listed
from nestlib.notices import Message, Option, joined

KINDS_SHOWN = 6
EVEN = 0.1  # The successes and failures lost are in balance if their shares differ by no more.
MOST_LOST, MOST_LOST_EVENLY = 0.5, 0.75  # Beyond these, the rest may not stand for the study.


class Fault(NamedTuple):
    """Faults with one remedy are of one kind."""

    row: int
    reason: str
    remedy: str
    table: str = ""  # The table that has the row, if it is not that of the records.

    @property
    def located(self) -> str:
        """The reason, for a list of rows that does not name their table."""
        return f"in {self.table}, {self.reason}" if self.table else self.reason


class Outcomes(NamedTuple):
    """Counts of nests; or of intervals, where the rows do not say which nest is theirs."""

    successes: int = 0
    failures: int = 0
    unread: int = 0  # These could be either.


class FaultyRecords(InputError):
    """A refusal that keeps the whole list of which its message shows a part."""

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = tuple(faults)


def by_kind(
    faults: Sequence[Fault], name: str = "", *, remedies: bool = True, most: int = KINDS_SHOWN
) -> list[str]:
    """A line for each kind of fault: its first row in full, then a count and a few more rows."""
    kinds = defaultdict(list)
    for fault in faults:
        kinds[fault.remedy].append(fault)
    commonest = sorted(kinds, key=lambda remedy: -len(kinds[remedy]))[:most]
    lines: list[str] = []
    for remedy, (first, *rest) in kinds.items():
        if remedy in commonest:
            rows = [fault.row for fault in rest]
            where = f"{'row' if len(rest) == 1 else 'rows'} {_runs(rows)}" if rest else ""
            more = f" The same problem is in {where} ({len(rest) + 1:,} in all)." if rest else ""
            advice = (" ", remedy) if remedies and remedy else ()
            row = ", ".join(filter(None, [first.table or name, f"row {first.row}"]))
            lines.append(Message(f"{row}: {first.reason}.{more}", *advice))
    if others := [fault.row for fault in faults if fault.remedy not in commonest]:
        row = ", ".join(filter(None, [name, f"row {_runs(others)}"]))
        lines.append(f"{row}: other problems ({len(others):,} in all).")
    return lines


def _runs(rows: list[int]) -> str:
    """The first few runs of rows, such as "2-5, 9"."""
    runs = np.split(rows[:1000], np.flatnonzero(np.diff(rows[:1000]) != 1) + 1)
    shown = listed(f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs[:5])
    if len(runs) > 5 or len(rows) > 1000:
        return f"{shown}, ..."
    return shown


def shares_lost(lost: Outcomes, kept: Outcomes) -> tuple[float, float]:
    """The most that can have gone of the successes, and of the failures."""
    successes, failures = lost.successes + lost.unread, lost.failures + lost.unread
    return (
        successes / max(successes + kept.successes + kept.unread, 1),
        failures / max(failures + kept.failures + kept.unread, 1),
    )


def decides_the_answer(lost: Outcomes, kept: Outcomes) -> bool:
    """Whether most of either outcome is lost. An even loss of both leaves the rate as it was."""
    successes, failures = shares_lost(lost, kept)
    even = abs(successes - failures) <= EVEN and not lost.unread
    return max(successes, failures) > (MOST_LOST_EVENLY if even else MOST_LOST)


def cost(lost: Outcomes, kept: Outcomes) -> str:
    """What leaving the rows out removes, and which way that moves the estimate."""
    if not any(lost):
        return "removes no success and no failure"
    if kept.unread:
        nests = f"{sum(lost):,} of the {sum(lost) + sum(kept):,} nests"
        return f"removes {nests}. Removing any that failed raises the estimate"
    unclear = "whose fate is not clear. Removing any that failed raises the estimate"
    if not lost.successes and not lost.failures:
        return f"removes no known success or failure, but {lost.unread:,} {unclear}"
    text = (
        f"removes {lost.successes:,} of the {lost.successes + kept.successes:,} usable successes"
        f" and {lost.failures:,} of the {lost.failures + kept.failures:,} usable failures"
    )
    successes, failures = shares_lost(lost._replace(unread=0), kept)
    if abs(successes - failures) > 0.02:
        text += f". That {'raises' if failures > successes else 'lowers'} the estimate of survival"
    if lost.unread:
        text += f". It also removes {lost.unread:,} {unclear}"
    return text


def refusal(
    name: str, faults: Sequence[Fault], lost: Outcomes, kept: Outcomes, how: str
) -> FaultyRecords:
    them = "this row" if len(faults) == 1 else f"these {len(faults):,} rows"
    lines = by_kind(faults, name)
    if decides_the_answer(lost, kept):
        lines.append(
            f"Leaving {them} out {cost(lost, kept)}. That could change the result too much, so it"
            f" is not allowed. Fix the rows, or check how the table was read: {how}."
        )
    else:
        result = f" to leave {them} out. That {cost(lost, kept)}."
        lines.append(Message("Or use ", Option("skip_invalid", True), result))
    if len(faults) > 3:
        lines.append(Message("To list all these rows, use ", Option("save_faults", "FILE"), "."))
    return FaultyRecords(joined("\n", lines), faults)
