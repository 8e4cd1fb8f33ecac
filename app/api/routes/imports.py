"""Importing a file."""

import re
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from app import limits
from app.api import bodies
from app.api.openapi import NAME_PATTERN, Name
from app.api.replies import WriteReply
from app.api.routes.writes import Waiting, acknowledged, documented
from app.api.service import service_of
from app.catalog import CollectionSettings
from app.errors import InvalidRequest
from app.importing import ImportOptions, Skipped
from app.specs import parse_json

router = APIRouter(prefix="/v1/collections/{name}", tags=["Items"])

_CSV = "item,value\nbook-review,2\nbook-review,7.5\nchess-puzzle,0\nchess-puzzle,11\n"
_FILE = {
    "requestBody": {
        "required": True,
        "content": {
            "text/csv": {"schema": {"type": "string"}, "example": _CSV},
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
        },
    }
}


class ImportParameters(ImportOptions, Waiting):
    create: bool = Field(False, description="Create the collection if it does not exist.")
    settings: str = Field(
        "{}",
        description="JSON, as the body that makes a collection. What it states outranks an "
        "export's settings, and must agree with a collection that exists.",
    )

    def wanted(self) -> CollectionSettings:
        try:
            return parse_json(CollectionSettings, self.settings.encode())
        except InvalidRequest as error:
            raise InvalidRequest(f"settings: {error}") from None


class ImportReply(WriteReply):
    samples: int
    skipped: list[Skipped]
    notes: list[str] = Field(description="What was guessed, and may be worth checking.")


@router.post("/import", summary="Import a file", openapi_extra=_FILE, **documented(ImportReply))
async def import_file(
    name: Name, options: Annotated[ImportParameters, Query()], request: Request
) -> Response:
    """The body is CSV or JSON Lines, plain or gzipped. Its items replace those of the same id."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise InvalidRequest("name: use up to 128 letters, digits, dots, dashes and underscores.")
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise InvalidRequest("Send the file itself as the body (curl --data-binary), not a form.")
    reading = ImportOptions(**options.model_dump(exclude={"wait", "create", "settings"}))
    wanted = options.wanted()
    async with bodies.spooled(request, limits.IMPORT_BYTES) as body:
        reply = await service_of(request).write(
            name, "import", body, reading, options.wait, options.create, wanted=wanted
        )
    return acknowledged(reply)
