"""The files in a folder, a zip or a tar, and the sheets of a workbook. Nothing is unpacked to disk."""

import gzip
import io
import os
import re
import shutil
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from bmsdbc.errors import BmsdbcError, LogError
from bmsdbc.logs import sheets
from bmsdbc.logs.streams import UNPACKING_ERRORS, ByteStream, unpacked
from bmsdbc.wording import printable

MOST_FILES = 10_000
MOST_BYTES = 4 * 10**9
_DEEPEST = 3  # a workbook in a zip in a tar
_HIDDEN = re.compile(r"(?:^|/)(?:\.(?!\.?/)|__MACOSX/|~\$)")


class TooLarge(LogError):
    def __init__(self, name: str, limit: str = f"unpacks to more than {MOST_BYTES // 10**9} GB") -> None:
        super().__init__(printable(f"{name} {limit}, which is the limit; name only the logs that matter"))


@dataclass(frozen=True)
class File:
    name: str
    size: int
    open: Callable[[], IO[bytes]]
    fault: str = ""
    """Why it cannot be read, if that is known already."""

    @classmethod
    def at(cls, path: Path) -> "File":
        return cls(str(path), path.stat().st_size, partial(io.FileIO, path))


def by_number(name: str) -> list[str]:
    """To sort log9 before log10."""
    return [part.zfill(30) if part.isdecimal() else part for part in re.split(r"(\d+)", name.lower())]


class Contents:
    """All that one path holds, counted against the limits."""

    def __init__(self, path: Path) -> None:
        self._path, self._files, self._bytes = path, 0, 0

    def files(self) -> list[File] | None:
        """None for a file that holds no others."""
        if self._path.is_dir():
            return self._opened(self._in_folder(), 0)
        return self._within(File.at(self._path), 0) if self._path.is_file() else None

    def _count(self, size: int) -> None:
        self._files, self._bytes = self._files + 1, self._bytes + size
        if self._files > MOST_FILES:
            raise TooLarge(str(self._path), f"holds more than {MOST_FILES:,} files")
        if self._bytes > MOST_BYTES:
            raise TooLarge(str(self._path))

    def _opened(self, files: Iterator[File], depth: int) -> list[File]:
        """In the order of their names, and each archive among them replaced by what it holds."""
        found = []
        for file in sorted(files, key=lambda file: by_number(file.name)):
            try:
                found += (depth < _DEEPEST and self._within(file, depth)) or [file]
            except TooLarge:
                raise
            except BmsdbcError as error:
                found.append(File(file.name, 0, file.open, str(error)))
        return found

    def _within(self, file: File, depth: int) -> list[File] | None:
        try:
            with file.open() as raw:
                stream = unpacked(ByteStream(raw.read))
                if stream.head[257:262] == b"ustar":
                    return self._opened(self._in_tar(file.name, stream), depth + 1)
                if not stream.head.startswith((b"PK\3\4", b"PK\5\6", sheets.XLS)):
                    return None
                content = io.BytesIO()
                while content.write(stream.read()):
                    if content.tell() > MOST_BYTES:
                        raise TooLarge(file.name)
            archive = None if stream.head.startswith(sheets.XLS) else zipfile.ZipFile(content)
            members = list(self._in_zip(file.name, archive)) if archive else []
            if archive and not sheets.is_document(archive):
                return self._opened(iter(members), depth + 1)
            texts = sheets.texts(printable(file.name), content, archive)
            return [File(f"{file.name}/{name}", len(text), partial(io.BytesIO, text)) for name, text in texts]
        except (*UNPACKING_ERRORS, EOFError, ValueError, tarfile.TarError, RuntimeError) as error:
            why = "it needs a password" if "encrypted" in str(error) else getattr(error, "strerror", None)
            raise LogError(printable(f"{file.name}: {why or f'the archive is damaged or cut off ({error})'}")) from None

    def _in_folder(self) -> Iterator[File]:
        for folder, folders, names in os.walk(self._path):
            folders[:] = [name for name in folders if not _HIDDEN.search(f"{name}/")]
            for path in (Path(folder, name) for name in names if not _HIDDEN.search(name)):
                self._count(0)
                if path.is_file():
                    yield File.at(path)

    def _in_zip(self, name: str, archive: zipfile.ZipFile) -> Iterator[File]:
        for member in archive.infolist():
            self._count(member.file_size)
            if not (member.filename.endswith("/") or _HIDDEN.search(member.filename)):
                yield File(f"{name}/{member.filename}", member.file_size, partial(archive.open, member))

    def _in_tar(self, name: str, stream: ByteStream) -> Iterator[File]:
        """A compressed tar can be read only from its start, so each file is kept in memory, compressed by itself."""
        try:
            with tarfile.open(fileobj=stream, mode="r|") as archive:
                for member in archive:
                    self._count(member.size)
                    if member.isfile() and not _HIDDEN.search(member.name) and (file := archive.extractfile(member)):
                        with gzip.GzipFile(fileobj=(kept := io.BytesIO()), mode="wb", compresslevel=1) as packer:
                            shutil.copyfileobj(file, packer)
                        inner = f"{name}/{member.name.removeprefix('./')}"
                        yield File(inner, kept.tell(), partial(io.BytesIO, kept.getvalue()))
            if not stream.read(1 << 20) and stream.fault:  # a checksum stands at the very end
                raise tarfile.ReadError
        except tarfile.TarError:
            yield File(name, 0, io.BytesIO, printable(f"{name} is damaged or cut off; only its whole files were read"))
