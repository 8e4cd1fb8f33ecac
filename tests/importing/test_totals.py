"""No total becomes an item, no item is taken for a total, and the reply tells of both."""

import pytest

from tests.importing.making import WIDE, columns, workbook, zipped

NAMED = columns("Name", "Clicks")
TWO = {"a": [4], "b": [8]}

# The file, and how many of its rows are totals.
LONG = {
    "first": ("Name,Clicks\nTotal,12\na,4\nb,8\n", 1),
    "labelled": ("Name,Clicks\na,4\nb,8\nTotal: Account,12\n", 1),
    "several kinds": (
        "Report\nStatus,Name,Clicks\nOn,a,4\nOn,b,8\n"
        "Total: Campaigns, --,12\nTotal: Account,,40\nTotal: Search,,12\n",
        3,
    ),
    "dashes for a name": ("Day,Name,Clicks\n2026-01-01,a,4\n2026-01-01,b,8\nTotal, --,12\n", 1),
    "subtotals": ("Name,Clicks\na,4\na Total,4\nb,8\nb Total,8\nGrand Total,12\n", 3),
    "marked past the header": (
        "# ----\n# Free form\n\nName,Clicks\n,12,Grand total\na,4\nb,8\n",
        1,
    ),
    "unnamed": ("Day,Name,Clicks\nMon,,12\nMon,a,4\nMon,b,8\n", 1),
    "of results": ("Name,Clicks\na,4\nb,8\nTotal of 2 results,6\n", 1),
    "in German": ("Name;Clicks\na;4\nb;8\nSumme;12\n", 1),
    "and a mean": ("Name,Clicks\na,4\nb,8\nTotal,12\nAverage,6\n", 2),
    "of a rate": ("Name,Clicks,Views,Users\na,4,10,1\nb,8,30,2\nTotal,7,40,3\n", 1),
    "of all": ("Name,Clicks\na,4\nb,8\nAll campaigns,12\n", 1),
    "in a later column": ("Day,Device,Name,Clicks\n1,web,a,4\n1,app,b,8\n1,Total,a,12\n", 1),
    "beside one count": ("Name,Clicks,Views\na,4,10\nb,8,30\nTotal,7,40\n", 1),
    "never worked out": (
        workbook(Sheet=[["Name", "Clicks"], ["a", 4], ["b", 8], ["Total", "=SUM(B2:B3)"]]),
        1,
    ),
}


@pytest.mark.parametrize("case", LONG)
def test_totals_of_a_long_table(load, samples, case):
    content, rows = LONG[case]
    assert samples(content, **NAMED, missing="zero") == TWO
    skipped = load(content, **NAMED).skipped
    assert sum(entry.count for entry in skipped if "holds totals" in entry.reason) == rows


@pytest.mark.parametrize(
    "content",
    [
        "Date,tea,cake\nTotal,12,9\n2026-01-01,4,0\n2026-01-02,5,8\n2026-01-03,3,1\n",
        "day,tea,cake,All\n1,4.0,0.0,2.0\n2,5.0,8.0,6.5\n3,3.0,1.0,2.0\nAll,4.0,3.0,3.5\n",
        "day,tea,cake,Row Total\nMon,4,0,4\nTue,5,8,13\nWed,3,1,4\n",
        "date,tea,cake\n2026-01-01,4,0\n2026-01-02,5,8\n2026-01-03,3,1\n,12,9\n",
        "day,tea,cake\n30 Jan,4,0\n31 Jan,5,8\nJan Total,9,8\n1 Feb,3,1\nFeb Total,3,1\n",
    ],
)
def test_totals_of_a_wide_table(samples, told, small_chunks, content):
    assert samples(content, **WIDE) == {"tea": [4, 5, 3], "cake": [0, 8, 1]}
    assert "totals" in told(content, **WIDE)


def test_a_total_of_more_rows_than_the_report_shows(samples):
    content = "Name,Clicks,Hours\nTotal,90,30\na,8,3\nb,4,2\nc,2,2\n"
    assert list(samples(content, **NAMED)) == ["a", "b", "c"]


def test_the_margins_of_a_pivot_table_that_was_melted(samples):
    content = "day,item,value\n1,a,4\n2,a,1\nAll,a,5\n1,b,8\n2,b,2\nAll,b,10\n1,All,12\n2,All,3\n"
    assert samples(content + "All,All,15\n") == {"a": [4, 1], "b": [8, 2]}


def test_a_word_on_every_row_is_a_category(load):
    imported = load("device,item,value\n" + "All,a,0\n" * 300)
    assert (imported.samples, imported.notes) == (300, [])


def test_each_part_may_end_in_its_own_total(samples):
    parts = {"1.csv": "item,value\na,1\nb,2\nTotal,3\n", "2.csv": "item,value\na,4\nb,2\nTotal,6\n"}
    assert samples(zipped(parts)) == {"a": [1, 4], "b": [2, 2]}


def test_a_total_far_below_its_first_row(samples, small_chunks):
    assert list(samples("item,value\n" + "a,1\nb,2\n" * 200 + "Total,600\n")) == ["a", "b"]


@pytest.mark.parametrize("name", ["Total Recall", "Sum 41", "Totally", "Allspice"])
def test_a_title_stays_though_it_equals_the_sum(samples, name):
    assert samples(f"item,value\n{name},12\na,4\nb,8\n") == {name: [12], **TWO}


@pytest.mark.parametrize(
    ("content", "options", "kept", "words"),
    [
        ("item,value\na,4\nb,8\nTotal,30\n", {}, "Total", "might be a total"),
        ("item,value\na,4\nColgate Total,5\nb,8\n", {}, "Colgate Total", "might be a total"),
        ("rank,item,value\n1,a,8\n2,b,4\n3,Total,3\n", {}, "Total", "might be a total"),
        ("a,b,Total\n1,2,7\n", WIDE, "Total", "might be a total"),
        ("item,value\na,1\nb,2\nc,3\nd,4\nShop,10\n", {}, "Shop", "equals the sum"),
        ("item,value\ndrinks,9\ntea,4\nale,5\nGrand Total,9\n", {}, "drinks", "may be subtotals"),
    ],
)
def test_what_may_be_either_stays_with_a_note(samples, told, content, options, kept, words):
    assert kept in samples(content, **options)
    assert words in told(content, **options)


def test_a_day_left_blank_is_data_unless_it_adds_up(samples):
    assert samples("day,a\nMon,1\nTue,2\nWed,4\n,5\n", **WIDE) == {"a": [1, 2, 4, 5]}
