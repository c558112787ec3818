"""BLF and MF4, which python-can reads."""

import importlib.util
import io
import itertools
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator

import can

from bmsdbc.errors import LogError, missing_extra
from bmsdbc.frame import Frame
from bmsdbc.logs.streams import Stream
from bmsdbc.logs.tally import Tally

Reader = Callable[[Stream, str, Tally], Iterator[can.Message]]


def data_frames(messages: Iterable[can.Message], tally: Tally) -> Iterator[Frame]:
    for message in messages:
        if message.is_error_frame:
            tally.error_frame(message.timestamp)
        elif message.is_remote_frame:
            tally.remote_frames += 1
        else:
            yield Frame.of(message)


def batches(messages: Iterable[can.Message], tally: Tally) -> Iterator[list[Frame]]:
    frames = data_frames(messages, tally)
    while batch := list(itertools.islice(frames, 4096)):
        yield batch


def _blf(stream: Stream, name: str, tally: Tally) -> Iterator[can.Message]:
    try:
        reader = can.BLFReader(io.BufferedReader(stream))
    except Exception:
        raise LogError(f"{name}: the BLF header is damaged or cut off") from None
    failure = None
    try:
        for message in reader:
            if isinstance(message.channel, int):
                message.channel += 1  # python-can counts from 0; the file and Vector's tools count from 1
            yield message
    except Exception as error:  # python-can lets the errors of struct and zlib through
        failure = error
    if not stream.read(1) and stream.position < reader.file_size:
        tally.damage(name, f"the BLF is cut off after {stream.position} of {reader.file_size} bytes")
    elif failure:
        tally.damage(name, f"the BLF is damaged, and the rest of it is lost ({str(failure) or 'bad signature'})")


def _mf4(stream: Stream, name: str, tally: Tally) -> Iterator[can.Message]:
    if not importlib.util.find_spec("asammdf"):
        raise missing_extra(f"{name}: reading MF4", "mf4")
    with tempfile.TemporaryFile() as copy:  # the reader seeks, and the stream may be a pipe or an archive
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        try:
            yield from can.MF4Reader(copy)
        except Exception as error:  # asammdf has no one error type
            raise LogError(f"{name}: the MF4 cannot be read: it is damaged, cut off, or holds no CAN log") from error


READERS: dict[bytes, Reader] = {b"LOGG": _blf, b"MDF     ": _mf4, b"UnFinMF ": _mf4}
