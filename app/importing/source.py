"""The bytes of an upload: gzip undone, the size limited, other formats named."""

import re
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from app import limits
from app.errors import InvalidRequest, TooLarge

CHUNK_BYTES = 128 * 1024
HEAD_BYTES = 4096

_GZIP = b"\x1f\x8b"
_AS_CSV = "Save the table as CSV, and import that."
_UNPACK = "Unpack it, and import the CSV or JSON Lines file. Only gzip is read as it is."
_OTHER_FORMATS = [
    (
        rb"PK\x03\x04.*?(?:\[Content_Types\]\.xml|xl/|opendocument)",
        "a workbook (xlsx or ods)",
        _AS_CSV,
    ),
    (rb"PK\x03\x04|PK\x05\x06", "a zip archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook (xls)", _AS_CSV),
    (rb"PAR1[\x00-\x08\x15]", "in Parquet format", _AS_CSV),
    (rb"ARROW1\x00", "in Arrow format", _AS_CSV),
    (rb"SQLite format 3\x00", "an SQLite database", _AS_CSV),
    (rb"%PDF-", "a PDF document", _AS_CSV),
    (rb"(?i)\s*<(?:\?xml|!doctype|html)", "HTML or XML", _AS_CSV),
    (rb"BZh[1-9]1AY&SY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ\x00", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb".{257}ustar(?:\x00|  \x00)", "a tar archive", _UNPACK),
    (_GZIP, "compressed twice", _UNPACK),
]


def is_packed(start: bytes) -> bool:
    """Whether a file that starts with these 8 bytes may hold far more than its size says."""
    return start.startswith((_GZIP, b"PK", b"PAR1", b"\x28\xb5\x2f\xfd", b"\xd0\xcf\x11\xe0"))


class Source:
    """A file that can be read many times, also by several readers at once."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._packed = next(self._stored(2), b"") == _GZIP
        self.head = b""
        for chunk in self.chunks():
            self.head += chunk
            if len(self.head) >= HEAD_BYTES:
                break
        for signature, what, advice in _OTHER_FORMATS:
            if re.match(signature, self.head, re.DOTALL):
                raise InvalidRequest(f"The file is {what}. {advice}")
        self._check_size()

    def chunks(self) -> Iterator[bytes]:
        """The content from its start, in pieces of at most CHUNK_BYTES."""
        if self._packed:
            # Small reads, since zlib copies what is left of one at the end of each member.
            return _unpacked(self._stored(CHUNK_BYTES // 8))
        return self._stored(CHUNK_BYTES)

    def _stored(self, size: int) -> Iterator[bytes]:
        position = 0
        while True:
            self._file.seek(position)
            if not (chunk := self._file.read(size)):
                return
            position += len(chunk)
            yield chunk

    def _check_size(self) -> None:
        # Before any parsing, so that a gzip bomb costs no memory.
        size = 0
        for chunk in self.chunks():
            size += len(chunk)
            if size > limits.IMPORT_BYTES:
                raise TooLarge(
                    f"The file holds more than {limits.IMPORT_BYTES:,} bytes"
                    f"{' once unpacked' if self._packed else ''}, the limit. Split it by item."
                )


def _unpacked(packed: Iterator[bytes]) -> Iterator[bytes]:
    """Every member of a gzip file. The gzip module would crawl through padding byte by byte."""
    damaged = InvalidRequest("The gzip file is cut short or damaged. Compress and send it again.")
    member = None
    for data in packed:
        while data:
            if member is None:
                if not (data := data.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
            try:
                chunk = member.decompress(data, CHUNK_BYTES)
            except zlib.error:
                raise damaged from None
            if chunk:
                yield chunk
            data = member.unused_data if member.eof else member.unconsumed_tail
            if member.eof:
                member = None
    if member is not None:
        raise damaged
