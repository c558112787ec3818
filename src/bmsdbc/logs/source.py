"""Sources of frames: files, standard input, and frames given as arguments."""

import glob
import io
import os
import queue
import re
import stat
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence, Sized
from pathlib import Path
from typing import IO, TypeVar

import can

from bmsdbc.errors import BmsdbcError, EmptyLogError, LogError
from bmsdbc.frame import Frame
from bmsdbc.logs import binary, pcap
from bmsdbc.logs.archives import MOST_BYTES, Contents, File, TooLarge, by_number
from bmsdbc.logs.lines import blocks
from bmsdbc.logs.parser import Parser
from bmsdbc.logs.streams import CHUNK, ByteStream, unpacked
from bmsdbc.logs.syntax import Options
from bmsdbc.logs.tally import SHOWN, Tally
from bmsdbc.wording import counted, printable

TICK = 0.1
"""A live source yields at least this often, with an empty batch if need be."""
PATIENCE = 1.5
"""How long the lines of a pipe wait for others that tell how to read them. Batteries repeat themselves each second."""

_Part = TypeVar("_Part", bound=Sized)
_CONTROL = re.compile("[\1-\6\x0e-\x19]")  # no text has many of these
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a spreadsheet, which is read only if it is named as a file",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"Rar!": "a RAR archive; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    b"\xd0\xcf\x11\xe0": "an Office file, which is read only if it is named as a file",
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
        parser = Parser("", self.tally, Options())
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

    def __init__(self, path: str | os.PathLike[str], options: Options | None = None) -> None:
        self.path = None if path == "-" else Path(path)
        super().__init__(str(self.path or "stdin"))
        self.parser = Parser(self.name, self.tally, options or Options())
        self.size, self.live = self._size_and_life()
        self._raw = self._stream = ByteStream(lambda _: b"")

    def _size_and_life(self) -> tuple[int, bool]:
        try:
            status = self.path.stat() if self.path else os.fstat(sys.stdin.fileno())
        except (OSError, ValueError, AttributeError) as error:
            raise LogError(f"{self.name}: {getattr(error, 'strerror', None) or 'it cannot be opened'}") from None
        return status.st_size, not stat.S_ISREG(status.st_mode)

    @property
    def position(self) -> int:
        """How many of the file's bytes have been read."""
        return self._raw.position

    def batches(self) -> Iterator[list[Frame]]:
        return self.concluded(self._batches())

    def pieces(self) -> Iterator[str | list[Frame]]:
        """Blocks of lines for the parser, or the frames of a binary log."""
        with self._open() as file:
            self._raw = ByteStream(file.read)
            stream = self._stream = unpacked(self._raw)
            for magic, what in _OTHER_FILES.items():
                if stream.head.startswith(magic):
                    raise LogError(f"{self.name} is {what}")
            if frames := binary.frames(stream, self.name, self.tally):
                yield from binary.batches(frames, 1) if self.live else binary.batches(frames)
                return
            for text in blocks(stream):
                if stream.position > CHUNK and not self.parser.sections.in_order and _is_binary(text):
                    raise LogError(f"no CAN frame in {self.name}: it is a binary file of an unknown kind")
                yield text

    def concluded(self, parts: Iterator[_Part]) -> Iterator[_Part]:
        """The parts that its frames come in, and an error if there are none. Error frames alone make a telling log."""
        found, tally = False, self.tally
        for part in parts:
            found = found or bool(part)
            yield part
        if self._stream.fault:
            tally.damage(self.name, self._stream.fault, always_shown=True)
        if not (found or tally.has_frames or self.stopping):
            error = LogError if tally.problems or tally.other_lines else EmptyLogError
            raise error(f"no CAN frame in {self.name}: {self._why_frameless()}")

    def _open(self) -> IO[bytes]:
        try:
            return io.FileIO(self.path) if self.path else io.FileIO(sys.stdin.fileno(), closefd=False)
        except OSError as error:
            raise LogError(f"{self.name}: {error.strerror}") from None

    def _batches(self) -> Iterator[list[Frame]]:
        parser, deadline = self.parser, 0.0
        for piece in self._ticking(self.pieces()) if self.live else self.pieces():
            if not parser.waiting:
                deadline = time.monotonic() + PATIENCE
            batch = parser.parse(piece) if isinstance(piece, str) else piece
            if self.live and time.monotonic() > deadline:
                batch, deadline = batch + parser.hurry(), time.monotonic() + PATIENCE
            yield batch
        if batch := parser.finish():
            yield batch

    def _why_frameless(self) -> str:
        tally, sample = self.tally, self._stream.head[:512]
        if tally.problems:
            return tally.problems[-1 if self._stream.fault else 0].removesuffix("; line skipped")
        if not tally.other_lines:
            return "it is empty" if not sample.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n") else "it has only a header"
        if pcap.is_capture(sample):
            return "none of its packets is of SocketCAN; capture on the CAN interface, as with tcpdump -i can0"
        if _is_binary(sample.decode("latin-1")):
            return "it is a binary file of an unknown kind"
        return printable(self.parser.why_frameless())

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


