"""The largest log that the page takes. The browser holds all of it in memory."""

from collections.abc import Sequence
from pathlib import Path

from bmsdbc.errors import LogError
from bmsdbc.logs.archives import Contents, File
from bmsdbc.logs.streams import ByteStream, unpacked

MOST_BYTES = 50 * 10**6
TOO_LARGE = (
    f"This page takes up to {MOST_BYTES // 10**6} MB. Cut the log down, or use `bmsdbc report`, which reads more."
)


def refuse_too_large(paths: Sequence[Path]) -> None:
    """By what they unpack to. The page has looked at the files' own sizes."""
    room = MOST_BYTES
    for path in paths:
        size = _size(File.at(path), room)
        if size <= room and (members := Contents(path).files()):
            size = 0
            for member in members:
                size += _size(member, room - size)
        if (room := room - size) < 0:
            raise LogError(f"The log unpacks to more than the page can hold. {TOO_LARGE}")


def _size(file: File, room: int) -> int:
    """Unpacked. The count ends as soon as it is beyond the room."""
    if file.fault:
        return 0
    with file.open() as raw:
        stream = unpacked(ByteStream(raw.read))
        while stream.position <= room and stream.read():
            pass
        return stream.position
