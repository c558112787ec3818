"""Sources of frames: files, standard input, and frames given as arguments."""

import contextlib
import io
import os
import queue
import re
import stat
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import can

from bmsdbc.errors import LogError
from bmsdbc.frame import Frame
from bmsdbc.logs import binary, pcap
from bmsdbc.logs.lines import blocks
from bmsdbc.logs.parser import Parser
from bmsdbc.logs.streams import ByteStream, unpacked
from bmsdbc.logs.syntax import PATTERN_EXAMPLE, custom
from bmsdbc.logs.tally import Tally
from bmsdbc.wording import printable

TICK = 0.1
"""A live source yields at least this often, with an empty batch if need be."""
PATIENCE = 1.5
"""How long the lines of a pipe wait for others that tell how to read them. Batteries repeat themselves each second."""

_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"Rar!": "a RAR archive; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    b"\xd0\xcf\x11\xe0": "an Office file; save it as CSV or text",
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
        return binary.batches(binary.data_frames(self._messages, self.tally))


class GivenFrames(Source):
    def __init__(self, texts: Sequence[str]) -> None:
        super().__init__("the command line")
        parser = Parser("", self.tally)
        self._frames = []
        for text in texts:
            self._frames += parser.parse(text + "\n") + parser.finish()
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
        self._raw: ByteStream | None = None
        self._stream: ByteStream | None = None

    @property
    def position(self) -> int:
        """How many of the file's bytes have been read."""
        return self._raw.position if self._raw else 0

    def batches(self) -> Iterator[list[Frame]]:
        parser, found, deadline = Parser(self.name, self.tally, self.pattern), False, 0.0
        for piece in self._ticking(self._pieces()) if self.live else self._pieces():
            if not parser.waiting:
                deadline = time.monotonic() + PATIENCE
            batch = parser.parse(piece) if isinstance(piece, str) else piece
            if self.live and time.monotonic() > deadline:
                batch, deadline = batch + parser.hurry(), time.monotonic() + PATIENCE
            found = found or bool(batch)
            yield batch
        if batch := parser.finish():
            yield batch
        self.conclude(found or bool(batch))

    @contextlib.contextmanager
    def open(self) -> Iterator[ByteStream]:
        """The file's bytes, unpacked."""
        try:
            file = io.FileIO(self.path) if self.path else io.FileIO(sys.stdin.fileno(), closefd=False)
        except OSError as error:
            raise LogError(f"{self.name}: {error.strerror}") from None
        with file:
            self._raw = ByteStream(file.read)
            stream = self._stream = unpacked(self._raw)
            for magic, what in _OTHER_FILES.items():
                if stream.head.startswith(magic):
                    raise LogError(f"{self.name} is {what}")
            yield stream

    def _pieces(self) -> Iterator[str | list[Frame]]:
        """Blocks of lines, or the frames of a binary log."""
        with self.open() as stream:
            if frames := binary.frames(stream, self.name, self.tally):
                yield from binary.batches(frames, 1) if self.live else binary.batches(frames)
            else:
                yield from blocks(stream)

    def conclude(self, found: bool) -> None:
        """Call this at the end; `found` is of data frames. Error frames alone make a log, and a telling one."""
        stream, tally = self._stream, self.tally
        if stream and stream.fault:
            tally.damage(self.name, stream.fault, always_shown=True)
        if stream and not (found or tally.error_frames or tally.remote_frames or self.stopping):
            raise LogError(f"no CAN frame in {self.name}: {self._why_frameless(stream)}")

    def _why_frameless(self, stream: ByteStream) -> str:
        tally, sample = self.tally, stream.head[:512]
        if tally.problems:
            return tally.problems[-1 if stream.fault else 0].removesuffix("; line skipped")
        if not tally.other_lines:
            return "it is empty" if not sample.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n") else "it has only a header"
        if pcap.is_capture(sample):
            return "none of its packets is of SocketCAN; capture on the CAN interface, as with tcpdump -i can0"
        if sum(byte < 9 or 13 < byte < 27 for byte in sample.replace(b"\0", b"")) > len(sample) / 50:
            return "it is a binary file of an unknown kind"
        if self.pattern:
            return "the pattern matches none of its lines"
        seen = [note.removeprefix(f"{self.name}: ") for note in tally.notes]
        example = printable(tally.likely_pattern or PATTERN_EXAMPLE)
        return (
            f"{'; '.join(seen) or 'no line shows an ID and its bytes in a known form'}. "
            f"If it does hold frames, describe them with --pattern, such as {example}"
        )

    def _ticking(self, pieces: Iterator[str | list[Frame]]) -> Iterator[str | list[Frame]]:
        """Read in a thread, so that a quiet pipe holds up neither detection nor Ctrl-C."""
        handed: queue.Queue[str | list[Frame] | Exception | None] = queue.Queue(maxsize=2)

        def read() -> None:
            try:
                for piece in pieces:
                    handed.put(piece)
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
