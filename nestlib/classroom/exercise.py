"""An exercise: numbers of a student's own, and checks that work the answers out from them."""

import itertools
import random
import string
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from types import SimpleNamespace
from typing import Any

import pandas as pd

from nestlib.classroom.first_aid import POWER, running_code
from nestlib.classroom.task import Task, understood
from nestlib.workbook.prose import html_table, literal

ANYONE = "your name"  # As the notebooks have it until a student types hers.
RECORD = "application/vnd.nestlib.answer+json"  # A check leaves the answer in the notebook as this.


def same_name(student: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(student)).casefold().split())


class Numbers:
    """Draws a student's numbers, and keeps them with their labels."""

    def __init__(self, seed: str) -> None:
        # Python promises that random() never changes, so a key fits every student's computer.
        self._random = random.Random(seed)
        self.seed = seed
        self.given: dict[str, tuple[str, Any]] = {}
        self.hidden: dict[str, Any] = {}  # What a quiz found out, for its lab to use.

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self._random.random()

    def give(self, name: str, meaning: str, value: Any) -> Any:
        self.given[name] = meaning, value
        return value

    def draw(self, name: str, meaning: str, low: float, high: float, places: int = 0) -> Any:
        return self.give(name, meaning, round(self.uniform(low, high), places or None))


@dataclass(frozen=True)
class Quiz:
    """A set's numbered tasks, as release 0.1 handed them out. Its lab builds on them."""

    tasks: list[Task]
    numbers: Numbers

    def task(self, number: int) -> Task:
        return self.tasks[number - 1]

    def lend(self, to: Numbers, *names: str) -> list[Any]:
        """Give the lab these of its numbers, or all of them."""
        return [to.give(name, *self.numbers.given[name]) for name in names or self.numbers.given]


@dataclass(frozen=True)
class Feedback:
    right: bool
    text: str
    record: Mapping[str, Any] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return self.text

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        colour = "#009E73" if self.right else "#E69F00"
        style = f"border-left: 4px solid {colour}; padding-left: 0.7em"
        page = f'<p class="nestlib-feedback" style="{style}">{literal(self.text)}</p>'
        return {"text/html": page} | ({RECORD: self.record} if self.record else {})


def draw(seed: str, make: Callable[[Numbers], list[Task]], good: Callable[[Task], bool]) -> Quiz:
    """Draw numbers until `make` accepts them and every task is good."""
    for attempt in itertools.count():
        numbers = Numbers(f"{seed}/{attempt}")
        if (tasks := make(numbers)) and all(map(good, tasks)):
            break
    return Quiz(tasks, numbers)


class Exercise:
    """A student's `tasks`, and the numbers `given` to her. A lab's tasks have letters."""

    def __init__(self, student: object, quiz: Quiz, lab: bool) -> None:
        self.student = str(student)
        self.tasks = quiz.tasks
        labels = string.ascii_uppercase if lab else map(str, itertools.count(1))
        self.labelled = dict(zip(labels, self.tasks, strict=False))
        self._given = quiz.numbers.given
        self.given = SimpleNamespace(**{key: value for key, (_, value) in self._given.items()})

    def numbers(self) -> pd.DataFrame:
        rows = [
            (meaning, f"given.{key}", f"{value:g}")
            for key, (meaning, value) in self._given.items()
            if isinstance(value, Real)
        ]
        return pd.DataFrame(rows, columns=["Your numbers", "In Python", "Value"])

    def _repr_html_(self) -> str:
        reminder = "<p><b>Put your own name in the cell above, and run it again.</b></p>"
        return reminder * (same_name(self.student) == ANYONE) + html_table(self.numbers())

    def check(self, number: int | str, answer: Any) -> Feedback:
        """Mark the answer to a task. Shown in a notebook, the feedback also records the answer."""
        label, (first, *_, last) = str(number).strip().upper(), self.labelled
        if label not in self.labelled:
            return Feedback(False, f"There is no such task. The tasks are {first} to {last}.")
        given = understood(answer)
        record = {"student": self.student, "task": label, "answer": given}
        if given is None:
            text = f"Task {label} is not answered yet. Replace None with your answer."
            return Feedback(False, text, record)
        right, text = self.labelled[label].mark(given)
        if not right and "^" in running_code():
            text = POWER
        if right and isinstance(answer, pd.DataFrame) and answer.size > 1:
            text += " I took the estimate from your table."
        return Feedback(right, text, record)
