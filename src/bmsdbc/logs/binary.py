"""The binary formats. python-can reads BLF and MF4."""

import importlib.util
import io
import itertools
import re
import struct
from collections.abc import Iterable, Iterator

import can

from bmsdbc.errors import LogError, missing_extra
from bmsdbc.frame import MAX_STANDARD_ID, Frame
from bmsdbc.logs import pcap
from bmsdbc.logs.clock import Clock
from bmsdbc.logs.error_frames import socketcan_kind
from bmsdbc.logs.streams import ByteStream
from bmsdbc.logs.tally import Tally

_CAN_DO = struct.Struct("<BBH8s")
_CAN_DO_CLOCK = 0xFFFF


def data_frames(messages: Iterable[can.Message], tally: Tally, is_socketcan: bool = False) -> Iterator[Frame]:
    """Only SocketCAN's error frames say their kind in their ID and data."""
    for message in messages:
        is_wanted = tally.wants(message.timestamp)
        if not (message.is_error_frame or message.is_remote_frame):
            yield Frame.of(message)
        elif is_wanted and message.is_error_frame:
            kind = socketcan_kind(message.arbitration_id, bytes(message.data)) if is_socketcan else ""
            tally.error_frame(message.timestamp, kind)
        else:
            tally.remote_frames += is_wanted


def batches(frames: Iterator[Frame], size: int = 4096) -> Iterator[list[Frame]]:
    while batch := list(itertools.islice(frames, size)):
        yield batch


class _BlfReader(can.BLFReader):
    def _parse_data(self, data: bytes) -> Iterator[can.Message]:
        """python-can would read an object of size 0 for ever."""
        endless = re.search(rb"(?s)LOBJ.{4}\0{4}", data)
        yield from super()._parse_data(data[: endless.start()] if endless else data)
        if endless:
            raise ValueError("an object has no size")


def _blf(stream: ByteStream, name: str, tally: Tally) -> Iterator[can.Message]:
    try:
        reader = _BlfReader(io.BufferedReader(stream))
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


def _mf4(stream: ByteStream, name: str, tally: Tally) -> Iterator[can.Message]:
    if not importlib.util.find_spec("asammdf"):
        raise missing_extra(f"{name}: reading MF4", "mf4")
    try:
        yield from can.MF4Reader(io.BytesIO(stream.readall()))  # it seeks, and the stream may be a pipe or an archive
    except Exception as error:  # asammdf has no one error type
        raise LogError(f"{name}: the MF4 cannot be read: it is damaged, cut off, or holds no CAN log") from error


def _can_do(stream: ByteStream, name: str, tally: Tally) -> Iterator[Frame]:
    """Records of the time within the minute, the length with an 11-bit ID, and eight bytes."""
    file, clock = io.BufferedReader(stream), Clock()
    while len(record := file.read(_CAN_DO.size)) == _CAN_DO.size:
        high, low, word, data = _CAN_DO.unpack(record)
        time = clock.in_minute(1000 * (high >> 2) + 256 * (high & 3) + low)
        if _is_can_do_frame(word):
            length, frame_id = divmod(word, 0x1000)
            yield Frame(time, None, frame_id, False, data[:length])
        elif word != _CAN_DO_CLOCK:
            tally.damage(name, "a record is no frame of CAN-DO; record skipped")
    if record:
        tally.damage(name, "the last record is cut off")


def _is_can_do_frame(word: int) -> bool:
    length, frame_id = divmod(word, 0x1000)
    return length <= 8 and frame_id <= MAX_STANDARD_ID


def _is_can_do(head: bytes) -> bool:
    """It has no mark, but begins with a record that sets the clock."""
    records = _CAN_DO.iter_unpack(head[: min(len(head) // _CAN_DO.size, 20) * _CAN_DO.size])
    words = [word for _, _, word, _ in records]
    frames = [word for word in words if word != _CAN_DO_CLOCK]
    return words[:1] == [_CAN_DO_CLOCK] and any(frames) and all(map(_is_can_do_frame, frames))


def frames(stream: ByteStream, name: str, tally: Tally) -> Iterator[Frame] | None:
    """The frames of a binary log, or None for a text."""
    if stream.head.startswith(b"LOGG"):
        return data_frames(_blf(stream, name, tally), tally)
    if stream.head.startswith((b"MDF     ", b"UnFinMF ")):
        return data_frames(_mf4(stream, name, tally), tally)
    if pcap.is_capture(stream.head):
        return pcap.frames(stream, name, tally)
    return _can_do(stream, name, tally) if _is_can_do(stream.head) else None
