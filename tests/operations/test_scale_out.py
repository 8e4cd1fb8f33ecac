"""Two API processes and two workers on one Redis."""

import random
import signal
import time
from contextlib import ExitStack, contextmanager, suppress

import pytest

import sketch_oracle
from app.store.keys import shard_key, shard_of
from benchmarks.harness.processes import Serve, Worker, eventually
from benchmarks.harness.redis_servers import RedisServer
from tests.harness.client import answers, constant, new_collection
from tests.harness.ledger import Ledger


class Fleet:
    def __init__(self, stack, folder, binary):
        self.redis = stack.enter_context(RedisServer(folder / "redis", binary))
        url, flags = self.redis.url, ("--no-worker", "--no-access-log")
        self.apis = [
            stack.enter_context(Serve(folder / name, *flags, redis_url=url, write_wait=300))
            for name in ("first", "second")
        ]
        self.workers = [stack.enter_context(Worker(folder / f"{n}.log", url)) for n in range(2)]

    def collection(self):
        """A new collection, as each API process serves it."""
        first = new_collection(self.apis[0])
        return first, self.apis[1].oracle.collection(first.name)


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


def once_sketched(query, *arguments, **fields):
    """A query with `min_revision` waits two seconds, which a busy machine may not meet."""

    def reply():
        with suppress(sketch_oracle.ItemPending):
            return query(*arguments, **fields)

    return eventually(reply)


def test_each_process_reads_the_others_writes(fleet):
    first, second = fleet.collection()
    for number in range(60):
        first.register_items([constant(f"new{number}", number)])
        assert second.value([f"new{number}"]).value == number
        revision = first.register_items([constant("same", number)], wait=number % 2 == 0).revision
        reply = once_sketched(second.value, ["same"], min_revision=revision)
        assert reply.value == number
        assert reply.revision >= revision
        first, second = second, first


def test_a_process_that_fell_behind_the_stream_reloads(fleet):
    first, second = fleet.collection()
    first.register_items([constant("gone", 1), constant("changed", 1)])
    assert second.describe().items.ready == 2
    with frozen(fleet.apis[1]):
        first.delete_item("gone")
        first.register_items([constant("changed", 2)])
        first.register_items([constant("new", 3)])
        fleet.redis.client.xtrim(shard_key(shard_of(first.name), "changes"), 1, approximate=False)
    assert second.value(["new"]).value == 3
    assert answers(second) == answers(first)
    assert "reloading" in fleet.apis[1].output()


def test_no_process_serves_the_items_of_a_collection_that_was_made_again(fleet):
    first, second = fleet.collection()
    first.register_items([constant("old", 9)])
    assert second.best_set(1, candidates=["old"]).ids == ["old"]
    with frozen(fleet.apis[1]):
        first.drop()
        first.create()
        revision = first.register_items([constant("new", 1)]).revision
    assert once_sketched(second.best_set, 2, min_revision=revision).ids == ["new"]
    with pytest.raises(sketch_oracle.UnknownItem):
        second.value(["old"])


def test_nothing_acknowledged_is_lost_to_sigkill(fleet, request):
    rng, kinds = random.Random(5), [fleet.workers, [fleet.redis], fleet.apis]
    with Ledger(fleet.apis) as ledger:
        for kill in range(request.config.option.kills):
            victim = rng.choice(kinds[kill % 3])
            victim.wait_until_ready()
            ledger.wait_for_writes(5)
            time.sleep(rng.uniform(0, 0.7))
            victim.kill()
            time.sleep(rng.uniform(0, 0.3))
            victim.launch()
            if victim not in fleet.workers:  # Writes go on while a worker starts.
                victim.wait_until_ready()
    ledger.check()
    print(f"\n{kill + 1} kills. Acknowledged: {dict(ledger.acknowledged)}")
