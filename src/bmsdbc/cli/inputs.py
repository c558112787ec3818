"""The arguments that name sources and protocols, and the reading of them."""

import argparse
import contextlib
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from bmsdbc.bus.listener import Bus
from bmsdbc.cli import summary
from bmsdbc.cli.bus import add_adapter, bus_settings, polling, silence_hint
from bmsdbc.cli.main import ending_signals
from bmsdbc.cli.terminal import progress
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import Batch
from bmsdbc.errors import BmsdbcError
from bmsdbc.logs.source import Source, open_sources
from bmsdbc.protocol.catalog import find_definition
from bmsdbc.wording import counted


def add_sources(parser: argparse.ArgumentParser, protocol: bool = True, bus: bool = True) -> None:
    parser.add_argument(
        "sources", nargs="*", metavar="SOURCE", help="a log file, - for stdin, or a frame such as 356#7A13F2FE6B01"
    )
    parser.set_defaults(protocol=[])
    if protocol:
        parser.add_argument(
            "-p",
            "--protocol",
            action="append",
            metavar="NAME|FILE",
            help="a bundled protocol or your own DBC or KCD; repeat it for several, the first wins (default: detect)",
        )
    parser.add_argument(
        "--pattern", metavar="REGEX", help="read lines of an unknown form; it needs the named groups id and data"
    )
    if bus:
        group = add_adapter(parser)
        group.add_argument("--duration", type=seconds, metavar="TIME", help="for how long to listen, such as 30 or 5m")
        group.add_argument(
            "--record", type=Path, metavar="FILE", help="also write the raw traffic to a .log, .asc or .blf"
        )
        group.add_argument(
            "--poll", action="store_true", help="send the protocol's read-only queries; else nothing is sent"
        )


def seconds(text: str) -> float:
    """A length of time as an argument."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d*)?|\.\d+) ?(ms|s|min|m|h|d|)", text, re.ASCII)
    if not match or not float(match[1]):
        raise argparse.ArgumentTypeError(f"{text!r} is no length of time; write it as 30, 30s, 5m or 2h")
    return float(match[1]) * {"ms": 0.001, "m": 60, "min": 60, "h": 3600, "d": 86400}.get(match[2], 1)


def hex_id(word: str) -> int | None:
    """The ID, if the word is one such as 0x351 and not a name."""
    return int(word, 16) if re.fullmatch("0[xX][0-9A-Fa-f]+", word) else None


def address_ranges(texts: list[str]) -> dict[str, list[int]]:
    """The values of `--address`: `string=4`, `string=0-3` or `module=1,2,5-8`."""
    chosen: dict[str, list[int]] = {}
    for text in texts:
        if not re.fullmatch(r"\w+=\d{1,4}(-\d{1,4})?(,\d{1,4}(-\d{1,4})?)*", text, re.ASCII):
            raise BmsdbcError(f"--address {text!r}: write it as FIELD=N or FIELD=FIRST-LAST, such as string=4")
        name, spans = text.split("=")
        for ends in (span.split("-") for span in spans.split(",")):
            values = range(int(ends[0]), int(ends[-1]) + 1)
            if not values:
                raise BmsdbcError(f"--address {text}: the first address is above the last")
            chosen[name] = sorted({*chosen.get(name, []), *values})
    return chosen


LISTEN_FOR = 30
"""Seconds on a bus, for the commands that answer at the end."""


class Session:
    """The sources and protocols of one command."""

    def __init__(self, arguments: argparse.Namespace, duration: float | None = None) -> None:
        """`duration` is for how long a command that answers at the end listens to a bus, unless the arguments say."""
        self.decoder = Decoder([find_definition(name) for name in arguments.protocol])
        self.input_files = [*(arguments.sources or ["-"]), *arguments.protocol]
        self.bus: Bus | None = None
        self._poll = "poll" in arguments and arguments.poll
        if "channel" in arguments and (settings := bus_settings(arguments, self.decoder.given)):
            if arguments.sources or arguments.pattern:
                raise BmsdbcError("name either logs or a bus, not both")
            if settings.listen_only and self._poll:
                raise BmsdbcError("--poll sends queries, and --listen-only forbids that; give one of them")
            self.bus = Bus(settings, arguments.duration or duration, arguments.record, judged=duration is not None)
            if arguments.record:
                self.input_files.append(arguments.record)
            self.sources: Sequence[Source] = [self.bus]
        elif "channel" in arguments and (arguments.poll or arguments.record or arguments.duration):
            raise BmsdbcError("--poll, --record and --duration are for a live bus; name one with -c")
        elif not arguments.sources and (sys.stdin is None or sys.stdin.isatty()):
            raise BmsdbcError("name a log file, a frame such as 356#7A13F2FE6B01, or - for stdin")
        else:
            self.sources = open_sources(arguments.sources or ["-"], arguments.pattern)

    def batches(
        self, show_progress: bool = True, hints: bool = True, before_source: Callable[[], None] = lambda: None
    ) -> Iterator[Batch]:
        asking = polling(self.bus, self.decoder) if self.bus and self._poll else contextlib.nullcontext()
        with progress(self.sources, show_progress) as advance, asking:
            for source in self.sources:
                before_source()
                refused = 0
                with ended_by_interrupt(source):
                    for batch in self.decoder.run(source.batches(), source.live):
                        advance()
                        if hints and (hint := self.hint()):
                            print(summary.labelled("hint", hint), file=sys.stderr, flush=True)
                            hints = False
                        yield batch
                        if self.bus and self.bus.adapter.refused > refused:
                            refused = self.bus.adapter.refused
                            before_source()  # a battery that was not asked is not silent: what follows is a new log

    def hint(self) -> str | None:
        return silence_hint(self.bus, self._poll) if self.bus else None

    def close(self, status: int = 0) -> int:
        """Print the summary, and give the exit status: the one given, unless something is worse."""
        sys.stdout.flush()
        print(*summary.lines(self.decoder, self.sources), sep="\n", file=sys.stderr)
        return self.status(status)

    def status(self, otherwise: int = 0) -> int:
        if self.bus and self.bus.lost:
            print(f"bmsdbc: {self.bus.lost}", file=sys.stderr)
            return 2
        if self.bus and (count := self.bus.adapter.refused):
            print(
                f"bmsdbc: the adapter refused {counted(count, 'frame')}, so the battery was not asked then",
                file=sys.stderr,
            )
            return 2
        return otherwise if self.decoder.decoded else 1


@contextlib.contextmanager
def ended_by_interrupt(source: Source) -> Iterator[None]:
    """Ctrl-C is the normal end of a live source: what has come is still decoded and summed up."""
    if not source.live or threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(number: int, _: object) -> None:
        if source.stopping and number in (signal.SIGINT, signal.SIGTERM):  # a hangup often comes twice
            raise KeyboardInterrupt
        source.stopping = True

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, *ending_signals())}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
