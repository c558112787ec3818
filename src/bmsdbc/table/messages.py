"""One table for each message, with a row for each frame."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from bmsdbc.protocol.model import Signal
from bmsdbc.table.reader import Table
from bmsdbc.table.spool import Part, Spool, scan


@dataclass(frozen=True)
class Result:
    """A finished table, and what its columns mean."""

    rows: pl.LazyFrame
    protocols: list[str]
    signals: dict[str, Signal]
    """By column."""
    messages: dict[str, str]
    """The name of the message that each column is from."""

    @property
    def units(self) -> dict[str, str]:
        return {"time": "s"} | {column: signal.unit for column, signal in self.signals.items() if signal.unit}


def cells_by_number(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Columns that differ only in the number of a cell come together, where the first of them was."""
    groups = defaultdict(list)
    for column in rows.collect_schema():
        cell = re.fullmatch(r"(cell_(?:[a-z]+_)?)(\d+)(.*)", column)
        groups[cell.group(1, 3) if cell else column].append((int(cell[2]) if cell else 0, column))
    return rows.select(column for group in groups.values() for _, column in sorted(group))


def by_message(tables: Iterable[Table], spool: Spool) -> dict[str, Result]:
    """Each is named after its message, with the protocol in front where two protocols have that message."""
    parts: dict[tuple[str, str], list[Part]] = {}
    signals, dated = {}, False
    for table in tables:
        key = table.definition.name, table.message.name
        signals[key] = table.signals
        dated = dated or table.rows["date"].null_count() < len(table.rows)
        parts.setdefault(key, []).append(spool.keep(table.rows.drop(table.left_out)))
    uses = Counter(message for _, message in parts)
    return {
        message if uses[message] == 1 else f"{protocol}.{message}": Result(
            cells_by_number(scan(own)).drop([] if dated else "date"),
            [protocol],
            signals[protocol, message],
            dict.fromkeys(signals[protocol, message], message),
        )
        for (protocol, message), own in sorted(parts.items())
    }
