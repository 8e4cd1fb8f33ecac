import asyncio

import httpx
import numpy as np
import pytest

from benchmarks.harness.processes import eventually
from tests.harness.client import Remote, constant, metric, ok, problem


def test_an_item_reads_back_with_its_sketch(collection):
    spec = {"type": "pareto", "shape": 3, "scale": 2}
    reply = collection.register(
        {"id": "a", "distribution": spec, "cost": 3, "group": "news"},
        {"id": 7, "samples": [0, 0, 4.5, 12], "weights": [1, 1, 2, 1]},
    )
    assert (reply["status"], reply["items"]) == ("ready", 2)
    first = collection.item("a")
    assert (first["status"], first["cost"], first["group"]) == ("ready", 3, "news")
    assert (first["distribution"], first["mean"]) == (spec, pytest.approx(3))
    assert first["sketch"]["values"][0] >= 2
    assert np.all(np.diff(first["sketch"]["values"]) > 0)
    second = collection.item("7")
    assert (second["sample_count"], second["mean"]) == (4, pytest.approx(4.2))
    assert second["sketch"] == {
        "values": [0, 4.5, 12],
        "probabilities": pytest.approx([0.4, 0.4, 0.2]),
    }


@pytest.mark.parametrize(
    "item", ["r/nfl", "Crosswords & Games", "50%2F?#", " é 漢 🙂 ", "{tag}", "a//b/", "x" * 512]
)
def test_any_printable_text_is_an_id(collection, item):
    collection.register(constant(item, 2, group=item))
    assert collection.item(item)["id"] == item
    assert collection.ask("best_set", k=1)["items"] == [{"id": item, "gain": 2}]
    ok(collection.http.delete(collection.item_path(item)))
    problem(collection.post("value", {"items": [item]}), 404, "unknown_item")


def test_pages_list_each_item_once(collection):
    names = sorted(f"{letter}{number}" for letter in "abé" for number in range(9))
    collection.register(*(constant(name, 1) for name in names))

    def listed(**parameters):
        page = ok(collection.http.get(f"{collection.path}/items", params=parameters))
        rest = page["next_cursor"] and listed(**parameters | {"cursor": page["next_cursor"]})
        return [item["id"] for item in page["items"]] + (rest or [])

    assert listed(limit=4) == names
    assert listed(limit=9, prefix="b") == names[9:18]


def test_replacing_changes_the_value_the_cost_and_the_group(collection):
    before = collection.register(constant("a", 1, cost=5, group="x"))
    after = collection.register(constant("a", 4))
    assert after["revision"] > before["revision"]
    reply = collection.ask("best_set", k=1, budget=1, max_per_group=0)
    assert (reply["value"], reply["revision"]) == (4, after["revision"])


def test_an_unchanged_item_is_not_sketched_again(collection):
    items = [constant("a", 1), {"id": "b", "samples": [1, 2, 3]}]
    first = collection.register(*items)
    sketches = metric(collection.http, "sketch_oracle_sketches_total")
    assert collection.register(*items) == first
    collection.register(*items, constant("c", 1))
    assert metric(collection.http, "sketch_oracle_sketches_total") == sketches + 1


def test_a_write_that_does_not_wait_becomes_ready(collection):
    reply = collection.register(constant("a", 3), wait=False)
    assert reply["status"] == "pending"
    assert collection.ask("value", items=["a"], min_revision=reply["revision"])["value"] == 3


def test_negatives_are_clipped_on_request(collection):
    reply = collection.register({"id": "a", "samples": [-2, 2]}, negatives="clip")
    assert reply["clipped"] == 1
    assert collection.item("a")["mean"] == 1


def test_an_item_that_cannot_be_sketched_fails_alone(collection):
    vast = {"id": "vast", "distribution": {"type": "lognormal", "mu": 344, "sigma": 1}}
    response = collection.post("items", {"items": [vast, constant("plain", 1)]})
    assert "vast" in problem(response, 409, "item_failed")
    assert collection.counts() == {"ready": 1, "pending": 0, "failed": 1}
    failed = collection.item("vast")
    assert failed["status"] == "failed"
    assert failed["reason"] in problem(
        collection.post("value", {"items": ["vast"]}), 409, "item_failed"
    )
    assert collection.ask("best_set", k=2)["value"] == 1
    collection.register(constant("vast", 5))
    assert collection.counts() == {"ready": 2, "pending": 0, "failed": 0}


def test_the_mean_need_not_be_finite_where_the_valuation_does_without_it(service):
    collection = Remote.create(
        service.http, valuation={"type": "sqrt"}, sketch={"method": "paper", "k": 10}
    )
    collection.register({"id": "a", "distribution": {"type": "pareto", "shape": 0.8, "scale": 1}})
    assert collection.item("a")["mean"] is None
    assert collection.ask("value", items=["a"])["value"] == pytest.approx(8 / 3, rel=0.02)


def test_three_hundred_writes_at_once(collection):
    async def write_all():
        url, limits = collection.http.base_url, httpx.Limits(max_keepalive_connections=0)
        async with httpx.AsyncClient(
            base_url=url, limits=limits, timeout=None, trust_env=False
        ) as http:
            remote = Remote(http, collection.name)
            writes = (remote.post("items", {"items": [constant(n, n)]}) for n in range(300))
            return await asyncio.gather(*writes)

    statuses = [response.status_code for response in asyncio.run(write_all())]
    assert set(statuses) <= {200, 202, 429, 503}
    stored = sum(status < 300 for status in statuses)
    assert stored > 100
    eventually(lambda: collection.counts()["ready"] >= stored)
