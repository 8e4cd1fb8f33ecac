"""What a ranker sends, through the service. `tests/queries` has the arithmetic."""

import pytest

from tests.harness.client import constant, ids, ok, problem
from tests.harness.ranking import item

SHOTS = [item(name, "bernoulli", p=0.1, value=10) for name in "abc"]


def test_a_query_needs_no_collection(service):
    def asked(**query):
        return service.http.post("/v1/query", json={"inline": SHOTS, **query})

    assert ok(asked(type="value", items=list("abc"), chance=[0.5] * 3))["value"] == 8.75
    assert ids(ok(asked(type="best_set", k=1, scale={"c": 2}))) == ["c"]
    assert ok(asked(type="marginal", items=["a"], item="b"))["marginal"] == pytest.approx(0.9)
    assert "not in inline" in problem(asked(type="value", items=["z"]), 404, "unknown_item")
    assert "'type' is required" in problem(asked(k=1), 422, "invalid_request")
    assert "collection" in problem(
        asked(type="best_set", k=1, min_revision=3), 422, "invalid_request"
    )
    # This many are sketched in a thread.
    normals = [item(number, "normal", mean=number, std=1) for number in range(50)]
    assert ids(ok(asked(type="best_set", k=1, inline=normals))) == ["49"]


def test_inline_items_join_stored_ones_and_are_not_kept(collection):
    collection.register(constant("stored", 2, attributes={"section": "news"}))
    reply = collection.ask("best_set", k=2, inline=SHOTS, filter={"colour": {"$ne": "red"}})
    assert (ids(reply), reply["value"]) == (["stored", "a"], pytest.approx(2.8))
    assert reply["warnings"] == ['filter: no item has the attribute "colour".']
    assert ids(collection.ask("best_set", k=2)) == ["stored"]


def test_rules_follow_a_change_of_attributes(collection):
    collection.register(*(constant(n, n, attributes={"stock": 1}) for n in (1, 2, 3)))
    query = {"k": 1, "filter": {"stock": {"$gt": 0}}}
    assert ids(collection.ask("best_set", **query)) == ["3"]
    changes = [{"id": 3, "attributes": {"stock": 0}}, {"id": 1, "attributes": {"tags": ["sale"]}}]
    ok(collection.http.patch(f"{collection.path}/items", json={"items": changes}))
    assert ids(collection.ask("best_set", **query)) == ["2"]
    sale = {"by": "tags", "value": "sale", "min": 1}
    assert ids(collection.ask("best_set", quotas=[sale], **query)) == ["1"]
    response = collection.post("best_set", {"k": 3, "quotas": [sale | {"min": 2}]})
    assert '2 with "tags" "sale"' in problem(response, 422, "infeasible")


@pytest.mark.parametrize(
    ("options", "status", "code", "words"),
    [
        ({"filter": {"a": {"$like": "x"}}}, 422, "invalid_request", "$like"),
        ({"filter": {"a": {"$in": [0] * 10_001}}}, 413, "too_large", "10,000"),
        ({"quotas": [{"by": "a", "max": 1}] * 33}, 413, "too_large", "32"),
    ],
)
def test_refusals(collection, options, status, code, words):
    assert words in problem(collection.post("best_set", {"k": 1, **options}), status, code)
