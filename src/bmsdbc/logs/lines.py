"""Bytes to lines, whatever the encoding and the line ends."""

import codecs
import io
from collections.abc import Iterator

from bmsdbc.logs.streams import CHUNK, ByteStream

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


def blocks(stream: ByteStream) -> Iterator[str]:
    """Whole lines, a block at a time as they come.

    Every line ends in LF, except a last one that had no end. Of an overlong line only enough is kept to tell so.
    """
    decoder = io.IncrementalNewlineDecoder(_decoder(stream.head), translate=True)
    partial = ""
    while data := stream.read(CHUNK):
        # A logger that lost power leaves a run of NULs, often with the next line directly behind it.
        text = decoder.decode(data)
        text = text.replace("\0", "") if "\0" in text else text
        if end := text.rfind("\n") + 1:
            yield partial + text[:end]
            partial = ""
        partial = (partial + text[end:])[: MAX_LINE + 1]
    if last := partial + decoder.decode(b"", final=True):
        yield last
