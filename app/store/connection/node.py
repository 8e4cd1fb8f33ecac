"""One Redis server, and the lines (connections) that are open to it."""

import asyncio
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any, Literal

from redis import exceptions
from redis.asyncio.connection import Connection

from app.store.connection.url import Options, new_line

Command = Sequence[bytes | str | int]
# Calls of each kind take turns among themselves, so that waiting for replicas delays no read.
Kind = Literal["call", "replicated call", "blocking read"]

FAILURES = (exceptions.RedisError, OSError, TimeoutError)

_CALLS_AT_ONCE = 32


class Node:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._idle: list[Connection] = []
        self._deadlines: set[asyncio.Timeout] = set()
        self._turns: dict[Kind, AbstractAsyncContextManager[None]] = {
            "call": asyncio.Semaphore(_CALLS_AT_ONCE),
            "replicated call": asyncio.Semaphore(_CALLS_AT_ONCE),
            "blocking read": nullcontext(),  # There is at most one for each shard.
        }

    async def exchange(
        self, commands: Sequence[Command], seconds: float, kind: Kind = "call"
    ) -> list[Any]:
        """Send the commands together, on one line, and return their replies."""
        async with asyncio.timeout(seconds) as deadline:
            self._deadlines.add(deadline)
            try:
                async with self._turns[kind]:
                    return await self._on_one_line(commands)
            finally:
                self._deadlines.remove(deadline)

    async def _on_one_line(self, commands: Sequence[Command]) -> list[Any]:
        idle, unread = self._idle, len(commands)
        line = idle.pop() if idle else new_line(self._options)
        replies: list[Any] = []
        try:
            await line.send_packed_command(line.pack_commands(commands))
            while unread:
                try:
                    replies.append(await line.read_response())
                except exceptions.ResponseError:
                    unread -= 1
                    raise
                unread -= 1
            return replies
        finally:
            if unread or idle is not self._idle:
                await line.disconnect(nowait=True)
            else:
                idle.append(line)

    async def hang_up(self) -> None:
        """Close each line once it is idle. New ones go wherever the address leads by then."""
        idle, self._idle = self._idle, []
        for line in idle:
            await line.disconnect(nowait=True)

    async def abandon(self) -> None:
        """Hang up, and make the calls that still wait for this server time out now."""
        for deadline in self._deadlines:
            if not deadline.expired():
                deadline.reschedule(0)
        await self.hang_up()
