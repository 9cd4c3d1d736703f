"""How every numba kernel is compiled, and how one is run on all cores."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numba

Item = TypeVar("Item")
Result = TypeVar("Result")


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like ``numba.njit``, cached beside the source or, failing that, in the user's home."""

    options |= {"error_model": "numpy", "nogil": True}

    def compile_lazily(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Nowhere at all to write a cache.
            return numba.njit(**options)(function)

    return compile_lazily


def in_parallel(work: Callable[[Item], Result], pieces: Sequence[Item]) -> list[Result]:
    """Do each piece of work, on as many threads as NUMBA_NUM_THREADS allows; results in order.

    Kernels release the interpreter's lock, so plain threads serve. Unlike `prange`, they add
    nothing to the time to compile, and Ctrl-C is heard between pieces.
    """
    threads = min(numba.get_num_threads(), len(pieces)) if len(pieces) > 1 else 1
    results: dict[int, Result] = {}
    waiting = deque(enumerate(pieces))

    def take_turns() -> None:
        try:
            while True:
                try:
                    index, piece = waiting.popleft()
                except IndexError:
                    return
                results[index] = work(piece)
        finally:
            waiting.clear()  # An error in one thread stops the others.

    helpers = [_helpers(os.getpid()).submit(take_turns) for _ in range(threads - 1)]
    take_turns()
    for helper in helpers:
        if not helper.cancel():  # One that never got a thread has nothing left to do.
            helper.result()
    return [results[index] for index in range(len(pieces))]


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """Kept between calls, since a new thread takes a while to reach a core of its own."""
    return ThreadPoolExecutor(os.cpu_count())


def split(count: int, size: int) -> list[tuple[int, int]]:
    """Even ranges of at most `size` that cover 0 to `count`. They do not depend on the threads."""
    pieces = max(-(-count // size), 1)
    return [(count * i // pieces, count * (i + 1) // pieces) for i in range(pieces)]
