"""The public functions that read logs."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator

from bmsdbc.logs.source import LogFile, Source
from bmsdbc.protocol.catalog import find_definition
from bmsdbc.protocol.decoder import Decoder
from bmsdbc.protocol.facade import Decoded, Protocol, definition_of
from bmsdbc.protocol.model import Definition

PathName = str | os.PathLike[str]
Logs = PathName | Iterable[PathName]
Protocols = PathName | Protocol | Iterable[PathName | Protocol] | None


def _definitions(protocol: Protocols) -> list[Definition]:
    several = [protocol] if isinstance(protocol, str | os.PathLike | Protocol) else protocol or []
    return [definition_of(one) if isinstance(one, Protocol) else find_definition(one) for one in several]


def _files(log: Logs, pattern: str | None) -> list[LogFile]:
    return [LogFile(path, pattern) for path in ([log] if isinstance(log, str | os.PathLike) else log)]


def skipped_in(sources: Iterable[Source]) -> dict[str, int]:
    kinds = ("error_frames", "remote_frames", "damaged", "other_lines")
    total: Counter[str] = Counter()
    for source in sources:
        total.update({kind: getattr(source.tally, kind) for kind in kinds})
    return dict(total)


class DecodedLog(Iterator[Decoded]):
    """The data frames of a log, read as they are asked for, and a count of all else in it so far."""

    def __init__(self, sources: list[LogFile], decoder: Decoder) -> None:
        self._sources = sources
        self._frames = self._read(decoder)

    def __next__(self) -> Decoded:
        return next(self._frames)

    @property
    def skipped(self) -> dict[str, int]:
        """The numbers of `error_frames`, `remote_frames`, `damaged` lines and `other_lines`."""
        return skipped_in(self._sources)

    @property
    def problems(self) -> list[str]:
        """The first few damaged places of each file, as `file:line: why`, and what had to be assumed."""
        return [text for source in self._sources for text in source.tally.problems + source.tally.notes]

    def _read(self, decoder: Decoder) -> Iterator[Decoded]:
        for source in self._sources:
            for batch in decoder.run(source.batches(), source.live):
                for frame, reading in batch:
                    route = reading.route
                    yield Decoded(
                        time=frame.time,
                        channel=frame.channel,
                        id=frame.id,
                        extended=frame.extended,
                        data=frame.data,
                        protocol=route.definition.name if route.definition else None,
                        message=route.message.name if route.message else None,
                        address=dict(route.address),
                        signals=dict(reading.signals),
                        uncertain=reading.uncertain,
                    )


def decode_log(log: Logs, protocol: Protocols = None, *, pattern: str | None = None) -> DecodedLog:
    """Decode a log file, or several, frame by frame. The protocol is detected unless given."""
    return DecodedLog(_files(log, pattern), Decoder(_definitions(protocol)))
