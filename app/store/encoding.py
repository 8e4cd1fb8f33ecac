"""The stored blobs. All numbers are little-endian; docs/operations.md gives the layout."""

import struct
from collections.abc import Iterable, Iterator
from hashlib import blake2b
from typing import Any

import numpy as np
import orjson

from app.catalog import CollectionSettings, Entry, PackedSketch, Traits, Update
from app.distributions import parse_distribution
from app.errors import NewerFormat
from app.items import DEFAULT_COST, Item
from app.store.keys import FORMAT

_LENGTH = struct.Struct("<I")
_SOURCE = struct.Struct("<BI")  # format, length of the JSON header
_FRAME = struct.Struct("<?I")  # whether weights follow, count of samples
_SKETCH = struct.Struct("<cBII5d")  # "S", format, atoms, spread atoms, then Entry's numbers
_WAITING = struct.Struct("<2d")


def pack(fields: Iterable[bytes]) -> bytes:
    return b"".join([part for field in fields for part in (_LENGTH.pack(len(field)), field)])


def unpack(packed: bytes, per_record: int = 1) -> Iterator[tuple[bytes, ...]]:
    fields, at = [], 0
    while at < len(packed):
        start = at + _LENGTH.size
        at = start + _LENGTH.unpack_from(packed, at)[0]
        fields.append(packed[start:at])
    return zip(*[iter(fields)] * per_record, strict=True)


def _check_format(version: int) -> None:
    if version > FORMAT:
        raise NewerFormat(f"An item is stored in format {version}. Upgrade sketch-oracle.")


def decode_collection(record: bytes) -> tuple[bytes, CollectionSettings]:
    """The incarnation and the settings."""
    ((incarnation, settings),) = unpack(record, 2)
    return incarnation, CollectionSettings.model_validate_json(settings)


def _header(item: Item) -> bytes:
    fields: dict[str, Any] = {}
    if item.distribution is not None:
        fields["distribution"] = orjson.Fragment(
            item.distribution.model_dump_json(exclude_none=True)
        )
    if item.cost != DEFAULT_COST:
        fields["cost"] = float(item.cost)
    if item.group is not None:
        fields["group"] = item.group
    text = orjson.dumps(fields)
    return _SOURCE.pack(FORMAT, len(text)) + text


EMPTY_SOURCE = _header(Item(""))


def _frame(item: Item) -> bytes:
    if item.samples is None:
        return b""
    arrays = [array.tobytes() for array in (item.samples, item.weights) if array is not None]
    return b"".join([_FRAME.pack(item.weights is not None, item.samples.size), *arrays])


def digest(data: bytes) -> bytes:
    return blake2b(data, digest_size=16).digest()


def encode_registration(item: Item) -> bytes:
    """The four fields that lua/write.lua takes for an item."""
    source = _header(item) + _frame(item)
    count = -1 if item.samples is None else item.samples.size
    return pack((item.id.encode(), digest(source), b"%d" % count, source))


def encode_observation(parts: list[Item]) -> bytes:
    """The same four fields, for one or more sets of new samples of one item."""
    count = sum(part.samples.size for part in parts if part.samples is not None)
    return pack((parts[0].id.encode(), b"", b"%d" % count, b"".join(map(_frame, parts))))


def decode_source(item_id: str, source: bytes) -> Item:
    version, length = _SOURCE.unpack_from(source)
    _check_format(version)
    at = _SOURCE.size + length
    header = orjson.loads(source[_SOURCE.size : at])
    cost, group = header.get("cost", DEFAULT_COST), header.get("group")
    if "distribution" in header:
        distribution = parse_distribution(orjson.dumps(header["distribution"]))
        return Item(item_id, distribution, cost=cost, group=group)
    samples, weights = [], []
    while at < len(source):
        weighted, count = _FRAME.unpack_from(source, at)
        middle = at + _FRAME.size + 8 * count
        samples.append(source[at + _FRAME.size : middle])
        at = middle + 8 * count * weighted
        weights.append(source[middle:at])
    values = np.frombuffer(b"".join(samples))
    if not any(weights):
        return Item(item_id, None, values, None, cost, group)
    one = np.ones(1).tobytes()
    weights = [
        given or one * (len(part) // 8) for given, part in zip(weights, samples, strict=True)
    ]
    return Item(item_id, None, values, np.frombuffer(b"".join(weights)), cost, group)


def encode_entry(entry: Entry) -> bytes:
    arrays, numbers = entry.sketch.arrays, (*entry.sketch[1:], entry.traits.cost)
    head = _SKETCH.pack(b"S", FORMAT, len(arrays[0]) // 8, len(arrays[2]) // 8, *numbers)
    return b"".join((head, *arrays, (entry.traits.group or "").encode()))


def encode_failure(reason: str) -> bytes:
    return b"F" + reason.encode()


def _decode_entry(blob: bytes) -> Entry:
    _, version, atoms, spread_atoms, excess, mean, maximum, mass, cost = _SKETCH.unpack_from(blob)
    _check_format(version)
    first = _SKETCH.size
    second = first + 8 * atoms
    third = second + 8 * atoms
    fourth = third + 8 * spread_atoms
    end = fourth + 8 * spread_atoms
    arrays = blob[first:second], blob[second:third], blob[third:fourth], blob[fourth:end]
    sketch = PackedSketch(arrays, excess, mean, maximum, mass)
    return Entry(sketch, Traits(cost, blob[end:].decode() or None))


def decode_update(item_id: bytes, revisions: bytes, result: bytes) -> Update:
    """The three fields of `record` in lua/prelude.lua."""
    first, last = _WAITING.unpack(revisions)
    kind = result[:1]
    return Update(
        item_id.decode(),
        (int(first), int(last)) if first else None,
        _decode_entry(result) if kind == b"S" else None,
        result[1:].decode() if kind == b"F" else None,
        kind == b"D",
    )


def decode_updates(packed: bytes) -> list[Update]:
    return [decode_update(*fields) for fields in unpack(packed, 3)]
