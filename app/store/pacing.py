"""Long work on the event loop, in slices so short that queries hardly notice it."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

_SHORTEST_SLICE, _LONGEST_SLICE = 0.0002, 0.02  # seconds


def batches(things: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(things)
    while batch := list(islice(remaining, size)):
        yield batch


async def paced(things: Iterable[T]) -> AsyncIterator[T]:
    """Yields the things, and between them lets the loop serve others.

    A slice lasts half as long as the others' last turn did. So however busy the loop is, the work
    gets a third of it, and a query takes at most half as long again.
    """
    until = time.perf_counter() + _SHORTEST_SLICE
    for thing in things:
        yield thing
        if (paused := time.perf_counter()) > until:
            await asyncio.sleep(0)
            resumed = time.perf_counter()
            until = resumed + min(max((resumed - paused) / 2, _SHORTEST_SLICE), _LONGEST_SLICE)
