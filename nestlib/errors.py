"""The errors that nestlib raises on purpose, and help with their wording."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator

from nestlib.notices import Message, Option, Wording, as_argument


class InputError(ValueError):
    """A mistake that the user can fix. The message names the place and the remedy.

    Parameters
    ----------
    message
        What the user is shown: text, and any options that a front end words in its own terms.

    Examples
    --------
    >>> import nestlib
    >>> try:
    ...     nestlib.mayfield(losses=5, exposure=2)
    ... except nestlib.InputError as error:
    ...     print(str(error).partition(".")[0])
    5 losses in 2 nest-days give no daily survival
    """

    def __init__(self, *message: str | Option) -> None:
        self.message = Message(*message)
        super().__init__(self.message)

    def __str__(self) -> str:
        return str(self.message)

    def _render_traceback_(self) -> list[str]:
        # Jupyter shows this in place of a traceback.
        return str(self).splitlines()


@contextlib.contextmanager
def errors_worded(wording: Wording) -> Iterator[None]:
    """Put any InputError in the terms of the front end that is in use."""
    try:
        yield
    except InputError as error:
        if error.message.wording is as_argument:  # Otherwise an inner block has worded it.
            error.message = error.message.worded(wording)
        raise


@contextlib.contextmanager
def errors_about(place: str) -> Iterator[None]:
    """Begin any InputError with the place where it arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class RunFailed(Exception):
    """A notebook stopped for a reason other than its input."""


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence offering the known word nearest to a misspelt one, or else all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    return f"The choices are: {listed(by_lower_case.values(), most=40)}."


def listed(items: Iterable[object], most: int = 10) -> str:
    """The first few items with commas between, and how many more there are."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(number: int, thing: str) -> str:
    """Such as 1 nest, or 1,200 nests."""
    return f"{number:,} {thing}{'s' * (number != 1)}"


def join(words: Iterable[object]) -> str:
    """ "a, b and c"."""
    *most, last = [str(word) for word in words] or [""]
    return f"{', '.join(most)} and {last}" if most else last
