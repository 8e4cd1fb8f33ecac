from uuid import uuid4

import pytest

from tests.harness.client import Remote, constant, ok, problem


def test_put_is_idempotent_and_its_body_optional(service):
    path = f"/v1/collections/{uuid4().hex}"
    made = ok(service.http.put(path))
    assert made["valuation"] == {"type": "max"}
    assert made["sketch"] == {"method": "centroid", "atoms": 64}
    assert made["items"] == {"ready": 0, "pending": 0, "failed": 0}
    assert ok(service.http.put(path, json={"valuation": {"type": "max"}})) == made
    assert ok(service.http.get(path)) == made
    assert made in ok(service.http.get("/v1/collections"))["collections"]


def test_other_settings_under_the_same_name_are_refused(collection):
    response = collection.http.put(collection.path, json={"valuation": {"type": "sum"}})
    assert "PATCH" in problem(response, 409, "collection_exists")


def test_a_collection_made_again_has_none_of_the_old_items(collection):
    collection.register(constant("old", 1))
    assert ok(collection.http.delete(collection.path))["items"] == 1
    problem(collection.post("best_set", {"k": 1}), 404, "unknown_collection")
    again = Remote.create(collection.http, collection.name, valuation={"type": "sum"})
    assert again.ask("best_set", k=1)["items"] == []
    problem(again.http.get(again.item_path("old")), 404, "unknown_item")


@pytest.mark.parametrize(
    ("method", "route", "body"),
    [
        ("GET", "", None),
        ("DELETE", "", None),
        ("GET", "/items", None),
        ("GET", "/export", None),
        ("POST", "/items", {"items": [constant("a", 1)]}),
        ("POST", "/value", {"items": []}),
    ],
)
def test_an_unknown_collection_is_named(service, method, route, body):
    response = service.http.request(method, f"/v1/collections/nowhere{route}", json=body)
    assert "nowhere" in problem(response, 404, "unknown_collection")


def test_a_name_cannot_reach_into_the_keys(service):
    problem(service.http.put("/v1/collections/a{b}:c"), 422, "invalid_request")


def test_an_absurd_support_is_refused_with_its_size(service):
    settings = {"sketch": {"method": "paper", "epsilon": 1e-6, "a": 1e-12}}
    response = service.http.put("/v1/collections/absurd", json=settings)
    assert "27,631," in problem(response, 422, "invalid_request")
    problem(service.http.get("/v1/collections/absurd"), 404, "unknown_collection")


def test_unknown_routes_are_problems_too(service):
    problem(service.http.get("/v1/nothing"), 404, "not_found")
    problem(service.http.get("/v1/collections/example/value"), 405, "method_not_allowed")
