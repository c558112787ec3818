"""Bytes from a file or a pipe, unpacked if they are compressed. Nothing here needs to seek."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

CHUNK = 1 << 18
UNPACKING_ERRORS = OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile
_HEAD = 8
_UNPACKERS: dict[bytes, Callable[[Any], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
}


class ByteStream(io.RawIOBase):
    """Hands on bytes as soon as they come, shows its first few, and ends quietly where an archive is cut off."""

    def __init__(self, read: Callable[[int], bytes | None], inner: "ByteStream | None" = None) -> None:
        self._read = read
        self._inner = inner
        self._fault = ""
        self.position = 0
        self.head = b""
        while len(self.head) < _HEAD and (more := self._fetch(CHUNK)):
            self.head += more
        self._unread = self.head

    @property
    def fault(self) -> str:
        """Why the data ended early, if it did."""
        return (self._inner and self._inner.fault) or self._fault

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        size = CHUNK if size < 0 else size
        if self._unread:
            data, self._unread = self._unread[:size], self._unread[size:]
        else:
            data = self._fetch(size)
        self.position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _fetch(self, size: int) -> bytes:
        if self._fault:
            return b""
        try:
            return self._read(size) or b""
        except EOFError:
            self._fault = "the archive is cut off; what came before was read"
        except UNPACKING_ERRORS as error:
            self._fault = f"reading failed ({error}); what came before was read"
            if self._inner or not isinstance(error, OSError):
                self._fault = f"the archive is damaged ({error}); the frames read from it may be wrong"
        return b""


def unpacked(stream: ByteStream) -> ByteStream:
    """The stream with its compression undone. Twice covers a compressed log that a download compressed again."""
    for _ in range(2):
        for magic, unpacker in _UNPACKERS.items():
            if stream.head.startswith(magic):
                stream = ByteStream(unpacker(io.BufferedReader(stream)).read1, stream)
                break
    return stream
