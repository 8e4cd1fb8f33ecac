"""From a body to a query.

pydantic reads every query and words every refusal. But it takes 2.5 µs for each inline item, which
would be most of a request. So inline items of the plainest shapes are read by msgspec, in a
fifteenth of the time. It accepts nothing that pydantic refuses, and leaves it all that is in doubt.
"""

from collections.abc import Iterable
from itertools import chain
from operator import attrgetter
from typing import Annotated, Any, ClassVar

import msgspec
from msgspec import Meta, Struct

from app import limits
from app.items import DEFAULT_COST
from app.items.attributes import check_attribute_name
from app.queries.requests import AnyQuery, Query
from app.specs import parse_json

_Number = Annotated[float, Meta(ge=-limits.LARGEST_NUMBER, le=limits.LARGEST_NUMBER)]
_NonNegative = Annotated[float, Meta(ge=0, le=limits.LARGEST_NUMBER)]
_Label = Annotated[str, Meta(min_length=1, max_length=limits.ID_LENGTH)]
_Whole = Annotated[int, Meta(ge=-(2**53), le=2**53)]
_Text = Annotated[str, Meta(max_length=limits.ATTRIBUTE_TEXT_LENGTH)]
_Texts = Annotated[list[_Text], Meta(max_length=limits.ATTRIBUTE_LIST_LENGTH)]
_Attributes = Annotated[
    dict[str, _Text | bool | _Whole | _Number | _Texts], Meta(max_length=limits.ATTRIBUTES_PER_ITEM)
]


class _Plain(Struct, forbid_unknown_fields=True, gc=False):
    """The twin of a pydantic model, with the same fields and ranges."""


class _Constant(_Plain, tag="constant"):
    type: ClassVar[str] = "constant"
    value: _NonNegative


class _Bernoulli(_Plain, tag="bernoulli"):
    type: ClassVar[str] = "bernoulli"
    p: Annotated[float, Meta(ge=0, le=1)]
    value: _NonNegative = 1.0


class _Lognormal(_Plain, tag="lognormal"):
    type: ClassVar[str] = "lognormal"
    mu: _Number
    sigma: _NonNegative


class PlainItem(_Plain):
    id: _Label | _Whole  # text, once it is read
    distribution: _Constant | _Bernoulli | _Lognormal
    cost: _NonNegative = DEFAULT_COST
    group: _Label | None = None
    attributes: _Attributes | None = None


_FIELDS = msgspec.json.Decoder(dict[str, msgspec.Raw])
_ITEMS = msgspec.json.Decoder(Annotated[list[PlainItem], Meta(max_length=limits.INLINE_ITEMS)])


def parse_query(model: type[Query] | type[AnyQuery], body: bytes) -> Query:
    """Its `inline` holds either `ItemInput`s or `PlainItem`s."""
    items = None
    if b'"inline"' in body:
        body, items = _without_plain_items(body)
    parsed = parse_json(model, body)
    query = parsed.root if isinstance(parsed, AnyQuery) else parsed
    assert isinstance(query, Query)
    return query if items is None else query.model_copy(update={"inline": items})


def _without_plain_items(body: bytes) -> tuple[bytes, list[PlainItem] | None]:
    try:
        fields = _FIELDS.decode(body)
        items = _ITEMS.decode(fields.pop("inline"))
        for name in set(chain.from_iterable(_given("attributes", items))):
            check_attribute_name(name)
    except (KeyError, ValueError, RecursionError, msgspec.MsgspecError):
        return body, None
    try:
        ids = "".join(map(attrgetter("id"), items))
    except TypeError:
        for item in items:
            item.id = str(item.id)
        ids = "".join(map(attrgetter("id"), items))
    if not (ids.isprintable() and "".join(_given("group", items)).isprintable()):
        return body, None
    return msgspec.json.encode(fields), items


def _given(field: str, items: list[PlainItem]) -> Iterable[Any]:
    return filter(None, map(attrgetter(field), items))
