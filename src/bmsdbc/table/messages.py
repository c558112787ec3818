"""One table for each message, with a row for each frame."""

from collections import Counter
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


def by_message(tables: Iterable[Table], spool: Spool) -> dict[str, Result]:
    """Each is named after its message, with the protocol in front where two protocols have that message."""
    parts: dict[tuple[str, str], list[Part]] = {}
    signals, dated = {}, False
    for table in tables:
        key = table.definition.name, table.message.name
        signals[key] = table.signals
        dated = dated or table.rows["date"].null_count() < len(table.rows)
        parts.setdefault(key, []).append(spool.keep(table.rows))
    uses = Counter(message for _, message in parts)
    return {
        message if uses[message] == 1 else f"{protocol}.{message}": Result(
            scan(own).drop([] if dated else "date"),
            [protocol],
            signals[protocol, message],
            dict.fromkeys(signals[protocol, message], message),
        )
        for (protocol, message), own in sorted(parts.items())
    }
