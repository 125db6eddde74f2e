"""The MCAP container of a recording: its names and numbers, and finding and reading its chunks.

The `mcap` package's readers need either the index at the end of a file, which a crash leaves out, or a pass over
every byte. So Tandem writes a digest, a small JSON summary, before each chunk, and opens a file by hopping from one
record's header to the next. `docs/recordings.md` specifies all of this.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any

import zstandard
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Chunk, Metadata
from mcap.writer import MCAP0_MAGIC

from robot.errors import InputError
from robot.files.text import parse_json

FORMAT = 1
SUFFIX = ".mcap"
METADATA = "tandem"
DIGEST = 0x80
"""The opcode, from MCAP's private range, of the record that comes before each chunk and sums it up."""


SETUP, OBJECTS, TICKS, EVENTS = "/tandem/setup", "/tandem/objects", "/tandem/ticks", "/tandem/events"
TRANSFORMS, SCENE, CAMERAS = "/tf", "/scene", "/camera/"
CHUNK_TIME = 0.5
"""Seconds per chunk. With the time that the disk takes, this is what a crash can lose."""


_RECORD = struct.Struct("<BQ")
_MESSAGE = struct.Struct("<HIQQ")
_MAX_CHUNK, _MAX_DIGEST = 2**30, 2**24
_KNOWN = {*Opcode, DIGEST}
_IN_DATA = {Opcode.CHUNK, Opcode.MESSAGE_INDEX, Opcode.DATA_END, DIGEST}
_DIGEST_START, _BLOCK = b'{"ticks":', 2**20
EMPTY_MESSAGE = "holds nothing: it was cut off before its first ticks were written"


class DamagedChunkError(Exception):
    """A chunk cannot be decompressed, or fails its checksum."""


def scan(file: IO[bytes]) -> Iterator[tuple[int, dict[str, Any]] | None]:
    """Find the chunks of a file without decompressing them, skipping what is damaged.

    Yields:
        Each chunk's offset in bytes and its digest; then None, if the file was closed properly. A digest's
        "after_damage" says whether something unreadable came just before it.

    Raises:
        InputError: The file is not a recording of Tandem's, or has a newer format. The message lacks the file's
            name.
    """
    size = file.seek(0, 2)
    file.seek(0)
    if not MCAP0_MAGIC.startswith(magic := file.read(len(MCAP0_MAGIC))) and magic.strip(b"\0"):
        raise InputError("is not a recording: it is not an MCAP file")
    position, ours, found, lost, digest = len(MCAP0_MAGIC), False, False, False, None
    while position + _RECORD.size <= size:
        file.seek(position)
        opcode, length = _RECORD.unpack(file.read(_RECORD.size))
        body, position = position + _RECORD.size, position + _RECORD.size + length
        # The cut, what a power cut left after it, or damage with more of the recording behind it.
        if position > size or opcode not in (_IN_DATA if found else _KNOWN):
            position, lost, digest = _next_digest(file, body, size) if ours else size, True, None
        elif opcode == Opcode.METADATA and not ours:
            ours = _is_ours(file)
        elif opcode == DIGEST:
            lost, digest = lost or digest is not None, _digest(file, length)
        elif opcode == Opcode.CHUNK and ours and digest is None:
            lost = True
        elif opcode == Opcode.CHUNK and ours and digest is not None:
            yield body, digest | {"after_damage": lost}
            digest, found, lost = None, True, False
        elif opcode in (Opcode.CHUNK, Opcode.MESSAGE, Opcode.DATA_END) and not ours:
            raise InputError("is an MCAP file, but not one that Tandem wrote")
        elif opcode == Opcode.DATA_END and not found:
            raise InputError(
                "has been rewritten by another tool, which left out Tandem's index; open the original"
            )
        elif opcode == Opcode.DATA_END:
            if not lost:
                yield None
            return


def _next_digest(file: IO[bytes], start: int, size: int) -> int:
    """Return where the next digest's record begins, or the size of the file."""
    for offset in range(start + 1, size, _BLOCK):
        file.seek(offset)
        if (at := file.read(_BLOCK + len(_DIGEST_START)).find(_DIGEST_START)) >= 0:
            return offset + at - _RECORD.size
    return size


def _is_ours(file: IO[bytes]) -> bool:
    try:
        record = Metadata.read(ReadDataStream(file))
        version = int(record.metadata["format"]) if record.name == METADATA else None
    except Exception:  # the package raises several kinds for a record that was never filled in
        raise InputError(EMPTY_MESSAGE) from None
    if version is not None and version > FORMAT:
        raise InputError(
            f"has format {version}, from a newer Tandem; this one reads up to {FORMAT}. Upgrade to open it"
        )
    return version is not None


def _digest(file: IO[bytes], length: int) -> dict[str, Any] | None:
    data = file.read(length) if length <= _MAX_DIGEST else b""
    try:
        digest = parse_json(data[:-4]) if zlib.crc32(data[:-4]).to_bytes(4, "little") == data[-4:] else None
    except ValueError:
        return None
    return digest if isinstance(digest, dict) else None


def messages(file: IO[bytes], offset: int) -> list[tuple[int, int, bytes]]:
    """Return the channel, the log time in nanoseconds and the data of each message in one chunk.

    Args:
        file: The recording, open for reading.
        offset: The chunk's, from `scan`.

    Raises:
        DamagedChunkError: The chunk is not as it was written.
    """
    try:
        file.seek(offset)
        chunk = Chunk.read(ReadDataStream(file))
        if max(chunk.uncompressed_size, zstandard.frame_content_size(chunk.data)) > _MAX_CHUNK:
            raise DamagedChunkError
        data = zstandard.decompress(chunk.data, chunk.uncompressed_size)
    except OSError:
        raise
    except Exception:  # as above
        raise DamagedChunkError from None
    if zlib.crc32(data) != chunk.uncompressed_crc:
        raise DamagedChunkError
    found, position = [], 0
    while position < len(data):
        opcode, length = _RECORD.unpack_from(data, position)
        body, position = position + _RECORD.size, position + _RECORD.size + length
        if opcode == Opcode.MESSAGE:
            channel, _, stamp, _ = _MESSAGE.unpack_from(data, body)
            found.append((channel, stamp, data[body + _MESSAGE.size : position]))
    return found
