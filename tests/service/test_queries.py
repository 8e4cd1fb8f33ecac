import numpy as np
import pytest

from tests.harness.client import Remote, constant, ids, ok, problem
from tests.harness.enumeration import ONE_OF_EACH, enumerated, label, tolerance


def long_shot(item, value, p, **fields):
    return {"id": item, "distribution": {"type": "bernoulli", "p": p, "value": value}, **fields}


@pytest.fixture(scope="module")
def abc(service):
    collection = Remote.create(service.http)
    collection.register(
        constant("a", 2, group="safe"),
        long_shot("b", 11, 0.1, group="risky"),
        long_shot("c", 100, 0.01, group="risky", cost=4),
    )
    return collection


def test_the_best_set_is_not_the_best_means(abc):
    reply = abc.ask("best_set", k=2, certify=True, optimizer="exact")
    assert (ids(reply), reply["optimal"]) == (["a", "c"], True)
    assert [pick["gain"] for pick in reply["items"]] == pytest.approx([2, 0.98])
    for field in ("value", "lower", "upper", "optimum_at_most"):
        assert reply[field] == pytest.approx(2.98)
    assert abc.ask("value", items=["a", "b", "a"])["value"] == pytest.approx(2.9)


def test_marginals(abc):
    assert abc.ask("value", items=[])["value"] == 0
    assert abc.ask("marginal", items=["a"], item="b")["marginal"] == pytest.approx(0.9)
    assert abc.ask("marginal", items=["a"], item="a")["marginal"] == 0
    assert ids(abc.ask("marginals", items=["a"])) == ["c", "b"]
    assert ids(abc.ask("marginals", items=[], candidates=["c", "b"], limit=1)) == ["b"]


@pytest.mark.parametrize(
    ("options", "picks"),
    [
        ({"exclude": ["c", "unheard of"]}, ["a", "b"]),
        ({"candidates": ["c", "b"]}, ["b", "c"]),
        ({"candidates": []}, []),
        ({"include": ["b"]}, ["b", "a"]),
        ({"budget": 3}, ["a", "b"]),
        ({"max_per_group": {"risky": 0}}, ["a"]),
        ({"scale": {"a": 0.1}, "max_per_group": 1}, ["b", "a"]),
        ({"valuation": {"type": "sum"}}, ["a", "b"]),
    ],
)
def test_options_of_best_set(abc, options, picks):
    assert ids(abc.ask("best_set", k=2, **options)) == picks


def test_an_impossible_include(abc):
    response = abc.post("best_set", {"k": 2, "include": ["c"], "budget": 3})
    assert "budget" in problem(response, 422, "infeasible")


def test_missing_ids_are_refused_or_skipped(abc):
    assert '"z"' in problem(abc.post("value", {"items": ["a", "z"]}), 404, "unknown_item")
    reply = abc.ask("best_set", k=2, candidates=["z", "a"], scale={"y": 2}, skip_missing=True)
    assert (ids(reply), sorted(reply["skipped"])) == (["a"], ["y", "z"])


def test_a_revision_that_never_comes(abc):
    response = abc.post("value", {"items": [], "min_revision": 10**9})
    assert "min_revision" in problem(response, 409, "item_pending")


def test_welfare_gives_each_item_once(abc):
    agents = [{"id": "x", "k": 2}, {"id": "y", "k": 1, "scale": {"c": 3}}]
    reply = abc.ask("welfare", agents=agents, certify=True)
    assert [ids(agent) for agent in reply["agents"]] == [["a", "b"], ["c"]]
    assert reply["welfare"] == pytest.approx(5.9)
    assert reply["optimum_at_most"] >= 5.9


def test_a_failed_query_of_a_batch_holds_its_error(abc):
    queries = [
        {"type": "value", "items": ["a"]},
        {"type": "value", "items": ["z"]},
        {"type": "best_set", "k": 0},
        {"type": "best_set", "k": 1, "scale": {"b": 10}},
    ]
    reply = abc.ask("batch", queries=queries, scale={"a": 2})
    first, unknown, invalid, last = reply["results"]
    assert (first["value"], ids(last)) == (4, ["b"])
    assert (unknown["code"], invalid["code"]) == ("unknown_item", "invalid_request")
    assert first["revision"] == last["revision"] == reply["revision"]


@pytest.mark.parametrize(
    "method",
    [{"atoms": 12, "method": "centroid"}, {"method": "paper", "k": 2, "c": 0.5}],
    ids=["centroid", "paper"],
)
@pytest.mark.parametrize("spec", ONE_OF_EACH, ids=label)
def test_value_is_that_of_the_published_supports(service, spec, method):
    collection = Remote.create(service.http, valuation=spec, sketch=method)
    collection.register(
        {"id": "a", "distribution": {"type": "beta", "alpha": 2, "beta": 5}},
        {"id": "b", "samples": np.random.default_rng(1).random(200).round(2).tolist()},
    )
    sketches = [collection.item(item)["sketch"] for item in "ab"]
    truth = enumerated(spec, [(each["values"], each["probabilities"]) for each in sketches])
    for reply in (collection.ask("value", items=["a", "b"]), collection.ask("best_set", k=2)):
        assert reply["value"] == pytest.approx(truth, rel=tolerance(spec))


def test_a_paper_collection_takes_only_valuations_with_the_same_sketches(service):
    collection = Remote.create(service.http, sketch={"method": "paper", "k": 5})
    collection.register(constant("a", 4))
    assert collection.ask("value", items=["a"], valuation={"type": "ces", "r": 2})["value"] == 4
    response = collection.post("value", {"items": ["a"], "valuation": {"type": "sqrt"}})
    assert "centroid" in problem(response, 422, "invalid_request")


def test_the_guarantee(service):
    assert ok(service.http.get("/v1/guarantee?k=10&c=0.1")) == pytest.approx(
        {
            "epsilon": 0.01,
            "a": 0.0001,
            "support_size": 919,
            "lower_factor": 0.456759,
            "upper_factor": 2.4326,
            "alpha": 5.494935,
            "greedy_factor": 8.692859,
            "welfare_factor": 10.989870,
        },
        rel=1e-6,
    )


def test_the_example_shows_a_set_that_beats_the_best_means(service):
    example = Remote(service.http, "example")
    best_means = ids(example.ask("best_set", k=3, valuation={"type": "sum"}))
    assert (
        example.ask("best_set", k=3)["value"]
        > 1.5 * example.ask("value", items=best_means)["value"]
    )
