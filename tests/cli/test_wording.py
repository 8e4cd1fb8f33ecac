"""Short forms on the way in, and messages on the way out."""

import pytest

from app.cli import flags, output, rules
from app.cli.connecting import Failure


@pytest.mark.parametrize(
    ("text", "document"),
    [
        ("max", {"type": "max"}),
        ("top_h:h=3", {"type": "top_h", "h": 3}),
        ("ranked:weights=[1,0.5]", {"type": "ranked", "weights": [1, 0.5]}),
        ("concave:points=[[1,2],[3,4]]", {"type": "concave", "points": [[1, 2], [3, 4]]}),
        ("paper:k=9,keep_atoms=false", {"type": "paper", "k": 9, "keep_atoms": False}),
    ],
)
def test_a_short_form_stands_for_its_json(text, document):
    assert flags.spec(text, "--valuation", "type") == document
    assert flags.short_form(document, "type") == text


@pytest.mark.parametrize("text", ["ces:2", "ces:r=two", "ranked:weights=1,0.5", '{"type": max}'])
def test_an_unreadable_short_form_names_its_flag(text):
    with pytest.raises(Failure, match=r"^--valuation: "):
        flags.spec(text, "--valuation", "type")


def test_names_may_hold_commas_and_equals_signs():
    texts = ["Smith, Ann=2", "e=mc2=.5, b=1e3", '{"a=1,b": 0}']
    numbers = {"Smith, Ann": 2, "e=mc2": 0.5, "b": 1000, "a=1,b": 0}
    assert flags.numbers_by_name(texts, "--scale") == numbers


@pytest.mark.parametrize("text", ["a", "a=", "a=1,5", "a=1.2.3", "=2", "a=1,b"])
def test_a_pair_without_its_number_is_refused(text):
    with pytest.raises(Failure, match="name=number"):
        flags.numbers_by_name([text], "--scale")


@pytest.mark.parametrize(
    ("message", "respelt"),
    [
        ("Set item_column, or set decimal=point.", "Set --item-column, or set --decimal=point."),
        ("decimal: it must be point. Set decimal.", "--decimal: it must be point. Set --decimal."),
        ("It has a decimal comma.", "It has a decimal comma."),
        (r'Line 1 has "\" item_column".', r'Line 1 has "\" item_column".'),
        ("Set other_option.", "Set other_option."),
    ],
)
def test_options_become_flags_but_prose_and_quotations_stay(message, respelt):
    assert output.as_flags(message, {"item_column", "decimal"}) == respelt


@pytest.mark.parametrize(
    ("texts", "document"),
    [
        (["stock>0"], {"stock": {"$gt": 0}}),
        (["added >= 2026-12-01"], {"added": {"$gte": "2026-12-01"}}),
        (["tags=new,sale"], {"tags": {"$in": ["new", "sale"]}}),
        (['title!="War and Peace, 2","7"'], {"title": {"$nin": ["War and Peace, 2", "7"]}}),
        (["group=7"], {"group": {"$eq": "7"}}),
        (["zip=007"], {"zip": {"$eq": "007"}}),
        (
            ["!author", "fresh=true"],
            {"$and": [{"author": {"$exists": False}}, {"fresh": {"$eq": True}}]},
        ),
        (
            ["a=1 or b<2 AND c"],
            {"$or": [{"a": {"$eq": 1}}, {"$and": [{"b": {"$lt": 2}}, {"c": {"$exists": True}}]}]},
        ),
        (['{"stock": 3}'], {"stock": 3}),
    ],
)
def test_a_typed_filter_stands_for_its_json(texts, document):
    assert rules.filter_of(texts) == document


@pytest.mark.parametrize("text", ["", "stock>", "=3", "language=de,stock>0", "a>1,2", "a=>1"])
def test_an_unreadable_filter_is_refused(text):
    with pytest.raises(Failure, match=r"^--filter: cannot read"):
        rules.filter_of([text])


def test_typed_quotas_stand_for_their_json():
    assert rules.quotas_of(["author<=1", "section = world news >= 2", '{"by": "x", "max": 0}']) == [
        {"by": "author", "max": 1},
        {"by": "section", "value": "world news", "min": 2},
        {"by": "x", "max": 0},
    ]
    with pytest.raises(Failure, match="author<=1"):
        rules.quotas_of(["author=1"])
