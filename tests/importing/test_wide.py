import pytest

EXPECTED = {"Wind [MWh]": [1200.5, 3], "Sól": [2, 4.25]}


@pytest.mark.parametrize(
    "content",
    [
        "Wind [MWh],Sól\n1200.5,2\n3,4.25\n",
        "Wind [MWh];Sól\n1200,5;2\n3;4,25\n",
        "Von;Bis;Wind [MWh];Sól\n01.01.2024;02.01.2024;1.200,5;2\n02.01.2024;03.01.2024;3;4,25\n",
        ",Wind [MWh],Sól\n0,1200.5,2\n1,3,4.25\n",
        "Unnamed: 0,Wind [MWh],Sól\n0,1200.5,2\n1,3,4.25\n",
        "Year,Month,Wind [MWh],Sól\n2024,1,1200.5,2\n2024,2,3,4.25\n",
        "Wind [MWh],Sól,Date\n1200.5,2,45306\n3,4.25,45307\n",
        "Wind [MWh],spare,Sól,\n1200.5,,2,\n3,-,4.25,\n",
        "Power, by source\n\nat\tWind [MWh]\tSól\n10:00\t1200.5\t2\n11:00\t3\t4.25\n",
        "Power,,\nRows,2,\n,,\nwhen,Wind [MWh],Sól\nMon,1200.5,2\nTue,3,4.25\n",
        "Author,Ann\n\nWind [MWh],Sól\n1200.5,2\n3,4.25\n",
        ",Renewable,\nwhen,Wind [MWh],Sól\nMon,1200.5,2\nTue,3,4.25\n",
        '"Wind\n[MWh]", Sól \n1200.5,2\n3,4.25\n',
        "when,Wind [MWh],Sól\nMon,1200.5,2\nTue,3,4.25\nTotal,1203.5,6.25\n",
        "Wind [MWh],Sól\nNA,NA\n\nNA,NA\n1200.5,2\n3,4.25\n",
    ],
)
def test_each_column_of_numbers_is_an_item(samples, content):
    assert samples(content, layout="wide") == EXPECTED


def test_what_is_left_out_is_reported(load):
    content = ",when,kind,a,b,spare\n0,2024-01-01,x,1,-,\n1,2024-01-02,y,2,3,\n"
    skipped = load(content, layout="wide").skipped
    assert [(entry.kind, entry.name, entry.count) for entry in skipped] == [
        ("column", None, 1),
        ("column", "when", 1),
        ("column", "kind", 1),
        ("column", "spare", 1),
        ("cells", "b", 1),
    ]
    assert "dates" in skipped[1].reason


def test_a_column_that_starts_late_keeps_its_place(samples, small_chunks):
    found = samples("a;b\n" + ";1\n" * 500 + "2,5;1\n", layout="wide")
    assert list(found.items()) == [("a", [2.5]), ("b", [1] * 501)]


def test_an_index_word_after_the_first_item_is_an_item(samples):
    assert list(samples("Fortune,Time\n1,2\n", layout="wide")) == ["Fortune", "Time"]


@pytest.mark.parametrize("name", ["user_id", "userId", "Order ID"])
def test_a_column_of_ids_is_left_out_or_pointed_out(samples, load, name):
    assert list(samples(f"{name},Madrid\n1001,2\n", layout="wide")) == ["Madrid"]
    assert name in load(f"Madrid,{name}\n2,1001\n", layout="wide").notes[0]


def test_a_last_row_of_sums_is_pointed_out(load):
    content = "a,b\n1,2\n3,4\n5,6\n"
    assert "sum" in load(content + "9,12\n", layout="wide").notes[0]
    assert load(content + "9,11\n", layout="wide").notes == []


def test_whole_numbers_can_be_ids(load):
    imported = load("date,007,102\n2024-01-01,1,2\n", layout="wide")
    assert [item.id for item in imported.items] == ["007", "102"]
    assert "Line 1" in imported.notes[0]


@pytest.mark.parametrize(
    ("content", "expected", "options", "settled"),
    [
        ("0.5,1.5\n1,2\n", "header_line=1", {"header_line": 1}, {"0.5": [1], "1.5": [2]}),
        ("a\n1,5\n2,5\n", "separator=semicolon", {"separator": ";"}, {"a": [1.5, 2.5]}),
        ("a,note\n1,x\n2,5\n", "ignore_columns", {"ignore_columns": "Note"}, {"a": [1, 2]}),
        ("a;b\n1,234;5\n", "decimal=comma", {"decimal": ","}, {"a": [1.234], "b": [5]}),
        ("x,y\na,b\n1,2\n", "header_line", {"header_line": 2}, {"a": [1], "b": [2]}),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(
    samples, refusal, content, expected, options, settled
):
    assert expected in refusal(content, layout="wide")
    assert samples(content, layout="wide", **options) == settled


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a,b\n1,2\n3,oops\n", {}, 'line 3, column "b"'),
        ("a,b\n1,oops\n" + "3,\n" * 100 + "3,4\n", {}, 'line 2, column "b"'),
        ("a,b\n1,5%\n2,6\n", {}, 'line 3, column "b"'),
        ("a,b\n1,inf\n", {}, 'line 2, column "b"'),
        ("a,b\n1,-2\n", {}, "negatives=clip"),
        ("a,a\n1,2\n", {}, 'also named "a"'),
        ("when,a,,b\nMon,1,2,3\nTue,1,2,3\n", {}, "column 3: it has no name"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "Line 2 has 4 cells"),
        ("a;b;\n1;2;\n1;2;3\n", {}, "Line 3 has a number beyond"),
        ("day,a,b\nMon,2,3\nTue;1;3\n", {}, "Line 3 has 1 cell"),
        ("2024-01-01,1,2\n2024-01-02,3,4\n", {}, "Add a header"),
        ("date,kind\n2024-01-01,x\n", {}, "No item is left"),
        ("date\n2024-01-01\n", {}, "No item is left"),
        ("item,value\na,1\n", {}, "layout=long"),
        ("a,b\n1,2\n", {"item_column": "a"}, "item_column"),
        ("a,b\n1,2\n", {"ignore_columns": "a,c"}, 'no column "c"'),
        ("a,b\n1,2\n", {"header_line": 9}, "header_line=9"),
    ],
)
def test_refusals(refusal, small_chunks, content, options, expected):
    assert expected in refusal(content, layout="wide", **options)
