"""Parts of tables, kept until the last row is known: Parquet cannot be appended to."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

IN_MEMORY = 64 << 20

Part = pl.DataFrame | Path


class Spool:
    """The first parts stay in memory, and the rest go to a folder. Without a folder, all stay in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._size = 0
        self._files = 0

    def keep(self, part: pl.DataFrame) -> Part:
        self._size += len(part) * sum({pl.Boolean: 1, pl.String: 16}.get(type(kind), 8) for kind in part.dtypes)
        if self._folder is None or self._size <= IN_MEMORY:
            return part
        self._files += 1
        path = self._folder / f"{self._files}.arrow"
        with path.open("wb") as file:
            part.write_ipc(file, compression="lz4")
        return path


def scan(parts: Sequence[Part]) -> pl.LazyFrame:
    """Parts with the same columns, one after another."""
    held = [part for part in parts if isinstance(part, pl.DataFrame)]
    files = [part for part in parts if isinstance(part, Path)]
    return pl.concat(([pl.concat(held).lazy()] if held else []) + ([pl.scan_ipc(files, glob=False)] if files else []))
