"""Logs to readings, in bulk where that pays. All that follows is the same either way."""

import importlib.util
from collections.abc import Iterator, Sequence

from bmsdbc.battery.history import Readings
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.logs.source import LogFile, Source

BULK_FROM = 2 << 20
"""Bytes. A smaller log is read sooner than polars is imported."""


def is_bulk(sources: Sequence[Source]) -> bool:
    files = [source for source in sources if isinstance(source, LogFile) and not source.live]
    is_large = len(files) == len(sources) and sum(file.size for file in files) >= BULK_FROM
    return is_large and importlib.util.find_spec("polars") is not None


def readings(source: Source, decoder: Decoder, in_bulk: bool) -> Iterator[Readings]:
    if in_bulk:
        from bmsdbc.table.readings import readings_in_bulk

        return readings_in_bulk(source, decoder)
    return map(Readings.of, decoder.run(source.batches(), source.live))
