"""Bytes to lines, whatever the encoding and the line ends."""

import codecs
import io
from collections.abc import Iterator

from bmsdbc.logs.streams import CHUNK, Stream

MAX_LINE = 4096
"""The longest line that is read. The longest real one, a CAN FD frame in Vector ASC, has about 400 characters."""


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Frames are ASCII in every legacy code page. Guessing Windows-1252 for the rest keeps its dashes and blanks."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("bmsdbc.cp1252", _as_cp1252)


def _decoder(head: bytes) -> codecs.IncrementalDecoder:
    head = head[:64]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        name = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        name = "utf-16"
    elif abs(even := head[::2].count(0) - head[1::2].count(0)) > len(head) / 3:
        name = "utf-16-be" if even > 0 else "utf-16-le"
    else:
        return codecs.getincrementaldecoder("utf-8-sig")("bmsdbc.cp1252")
    return codecs.getincrementaldecoder(name)("replace")


def blocks(stream: Stream, size: int = 0) -> Iterator[str]:
    """Whole lines, a block at a time: as they come, or at least `size` characters.

    Every line ends in LF, except a last one that had no end. Of an overlong line only enough is kept to tell so.
    """
    decoder = io.IncrementalNewlineDecoder(_decoder(stream.head), translate=True)
    held: list[str] = []
    length, partial = 0, ""
    while data := stream.read(CHUNK):
        # A logger that lost power leaves a run of NULs, often with the next line directly behind it.
        whole, end, rest = decoder.decode(data).replace("\0", "").rpartition("\n")
        if end:
            held.append(partial + whole + end)
            length += len(held[-1])
            partial = ""
        partial = (partial + rest)[: MAX_LINE + 1]
        if length > size:
            yield "".join(held)
            held, length = [], 0
    if last := "".join(held) + partial + decoder.decode(b"", final=True):
        yield last
