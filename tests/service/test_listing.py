import json

import pytest

from tests.harness.client import constant, ids, ok, problem

# id: mean, cost, stock
ITEMS = {"Green Tea": (2, 5, 1), "teacake": (7, 1, 0), "STEAK": (7, 9, 4), "bun": (1, 5, 2)}


@pytest.fixture
def shop(collection):
    collection.register(
        *(
            constant(item, mean, cost=cost, attributes={"stock": stock})
            for item, (mean, cost, stock) in ITEMS.items()
        )
    )
    return collection


def listed(shop, **parameters):
    return shop.http.get(f"{shop.path}/items", params=parameters)


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"search": "tEa"}, ["Green Tea", "STEAK", "teacake"]),
        ({"search": "tea", "prefix": "t"}, ["teacake"]),
        ({"sort": "-mean"}, ["STEAK", "teacake", "Green Tea", "bun"]),
        ({"sort": "cost"}, ["teacake", "Green Tea", "bun", "STEAK"]),
        (
            {"sort": "mean", "filter": json.dumps({"stock": {"$gt": 0}})},
            ["bun", "Green Tea", "STEAK"],
        ),
        ({"sort": "mean", "search": "nothing"}, []),
    ],
)
def test_pages_of_one_give_each_match_once_in_order(shop, parameters, expected):
    found, cursor = [], ""
    while cursor is not None:
        page = ok(listed(shop, limit=1, cursor=cursor, **parameters))
        found, cursor = found + ids(page), page["next_cursor"]
    assert found == expected


def test_a_filter_that_names_nothing_is_warned_of(shop):
    page = ok(listed(shop, filter='{"stok": 1}'))
    assert (page["items"], page["warnings"]) == ([], ['filter: no item has the attribute "stok".'])


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"filter": "stock>0"}, "JSON cannot be read"),
        ({"filter": '{"stock": {"$near": 1}}'}, "$near"),
        ({"sort": "mean", "cursor": "YQ"}, "cursor"),
    ],
)
def test_bad_parameters_are_named(shop, parameters, cause):
    assert cause in problem(listed(shop, **parameters), 422, "invalid_request")
