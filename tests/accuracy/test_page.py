"""The command and the page that it rewrites fit each other."""

import gzip
import re

import pytest

from benchmarks.accuracy.__main__ import DOCS, ON_APPENDIX, ON_REAL, ON_SYNTHETIC
from benchmarks.accuracy.appendix import read_measures, vote_measures
from benchmarks.accuracy.report import Table, percent, with_table
from benchmarks.accuracy.workloads import read_workload

PAGE = (DOCS / "accuracy.md").read_text("utf-8")
TABLE = Table(["a", "b"], [["1", "2"]])


@pytest.mark.parametrize("name", [*ON_SYNTHETIC, *ON_REAL, *ON_APPENDIX])
def test_the_page_has_a_place_for_each_table(name):
    page = with_table(PAGE, name, TABLE)
    assert f"<!-- {name} -->\n| a | b |\n|---|---|\n| 1 | 2 |\n<!-- end -->" in page
    assert page.count("<!--") == PAGE.count("<!--")


def test_a_table_with_no_place_is_an_error():
    with pytest.raises(ValueError, match="needs one <!-- other -->"):
        with_table(PAGE, "other", TABLE)


def test_the_page_shows_exactly_the_figures_that_exist():
    shown = set(re.findall(r"\(images/(.+?)\)", PAGE))
    assert shown == {path.name for path in (DOCS / "images").glob("accuracy-*.png")}


@pytest.mark.parametrize(
    ("share", "text"), [(1e-12, "0"), (0.000246, "0.025%"), (-0.017, "−1.7%"), (0.304, "30%")]
)
def test_shares_are_shown_to_two_digits(share, text):
    assert percent(share) == text


def test_a_file_is_read_into_one_item_for_each_id(tmp_path):
    path = tmp_path / "samples.csv"
    path.write_text('item,value,group\n"a, b",3,x\nc,5,y\n"a, b",1,x\n', "utf-8")
    assert [item.source.tolist() for item in read_workload("file", path).items] == [[1, 3], [5]]


def test_votes_become_one_workload_for_each_prior(tmp_path):
    path = tmp_path / "votes.csv.gz"
    path.write_bytes(gzip.compress(b"item,up,down\na,10,2\nb,0,0\na,0,0\n"))
    first, _, last = read_measures(path, vote_measures)
    assert [item.source.tolist() for item in first.items] == [[2 / 8, 12 / 20], [2 / 8]]
    assert last.items[0].source.tolist() == [20 / 22, 1]
