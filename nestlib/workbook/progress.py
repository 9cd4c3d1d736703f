"""Telling a user how far a long piece of work has come."""

import os
import sys
import time
from collections.abc import Callable

from nestlib.workbook import STATIC

EVERY = 3  # seconds


def progress(steps: int, clock: Callable[[], float] = time.monotonic) -> Callable[[], None]:
    """A function to call after each step. It says nothing of work that will soon be over."""
    start = told = clock()
    done = 0

    def step() -> None:
        nonlocal told, done
        done, now = done + 1, clock()
        left = (now - start) * (steps - done) / done
        # A report's kernel has nobody to tell.
        if now - told >= EVERY and left > 2 * EVERY and not os.environ.get(STATIC):
            print(f"{done / steps:.0%} done, about {left:.0f} seconds to go.", file=sys.stderr)
            told = now

    return step
