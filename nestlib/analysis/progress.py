"""Telling a user how far a long piece of work has come."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator

EVERY = 3  # seconds
# Set in a report's kernel, where nobody is there to read progress or to move a control.
STATIC = "NESTLIB_STATIC"


def progress(steps: int, clock: Callable[[], float] = time.monotonic) -> Callable[[], None]:
    """A function to call after each step. It says nothing of work that will soon be over."""
    start = told = clock()
    done = 0

    def step() -> None:
        nonlocal told, done
        done, now = done + 1, clock()
        left = (now - start) * (steps - done) / done
        if now - told >= EVERY and left > 2 * EVERY and not os.environ.get(STATIC):
            print(f"{done / steps:.0%} done, about {left:.0f} seconds to go.", file=sys.stderr)
            told = now

    return step


@contextlib.contextmanager
def still_working(what: str) -> Iterator[None]:
    """For work of unknown length: say how long it has taken, once that is a few seconds."""
    start, finished = time.monotonic(), threading.Event()

    def tell() -> None:
        wait: float = EVERY
        while not (finished.wait(wait) or os.environ.get(STATIC)):
            print(f"{what}: {time.monotonic() - start:.0f} seconds so far.", file=sys.stderr)
            wait = min(2 * wait, 10 * EVERY)

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
