"""Two API processes and two workers on one Redis."""

import random
import signal
import time
from contextlib import ExitStack, contextmanager

import pytest

from app.store.keys import shard_key, shard_of
from benchmarks.harness.processes import Serve, Worker
from benchmarks.harness.redis_servers import RedisServer
from tests.harness.client import Remote, constant, ids, ok, problem
from tests.harness.ledger import Ledger


class Fleet:
    def __init__(self, stack, folder, binary):
        self.redis = stack.enter_context(RedisServer(folder / "redis", binary))
        url = self.redis.url
        self.apis = [
            stack.enter_context(
                Serve(
                    folder / name, "--no-worker", "--no-access-log", redis_url=url, write_wait=300
                )
            )
            for name in ("first", "second")
        ]
        self.workers = [stack.enter_context(Worker(folder / f"{n}.log", url)) for n in range(2)]

    def collection(self):
        """A new collection, as each API process serves it."""
        first = Remote.create(self.apis[0].http)
        return first, Remote(self.apis[1].http, first.name)


@pytest.fixture(scope="module")
def fleet(redis_binary, tmp_path_factory):
    with ExitStack() as stack:
        yield Fleet(stack, tmp_path_factory.mktemp("fleet"), redis_binary)


@contextmanager
def frozen(service):
    (api,) = service.children("api")
    api.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        api.send_signal(signal.SIGCONT)


def test_each_process_reads_the_others_writes(fleet):
    first, second = fleet.collection()
    for number in range(60):
        first.register(constant(f"new{number}", number))
        assert second.ask("value", items=[f"new{number}"])["value"] == number
        revision = first.register(constant("same", number), wait=number % 2 == 0)["revision"]
        reply = second.ask("value", items=["same"], min_revision=revision)
        assert reply["value"] == number
        assert reply["revision"] >= revision
        first, second = second, first


def test_a_process_that_fell_behind_the_stream_reloads(fleet):
    first, second = fleet.collection()
    first.register(constant("gone", 1), constant("changed", 1))
    assert second.counts()["ready"] == 2
    with frozen(fleet.apis[1]):
        ok(first.http.delete(first.item_path("gone")))
        first.register(constant("changed", 2))
        first.register(constant("new", 3))
        fleet.redis.client.xtrim(shard_key(shard_of(first.name), "changes"), 1, approximate=False)
    assert second.ask("value", items=["new"])["value"] == 3
    assert second.answers() == first.answers()
    assert "reloading" in fleet.apis[1].output()


def test_no_process_serves_the_items_of_a_collection_that_was_made_again(fleet):
    first, second = fleet.collection()
    first.register(constant("old", 9))
    assert ids(second.ask("best_set", k=1, candidates=["old"])) == ["old"]
    with frozen(fleet.apis[1]):
        ok(first.http.delete(first.path))
        revision = Remote.create(first.http, first.name).register(constant("new", 1))["revision"]
    assert ids(second.ask("best_set", k=2, min_revision=revision)) == ["new"]
    problem(second.post("value", {"items": ["old"]}), 404, "unknown_item")


def test_nothing_acknowledged_is_lost_to_sigkill(fleet, request):
    rng, kinds = random.Random(5), [fleet.apis, fleet.workers, [fleet.redis]]
    with Ledger([api.http for api in fleet.apis]) as ledger:
        for kill in range(request.config.option.kills):
            ledger.wait_for_writes(5)
            time.sleep(rng.uniform(0, 0.7))
            victim = rng.choice(kinds[kill % 3])
            victim.kill()
            time.sleep(rng.uniform(0, 0.3))
            victim.start()
    ledger.check()
    print(f"\n{kill + 1} kills. Acknowledged: {dict(ledger.acknowledged)}")
