"""The result of `bmsdbc.read_tables`."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.logs.source import Source, problems_in, skipped_in
from bmsdbc.table.messages import by_message
from bmsdbc.table.reader import read
from bmsdbc.table.spool import Spool
from bmsdbc.table.wide import wide


class Tables(Mapping[str, pl.DataFrame]):
    """A DataFrame for each message of a log, with a row for each frame."""

    def __init__(self, sources: Sequence[Source], decoder: Decoder) -> None:
        self._parts = list(read(sources, decoder, timeline=True))
        results = by_message(self._parts, Spool())
        self._tables = {name: result.rows.collect() for name, result in results.items()}
        self.units = {name: result.units for name, result in results.items()}
        """For each table, the unit of each column that has one."""
        self.uncertain = tuple(sorted(decoder.uncertain))
        """The signals that are marked in some frame."""
        self.unknown = decoder.unknown
        """The number of frames that no protocol defines."""
        self.skipped = skipped_in(sources)
        self.problems = problems_in(sources)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def wide(self, every: float = 1.0) -> pl.DataFrame:
        """One table with a row for every so many seconds, and a column for each signal and address."""
        result = wide(self._parts, Spool(), every)
        return result.rows.collect() if result else pl.DataFrame(schema={"time": pl.Float64})