class Member(LogFile):
    """One of the files of a folder or an archive. It may be no log, so long as another one is."""

    def __init__(self, file: File, options: Options, whole: str, count: int, refusals: list[str]) -> None:
        """`whole` is the name of what holds so many files. They share the `refusals`."""
        self._file, self._whole, self._count, self._refusals = file, printable(whole), count, refusals
        super().__init__(file.name, options)

    def _size_and_life(self) -> tuple[int, bool]:
        return self._file.size, False

    def _open(self) -> IO[bytes]:
        if self._file.fault:
            raise LogError(self._file.fault)
        return self._file.open()

    def concluded(self, parts: Iterator[_Part]) -> Iterator[_Part]:
        try:
            for part in super().concluded(parts):
                if self._stream.position > max(MOST_BYTES, self.size):  # a compressed file among them
                    raise TooLarge(self.name)
                yield part
        except TooLarge:
            raise
        except BmsdbcError as error:
            self._refusals.append(str(error))
            self.tally.other_lines, self.tally.notes = 0, [f"passed over: {error}"] * (len(self._refusals) <= SHOWN)
            if len(self._refusals) == SHOWN + 1:
                self.tally.note(f"passed over: more files of {self._whole} that hold no CAN frame")
            if len(self._refusals) == self._count:
                whole = f"no CAN frame in the {counted(self._count, 'file')} of {self._whole}:"
                raise LogError("\n  ".join([whole] * (self._count > 1) + self._refusals[:SHOWN])) from None


def _is_binary(text: str) -> bool:
    return len(_CONTROL.findall(text)) > len(text.replace("\0", "")) / 50


def open_logs(path: str | os.PathLike[str], options: Options) -> list[LogFile]:
    """The log at a path, or those that a folder, an archive or a wildcard stands for."""
    name = os.fspath(path)
    if not os.path.lexists(name) and (found := sorted(glob.glob(name, recursive=True), key=by_number)):  # noqa: PTH207
        return [log for one in found for log in open_logs(one, options)]
    if name == "-" or not os.path.exists(name) or (files := Contents(Path(name)).files()) is None:  # noqa: PTH110
        return [LogFile(path, options)]
    if not files:
        raise LogError(printable(f"no CAN frame in {name}: it is empty"))
    refusals: list[str] = []
    return [Member(file, options, name, len(files), refusals) for file in files]


def open_sources(arguments: Sequence[str], options: Options) -> list[Source]:
    """A source for each file. Frames that follow one another are one source, and are detected together."""
    if list(arguments).count("-") > 1:
        raise LogError("standard input (-) can be read only once")
    sources: list[Source] = []
    texts: list[str] = []
    for argument in [*arguments, None]:
        if argument is not None and re.match(r"'?\w+#", argument) and not os.path.lexists(argument):
            texts.append(re.sub("^0[xX]", "", argument.strip("'")))  # cmd.exe leaves such quotes
            continue
        if texts:
            sources.append(GivenFrames(texts))
            texts = []
        if argument is not None:
            sources += open_logs(argument, options)
    return sources
