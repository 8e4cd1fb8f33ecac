"""Work that is too slow for the event loop, with a bound on how much of it may wait."""

import asyncio
import os
import pickle
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import IO

from app.api.bodies import IN_MEMORY_BYTES
from app.errors import OracleError, Overloaded, TooLarge
from app.importing import is_packed
from app.intake import Assignment, Intake, take_in
from app.processes import python_command

_INLINE_BYTES = 4096


class Lane:
    def __init__(self, what: str, running: int, waiting: int) -> None:
        self._what = what
        self._turn = asyncio.Semaphore(running)
        self._room = running + waiting

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if not self._room:
            raise Overloaded(f"Too many {self._what} are under way. Try again shortly.")
        self._room -= 1
        try:
            async with self._turn:
                yield
        finally:
            self._room += 1


class Intakes:
    """Takes a body in on the loop, in a thread or in a process, as its size calls for."""

    def __init__(self) -> None:
        self._threads = Lane("writes", running=1, waiting=512)
        self._processes = Lane("large writes", running=2, waiting=16)

    async def take_in(self, assignment: Assignment, body: IO[bytes]) -> Intake:
        compressed = is_packed(body.read(8))
        size = body.seek(0, os.SEEK_END)
        body.seek(0)
        if compressed or size > IN_MEMORY_BYTES:
            async with self._processes.turn():
                return await _in_process(assignment, body)
        if size <= _INLINE_BYTES and assignment.kind != "import":
            return take_in(assignment, body)
        async with self._threads.turn():
            return await asyncio.to_thread(take_in, assignment, body)


async def _in_process(assignment: Assignment, body: IO[bytes]) -> Intake:
    descriptor = body.fileno()
    body.flush()
    os.lseek(descriptor, 0, os.SEEK_SET)
    process = await asyncio.create_subprocess_exec(
        *python_command("app.intake:main", assignment.model_dump_json()),
        stdin=descriptor,
        stdout=asyncio.subprocess.PIPE,
        start_new_session=True,  # A stop signal for the service lets it finish.
    )
    try:
        output, _ = await process.communicate()
    finally:
        if process.returncode is None:
            process.kill()
    if process.returncode and process.returncode < 0:
        raise TooLarge("The system stopped the reading of this body, likely for want of memory.")
    if process.returncode:
        raise RuntimeError(f"The intake process ended with status {process.returncode}.")
    outcome: Intake | OracleError = pickle.loads(output)
    if isinstance(outcome, OracleError):
        raise outcome
    return outcome
