"""A task: its answer, the mistakes that it knows, and its verdict on what a student gives."""

import itertools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

Answer = float | str | tuple[float, ...]
Verdict = tuple[bool, str]
DIRECTIONS = ("higher", "lower", "same")
CLOSE = "Your answer is close. Check each step, and do not round until the last step."
UNKNOWN = "Not yet. I cannot tell what the mistake is, so check your calculation step by step."
# What `understood` makes of a list that holds something other than numbers.
WITH_NONE = "a list with none"
NESTED = "a list of lists"
NOT_NUMBERS = "a list"
LIST_HINTS = {
    WITH_NONE: "One of the values in your list is still None. Replace each None with your answer.",
    NESTED: "Each item in your list must be one number, but yours has an item with several. Choose"
    " one of them: add [0] after the item for its first number, or [1] for its second.",
    NOT_NUMBERS: "Each item in your list must be a number. Use no quotes, and write decimals with"
    " a point, as in 7.5.",
}


@dataclass(frozen=True)
class Task:
    """`mistakes` and `slips` map a hint to the answer that earns it.

    A student's numbers are drawn until the `mistakes` lie well `apart` from the answer and from
    each other. Those two must not change in a released task, or her numbers would. An answer may
    be rounded to its `places`, and be out by what is `carried` over from rounding an earlier answer
    or from simulating. `judge` serves a task with many right answers.

    A lab is drawn again until it `is_sharp`, so a new slip can change a student's numbers too.
    `other_quantities` plays no part in the draw. It maps a hint to a number of another kind, such
    as a count in place of a share, and is safe to add to a released task. So is `more_hints`,
    which maps a hint to a test of a wrong answer.
    """

    answer: Answer
    why: str
    mistakes: Mapping[str, Answer] = field(default_factory=dict)
    apart: float = 0.0
    places: int | None = None
    carried: float = 0.0
    slips: Mapping[str, Answer] = field(default_factory=dict)
    judge: Callable[[Any], Verdict] | None = None
    other_quantities: Mapping[str, float] = field(default_factory=dict)
    more_hints: Mapping[str, Callable[[Any], bool]] = field(default_factory=dict)

    @property
    def within(self) -> float:
        unit = 0 if self.places is None else 10**-self.places
        return unit + self.carried if self.carried else unit / 2

    @property
    def is_fair(self) -> bool:
        """No mistake passes for the answer, or for another mistake."""
        pairs = itertools.combinations([self.answer, *self.mistakes.values()], 2)
        return all(_distance(a, b) > 2 * self.apart for a, b in pairs)

    @property
    def is_sharp(self) -> bool:
        """No mistake or slip passes for the answer, even when it is rounded."""
        wrong = [*self.mistakes.values(), *self.slips.values()]
        return all(_distance(self.answer, other) > 2 * self.within for other in wrong)

    def mark(self, given: Any) -> Verdict:
        """For an answer that `understood` has made plain."""
        hints = {**self.mistakes, **self.slips}
        foreseen = any(np.array_equal(given, hint) for hint in hints.values())
        if not foreseen and (complaint := self._wrong_form(given)):
            return False, complaint
        if self.judge:
            return self.judge(given)
        off = _distance(given, self.answer)
        hint = min(hints, key=lambda hint: _distance(given, hints[hint]), default="")
        slip = _distance(given, hints[hint]) if hint else math.inf
        # Rounded as asked, the answer is right even where a slip would round to the same.
        as_asked = self.places is not None and np.array_equal(
            given, np.round(np.array(self.answer), self.places)
        )
        if as_asked or off <= min(self.within + 1e-9, slip):
            return True, f"Right. {self.why}"
        if slip <= max(self.within, self.apart) + 1e-9 and slip < off:
            return False, f"Not yet. {hint}"
        return False, self._near_miss(given, off)

    def _wrong_form(self, given: Any) -> str:
        if isinstance(self.answer, str):
            if self.judge:
                return ""
            words = sorted(map(str, [self.answer, *self.mistakes.values()]))
            if given in words:
                return ""
            quoted = " or ".join(f'"{word}"' for word in words)
            return f"Answer with one word, in quotes: {quoted}."
        if isinstance(self.answer, tuple):
            return _wrong_list(given, len(self.answer))
        if isinstance(given, float):
            return ""
        split = isinstance(given, tuple) and len(given) == 2 and all(x % 1 == 0 for x in given)
        if split or re.fullmatch(r"\d*,\d+", str(given)):
            return (
                "This task needs one number. Write decimals with a point, not a comma, as in 0.95."
            )
        if isinstance(given, tuple):
            return (
                "This task needs one number, but you gave a list or a table. Choose the one that"
                " the question asks for. After a list, add [0] for the first number, or [1] for"
                " the second."
            )
        return "This task needs one number, but your answer is not a number."

    def _near_miss(self, given: Any, off: float) -> str:
        for hint, value in self.other_quantities.items():
            # Allow for rough rounding, unless the answer as a percentage is nearer.
            if abs(given - value) < min(0.03 * value, _distance(given / 100, self.answer) * 100):
                return f"Not yet. {hint}"
        if _distance(np.divide(given, 100), self.answer) <= max(self.within, self.apart) < off:
            return "Almost right. Give a proportion from 0 to 1, not a percentage."
        too_rough = not isinstance(self.answer, tuple) and any(
            given == round(float(self.answer), n) for n in range(1, self.places or 0)
        )
        if too_rough:
            return f"Almost right. Give {self.places} decimal places."
        for hint, applies in self.more_hints.items():
            if applies(given):
                return f"Not yet. {hint}"
        if isinstance(self.answer, tuple):
            wrong = np.flatnonzero(abs(np.subtract(given, self.answer)) > self.within + 1e-9)
            if len(wrong) < len(self.answer):
                return f"Not yet. Check item {wrong[0] + 1} in your list."
        elif off < 6 * max(self.within, self.apart):
            return CLOSE
        return UNKNOWN


