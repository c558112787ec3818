"""A live bus as a source of frames, with an optional recording."""

import contextlib
import math
import time
from collections.abc import Iterator
from pathlib import Path

import can

from bmsdbc.bus.adapter import Adapter
from bmsdbc.bus.recording import Recording, check_log_name, recording_to
from bmsdbc.bus.settings import BusSettings
from bmsdbc.errors import LogError
from bmsdbc.frame import Frame
from bmsdbc.logs.binary import data_frames
from bmsdbc.logs.source import TICK, Source
from bmsdbc.wording import counted


class Bus(Source):
    """One period of listening. When `batches` ends the adapter is free again, also if it was lost.

    If the battery is to be `judged`, unanswered queries are held back until a frame is heard or the time is up. Should
    the adapter fail first they are left out, for they may never have got beyond its queue.
    """

    live = True

    def __init__(
        self, settings: BusSettings, duration: float | None = None, record: Path | None = None, judged: bool = False
    ) -> None:
        super().__init__(settings.channel)
        self.settings = settings
        self.adapter = Adapter(settings, self.tally, show_sent=True)
        self.opened: float | None = None
        """On the monotonic clock."""
        self._duration, self._record = duration or math.inf, record and check_log_name(record)
        self._judged = judged
        self._held: list[can.Message] = []
        self._refused = self._left_out = 0

    @property
    def heard(self) -> int:
        return self.adapter.heard

    @property
    def lost(self) -> LogError | None:
        """Why the adapter stopped, if it did."""
        return self.adapter.lost

    def send(self, message: can.Message) -> None:
        """What goes out is part of the traffic, and is decoded and recorded with it. What is refused is not."""
        if self.opened:
            self.adapter.send(message)

    def batches(self) -> Iterator[list[Frame]]:
        with contextlib.ExitStack() as stack:
            recording = None
            try:
                with self.adapter:
                    recording = stack.enter_context(recording_to(self._record, self.tally)) if self._record else None
                    self.opened = time.monotonic()
                    while not self.lost and not self.stopping and time.monotonic() - self.opened < self._duration:
                        if not self.adapter.has_backlog():
                            time.sleep(TICK / 2)
                        yield self._take(recording)
                    end = time.time()
            finally:
                last = self._take(recording)
        # A silence that ends in the adapter's failure is not known to be the battery's.
        if not self.lost and not self.adapter.refusal:
            self.ended = end
            last += data_frames(self._held, self.tally)
        elif self.lost:
            self.tally.note("the listening ended early, as the adapter was lost")
        if self._left_out:
            self.tally.note(f"not judged: {counted(self._left_out, 'frame')} that may never have left the adapter")
        yield last

    def _take(self, recording: Recording | None) -> list[Frame]:
        messages = self.adapter.take()
        if recording:
            recording.write(messages)
        is_socketcan = self.settings.interface in ("socketcan", "socketcand", "gs_usb")
        return list(data_frames(self._vouched_for(messages) if self._judged else messages, self.tally, is_socketcan))

    def _vouched_for(self, messages: list[can.Message]) -> list[can.Message]:
        ready = []
        for message in messages:
            if message.is_error_frame:
                ready.append(message)
                continue
            self._held.append(message)
            if message.is_rx:
                ready += self._held
                self._held = []
        if self.lost or self.adapter.refused > self._refused:
            self._left_out += len(self._held)
            self._held, self._refused = [], self.adapter.refused
        return ready
