"""Frames to a log file, through python-can's writers."""

import contextlib
import copy
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

import can
from can.util import channel2int

from bmsdbc.errors import LogError
from bmsdbc.frame import is_date
from bmsdbc.logs.tally import Tally
from bmsdbc.wording import counted, listed

MOST_CHANNELS = 16
"""TRC has no more. A higher number at the end of a name, as in cu.usbmodem143201, is no channel's."""
BLF_EVERY = 1
"""Seconds between the blocks of a BLF. Each is compressed alone, so smaller ones make the file larger."""


class _Asc(can.ASCWriter):
    def _format_header_datetime(self, dt: datetime) -> str:
        return dt.strftime(self.FORMAT_DATE.format(f"{dt.microsecond // 1000:03}"))  # python-can writes 5 ms as .5

    def on_message_received(self, msg: can.Message) -> None:
        if not self.header_written and is_date(msg.timestamp):
            # Times count from the first frame, so that is the file's date. The line keeps its length.
            end = self.file.tell()
            self.file.seek(0)
            self.file.write(f"date {self._format_header_datetime(datetime.fromtimestamp(msg.timestamp))}")
            self.file.seek(end)
        super().on_message_received(msg)


class _Blf(can.BLFWriter):
    _saved = 0.0

    def save(self) -> None:
        """Leave a whole file. python-can holds back some 2,700 frames, and writes the header only at the end."""
        if self._buffer_size and time.monotonic() - self._saved >= BLF_EVERY:
            self._saved = time.monotonic()
            self._flush()
            end = self.file.tell()
            self.file.seek(0)
            self._write_header(end)
            self.file.seek(end)


WRITERS = {".log": can.CanutilsLogWriter, ".asc": _Asc, ".blf": _Blf, ".csv": can.CSVWriter, ".trc": can.TRCWriter}


def check_log_name(path: Path) -> Path:
    if path.suffix.lower() not in WRITERS:
        raise LogError(f"{path}: end the name in .log (candump), .asc, .blf, .csv or .trc, which sets the format")
    return path


class Recording:
    def __init__(self, path: Path) -> None:
        self._suffix = path.suffix.lower()
        self._writer = WRITERS[self._suffix](path)
        self._left_out = Counter[str]()
        self._channels: set[object] = set()

    def write(self, messages: Iterable[can.Message]) -> None:
        for message in messages:
            self._channels.add(message.channel)
            if self._suffix == ".trc" and (kind := _special(message)):
                self._left_out[kind] += 1
                continue
            if self._suffix != ".log" and (channel2int(message.channel) or 0) >= MOST_CHANNELS:
                message = copy.copy(message)
                message.channel = None
            self._writer.on_message_received(message)
        if isinstance(self._writer, _Blf):
            self._writer.save()
        self._writer.file.flush()

    def close(self) -> None:
        self._writer.stop()

    def losses(self) -> list[str]:
        """What the format could not hold."""
        losses = [counted(count, kind) for kind, count in self._left_out.items()]
        if self._suffix == ".csv" and len(self._channels) > 1:
            losses.append("the channel of each frame")
        return losses


def _special(message: can.Message) -> str | None:
    kinds = {"error frame": message.is_error_frame, "remote frame": message.is_remote_frame, "FD frame": message.is_fd}
    return next((kind for kind, applies in kinds.items() if applies), None)


@contextlib.contextmanager
def recording_to(path: Path, tally: Tally) -> Iterator[Recording]:
    """It is written in place, unlike other output: traffic cannot be had again after a power cut."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise LogError(f"{path} exists, and a recording is never replaced; choose another name") from None
    except OSError as error:
        raise LogError(f"cannot write {path}: {error.strerror}") from None
    with contextlib.closing(Recording(path)) as recording:
        yield recording
    if losses := recording.losses():
        tally.note(f"{path.name} lacks {listed(losses, 4)}, which this format loses; .log, .asc and .blf keep all")
