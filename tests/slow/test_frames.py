"""The client takes pandas and polars frames, which `make test` does not install."""

from uuid import uuid4

import pandas as pd
import polars as pl
import pytest

import sketch_oracle

SALES = {"item": ["tea", "tea", "cake"], "value": [4.0, 5.0, 1.234]}


@pytest.fixture
def shop(service):
    with sketch_oracle.Client(service.url) as client:
        yield client.collection(uuid4().hex)


@pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame(SALES),
        pd.DataFrame(SALES),
        pd.DataFrame(SALES).set_index("item"),
        pd.DataFrame(SALES | {"mixed": [1, "two", 3.0]}),
    ],
    ids=["polars", "pandas", "named index", "no Parquet type"],
)
def test_a_frame_loads(shop, frame):
    shop.load(frame)
    assert {item.id: item.mean for item in shop.list_items().items} == {"tea": 4.5, "cake": 1.234}


@pytest.mark.parametrize("frame_of", [pd.DataFrame, pl.DataFrame])
def test_rows_are_items_and_columns_are_lists(shop, frame_of):
    items = frame_of(
        {"id": [1, 2], "samples": [[2.0], [3.0]], "group": ["a", None], "cost": [1, 5]}
    )
    shop.create(valuation={"type": "sum"})
    shop.register_items(items)
    assert shop.item(2).group is None
    assert shop.value(items["id"], scale=items["cost"]).value == 17
    assert shop.value([1, 2], scale=pd.Series([10], pd.Index([2], name="id"))).value == 32
