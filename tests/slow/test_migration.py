"""A migration survives the death of its worker, and a later format is left alone."""

import asyncio

from app.store.connection import Connection
from app.store.keys import FORMAT, collection_key, shard_key, shard_of
from app.store.loading import Loader
from app.worker import Worker as WorkerLoop
from benchmarks.harness.processes import Serve, failure_of
from benchmarks.harness.redis_servers import RedisServer, server_binary
from tests.harness.client import Remote, constant, problem
from tests.operations.in_process import Mortal, seen
from tests.operations.stored import fixture_file, is_rebuilt


def test_a_worker_that_dies_after_any_call_of_the_migration_loses_nothing(tmp_path, monkeypatch):
    """Queries meet all the old sketches or all the new, and the next worker carries on."""
    monkeypatch.setattr("app.store.jobs.ABANDONED_MS", 0)
    monkeypatch.setattr("app.store.jobs.BLOCK_MS", 10)
    monkeypatch.setattr("app.worker.loop.SHARDS", [shard := shard_of("zeros")])
    (tmp_path / "dump.rdb").write_bytes(fixture_file(1, "dump.rdb"))

    async def zeros(connection):
        copy = await Loader(connection, shard, "zeros".__eq__).load()
        return seen(copy.collections["zeros"])

    async def work(connection, until):
        working = asyncio.create_task(WorkerLoop(connection).run())
        while not until():
            await asyncio.sleep(0.01)
        working.cancel()
        await asyncio.gather(working, return_exceptions=True)

    def formats(client):
        results = client.hvals(collection_key("zeros", "results"))
        return {result[1] if result[:1] == b"S" else result[6] for result in results}

    async def main(server):
        client, connection = server.client, Connection(server.url)
        original = {key: client.dump(key) for key in client.scan_iter(shard_key(shard, "*"))}
        sources, before = client.hgetall(collection_key("zeros", "sources")), None
        for calls in range(100):
            client.flushall()
            for key, dumped in original.items():
                client.restore(key, 0, dumped)
            before = before or await zeros(connection)
            mortal = Mortal(server.url, calls)
            await work(mortal, lambda: mortal.calls < 0 or is_rebuilt(client, "zeros"))  # noqa: B023
            await mortal.close()
            assert formats(client) == ({FORMAT} if is_rebuilt(client, "zeros") else {1})
            assert await zeros(connection) == before
            await work(connection, lambda: is_rebuilt(client, "zeros"))
            assert formats(client) == {FORMAT}
            assert await zeros(connection) == before
            assert client.hgetall(collection_key("zeros", "sources")) == sources
            if mortal.calls >= 0:
                break
        await connection.close()
        return calls

    # The embedded server wrote the fixture, and an older Redis cannot read it.
    with RedisServer(tmp_path, server_binary(system=False), appendonly="no") as server:
        assert 10 <= asyncio.run(main(server)) < 99


def test_a_newer_format_is_refused_and_untouched(redis_server, tmp_path):
    client = redis_server.client
    with Serve(tmp_path, redis_url=redis_server.url) as service:
        collection = Remote.create(service.http)
        collection.register(constant("a", 1))
        client.hset(shard_key(shard_of(collection.name), "head"), "format", FORMAT + 1)
        response = collection.post("items", {"items": [constant("b", 1)]})
        assert "Upgrade" in problem(response, 503, "store_unavailable")
    before = {key: client.dump(key) for key in client.scan_iter()}
    for command in ("serve", "worker"):
        assert "newer" in failure_of(command, redis_url=redis_server.url, port=0)
    assert {key: client.dump(key) for key in client.scan_iter()} == before
