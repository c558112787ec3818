"""The Waveshare or Seeed USB-CAN-A, with its reading of frames replaced.

python-can takes an unplugged adapter for a quiet one, and drops a frame with a byte missing, and the next one too,
without a word.
"""

import time
from typing import Any

import can
from can.interfaces.seeedstudio import SeeedBus

from bmsdbc.frame import MAX_EXTENDED_ID, MAX_STANDARD_ID

_START, _END = 0xAA, 0x55
_FRAME, _EXTENDED, _REMOTE, _LENGTH = 0xC0, 0x20, 0x10, 0x0F  # the bits of the second byte
_STATUS_SIZE = 20
CUT_OFF = 0.5
"""Seconds of quiet after which the rest of a frame is no longer expected."""


class Seeed(SeeedBus):
    def __init__(self, channel: str, **options: Any) -> None:
        super().__init__(channel, **options)  # type: ignore[no-untyped-call]
        self._buffer = bytearray()
        self._last_byte = 0.0
        self._in_step = True
        """A run of bad bytes is one damaged frame."""

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        if timeout != self.ser.write_timeout:
            self.ser.write_timeout = timeout
        super().send(msg)  # type: ignore[no-untyped-call]

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        size = _packet_size(self._buffer)
        if len(self._buffer) < size:
            quiet = time.monotonic() - self._last_byte > CUT_OFF
            if data := self.ser.read(max(1, self.ser.in_waiting)):
                self._buffer += data
                self._last_byte = time.monotonic()
                return None, False
            if not quiet or not self._buffer:
                self._in_step |= quiet
                return None, False
        packet = bytes(self._buffer[:size])
        frame = _frame(packet) if len(packet) == size else None
        if frame is not None or _is_status(packet):
            del self._buffer[:size]
            self._in_step = True
            return frame, False
        del self._buffer[0]  # the next frame may begin within this one
        if self._in_step:
            self._in_step = False
            raise ValueError(packet.hex(" ").upper())
        return None, False


def _packet_size(head: bytearray) -> int:
    if len(head) < 2 or head[0] != _START:
        return 2
    if head[1] == _END:
        return _STATUS_SIZE
    if head[1] & _FRAME != _FRAME or head[1] & _LENGTH > 8:
        return 2
    return (7 if head[1] & _EXTENDED else 5) + (head[1] & _LENGTH)


def _is_status(packet: bytes) -> bool:
    return len(packet) == _STATUS_SIZE and sum(packet[2:-1]) & 0xFF == packet[-1]


def _frame(packet: bytes) -> can.Message | None:
    kind = packet[1]
    if kind & _FRAME != _FRAME or packet[-1] != _END:
        return None
    extended = bool(kind & _EXTENDED)
    data_start = 6 if extended else 4
    frame_id = int.from_bytes(packet[2:data_start], "little")
    if frame_id > (MAX_EXTENDED_ID if extended else MAX_STANDARD_ID):
        return None
    return can.Message(
        arbitration_id=frame_id,
        is_extended_id=extended,
        is_remote_frame=bool(kind & _REMOTE),
        dlc=kind & _LENGTH,
        data=packet[data_start:-1],
    )
