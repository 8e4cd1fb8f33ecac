"""From the body of a write to checked, encoded items. One bad item refuses them all.

A large body is taken in by a process of its own (see `main`), so that the API's event
loop is not held up and the memory goes back to the system afterwards.
"""

import os
import pickle
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import IO, Any, BinaryIO, Literal, cast

import orjson
from pydantic import Field

from app import limits
from app.catalog import CollectionSettings
from app.errors import (
    CollectionExists,
    InvalidRequest,
    OracleError,
    TooLarge,
    UnknownCollection,
    quoted,
)
from app.importing import ImportOptions, read_items
from app.items import Item, ItemInput, Observation
from app.specs import Spec, parse_json
from app.store.encoding import encode_observation, encode_registration

Kind = Literal["items", "observations", "import"]

_FIELD_NAMES = ["items", *ItemInput.model_fields]


class Registration(Spec):
    items: list[ItemInput] = Field(max_length=limits.ITEMS_PER_REQUEST, fail_fast=True)


class Observations(Spec):
    items: list[Observation] = Field(max_length=limits.ITEMS_PER_REQUEST, fail_fast=True)


class Assignment(Spec):
    """What to make of a body."""

    kind: Kind
    options: ImportOptions
    # None if the collection does not exist. An import may then bring or default its settings.
    settings: CollectionSettings | None
    create: bool = False
    # The settings that an import's caller states. They outrank an export's own.
    wanted: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Intake:
    settings: CollectionSettings
    ids: list[str]
    # Each is stored in one atomic step. Only an import has more than one.
    batches: list[bytes]
    report: dict[str, Any] = field(default_factory=dict)


def take_in(assignment: Assignment, body: IO[bytes]) -> Intake:
    if assignment.kind == "import":
        return _take_in_file(assignment, body)
    assert assignment.settings is not None
    text = body.read()
    _check_size(text)
    observing = assignment.kind == "observations"
    request: Observations | Registration = (
        parse_json(Observations, text, _FIELD_NAMES)
        if observing
        else parse_json(Registration, text, _FIELD_NAMES)
    )
    by_id: dict[str, list[Item]] = {}
    clipped = 0
    listed: Sequence[Observation | ItemInput] = request.items
    for position, given in enumerate(listed):
        try:
            if given.id in by_id and not observing:
                raise InvalidRequest("this id appears twice. List each item once.")
            item, count = given.to_item(assignment.options.negatives)
            _check(item, assignment.settings)
        except InvalidRequest as error:
            raise InvalidRequest(f"items[{position}] ({quoted(given.id)}): {error}") from None
        by_id.setdefault(item.id, []).append(item)
        clipped += count
    encoded = [
        encode_observation(parts) if observing else encode_registration(parts[0])
        for parts in by_id.values()
    ]
    report = {"clipped": clipped} if assignment.options.negatives == "clip" else {}
    return Intake(assignment.settings, list(by_id), [b"".join(encoded)], report)


def _check_size(text: bytes) -> None:
    """Parsing takes time and memory for each value, so they are first counted by their marks."""
    values = text.count(b",") + text.count(b"[") + text.count(b"{")
    for count, limit, what in (
        (text.count(b'"id":'), limits.ITEMS_PER_REQUEST, "items"),
        (values, limits.JSON_VALUES, "values"),
    ):
        if count > limit:
            raise TooLarge(f"The body holds over {limit:,} {what}, the limit. Send it in parts.")


def _check(item: Item, settings: CollectionSettings) -> None:
    if item.distribution is None and item.samples is None:
        raise InvalidRequest("give either distribution or samples. It has neither.")
    settings.sketch.check_source(item.source(), settings.valuation)


def _take_in_file(assignment: Assignment, body: IO[bytes]) -> Intake:
    existing, wanted = assignment.settings, assignment.wanted
    if existing and (own := existing.contradicted_by(_parsed(wanted))):
        raise CollectionExists(
            f"The collection exists with {own}. To change that, export it and import the file "
            "into a new collection."
        )
    imported = read_items(cast(BinaryIO, body), assignment.options)
    if existing is None and imported.collection is None and not assignment.create:
        raise UnknownCollection(
            "There is no such collection. Create it first, or pass create=true."
        )
    asked = _parsed((imported.collection or {}) | wanted)
    settings, notes = existing or asked, [*imported.notes]
    if existing is None:
        asked.sketch.check_settings(asked.valuation)
    elif own := existing.contradicted_by(asked):
        notes.append(f"The collection keeps {own}, although the file has other settings.")
    batches: list[bytes] = []
    batch: list[bytes] = []
    size = 0
    for item in imported.items:
        try:
            _check(item, settings)
        except InvalidRequest as error:
            raise InvalidRequest(f"item {quoted(item.id)}: {error}") from None
        if len(batch) == limits.ITEMS_PER_REQUEST or size > limits.WRITE_BYTES:
            batches.append(b"".join(batch))
            batch, size = [], 0
        batch.append(encode_registration(item))
        size += len(batch[-1])
    report = {
        "samples": imported.samples,
        "clipped": imported.clipped,
        "skipped": [entry.model_dump() for entry in imported.skipped],
        "notes": notes,
    }
    return Intake(
        settings, [item.id for item in imported.items], [*batches, b"".join(batch)], report
    )


def _parsed(settings: dict[str, Any]) -> CollectionSettings:
    return parse_json(CollectionSettings, orjson.dumps(settings))


def main() -> None:
    """The assignment is the argument, the body is standard input, the outcome is pickled."""
    os.nice(10)
    outcome: Intake | OracleError
    try:
        outcome = take_in(Assignment.model_validate_json(sys.argv[1]), sys.stdin.buffer)
    except OracleError as error:
        outcome = error
    except MemoryError:
        outcome = TooLarge("There is not enough memory to read this body. Send it in parts.")
    pickle.dump(outcome, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
