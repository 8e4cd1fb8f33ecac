"""What the routes share: the collections in memory, and writes through Redis."""

from contextlib import suppress
from typing import IO

from starlette.requests import Request

from app.api.lanes import Intakes
from app.catalog import Collection, CollectionSettings
from app.errors import (
    ItemFailed,
    StoreUnavailable,
    TooLarge,
    UnknownCollection,
    quoted,
)
from app.importing import ImportOptions
from app.intake import Assignment, Intake, Kind
from app.queries.task import Reply
from app.settings import Settings
from app.store.collections import Collections, WriteMode, unknown_collection
from app.store.connection import Connection
from app.store.jobs import Jobs
from app.store.replica import Replica

_WAIT_SECONDS_PER_ITEM = 0.002


class Service:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.connection = Connection(settings.required_redis_url())
        self.store = Collections(self.connection)
        self.jobs = Jobs(self.connection)
        self.replica = Replica(self.connection)
        self._intakes = Intakes()

    async def close(self) -> None:
        await self.replica.stop()
        await self.connection.close()

    def known(self, name: str) -> Collection | None:
        return self.replica.shard(name).copy.collections.get(name)

    async def current(self, name: str) -> Collection:
        """The collection, with every write that was acknowledged before this call."""
        await self.replica.shard(name).catch_up()
        if collection := self.known(name):
            return collection
        raise unknown_collection(name)

    async def freshest(self, name: str) -> Collection:
        """As `current`, but from memory while Redis is away."""
        shard = self.replica.shard(name)
        if shard.troubled and (collection := self.known(name)):
            return collection
        try:
            return await self.current(name)
        except StoreUnavailable:
            if collection := self.known(name):
                return collection
            raise

    async def create(self, name: str, settings: CollectionSettings) -> Collection:
        settings.sketch.check_settings(settings.valuation)
        await self.replica.shard(name).catch_up()  # so as to fail quickly while Redis is away
        await self.store.create(name, settings)
        return await self.current(name)

    async def write(
        self,
        name: str,
        kind: Kind,
        body: IO[bytes],
        options: ImportOptions,
        wait: bool,
        create: bool = False,
        idempotency_key: str = "",
        wanted: CollectionSettings | None = None,
    ) -> Reply:
        try:
            collection = await self.current(name)
        except UnknownCollection:
            if kind != "import":
                raise
            collection = None
        assignment = Assignment(
            kind=kind,
            options=options,
            settings=collection.settings if collection else None,
            create=create,
            wanted=wanted.stated() if wanted else {},
        )
        intake = await self._intakes.take_in(assignment, body)
        room = self._settings.max_backlog - len(intake.ids)
        if room < 0:
            raise TooLarge(
                f"The write has {len(intake.ids):,} items, and at most "
                f"{self._settings.max_backlog:,} may wait for a worker. Send it in parts."
            )
        collection = collection or await self.create(name, intake.settings)
        mode: WriteMode = "observe" if kind == "observations" else "register"
        revision = 0
        for batch in intake.batches:
            written = await self.store.write(
                name, collection.incarnation, mode, batch, room, idempotency_key
            )
            # The first batch was admitted with room for them all.
            revision, room = max(revision, written), 2**53
        return await self._outcome(name, intake, revision, wait) | intake.report

    async def _outcome(self, name: str, intake: Intake, revision: int, wait: bool) -> Reply:
        pending = {"status": "pending", "items": len(intake.ids), "revision": revision}
        if not wait:
            return pending
        shard, unsketched = self.replica.shard(name), list(intake.ids)

        def sketched() -> bool:
            collection = self.known(name)
            while unsketched and (
                not collection or collection.has_sketched(unsketched[-1], revision)
            ):
                unsketched.pop()
            return not unsketched

        try:
            await shard.catch_up()
        except StoreUnavailable:
            return pending
        seconds = self._settings.write_wait + _WAIT_SECONDS_PER_ITEM * len(unsketched)
        if not await shard.until(sketched, seconds):
            return pending
        if shard.copy.revision < revision:
            raise StoreUnavailable("Redis went back to a time before this write. Send it again.")
        collection = self.known(name) or await self.current(name)
        if collection.failures and (failed := [i for i in intake.ids if i in collection.failures]):
            raise ItemFailed(
                f"The items are stored, but {len(failed):,} of {len(intake.ids):,} could not be "
                f"sketched. {quoted(failed[0])}: {collection.failures[failed[0]]}"
            )
        return pending | {"status": "ready", "revision": collection.revision}

    async def delete(self, name: str, item: str | None) -> Reply:
        """Delete an item, or with None the collection."""
        await self.current(name)
        if item is None:
            revision, count = await self.store.drop(name)
        else:
            revision, count = await self.store.delete(name, item), 1
        with suppress(StoreUnavailable):
            await self.replica.shard(name).catch_up()
        return {"status": "ready", "items": count, "revision": revision}


def service_of(request: Request) -> Service:
    return request.app.state.service
