"""Warnings, notes and remedies as data, which each front end words in its own terms.

>>> pooled = warning("pooled-species", "Two species are pooled.", "Use ", Option("where", "a > 1"))
>>> pooled.code, pooled.text, pooled.options
('pooled-species', 'Two species are pooled.', [Option(name='where', value='a > 1')])
>>> print(pooled)
Two species are pooled. Use where='a > 1'
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple, Self

MOST_BIAS = 0.65  # standard errors. With more, a 95% interval covers less than 90% of the time.
MOST_IN_SUMMARY = 3

# Where the alternative cannot be calculated, a warning is ranked as if it had one of these shifts.
DECISIVE = math.inf  # The result may mean nothing, as when successes and failures are swapped.
BIASED = 1.0  # The estimate may be wrong by an unknown amount.
IMPRECISE = MOST_BIAS  # Only an interval, or a lesser result, is in doubt.


class Option(NamedTuple):
    """A key of a parameter file, with the value to give it if there is one."""

    name: str
    value: Any = None


Wording = Callable[[Option], str]


def as_argument(option: Option) -> str:
    """An option as a Python user writes it."""
    if option.name == "save_faults":
        return "the attribute `faults` of this error"
    return option.name if option.value is None else f"{option.name}={option.value!r}"


class Message(str):
    """Text that keeps the options in it as data. It reads as the `wording` puts them."""

    parts: tuple[str | Option, ...]
    wording: Wording

    def __new__(cls, *parts: str | Option, wording: Wording = as_argument) -> Self:
        flat = tuple(inner for part in parts for inner in getattr(part, "parts", [part]))
        words = (wording(part) if isinstance(part, Option) else part for part in flat)
        message = super().__new__(cls, "".join(words))
        message.parts, message.wording = flat, wording
        return message

    @property
    def options(self) -> list[Option]:
        return [part for part in self.parts if isinstance(part, Option)]

    def worded(self, wording: Wording, about: str = "") -> Self:
        """The same message for another front end, led by what it is `about`."""
        first, *rest = self.parts or [""]
        message = type(self)(f"{about}{first}" if about else first, *rest, wording=wording)
        message.__dict__ = vars(self) | vars(message)
        return message


def joined(separator: str, parts: Iterable[str | Option]) -> Message:
    return Message(*[piece for part in parts for piece in (separator, part)][1:])


class Notice(Message):
    """A `warning` can overturn a result, and a `note` cannot. docs/warnings.md lists the codes.

    As a string, it is its `text` followed by any `remedy`.
    """

    code: str
    level: Literal["warning", "note"]
    shift: float = 0  # How far the estimate could move, in standard errors.
    failures_in_doubt: float | None = None  # From these, an analysis calculates the shift.

    @property
    def text(self) -> str:
        return str(self.parts[0])

    @property
    def remedy(self) -> Message | None:
        remedy = self.parts[2:]  # After the text and a space.
        return Message(*remedy, wording=self.wording) if remedy else None

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "level": self.level, "text": self.text}


def warning(code: str, text: str, *remedy: str | Option, shift: float = BIASED) -> Notice:
    """The `text` says what the problem does to the result. Only the `remedy` names options."""
    notice = Notice(text, " ", *remedy) if remedy else Notice(text)
    notice.code = code
    notice.level = "warning"
    notice.shift = shift
    return notice


def note(code: str, text: str, *remedy: str | Option) -> Notice:
    return by_shift(code, 0, text, *remedy)


def by_shift(code: str, shift: float, text: str, *remedy: str | Option) -> Notice:
    """A warning if the alternative moves the estimate by over 0.65 standard errors, or a note.

    >>> by_shift("trend", in_errors(-0.04, se=0.05), "Survival fell.").level
    'warning'
    """
    notice = warning(code, text, *remedy, shift=abs(shift))
    if notice.shift <= MOST_BIAS:
        notice.level = "note"
    return notice


def doubt(code: str, failures: float, text: str, *remedy: str | Option) -> Notice:
    """A warning about some rows, which could add or remove so many failures.

    Whether that matters depends on the study, so an analysis may make it a note.
    """
    notice = warning(code, text, *remedy)
    notice.failures_in_doubt = float(failures)
    return notice


def in_errors(change: float, se: float | None) -> float:
    """The size of a change in standard errors. If there is no standard error, any change counts."""
    if se is not None and se > 0 and not math.isnan(change):
        return abs(change) / se
    return BIASED if change else 0


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """The warnings, with the most consequential first."""
    warnings = (notice for notice in notices if notice.level == "warning")
    return sorted(warnings, key=lambda notice: -notice.shift)


def in_brief(warnings: Sequence[Notice], where: str = "under Checks") -> list[str]:
    """What a summary says of ranked warnings: the first few, and `where` to find the rest."""
    lines = [f"Warning: {notice.text}" for notice in warnings[:MOST_IN_SUMMARY]]
    others = len(warnings) - len(lines)
    if others == 1:
        lines.append(f"There is 1 more warning {where}, with advice on what to do.")
    elif others:
        lines.append(f"There are {others} more warnings {where}, with advice on what to do.")
    elif any(notice.remedy for notice in warnings):
        lines.append(f"There is advice on what to do {where}.")
    return lines
