"""python-can's slcan driver, with its reading of lines replaced.

Its own reads a byte at a time, takes a line with bytes missing for a frame, passes over others without a word, and
fails for good after one byte that is not UTF-8.
"""

import re
import time
from collections import deque
from typing import Any

import can
import serial
from can.interfaces.slcan import slcanBus
from can.util import dlc2len

_FRAME = re.compile(
    rb"(?i:(?:(?-i:[trdb])[0-7][0-9a-f]{2}|(?-i:[TxRDB])[01][0-9a-f]{7})(?P<dlc>[0-9a-f])(?P<data>(?:[0-9a-f]{2})*))"
)
_NO_FRAME = re.compile(rb"|[zZCOL]|[SY]\d")  # acknowledgements, and commands that come back
_RESTART = 2
"""An Arduino restarts when its port is opened, and misses commands for this many seconds."""


class Slcan(slcanBus):
    def __init__(self, channel: str, bitrate: int, **options: Any) -> None:
        self._lines: deque[bytes] = deque()
        self._partial = b""
        self._bitrate = bitrate
        super().__init__(channel, bitrate=bitrate, **{"sleep_after_open": 0, "timeout": 0.002, **options})
        self._set_up_again: float | None = time.monotonic() + _RESTART
        try:
            self.serialPortOrig.exclusive = True  # two readers would each get half of the frames
        except serial.SerialException:
            can.BusABC.shutdown(self)
            self.serialPortOrig.close()
            raise

    def _read(self, timeout: float | None) -> str | None:
        """Raises ValueError for a garbled line."""
        if not self._lines:
            if self._set_up_again and time.monotonic() > self._set_up_again:
                self._set_up_again = None
                self.set_bitrate(self._bitrate)
            data = self.serialPortOrig.read(max(1, self.serialPortOrig.in_waiting))
            *lines, self._partial = re.split(rb"[\r\n\a]", self._partial + data)
            self._lines += lines
            self._partial = self._partial[:200]
        if not self._lines or _NO_FRAME.fullmatch(line := self._lines.popleft()):
            return None
        if frame := _FRAME.fullmatch(line):
            code = int(frame["dlc"], 16)
            size = 0 if line[:1] in b"rR" else dlc2len(code) if line[:1] in b"dDbB" else code if code <= 8 else -9
            if len(frame["data"]) in (2 * size, 2 * size + 4):  # some adapters add a timestamp
                self._set_up_again = None
                return line.decode()
        raise ValueError(ascii(line[:40])[1:])
