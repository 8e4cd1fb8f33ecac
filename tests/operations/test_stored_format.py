"""What earlier releases stored still opens, and what later ones stored is left alone."""

import asyncio
import gzip
import json

import pytest
import redis

from app.store.connection import Connection
from app.store.keys import FORMAT, collection_key, shard_key, shard_of
from app.store.loading import Loader
from app.worker import Worker as WorkerLoop
from benchmarks.harness.processes import Serve, Starting, Worker, eventually, failure_of
from benchmarks.harness.redis_servers import RedisServer
from tests.harness.client import Remote, constant, ok, problem
from tests.operations.in_process import Mortal, seen, staged
from tests.operations.stored import FOLDER, contents, contents_of, everything_in


def close_to(expected):
    """`pytest.approx` for nested replies, since rounding differs between machines."""
    if isinstance(expected, dict):
        return {key: close_to(part) for key, part in expected.items()}
    if isinstance(expected, list):
        return [close_to(part) for part in expected]
    return pytest.approx(expected, rel=1e-7) if isinstance(expected, float) else expected


def fixture_file(version, name):
    return gzip.decompress((FOLDER / f"format-{version}" / f"{name}.gz").read_bytes())


def comparable(found):
    """An export's first line has its format, which may rise."""
    header, *items = map(json.loads, found["export"].splitlines())
    return found | {"export": [header["collection"], *items]}


def is_rebuilt(client, name):
    plan = client.hgetall(collection_key(name, "plan"))
    return b"edition" in plan and not plan.keys() & {b"fit_job", b"draft"}


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_data_directory_and_its_exports_open_whole(tmp_path, version):
    files = tmp_path / "data" / "store" / "appendonlydir"
    files.mkdir(parents=True)
    (files / "base.rdb").write_bytes(fixture_file(version, "dump.rdb"))
    (files / "appendonly.aof.manifest").write_text("file base.rdb seq 1 type b\n")
    expected = json.loads(fixture_file(version, "expected.json"))
    url = f"unix://{files.parent / 'socket'}"
    with Starting(tmp_path, "--no-worker") as service, redis.Redis.from_url(url) as client:
        assert service.wait_for_output("is ready|Traceback")[0] == "is ready", service.output()
        # Before any worker has run, it says what the release that wrote it said.
        found = everything_in(service.http)
        assert found.keys() == expected.keys()
        for name in expected:
            assert comparable(found[name]) == close_to(comparable(expected[name])), name

        example = Remote(service.http, "example")
        ok(example.observe(*contents.REPEATED, key="twice"))
        # An earlier format is sketched anew, and is then as if its export had just been loaded.
        migrated = list(expected) if version < FORMAT else []
        for name in migrated:
            ok(Remote(service.http, f"{name}-2").load(expected[name]["export"], wait=False), 202)
        with Worker(tmp_path / "worker.log", url):
            for name in [*expected, *(f"{name}-2" for name in migrated)]:
                eventually(lambda: is_rebuilt(client, name))  # noqa: B023
                eventually(lambda: not Remote(service.http, name).counts()["pending"])  # noqa: B023

        for name in expected:
            opened = contents_of(Remote(service.http, name))
            assert comparable(opened)["export"] == comparable(expected[name])["export"]
            if name in migrated:
                assert opened == close_to(contents_of(Remote(service.http, f"{name}-2"))), name
        assert Remote(service.http, "changing").counts() == {"ready": 4, "pending": 0, "failed": 2}
        zeros = Remote(service.http, "zeros")
        assert zeros.item("0")["sketch"]["values"][0] == 0
        # 0.001 · E[X^0.2] of a lognormal(4, 1), which is e^(0.8 + 0.02)
        assert zeros.ask("value", items=["0"])["value"] == pytest.approx(0.0022705, rel=1e-3)
        assert not staged(client)


def test_a_worker_that_dies_after_any_call_of_the_migration_loses_nothing(
    redis_binary, tmp_path, monkeypatch
):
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

    with RedisServer(tmp_path, redis_binary, appendonly="no") as server:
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
