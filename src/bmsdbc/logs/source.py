"""Sources of frames: files, standard input, and frames given as arguments."""

import contextlib
import io
import os
import queue
import re
import stat
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import can

from bmsdbc.errors import LogError
from bmsdbc.frame import Frame
from bmsdbc.logs import binary
from bmsdbc.logs.lines import blocks
from bmsdbc.logs.parser import Parser
from bmsdbc.logs.streams import Stream, unpacked
from bmsdbc.logs.syntaxes import PATTERN_EXAMPLE, custom
from bmsdbc.logs.tally import Tally
from bmsdbc.wording import printable

TICK = 0.1
"""A live source yields at least this often, with an empty batch if need be."""

_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"Rar!": "a RAR archive; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    b"\xd0\xcf\x11\xe0": "an Office file; save it as CSV or text",
    b"\xd4\xc3\xb2\xa1": "a pcap capture; convert it to a candump log",
    b"\x0a\x0d\x0d\x0a\x1c": "a pcapng capture; convert it to a candump log",
    b"SQLite f": "an SQLite database; convert it with python-can's can_logconvert",
    b"%PDF": "a PDF; copy its text into a file",
    b"\x89PNG": "a picture; the log is needed as text",
    b"\xff\xd8\xff": "a picture; the log is needed as text",
    b"VERSION ": "a DBC, not a log; name it with -p",
}


class Source:
    """Frames in batches, and a tally of all that was not a frame."""

    live = False

    def __init__(self, name: str) -> None:
        self.name = printable(name)
        self.tally = Tally()
        self.stopping = False
        """Set it to end a live source."""
        self.ended: float | None = None
        """When the listening ended, on the clock of the frames, if that is known."""

    def batches(self) -> Iterator[list[Frame]]:
        raise NotImplementedError


def skipped_in(sources: Sequence[Source]) -> dict[str, int]:
    kinds = ("error_frames", "remote_frames", "damaged", "other_lines")
    return {kind: sum(getattr(source.tally, kind) for source in sources) for kind in kinds}


def problems_in(sources: Sequence[Source]) -> list[str]:
    return [text for source in sources for text in source.tally.problems + source.tally.notes]


class Messages(Source):
    def __init__(self, messages: Iterable[can.Message]) -> None:
        super().__init__("the frames given")
        self._messages = messages

    def batches(self) -> Iterator[list[Frame]]:
        return binary.batches(self._messages, self.tally)


class GivenFrames(Source):
    def __init__(self, texts: Sequence[str]) -> None:
        super().__init__("the command line")
        parser = Parser("", self.tally)
        self._frames = []
        for text in texts:
            self._frames += parser.parse(text + "\n")
            if self.tally.damaged or self.tally.other_lines:
                why = "".join(problem.split(": ", 1)[1].removesuffix("line skipped") for problem in self.tally.problems)
                raise LogError(printable(f"{text} is not a file or a frame: {why}write a frame as 356#7A13F2FE6B01"))

    def batches(self) -> Iterator[list[Frame]]:
        yield self._frames


