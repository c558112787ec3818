"""Any CAN adapter as one well-behaved bus: each frame once, whole and dated, and every failure counted."""

import contextlib
import copy
import re
import struct
import threading
import time
from collections import deque
from collections.abc import Iterator

import can

from bmsdbc.bus.clock import AdapterClock
from bmsdbc.bus.drivers import Outgoing, Refused
from bmsdbc.bus.settings import NO_ACKNOWLEDGE, BusSettings
from bmsdbc.errors import LogError
from bmsdbc.logs.source import TICK
from bmsdbc.logs.tally import Tally

BACKLOG = 200_000
"""Frames that may wait for a slow consumer: 50 s of a full bus."""
SEND_WITHIN = 0.2
HOPELESS = 5
"""Seconds of errors, without a frame or a pause among them, after which an adapter counts as lost."""

_GARBLED = (ValueError, IndexError, TypeError, struct.error)
_PASSING = re.compile("overrun|read too late|warning limit|error.passive|invalid delimiter", re.IGNORECASE)
"""What the drivers of IXXAT, PCAN and `serial` raise while the adapter works on."""


class Adapter:
    """Use it in a `with`. A thread reads the driver, so that neither it nor the consumer can hold up the other.

    With `show_sent`, the frames that went out are handed over among those heard, with `is_rx` false.
    """

    def __init__(self, settings: BusSettings, tally: Tally, show_sent: bool = False) -> None:
        self.settings = settings
        self.heard = self.sent = self.refused = 0
        self.lost: LogError | None = None
        self._tally, self._show_sent = tally, show_sent
        port = re.split(r"[/\\]", settings.channel.split("@")[0])[-1]
        self._name = re.sub(r"\W", "_", port, flags=re.ASCII)[:40] or "bus"
        self._several, self._shared = settings.channels, settings.kind.shared
        self._clock = AdapterClock()
        self._waiting: deque[tuple[can.Message, Outgoing | None]] = deque()
        self._news = threading.Condition()
        self._sending = threading.Lock()
        self._latest: Outgoing | None = None
        self._refusal: str | None = None
        self._closed = False
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> "Adapter":
        self._driver = self._stack.enter_context(self.settings.opened(self._tally.note))
        self._reader = threading.Thread(target=self._read, name="adapter", daemon=True)
        self._reader.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack, self._sending:
            self._closed = True
            self._reader.join(2)

    @property
    def refusal(self) -> str | None:
        """Why a frame was refused, until a later one has been taken."""
        with self._news:
            return None if self._latest is not None and self._latest.taken else self._refusal

    def receive(self, timeout: float) -> can.Message | None:
        """The next frame, if one comes in time. Raises LogError once the adapter is gone."""
        with self._news:
            self._news.wait_for(lambda: self._waiting or self.lost, timeout)
            if (message := next(self._ready(), None)) is None and self.lost:
                raise self.lost
            return message

    def take(self) -> list[can.Message]:
        """All the frames so far, also after the closing."""
        with self._news:
            return list(self._ready())

    def has_backlog(self) -> bool:
        return len(self._waiting) >= 1000

    def send(self, message: can.Message, channel: object = None) -> None:
        """Of several channels, on each, or on the one that a frame was heard on.

        A refusal is counted and noted, and is no reason to stop: the other side may not be on yet.
        """
        numbers: list[int | None] = [number for number in self._several if channel in (None, str(number))]
        with self._sending:
            for number in numbers or [None]:
                if not self._closed and not self.lost:
                    self._send(message, Outgoing(message, number))

    def _send(self, message: can.Message, frame: Outgoing) -> None:
        with self._news:
            self._refusal, self._latest = self.refusal, frame
            self.sent += 1
            if self._show_sent:  # before the reply can come
                shown = copy.copy(message)
                shown.timestamp, shown.is_rx, shown.channel = 0, False, frame.channel
                self._hand_over(shown, frame)
        try:
            if self.settings.listen_only:
                raise can.CanOperationError("it listens only")
            self._driver.send(frame, timeout=SEND_WITHIN)
        except Exception as error:
            self._refuse(frame, error)
        frame.in_hand = False

    def _refuse(self, frame: Outgoing, error: Exception) -> None:
        with self._news:
            if not frame.refused:
                frame.refused = True
                self.sent, self.refused = self.sent - 1, self.refused + 1
                self._refusal = self.settings.explain("refused a frame", error, f"perhaps {NO_ACKNOWLEDGE}")
                self._tally.note(self._refusal)

    def _ready(self) -> Iterator[can.Message]:
        """Up to a frame of our own that the adapter may yet refuse."""
        while self._waiting:
            message, own = self._waiting[0]
            if own is not None and not (own.taken or own.refused or self._closed):
                return
            self._waiting.popleft()
            if own is None or not own.refused:
                yield message

    def _hand_over(self, message: can.Message, own: Outgoing | None = None) -> None:
        with self._news:
            message.timestamp = self._clock.place(message.timestamp, time.time())
            message.channel = str(message.channel) if self._several else self._name
            if len(self._waiting) < BACKLOG:
                self._waiting.append((message, own))
                self._news.notify()
            else:
                self._tally.damage(self.settings.channel, "a frame was dropped, as the output is not being read")

    def _read(self) -> None:
        sound = time.monotonic()
        while not self._closed and not self.lost:
            try:
                if (message := self._driver.recv(TICK)) is not None and (message.is_rx or self._shared):
                    self._hear(message)
                sound = time.monotonic()
            except Refused as refusal:
                self._refuse(refusal.frame, refusal)
            except Exception as error:  # each driver has errors of its own
                if (isinstance(error, _GARBLED) or _PASSING.search(str(error))) and time.monotonic() - sound < HOPELESS:
                    self._tally.damage(self.settings.channel, f"a frame was garbled or lost in the adapter: {error}")
                    continue
                with self._news:
                    self.lost = LogError(self.settings.explain("was lost", error, "was it unplugged?"))
                    self._news.notify()

    def _hear(self, message: can.Message) -> None:
        if not message.is_fd:
            message.data = message.data[: message.dlc]  # CANalyst-II hands over eight bytes whatever the length
        message.is_rx = True
        self.heard += not message.is_error_frame
        self._hand_over(message)
