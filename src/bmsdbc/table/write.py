"""Finished tables to files."""

import json
from collections.abc import Collection
from pathlib import Path

import polars as pl

from bmsdbc.spreadsheet import FORMULA_START
from bmsdbc.table.messages import Result

FORMAT_VERSION = 1


def write_parquet(result: Result, path: Path, uncertain: Collection[tuple[str, str]]) -> None:
    facts = {
        "format": FORMAT_VERSION,
        "protocols": result.protocols,
        "units": result.units,
        "positive_current": {name: s.positive_current for name, s in result.signals.items() if s.positive_current},
        "uncertain": [
            name for name, signal in result.signals.items() if (result.messages[name], signal.name) in uncertain
        ],
    }
    with path.open("wb") as file:
        metadata = {f"bmsdbc.{name}": json.dumps(fact) for name, fact in facts.items()}
        result.rows.sink_parquet(file, compression="zstd", compression_level=1, metadata=metadata)


def write_csv(result: Result, path: Path, whole_seconds: bool) -> None:
    texts = pl.col(pl.String).str.replace_all(r"[\x00-\x1f\x7f]", " ").str.replace(FORMULA_START, "'$0")
    with path.open("wb") as file:
        dates = "%Y-%m-%d %H:%M:%S" if whole_seconds else "%Y-%m-%d %H:%M:%S%.3f"
        result.rows.with_columns(texts).sink_csv(file, datetime_format=dates)
