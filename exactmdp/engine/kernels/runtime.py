"""Compile a loop, and run it over a layer on several threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numba

from exactmdp.executors import thread_count

STATES_PER_THREAD = 5_000


def compiled(function: Callable[..., Any]) -> Any:
    """IEEE arithmetic as written (no fast-math), the GIL released, and the machine code kept on disk."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no folder is writable, so compile in every process
        return numba.njit(nogil=True, error_model="numpy")(function)


@lru_cache(maxsize=1)
def _helpers(process: int, threads: int) -> ThreadPoolExecutor:
    """Threads that last from layer to layer. A forked process has none of its parent's, so it gets new ones."""
    return ThreadPoolExecutor(threads)


def in_threads(size: int, work: Callable[..., Any], *arguments: Any) -> list[Any]:
    """Call work(*arguments, start, stop) on ranges that cover a layer, and list the results.

    The calling thread only waits. Ctrl-C reaches it there, and never the compiler, which does not stop cleanly.
    """
    threads = max(1, min(thread_count(), size // STATES_PER_THREAD))
    pool = _helpers(os.getpid(), thread_count())
    parts = [pool.submit(work, *arguments, *span) for span in pairwise(size * i // threads for i in range(threads + 1))]
    return [part.result() for part in parts]
