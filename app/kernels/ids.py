"""From the ids in a request's JSON to rows, with no Python object for any of them.

An id stands here for a 64-bit hash of its spelling. A table is a power of two of slots, each a row
or −1, and is probed from a hash's low bits onward. It must never be full.
"""

import numpy as np
from numpy.typing import NDArray

from app.arrays import Hashes, Indices, Mask
from app.kernels.compiler import compiled, inlined

Slots = NDArray[np.int32]

_QUOTE, _BACKSLASH, _COMMA, _COLON, _SPACE, _BRACE, _ZERO, _NINE = b'"\\,: {09'


@inlined
def _mixed(bits: np.uint64) -> np.uint64:
    """SplitMix64's finalizer. It is one-to-one, so ids that differ in one word never collide."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def hash_spellings(text: NDArray[np.uint8], seed: int, hashes: Hashes) -> int:
    """Hash the entries of a JSON list, or the keys of an object. Return how many there are.

    That is −1 if an entry is neither text nor a whole number, at least 0. Each key and its colon
    are overwritten with spaces. `hashes` must have room for half as many as `text` has bytes.
    """
    is_object, end, at, count = text[0] == _BRACE, text.size - 1, 1, 0
    while at < end:
        first, start = text[at], at
        if first == _COMMA or first <= _SPACE:
            at += 1
            continue
        is_text = first == _QUOTE
        if not (is_text or _ZERO <= first <= _NINE):
            return -1
        state, word, length, escaped = np.uint64(seed), np.uint64(0), 0, False
        at += is_text
        while at < end:
            byte = text[at]
            if (byte == _QUOTE and not escaped) if is_text else not _ZERO <= byte <= _NINE:
                break
            escaped = byte == _BACKSLASH and not escaped
            word, length, at = (word << np.uint64(8)) | np.uint64(byte), length + 1, at + 1
            if length & 7 == 0:
                state, word = _mixed(state ^ word), np.uint64(0)
        # No byte of JSON is 0, so the last word also tells the length.
        hashes[count], count, at = _mixed(state ^ word), count + 1, at + is_text
        if is_object:
            while at < end and text[at] != _COLON:
                at += 1
            for blank in range(start, min(at + 1, end)):
                text[blank] = _SPACE
            while at < end and text[at] != _COMMA:
                at += 1
    return count


@compiled
def insert_rows(slots: Slots, hash_of_row: Hashes, rows: Indices) -> None:
    last = slots.size - 1
    for row in rows:
        slot = np.intp(hash_of_row[row]) & last
        while slots[slot] >= 0:
            slot = (slot + 1) & last
        slots[slot] = row


@compiled
def find_rows(
    slots: Slots, hash_of_row: Hashes, alive: Mask, hashes: Hashes, rows: Indices
) -> bool:
    """Fill in each hash's living row. False if one has none."""
    last = slots.size - 1
    # With no branch in this pass, the processor waits for many of the slots at once.
    for number in range(hashes.size):
        rows[number] = slots[np.intp(hashes[number]) & last]
    for number in range(hashes.size):
        slot, row = np.intp(hashes[number]) & last, rows[number]
        while row >= 0 and not (hash_of_row[row] == hashes[number] and alive[row]):
            slot = (slot + 1) & last
            row = np.intp(slots[slot])
        if row < 0:
            return False
        rows[number] = row
    return True