def _wrong_list(given: Answer, length: int) -> str:
    if not isinstance(given, tuple):
        no_list = f"This task needs a list of {length} numbers, in square brackets."
        return LIST_HINTS.get(str(given), no_list)
    if len(given) == length:
        return ""
    count = f"Your list has {len(given)} numbers, but it should have {length}."
    if len(given) > length and all(number % 1 == 0 for number in given):
        return f"{count} Write decimals with a point, as in 7.5. Python reads 7,5 as two numbers."
    return count


def any_of(*values: float, places: int) -> Callable[[float], bool]:
    """A test for one of these values, rounded to this many decimal places or more."""
    rounded = [round(value, n) for value in values for n in range(places, 10)]
    return lambda given: any(abs(given - value) < 1e-9 for value in rounded)


def _distance(a: Any, b: Any) -> float:
    if isinstance(a, str) or isinstance(b, str):
        return 0.0 if isinstance(a, str) and isinstance(b, str) and a == b else math.inf
    return float(np.abs(np.subtract(a, b)).max()) if np.shape(a) == np.shape(b) else math.inf


def understood(answer: Any) -> Answer | None:
    """A number, a word or a tuple of numbers, from whatever a student put for her answer."""
    if isinstance(answer, pd.DataFrame) and len(answer) == 1:
        answer = answer.iloc[0]
    if isinstance(answer, pd.Series) and "estimate" in answer.index:
        answer = answer["estimate"]
    answer = getattr(answer, "estimate", answer)
    if isinstance(answer, pd.DataFrame | pd.Series | np.ndarray):
        answer = np.ravel(answer).tolist()
    if isinstance(answer, list | tuple) and answer:
        parts = [
            understood(part) if np.ndim(part) == 0 else ""
            for part in answer[:1000]
            if not isinstance(part, list | tuple)
        ]
        if len(parts) == len(answer) == 1 or (parts and set(parts) == {None}):
            return parts[0]
        numbers = tuple(part for part in parts if isinstance(part, float))
        if len(numbers) == len(answer):
            return numbers
        if None in parts:
            return WITH_NONE
        if any(isinstance(part, list | tuple | np.ndarray) for part in answer):
            return NESTED
        return NOT_NUMBERS
    if answer is None or answer is ...:
        return None
    if isinstance(answer, bool | np.bool_):
        return "yes" if answer else "no"
    text = str(answer).strip().rstrip(".").lower()[:100]
    try:
        number = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return text
    return number if math.isfinite(number) else text


def choice(answer: str, options: tuple[str, ...], why: str, hint: str) -> Task:
    """A task whose answer is one of a few words."""
    mistakes = {f'The answer is not "{word}". {hint}': word for word in options if word != answer}
    return Task(answer, why, mistakes)


def claim(holds: bool, why: str, hint: str) -> Task:
    return Task("yes" if holds else "no", why, {hint: "no" if holds else "yes"})


def rounded_early(
    result: Callable[[float], float], value: float, within: float
) -> dict[str, float]:
    """Slips from rounding a rate before using it, where that matters."""
    results = {places: result(round(value, places)) for places in (2, 3)}
    return {
        f"You rounded to {places} decimal places too early. Do not round until the last step.": slip
        for places, slip in results.items()
        if abs(slip - result(value)) > 2 * within
    }
