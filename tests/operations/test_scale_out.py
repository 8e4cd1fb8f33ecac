"""Two API processes and two workers on one Redis."""

import json
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import count, takewhile

import httpx
import pytest

from app.store.keys import shard_key, shard_of
from benchmarks.harness.processes import Serve, Worker, eventually
from benchmarks.harness.redis_servers import RedisServer
from tests.harness.client import Remote, constant, ids, ok, problem


class Fleet:
    def __init__(self, stack, folder, binary):
        self.redis = stack.enter_context(RedisServer(folder / "redis", binary))
        url = self.redis.url
        self.apis = [
            stack.enter_context(
                Serve(folder / name, "--no-worker", "--no-access-log", redis_url=url)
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


def until_acknowledged(rng, views, send, *arguments, **options):
    def acknowledged():
        with suppress(httpx.TransportError):
            response = send(rng.choice(views), *arguments, **options)
            assert response.status_code in (200, 202, 429, 503), response.text
            return response.is_success

    eventually(acknowledged, 120)


def keep_writing(writer, views, stop):
    """Returns the samples that each item must end up with, and what it added to a shared one."""
    rng, expected, shared = random.Random(writer), {}, []
    for step in takewhile(lambda _: not stop.is_set(), count()):
        stamp, wait = writer * 10**6 + step, rng.random() < 0.2
        if rng.random() < 0.5:
            item = {"id": "shared", "samples": [stamp]}
            until_acknowledged(rng, views, Remote.observe, item, key=str(stamp), wait=wait)
            shared.append(stamp)
        else:
            item = {"id": f"{writer}-{rng.randrange(step // 2 + 1)}", "samples": [stamp, 0]}
            until_acknowledged(rng, views, Remote.post, "items", {"items": [item]}, wait=wait)
            expected[item["id"]] = item["samples"]
        time.sleep(0.01)
    return expected, shared


def test_nothing_acknowledged_is_lost_to_sigkill(fleet, request):
    rng, views, stop = random.Random(5), fleet.collection(), threading.Event()
    kinds = [fleet.apis, fleet.workers, [fleet.redis]]
    with ThreadPoolExecutor(4) as threads:
        writers = [threads.submit(keep_writing, writer, views, stop) for writer in range(4)]
        try:
            for kill in range(request.config.option.kills):
                time.sleep(rng.uniform(0.3, 1))
                victim = rng.choice(kinds[kill % 3])
                victim.kill()
                time.sleep(rng.uniform(0, 0.3))
                victim.start()
        finally:
            stop.set()
    expected = {"shared": []}
    for writer in writers:
        own, shared = writer.result()
        expected |= own
        expected["shared"] += shared
    assert len(expected) > 10
    for view in views:
        eventually(
            lambda view=view: view.counts() == {"ready": len(expected), "pending": 0, "failed": 0}
        )
    stored = {
        line["id"]: line["samples"] for line in map(json.loads, views[0].export().splitlines()[1:])
    }
    assert {item: sorted(samples) for item, samples in stored.items()} == {
        item: sorted(samples) for item, samples in expected.items()
    }
    means = {item: sum(samples) / len(samples) for item, samples in expected.items()}
    gains = {pick["id"]: pick["gain"] for pick in views[0].ask("marginals", items=[])["items"]}
    assert gains == pytest.approx(means)
    assert views[0].answers() == views[1].answers()
