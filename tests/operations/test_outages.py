"""Redis goes away, forgets, or is not what it should be."""

import shutil
import signal

import pytest

from benchmarks.harness import redis_servers
from benchmarks.harness.processes import Serve, Starting, eventually
from tests.harness.client import Remote, ids, metric, new_collection, ok, problem
from tests.harness.proxy import LossyProxy


def written(collection, item):
    return collection.try_item(item).status_code == 200


def picks(collection):
    response = collection.post("best_set", {"k": 9})
    return sorted(ids(response.json())) if response.is_success else response.status_code


@pytest.fixture(scope="module")
def redis_server(redis_binary, tmp_path_factory):
    """Each test leaves it running."""
    with redis_servers.RedisServer(tmp_path_factory.mktemp("redis"), redis_binary) as server:
        yield server


@pytest.fixture(scope="module")
def running(redis_server, tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("service"), redis_url=redis_server.url) as service:
        yield service


def test_while_redis_is_away_queries_go_on_and_writes_get_503(redis_server, running):
    collection = Remote.create(running.http)
    assert written(collection, "a")
    outages = {
        "dead": (redis_server.kill, redis_server.start),
        "frozen": (
            lambda: redis_server.process.send_signal(signal.SIGSTOP),
            lambda: redis_server.process.send_signal(signal.SIGCONT),
        ),
    }
    for name, (begin, end) in outages.items():
        begin()
        assert "a" in picks(collection)
        problem(collection.try_item(name), 503, "store_unavailable")
        ok(running.http.get("/readyz"))
        assert metric(running.http, "sketch_oracle_store_up") == 0
        end()
        eventually(lambda name=name: written(collection, name))
    assert picks(collection) == ["a", "dead", "frozen"]


def test_it_starts_before_redis_does(redis_binary, tmp_path):
    with redis_servers.RedisServer(tmp_path, redis_binary) as server:
        server.kill()
        with Starting(tmp_path, redis_url=server.url) as service:
            service.wait_for_output("answered from memory")
            ok(service.http.get("/healthz"))
            problem(service.http.get("/readyz"), 503, "store_unavailable")
            server.start()
            service.wait_for_output("Sketch Oracle is ready")
            assert written(Remote.create(service.http), "a")


def test_redis_comes_back_from_an_older_copy_and_then_empty(redis_server, running, tmp_path):
    files, copy = redis_server.folder / "appendonlydir", tmp_path / "copy"
    collection = Remote.create(running.http)
    assert written(collection, "early")
    shutil.copytree(files, copy)
    assert written(collection, "late")

    redis_server.kill()
    shutil.rmtree(files)
    shutil.copytree(copy, files)
    redis_server.start()
    eventually(lambda: picks(collection) == ["early"])
    eventually(lambda: written(collection, "next"))

    redis_server.kill()
    shutil.rmtree(files)
    redis_server.start()
    eventually(lambda: picks(collection) == 404)
    assert written(Remote.create(running.http, collection.name), "new")
    assert picks(collection) == ["new"]


def test_redis_forgets_its_scripts(redis_server, running):
    collection = Remote.create(running.http)
    redis_server.client.script_flush()
    assert written(collection, "a")


def test_observations_count_once_when_redis_loses_the_reply(redis_server, tmp_path):
    with (
        LossyProxy(redis_server.port) as proxy,
        Serve(tmp_path, "--no-worker", redis_url=proxy.url) as service,
    ):
        collection = new_collection(service)
        keyless = Remote(service.http, collection.name)
        ok(keyless.observe({"id": "a", "samples": [1]}, wait=False), 202)
        proxy.lose_reply_to = b'"operation":"observe"'
        ok(keyless.observe({"id": "a", "samples": [3]}, wait=False), 202)
        assert proxy.lose_reply_to is None
        assert collection.item("a").sample_count == 2


def test_a_forgetful_redis_is_warned_of_and_a_full_one_refuses_writes(redis_binary, tmp_path):
    options = {"appendonly": "no", "maxmemory_policy": "allkeys-lru"}
    with (
        redis_servers.RedisServer(tmp_path, redis_binary, **options) as server,
        Serve(tmp_path, redis_url=server.url) as service,
    ):
        assert "may evict" in service.output()
        assert "appendonly no" in service.output()
        collection = Remote.create(service.http)
        assert written(collection, "a")
        server.client.config_set("maxmemory-policy", "noeviction")
        server.client.config_set("maxmemory", 1)
        response = collection.try_item("b")
        assert "maxmemory" in problem(response, 503, "store_unavailable")
        assert picks(collection) == ["a"]
        ok(service.http.delete(collection.item_path("a")))
