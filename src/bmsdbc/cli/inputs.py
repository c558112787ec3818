"""The arguments that name sources and protocols, and the reading of them."""

import argparse
import contextlib
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator

from bmsdbc.cli import summary
from bmsdbc.cli.terminal import progress
from bmsdbc.errors import BmsdbcError
from bmsdbc.logs.source import Source, open_sources
from bmsdbc.protocol.catalog import find_definition
from bmsdbc.protocol.decoder import Batch, Decoder


def add_sources(parser: argparse.ArgumentParser, protocol: bool = True) -> None:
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


def seconds(text: str) -> float:
    """A length of time as an argument."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d*)?|\.\d+) ?(ms|s|min|m|h|d|)", text, re.ASCII)
    if not match or not float(match[1]):
        raise argparse.ArgumentTypeError(f"{text!r} is no length of time; write it as 30, 30s, 5m or 2h")
    return float(match[1]) * {"ms": 0.001, "m": 60, "min": 60, "h": 3600, "d": 86400}.get(match[2], 1)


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


class Session:
    """The sources and protocols of one command."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.decoder = Decoder([find_definition(name) for name in arguments.protocol])
        if not arguments.sources and (sys.stdin is None or sys.stdin.isatty()):
            raise BmsdbcError("name a log file, a frame such as 356#7A13F2FE6B01, or - for stdin")
        self.sources = open_sources(arguments.sources or ["-"], arguments.pattern)
        self.input_files = [*(arguments.sources or ["-"]), *arguments.protocol]

    def batches(self, show_progress: bool = True, before_source: Callable[[], None] = lambda: None) -> Iterator[Batch]:
        with progress(self.sources, show_progress) as advance:
            for source in self.sources:
                before_source()
                with _ended_by_interrupt(source):
                    for batch in self.decoder.run(source.batches(), source.live):
                        advance()
                        yield batch

    def close(self) -> int:
        """Print the summary, and give the exit status."""
        sys.stdout.flush()
        print(*summary.lines(self.decoder, self.sources), sep="\n", file=sys.stderr)
        return 0 if self.decoder.decoded else 1


@contextlib.contextmanager
def _ended_by_interrupt(source: Source) -> Iterator[None]:
    """Ctrl-C is the normal end of a live source: what has come is still decoded and summed up."""
    if not source.live or threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(*_: object) -> None:
        if source.stopping:
            raise KeyboardInterrupt
        source.stopping = True

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
