"""The queue. A test takes a job as a worker would, to choose the moment at which it goes wrong."""

import asyncio

import pytest

from app.store.connection import Connection
from app.store.encoding.editions import decode_settings
from app.store.jobs import Jobs
from app.store.keys import shard_key, shard_of
from app.worker import Worker
from app.worker.sketching import Recipe, sketch_orders
from benchmarks.harness.processes import Serve, eventually
from benchmarks.harness.redis_servers import RedisServer
from tests.harness.client import Remote, constant, metric, ok, problem


@pytest.fixture(scope="module")
def server(redis_binary, tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis"), redis_binary, appendfsync="no") as running:
        yield running


@pytest.fixture(scope="module")
def api(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    with Serve(
        folder, "--no-worker", redis_url=server.url, write_wait=0.2, max_backlog=5
    ) as running:
        yield running


@pytest.fixture
def collection(api, server):
    server.client.flushall()
    return Remote.create(api.http)


@pytest.fixture
def work(server, collection):
    """Runs a worker, in this process, until nothing waits."""

    def nothing_waits():
        return metric(collection.http, "sketch_oracle_queue_depth") == 0

    async def run():
        connection = Connection(server.url)
        worker = Worker(connection)
        working = asyncio.create_task(worker.run())
        await asyncio.to_thread(eventually, nothing_waits)
        worker.stopping = True
        await working
        await connection.close()

    return lambda: asyncio.run(run())


@pytest.fixture
def held_job(server, collection):
    """Takes the next job and sketches it. The result publishes it."""
    with asyncio.Runner() as runner:
        connection = Connection(server.url)
        jobs, shard = Jobs(connection), shard_of(collection.name)

        def take():
            runner.run(jobs.upkeep(shard))
            job = runner.run(jobs.next(shard))
            read = runner.run(jobs.read(job))
            recipe = Recipe(decode_settings(read.live.settings))
            results, _ = sketch_orders(read.orders, recipe, recipe)
            return lambda: runner.run(jobs.publish(job, read, results))

        yield take
        runner.run(connection.close())


def value(collection, item):
    collection.counts()  # catches up with Redis
    return collection.ask("value", items=[item])["value"]


def test_without_a_worker_items_are_pending_and_old_sketches_answer(collection, work):
    reply = ok(collection.post("items", {"items": [constant("a", 1)]}), 202)
    assert reply["status"] == collection.item("a")["status"] == "pending"
    problem(collection.post("value", {"items": ["a"]}), 409, "item_pending")
    assert metric(collection.http, "sketch_oracle_queue_depth") == 1
    assert metric(collection.http, "sketch_oracle_queue_age_seconds") > 0
    work()
    reply = collection.register(constant("a", 2), wait=False)
    assert value(collection, "a") == 1
    response = collection.post("value", {"items": ["a"], "min_revision": reply["revision"]})
    problem(response, 409, "item_pending")


def test_min_revision_waits_for_an_unchanged_item_that_is_still_pending(collection, held_job):
    collection.register(constant("slow", 1), wait=False)
    publish_slow = held_job()
    reply = collection.register(constant("slow", 1), constant("quick", 2), wait=False)
    held_job()()
    request = {"k": 2, "min_revision": reply["revision"]}
    problem(collection.post("best_set", request), 409, "item_pending")
    publish_slow()
    assert len(collection.ask("best_set", **request)["items"]) == 2


def test_a_full_backlog_refuses_writes(collection):
    collection.register(*(constant(number, 1) for number in range(5)), wait=False)
    problem(collection.post("items", {"items": [constant("late", 1)]}), 429, "overloaded")
    assert collection.counts()["pending"] == 5


def test_a_burst_on_one_item_is_sketched_once(collection, work):
    for number in range(100):
        ok(collection.observe({"id": "a", "samples": [number]}, wait=False), 202)
    work()
    assert value(collection, "a") == pytest.approx(49.5)
    assert metric(collection.http, "sketch_oracle_sketches_total") == 1


@pytest.mark.parametrize("trimmed", [False, True])
def test_a_job_whose_worker_died_is_done_by_another(server, collection, held_job, work, trimmed):
    collection.register(constant("a", 3), wait=False)
    held_job()
    if trimmed:
        server.client.xtrim(shard_key(shard_of(collection.name), "jobs"), 0, approximate=False)
    work()
    assert value(collection, "a") == 3


def test_the_newer_write_wins_and_nothing_comes_back_from_the_dead(collection, held_job, work):
    names = ["replaced", "deleted", "reborn"]
    collection.register(*(constant(item, 1) for item in names), wait=False)
    publish = held_job()
    for item in ("deleted", "reborn"):
        ok(collection.http.delete(collection.item_path(item)))
    collection.register(constant("replaced", 2), constant("reborn", 3), wait=False)
    publish()
    assert collection.item("reborn")["sketch"] is None
    work()
    publish()
    assert (value(collection, "replaced"), value(collection, "reborn")) == (2, 3)
    assert collection.counts() == {"ready": 2, "pending": 0, "failed": 0}


def test_a_job_of_a_deleted_collection_does_not_reach_its_successor(collection, held_job, work):
    collection.register(constant("a", 1), constant("b", 1), wait=False)
    publish = held_job()
    ok(collection.http.delete(collection.path))
    Remote.create(collection.http, collection.name).register(constant("a", 2), wait=False)
    publish()
    work()
    assert value(collection, "a") == 2
    assert collection.counts()["ready"] == 1
