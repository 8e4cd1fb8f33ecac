import json

import pytest

from tests.importing.making import SEGMENTS, WIDE, parquet, workbook


def scenarios(imported):
    return {item.id: item.scenarios.tolist() for item in imported.items}


def test_a_scenario_is_the_same_in_every_layout_and_format(load):
    options = {"scenario_column": "user", **SEGMENTS}
    found = scenarios(load("user,item,value\n7,a,1\n8,a,2\n8,b,3\n", **options))
    assert found["a"][0] != found["a"][1] == found["b"][0]
    assert scenarios(load("user,a,b\n7.0,1,\n8.0,2,3\n", **WIDE, **options)) == found
    content = parquet(user=[7, 8, 8], item=list("aab"), value=[1, 2, 3])
    assert scenarios(load(content, **options)) == found


def test_each_row_of_a_wide_file_is_a_scenario_of_its_own(load, small_chunks):
    first, again, other = (
        scenarios(load("a,b\n" + "1,1\n" * 40 + last, **WIDE, **SEGMENTS))
        for last in (",2\n", ",2\n", ",3\n")
    )
    assert first == again
    assert (first["a"], len(set(first["b"]))) == (first["b"][:40], 41)
    assert set(first["b"]).isdisjoint(other["b"])


NAMES = ["item", "value", "genres", "year", "new", "zip"]
ROWS = [["a", 1, "Action|Drama", 1995, True, "01234"], ["b", 2, "Comedy", None, False, "12345"]]
FILES = {
    "CSV": "item,value,genres,year,new,zip\na,1,Action|Drama,1995.0,TRUE,01234\n"
    "b,2,Comedy,,False,12345\n",
    "JSON": json.dumps([dict(zip(NAMES, row, strict=True)) for row in ROWS]),
    "Parquet": parquet(**dict(zip(NAMES, zip(*ROWS, strict=True), strict=True))),
    "workbook": workbook(Sheet=[NAMES, *ROWS]),
    "workbook of text": workbook(Sheet=[NAMES, [*map(str, ROWS[0])], ROWS[1]]),
}


@pytest.mark.parametrize("kind", FILES)
def test_attributes_have_the_same_types_in_every_format(load, kind):
    items = load(FILES[kind], attribute_columns="genres,year,new,zip", list_separator="|").items
    assert json.dumps([item.attributes for item in items]) == json.dumps(
        [
            {"genres": ["Action", "Drama"], "year": 1995, "new": True, "zip": "01234"},
            {"genres": ["Comedy"], "new": False, "zip": "12345"},
        ]
    )


@pytest.mark.parametrize(
    "content",
    ["item,value,tags\na,1,\"['x', 'y']\"\n", parquet(item=["a"], value=[1], tags=[["x", "y"]])],
    ids=["CSV", "Parquet"],
)
def test_a_list_stays_a_list(load, content):
    assert load(content, attribute_columns="tags").items[0].attributes == {"tags": ["x", "y"]}


def test_digits_that_a_format_calls_text_stay_text_with_a_note(load):
    imported = load('{"item": "a", "value": 1, "size": "42"}', attribute_columns="size")
    assert imported.items[0].attributes == {"size": "42"}
    assert 'stores "size" as text' in imported.notes[0]


def test_an_item_keeps_its_first_attribute_and_the_others_are_counted(load, small_chunks):
    imported = load("item,value,n\na,1,\na,1,5\n" + "a,1,6\n" * 30, attribute_columns="n")
    assert imported.items[0].attributes == {"n": 5}
    assert [(entry.name, entry.count) for entry in imported.skipped] == [("n", 30)]
