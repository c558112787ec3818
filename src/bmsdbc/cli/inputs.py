"""The arguments that name sources and protocols, and the reading of them."""

import argparse
import contextlib
import itertools
import math
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from pathlib import Path

from bmsdbc.bus.listener import Bus
from bmsdbc.bus.recording import check_log_name
from bmsdbc.cli import summary
from bmsdbc.cli.bus import add_adapter, bus_settings, polling, silence_hint
from bmsdbc.cli.main import ending_signals
from bmsdbc.cli.terminal import progress
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import Batch
from bmsdbc.errors import BmsdbcError, LogError
from bmsdbc.logs.source import TICK, LogFile, Source, open_sources, skipped_in
from bmsdbc.logs.syntax import Options
from bmsdbc.makes.protocols import find_protocol
from bmsdbc.time_range import TimeRange
from bmsdbc.wording import counted


def add_sources(parser: argparse.ArgumentParser, protocol: bool = True, bus: bool = True) -> None:
    parser.add_argument(
        "sources",
        nargs="*",
        metavar="SOURCE",
        help="a log, archive or folder, - for stdin, or a frame such as 356#7A13F2FE6B01",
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
    parser.add_argument(
        "--times", metavar="HOW", help="what a log's times are: s, ms, us or ns; gaps or absolute (default: find out)"
    )
    parser.add_argument(
        "--from", dest="start", metavar="TIME", help="only from this time on: 130.5, 05:56 or '2025-12-06 05:56:40'"
    )
    parser.add_argument("--to", dest="end", metavar="TIME", help="only up to this time, inclusive")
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
        time_range = TimeRange(arguments.start, arguments.end)
        self.decoder = Decoder([find_protocol(name) for name in arguments.protocol], time_range)
        self.input_files = [*(arguments.sources or ["-"]), *arguments.protocol]
        self.bus: Bus | None = None
        self._poll = "poll" in arguments and arguments.poll
        if "channel" in arguments and (settings := bus_settings(arguments, self.decoder.given)):
            if arguments.sources or arguments.pattern or arguments.times:
                raise BmsdbcError("name either logs or a bus, not both")
            if not time_range.is_whole:
                raise BmsdbcError("--from and --to are for logs; on a bus, say with --duration for how long to listen")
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
            self.sources = open_sources(arguments.sources or ["-"], Options.of(arguments.pattern, arguments.times))
            self.input_files += [log.path for log in self.sources if isinstance(log, LogFile) and log.path]
        for source in self.sources:
            source.tally.time_range = time_range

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
        self.decoder.time_range.conclude()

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


REOPEN_AFTER = 2.0
"""Seconds between two attempts at a lost adapter."""


class Listening:
    """For a command that runs for months: a new `Session` whenever the adapter is lost.

    An adapter that cannot be opened at the start is an error still, as that is mostly a wrong name.
    """

    def __init__(self, arguments: argparse.Namespace, say: Callable[[str], None]) -> None:
        self._arguments, self._say = arguments, say
        self._begin(arguments.duration)
        self._trouble = ""
        """Why there is no adapter at present."""

    def _begin(self, duration: float | None) -> None:
        """A recording that is there already is no error: a service finds its own after each restart."""
        self._record = self._arguments.record and _unused(check_log_name(self._arguments.record))
        changes = {"duration": duration, "record": self._record}
        self.session = Session(argparse.Namespace(**vars(self._arguments) | changes))

    def batches(self, before_source: Callable[[], None], on_loss: Callable[[], None]) -> Generator[Batch, None, None]:
        """They are empty while the adapter is away."""
        end = time.monotonic() + (self._arguments.duration or math.inf)
        if self._record != self._arguments.record:
            self._say(f"{self._arguments.record} exists, so the recording goes to {self._record}")
        yield from self.session.batches(show_progress=False, before_source=before_source)
        while (bus := self.session.bus) and (bus.lost or not bus.opened) and not bus.stopping:
            on_loss()
            if bus.heard or any(skipped_in([bus]).values()):
                print(*summary.lines(self.session.decoder, [bus]), sep="\n", file=sys.stderr)
            elif self._record and bus.opened:
                self._record.unlink(missing_ok=True)  # an adapter that opens only to fail would leave thousands
            if bus.lost:
                self._report(bus.lost)
            again = time.monotonic() + REOPEN_AFTER
            while time.monotonic() < min(again, end):
                time.sleep(TICK)
                yield []
            if (left := end - time.monotonic()) <= 0:
                return
            self._begin(left)
            yield from self._attempt(before_source)

    def _attempt(self, before_source: Callable[[], None]) -> Iterator[Batch]:
        bus = self.session.bus
        try:
            for batch in self.session.batches(show_progress=False, before_source=before_source):
                if self._trouble and bus and not bus.lost:
                    self._trouble = ""
                    self._say(f"{bus.name}: the adapter is back")
                yield batch
        except LogError as error:
            if bus and bus.opened:
                raise
            self._report(error)

    def _report(self, error: LogError) -> None:
        if str(error) != self._trouble:
            self._trouble = str(error)
            self._say(f"{error} (trying again)")

    def close(self) -> int:
        """As that of a `Session`. One that ended in a loss has had its summary."""
        return 2 if self._trouble else self.session.close()


def _unused(path: Path) -> Path:
    """`today.log`, or else `today.2.log` and so on."""
    numbered = (path.with_suffix(f".{number}{path.suffix}") for number in itertools.count(2))
    return next(one for one in itertools.chain([path], numbered) if not one.exists())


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
