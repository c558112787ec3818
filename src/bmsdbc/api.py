"""The public functions: loading a protocol, and reading logs."""

import importlib.util
import io
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import can

from bmsdbc.analysis.findings import Finding
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.errors import LogError, missing_extra
from bmsdbc.logs.source import Messages, Source, open_logs, problems_in, skipped_in
from bmsdbc.logs.syntax import Options
from bmsdbc.makes.protocols import find_protocol
from bmsdbc.protocol.facade import Decoded, Protocol, definition_of
from bmsdbc.protocol.model import Definition
from bmsdbc.time_range import Time, TimeRange

if TYPE_CHECKING:
    from bmsdbc.table.tables import Tables

PathName = str | os.PathLike[str]
Logs = PathName | Iterable[PathName] | Iterable[can.Message]
Protocols = PathName | Protocol | Iterable[PathName | Protocol] | None


def load(name: PathName) -> Protocol:
    """Load a bundled protocol by its name, or a DBC or KCD by its path."""
    return Protocol(find_protocol(name))


def _definitions(protocol: Protocols) -> list[Definition]:
    several = [protocol] if isinstance(protocol, str | os.PathLike | Protocol) else protocol or []
    return [definition_of(one) if isinstance(one, Protocol) else find_protocol(one) for one in several]


def _sources(log: Logs, pattern: str | None, times: str | None) -> list[Source]:
    if isinstance(log, io.IOBase):
        raise TypeError("give the path of the log, not an open file")
    items = iter([log] if isinstance(log, str | os.PathLike) else log)
    first = next(items, None)
    if first is None:
        raise LogError("no log and no frame was given")
    everything: Iterator[Any] = itertools.chain([first], items)
    if isinstance(first, can.Message):
        return [Messages(everything)]
    return [source for path in everything for source in open_logs(path, Options.of(pattern, times))]


def _opened(
    log: Logs, protocol: Protocols, pattern: str | None, times: str | None, start: Time, end: Time
) -> tuple[list[Source], Decoder]:
    sources, time_range = _sources(log, pattern, times), TimeRange(start, end)
    for source in sources:
        source.tally.time_range = time_range
    return sources, Decoder(_definitions(protocol), time_range)


class DecodedLog(Iterator[Decoded]):
    """The data frames of a log, read as they are asked for, and a count of all else in it so far."""

    def __init__(self, sources: list[Source], decoder: Decoder) -> None:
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
        return problems_in(self._sources)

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
                        uncertain=tuple(reading.uncertain),
                    )
        decoder.time_range.conclude()


def decode_log(
    log: Logs,
    protocol: Protocols = None,
    *,
    pattern: str | None = None,
    times: str | None = None,
    start: Time = None,
    end: Time = None,
) -> DecodedLog:
    """Decode a log file, or several, frame by frame. The protocol is detected unless given."""
    return DecodedLog(*_opened(log, protocol, pattern, times, start, end))


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    findings: tuple[Finding, ...]
    """Worst first."""
    protocols: tuple[str, ...]
    """Those that decoded a frame."""
    skipped: Mapping[str, int]
    notes: tuple[str, ...]
    """What limited the check, such as missing timestamps or damaged lines."""
    answer: str = ""
    """Which battery and inverter these are, how things stand at the end, and the likeliest cause of a fault."""
    inverter: str | None = None
    """Its make, if that was recognised or named."""

    @property
    def healthy(self) -> bool:
        """Whether frames were decoded, and there is no error or warning."""
        return bool(self.protocols) and all(finding.level == "info" for finding in self.findings)


def check_log(
    log: Logs,
    protocol: Protocols = None,
    *,
    pattern: str | None = None,
    times: str | None = None,
    start: Time = None,
    end: Time = None,
    inverter: str | None = None,
) -> CheckResult:
    """Find what is wrong in a log file, in several, or in a series of `can.Message`. `inverter` names its make."""
    from bmsdbc.analysis.checker import Checker
    from bmsdbc.analysis.on_site import checklist_if_empty

    sources, decoder = _opened(log, protocol, pattern, times, start, end)
    checker = Checker(decoder, sources, inverter)
    with checklist_if_empty(len(sources), inverter):
        checker.read()
    diagnosis = checker.finish()
    return CheckResult(
        findings=tuple(diagnosis.findings),
        protocols=tuple(decoder.decoded),
        skipped=skipped_in(sources),
        notes=(*diagnosis.notes, *problems_in(sources)),
        answer=" ".join(diagnosis.answer),
        inverter=diagnosis.inverter,
    )


def read_tables(
    log: Logs,
    protocol: Protocols = None,
    *,
    pattern: str | None = None,
    times: str | None = None,
    start: Time = None,
    end: Time = None,
) -> "Tables":
    """Decode whole logs into a polars DataFrame for each message. It needs the extra `table`."""
    if not importlib.util.find_spec("polars"):
        raise missing_extra("read_tables", "table")
    from bmsdbc.table.tables import Tables

    return Tables(*_opened(log, protocol, pattern, times, start, end))
