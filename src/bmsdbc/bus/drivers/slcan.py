"""slcan, with its reading of lines replaced, and with the adapter's answers heeded.

python-can reads a byte at a time, takes a line with bytes missing for a frame, passes over others without a word, and
fails for good after one byte that is not UTF-8.
"""

import re
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import can
from can.interfaces.slcan import slcanBus
from can.util import dlc2len

from bmsdbc.bus.drivers import Outgoing, Refused

_FRAME = re.compile(
    rb"(?i:(?:(?-i:[trdb])[0-7][0-9a-f]{2}|(?-i:[TxRDB])[01][0-9a-f]{7})(?P<dlc>[0-9a-f])(?P<data>(?:[0-9a-f]{2})*))"
)
_NO_FRAME = re.compile(rb"|[COL]|[MSY]\d")  # commands that come back
_ANSWERS = {b"\r": True, b"z\r": True, b"Z\r": True, b"\a": False}
RESTART = 2.0
"""An Arduino restarts when its port is opened, and misses commands for this many seconds."""
ANSWER_WITHIN = 1.0
"""Seconds. An adapter answers each line, in order, or else none: a CANable's stock firmware is mute."""


class Slcan(slcanBus):
    def __init__(self, channel: str, bitrate: int, note: Callable[[str], None], **options: Any) -> None:
        self._bitrate, self._note = bitrate, note
        self._lines: deque[bytes | Refused] = deque()
        self._partial = b""
        self._writing = threading.RLock()
        self._sending: Outgoing | None = None
        self._unanswered: deque[tuple[float, str | Outgoing]] = deque()
        self._answer: bool | None = None
        """To the latest line that had its turn: whether the adapter took it, or None if it did not say."""
        self._mute = self._slow = self._listening = self._unconfirmed = False
        self._set_up_again: float | None = time.monotonic() + RESTART
        try:
            super().__init__(channel, bitrate=bitrate, **{"sleep_after_open": 0, "timeout": 0.05, **options})
        except Exception:
            if hasattr(self, "serialPortOrig"):
                self.serialPortOrig.close()
            raise

    def open(self) -> None:
        """To listen only, most firmware opens with `L`. A CANable's lacks that, and takes `M1` before `O`."""
        if not self._listen_only:
            super().open()
        elif not self._listening:
            if (taken := self._ask("L")) is None:
                self._write("M1")
            elif not taken and not self._ask("M1"):
                raise can.CanInitializationError("it cannot listen only, as its firmware knows neither L nor M1")
            if not taken:
                self._write("O")
            self._listening, self._unconfirmed = True, taken is None

    def close(self) -> None:
        self._listening = self._unconfirmed = False
        super().close()

    def shutdown(self) -> None:
        try:
            super().shutdown()
        finally:
            self.serialPortOrig.close()  # while it is open, an adapter that is plugged in again gets another name

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        with self._writing:
            self._sending = msg if isinstance(msg, Outgoing) else None
            try:
                super().send(msg, timeout)
            finally:
                self._sending = None

    def _write(self, string: str) -> None:
        if not string:  # python-can's "no second bit rate", which only some firmware answers
            return
        with self._writing:
            due = time.monotonic() + ANSWER_WITHIN
            if self._sending is not None and not self._mute:
                self._sending.answer_due = due
            self._unanswered.append((due, self._sending or string))
            super()._write(string)

    def _ask(self, command: str) -> bool | None:
        self._write(command)
        while self._unanswered:
            self._fetch()
        return self._answer

    def _fetch(self) -> None:
        """Read the port once, and match the answers in it to what was written."""
        began = time.monotonic()
        data = self.serialPortOrig.read(max(1, self.serialPortOrig.in_waiting))
        *lines, self._partial = re.split(rb"(?<=[\r\n\a])", self._partial + data)
        self._partial = self._partial[:200]
        for line in lines:
            if line in _ANSWERS:
                self._answered(_ANSWERS[line])
            else:
                self._lines.append(line[:-1])
        while self._unanswered and self._unanswered[0][0] < began and not self.serialPortOrig.in_waiting:
            self._unanswered.popleft()
            self._answer, self._mute = None, True

    def _answered(self, taken: bool) -> None:
        if self._unconfirmed:  # it was only slow, and so is no CANable: ask again once it has caught up
            self._set_up_again, self._slow = time.monotonic() + ANSWER_WITHIN, True
        if not self._unanswered:
            return
        _, written = self._unanswered.popleft()
        if isinstance(written, Outgoing) and written.refused:  # it never got through the port
            self._answered(taken)
            return
        self._answer, self._mute = taken, False
        if isinstance(written, Outgoing):
            if taken:
                written.answer_due = 0
            else:
                self._lines.append(Refused("it answered BEL", written))
        elif written.startswith("S") and not self._unconfirmed:
            self._set_up_again = None
            if not taken:
                self._note(f"the adapter refused the bit rate {self._bitrate}, and may be on another")

    def _read(self, timeout: float | None) -> str | None:
        if self._set_up_again is not None and time.monotonic() > self._set_up_again:
            self._set_up_again, self._slow = None, False
            with self._writing:
                self.set_bitrate(self._bitrate)
        if not self._lines:
            self._fetch()
        line = self._lines.popleft() if self._lines else b""
        if isinstance(line, Refused):
            raise line
        if _NO_FRAME.fullmatch(line):
            return None
        if not _is_frame(line):
            raise ValueError(ascii(line[:40])[1:])
        if not self._slow:
            self._set_up_again = None
            if self._unconfirmed:
                self._note("the adapter confirms no command; it was told to listen only as a CANable is, with M1")
        return line.decode()


def _is_frame(line: bytes) -> bool:
    if not (frame := _FRAME.fullmatch(line)):
        return False
    size = int(frame["dlc"], 16)
    if line[:1] in b"rR":
        size = 0
    elif line[:1] in b"dDbB":
        size = dlc2len(size)
    elif size > 8:
        return False
    return len(frame["data"]) in (2 * size, 2 * size + 4)  # some adapters add a timestamp
