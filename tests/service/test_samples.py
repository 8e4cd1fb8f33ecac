"""The times and the scenarios that come with samples: how they are read, kept and refused."""

import json
import time

import pytest

from benchmarks.harness.processes import Serve
from tests.harness.client import Remote, ok, problem

NOON = 1_709_294_400  # of 1 March 2024, in UTC


def exported_items(collection):
    return list(map(json.loads, collection.export().splitlines()[1:]))


def test_each_spelling_of_a_time_is_the_same_moment(collection):
    times = [NOON, "2024-03-01T12:00:00Z", "2024-03-01t07:00:00.000-05:00", "2024-03-01 12:00:00"]
    collection.register({"id": "a", "samples": [1] * 4, "times": times})
    ok(collection.observe({"id": "a", "samples": [1, 2], "time": "2024-03-01T13:00:00+01:00"}))
    assert exported_items(collection)[0]["times"] == [NOON] * 6


@pytest.mark.parametrize("route", ["items", "observations"])
def test_a_bad_time_is_refused_with_its_cure_and_nothing_is_stored(service, route):
    collection = Remote.create(service.http, learning={"half_life": "90m"})
    for fields, cause in (
        ({"time": "2999-01-01T00:00:00Z"}, "future"),
        ({"times": [NOON, time.time() + 86_400]}, "offset from UTC"),
        ({"time": NOON * 1000}, "not milliseconds"),
        ({"time": "1701011200000"}, "as a number"),
        ({"time": "01/03/2024"}, "RFC 3339"),
        ({"time": "2024-02-30"}, "RFC 3339"),
        ({"time": True}, "RFC 3339"),
        ({"times": [NOON, None]}, "times[1]"),
        ({"time": -1e99}, "not a date"),
        ({"times": [NOON]}, "2 samples but 1 times"),
        ({"scenarios": [1, 2, 3]}, "2 samples but 3 scenarios"),
        ({"time": NOON, "times": [NOON, NOON]}, "both"),
    ):
        items = [{"id": "fine", "samples": [1]}, {"id": "bad", "samples": [1, 2], **fields}]
        detail = problem(collection.post(route, {"items": items}), 422, "invalid_request")
        assert 'items[1] ("bad")' in detail
        assert cause in detail
    assert not any(collection.counts().values())


def test_a_clock_that_is_ahead_by_much_less_than_the_half_life_is_accepted(service):
    collection = Remote.create(service.http, learning={"half_life": "14d", "prior": "none"})
    collection.register({"id": "a", "samples": [1], "time": time.time() + 86_400})
    assert collection.item("a")["evidence"] == 1


def test_samples_with_and_without_times_and_scenarios_survive_an_export(service, collection):
    ok(collection.observe({"id": "a", "samples": [1], "time": NOON, "weights": [2]}))
    ok(collection.observe({"id": "a", "samples": [3], "scenarios": [17]}))
    restored = Remote(service.http, f"{collection.name}-2")
    ok(restored.load(collection.export()))
    assert restored.export() == collection.export()
    ok(restored.observe({"id": "a", "samples": [5], "scenarios": ["17"]}))
    (item,) = exported_items(restored)
    assert (item["times"], item["weights"]) == ([NOON, None, None], [2, 1, 1])
    none, loaded, later = item["scenarios"]
    assert none is None
    assert loaded == later


def test_a_scenario_id_is_in_no_file_log_or_export(tmp_path):
    """An item's id, which went the same way, shows that the search would find one."""
    with Serve(tmp_path) as service:
        shop = Remote.create(service.http, learning={"segments": 2})
        tea = {"id": "green-tea", "samples": [1, 2], "scenarios": ["secret-1", "secret-2"]}
        shop.register(tea)
        ok(shop.observe(tea, key="once"))
        ok(shop.observe(tea | {"scenarios": ["secret-1", ["secret-2"]]}), 422)
        for layout, file in (
            ("long", "item,value,user\ncake,1,secret-3"),
            ("wide", "user,cake,pie\nsecret-4,1,2"),
        ):
            ok(shop.load(file, scenario_column="user", mode="append", layout=layout))
        export = shop.export()
    kept = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    for text in (kept, export):
        assert b"green-tea" in text
        assert b"secret" not in text
