"""Warnings, notes and remedies as data, which each front end words in its own terms.

>>> doubt = warning("pooled-species", "Two species are pooled.", "Use ", Option("where", "a > 1"))
>>> doubt.code, doubt.text, doubt.options
('pooled-species', 'Two species are pooled.', [Option(name='where', value='a > 1')])
>>> print(doubt)
Two species are pooled. Use where='a > 1'
"""

from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, Self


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

    @property
    def text(self) -> str:
        return str(self.parts[0])

    @property
    def remedy(self) -> Message | None:
        remedy = self.parts[2:]  # After the text and a space.
        return Message(*remedy, wording=self.wording) if remedy else None

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "level": self.level, "text": self.text}


def warning(code: str, text: str, *remedy: str | Option) -> Notice:
    notice = Notice(text, " ", *remedy) if remedy else Notice(text)
    notice.code, notice.level = code, "warning"
    return notice


def note(code: str, text: str, *remedy: str | Option) -> Notice:
    notice = warning(code, text, *remedy)
    notice.level = "note"
    return notice
