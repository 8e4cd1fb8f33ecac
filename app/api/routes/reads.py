"""Reading items back: one, a page of them, or all as an export."""

import asyncio
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import AsyncIterator
from typing import Annotated, Any

import numpy as np
import orjson
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from app.api.openapi import Name, path_parameter
from app.api.replies import ItemReply, ItemsReply, SourceReply, json_response
from app.api.service import service_of
from app.distributions.cdf_points import cdf_points
from app.errors import InvalidRequest
from app.importing import EXPORT_FORMAT
from app.items import DEFAULT_COST, Item
from app.store import encoding
from app.store.collections import Details

router = APIRouter(prefix="/v1/collections/{name}", tags=["Items"])

ItemId = Annotated[str, path_parameter("viral-clip", "The item, percent-encoded.")]

_JSON_LINES = "application/x-ndjson"
_LINE = orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY


class Paging(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(100, ge=1, le=1000, description="A page of large items may hold fewer.")
    cursor: str = Field("", description="The `next_cursor` of the page before.")
    prefix: str = Field("", description="Only ids that start with this.")


def _described(details: Details) -> dict[str, Any]:
    state, entry = details.state, details.state.entry
    reply = {
        "id": state.id,
        "status": "pending" if state.waiting else "failed" if state.failure else "ready",
        "cost": DEFAULT_COST,
        "group": None,
        "mean": entry and entry.sketch.mean,
        "sample_count": details.sample_count,
        "sketch": entry
        and {
            "values": np.frombuffer(entry.sketch.arrays[0]),
            "probabilities": np.frombuffer(entry.sketch.arrays[1]),
        },
        **details.header,
    }
    return reply | {"reason": state.failure} if state.failure else reply


@router.get("/items", response_model=ItemsReply, summary="List items, in order of id")
async def list_items(name: Name, paging: Annotated[Paging, Query()], request: Request) -> Response:
    try:
        after = urlsafe_b64decode(paging.cursor + "==")
    except ValueError:
        raise InvalidRequest("cursor: use the next_cursor of the page before.") from None
    service = service_of(request)
    await service.current(name)
    found, last = await service.store.items(name, paging.prefix, after, paging.limit)
    cursor = urlsafe_b64encode(last).decode().rstrip("=") or None
    return json_response({"items": [_described(each) for each in found], "next_cursor": cursor})


@router.get("/items/{id:path}", response_model=ItemReply, summary="Describe an item and its sketch")
async def get_item(name: Name, id: ItemId, request: Request) -> Response:
    service = service_of(request)
    await service.current(name)
    return json_response(_described(await service.store.item(name, id)))


@router.get("/cdf/{id:path}", response_model=SourceReply, summary="An item's CDF, for plotting")
async def get_cdf(name: Name, id: ItemId, request: Request) -> Response:
    """Points on the CDF of the distribution or samples as registered, not of the sketch."""
    service = service_of(request)
    await service.current(name)
    item = await service.store.source(name, id)
    values, cdf = await asyncio.to_thread(lambda: cdf_points(item.source()))
    return json_response({"values": values, "cdf": cdf})


def _export_line(item: Item) -> bytes:
    fields = {
        "id": item.id,
        "distribution": item.distribution and item.distribution.model_dump(exclude_none=True),
        "samples": item.samples,
        "weights": item.weights,
        "cost": None if item.cost == DEFAULT_COST else item.cost,
        "group": item.group,
    }
    return orjson.dumps({key: got for key, got in fields.items() if got is not None}, option=_LINE)


def _export_page(packed: bytes) -> bytes:
    items = (
        encoding.decode_source(id.decode(), source) for id, source in encoding.unpack(packed, 2)
    )
    return b"".join(map(_export_line, items))


@router.get(
    "/export",
    summary="Export a collection as JSON Lines",
    response_class=StreamingResponse,
    responses={200: {"content": {_JSON_LINES: {"schema": {"type": "string"}}}}},
)
async def export_collection(name: Name, request: Request) -> Response:
    """A line of settings, then a line for each item as it was registered. `import` reads it."""
    service = service_of(request)
    collection = await service.current(name)
    settings = collection.settings.model_dump(exclude_none=True)

    async def lines() -> AsyncIterator[bytes]:
        yield orjson.dumps({"format": EXPORT_FORMAT, "collection": settings}, option=_LINE)
        async for page in service.store.pages(name, collection.incarnation, "sources"):
            yield await asyncio.to_thread(_export_page, page)

    download = {"Content-Disposition": f'attachment; filename="{collection.name}.jsonl"'}
    return StreamingResponse(lines(), media_type=_JSON_LINES, headers=download)