class LogFile(Source):
    """A log in any format, recognised by its content. `-` is standard input."""

    def __init__(self, path: str | os.PathLike[str], pattern: str | None = None) -> None:
        self.path = None if path == "-" else Path(path)
        super().__init__(str(self.path or "stdin"))
        self.pattern = None if pattern is None else custom(pattern)
        try:
            status = self.path.stat() if self.path else os.fstat(sys.stdin.fileno())
        except (OSError, ValueError, AttributeError) as error:
            raise LogError(f"{self.name}: {getattr(error, 'strerror', None) or 'it cannot be opened'}") from None
        if stat.S_ISDIR(status.st_mode):
            raise LogError(f"{self.name} is a folder; name the logs in it")
        self.live = not stat.S_ISREG(status.st_mode)
        self.size = status.st_size
        self._raw: Stream | None = None

    @property
    def position(self) -> int:
        """How many of the file's bytes have been read."""
        return self._raw.position if self._raw else 0

    def batches(self) -> Iterator[list[Frame]]:
        return self._ticking(self._batches()) if self.live else self._batches()

    @contextlib.contextmanager
    def open(self) -> Iterator[Stream]:
        """The file's bytes, unpacked."""
        try:
            file = io.FileIO(self.path) if self.path else io.FileIO(sys.stdin.fileno(), closefd=False)
        except OSError as error:
            raise LogError(f"{self.name}: {error.strerror}") from None
        with file:
            self._raw = Stream(file.read)
            stream = unpacked(self._raw)
            for magic, what in _OTHER_FILES.items():
                if stream.head.startswith(magic):
                    raise LogError(f"{self.name} is {what}")
            yield stream
        if stream.fault:
            self.tally.damage(self.name, stream.fault, always_shown=True)

    def _batches(self) -> Iterator[list[Frame]]:
        found = False
        with self.open() as stream:
            for batch in self.read(stream):
                found = found or bool(batch)
                yield batch
        if not found:
            self.refuse_if_frameless(stream)

    def read(self, stream: Stream) -> Iterable[list[Frame]]:
        if reader := binary_reader(stream):
            return binary.batches(reader(stream, self.name, self.tally), self.tally)
        return map(Parser(self.name, self.tally, self.pattern).parse, blocks(stream))

    def refuse_if_frameless(self, stream: Stream) -> None:
        """Call this when no data frame was found. Error frames alone make a log, and a telling one."""
        tally = self.tally
        if tally.error_frames or tally.remote_frames:
            return
        sample = stream.head[:512]
        if tally.problems:
            cause = "; ".join(
                problem.removesuffix("; line skipped") for problem in tally.problems[-1 if stream.fault else 0 :][:2]
            )
        elif not tally.other_lines:
            cause = "it is empty" if not sample.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n") else "it has only a header"
        elif sum(byte < 9 or 13 < byte < 27 for byte in sample.replace(b"\0", b"")) > len(sample) / 50:
            cause = "it is a binary file of an unknown kind"
        elif self.pattern:
            cause = "the pattern matches none of its lines"
        else:
            cause = (
                "no line shows an ID and its bytes in a known form. "
                f"If it does hold frames, describe them with --pattern, such as {PATTERN_EXAMPLE}"
            )
        raise LogError(f"no CAN frame in {self.name}: {cause}")

    def _ticking(self, batches: Iterator[list[Frame]]) -> Iterator[list[Frame]]:
        """Read in a thread, so that a quiet pipe holds up neither detection nor Ctrl-C."""
        handed: queue.Queue[list[Frame] | Exception | None] = queue.Queue(maxsize=2)

        def read() -> None:
            try:
                for batch in batches:
                    handed.put(batch)
                handed.put(None)
            except Exception as error:
                handed.put(error)

        threading.Thread(target=read, daemon=True).start()
        while not self.stopping:
            try:
                item = handed.get(timeout=TICK)
            except queue.Empty:
                item = []
            if item is None:
                return
            if isinstance(item, Exception):
                raise item
            yield item


def binary_reader(stream: Stream) -> binary.Reader | None:
    return next((reader for magic, reader in binary.READERS.items() if stream.head.startswith(magic)), None)


def open_sources(arguments: Sequence[str], pattern: str | None = None) -> list[Source]:
    """A source for each file. Frames that follow one another are one source, and are detected together."""
    if list(arguments).count("-") > 1:
        raise LogError("standard input (-) can be read only once")
    sources: list[Source] = []
    texts: list[str] = []
    for argument in [*arguments, None]:
        if argument is not None and re.match(r"\w+#", argument) and not os.path.lexists(argument):
            texts.append(re.sub("^0[xX]", "", argument))
            continue
        if texts:
            sources.append(GivenFrames(texts))
            texts = []
        if argument is not None:
            sources.append(LogFile(argument, pattern))
    return sources
