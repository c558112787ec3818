"""Output files, which appear whole or not at all and never replace an input."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from bmsdbc.errors import BmsdbcError


def refuse_input(path: Path, inputs: Iterable[str | Path]) -> None:
    for name in inputs:
        with contextlib.suppress(OSError, ValueError):
            if os.path.samestat(path.stat(), os.fstat(sys.stdin.fileno()) if name == "-" else Path(name).stat()):
                raise BmsdbcError(f"{path} is an input of this command; choose another name for the output")


@contextlib.contextmanager
def whole_file(name: str | Path, inputs: Iterable[str | Path]) -> Iterator[Path]:
    """A path to write to. It takes the place of the file once the block has ended well."""
    path = Path(name)
    if path.is_dir():
        raise BmsdbcError(f"{path} is a folder; name a file")
    if path.exists() and not path.is_file():  # /dev/stdout or a pipe
        yield path
        return
    refuse_input(path, inputs)
    target = path.resolve()
    draft = target.with_name(f".{os.getpid()}.part.{target.name[-100:]}")
    try:
        draft.touch()
    except OSError as error:
        raise BmsdbcError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield draft
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def text_output(name: str | None, inputs: Iterable[str | Path]) -> Iterator[TextIO]:
    """The named file, or else stdout."""
    if name is None or name == "-":
        yield sys.stdout
    else:
        with whole_file(name, inputs) as path, path.open("w", encoding="utf-8", newline="\n") as file:
            yield file


@contextlib.contextmanager
def whole_folder(path: Path, inputs: Iterable[str | Path]) -> Iterator[Path]:
    """A folder to write to. Its files move to `path`, over any of the same name, once the block has ended well."""
    if path.exists() and not path.is_dir():
        raise BmsdbcError(f"{path} is a file, not a folder")
    nearest = next(folder for folder in (path.resolve(), *path.resolve().parents) if folder.exists())
    try:
        scratch = tempfile.TemporaryDirectory(prefix=".part.", dir=nearest)
    except OSError as error:
        raise BmsdbcError(f"cannot write {path}: {error.strerror}") from None
    with scratch as draft:
        yield Path(draft)
        files = list(Path(draft).iterdir())
        for file in files:
            refuse_input(path / file.name, inputs)
        for file in files:
            path.mkdir(parents=True, exist_ok=True)
            file.replace(path / file.name)
