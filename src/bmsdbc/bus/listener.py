"""A live bus as a source of frames, with an optional recording."""

import contextlib
import math
import re
import threading
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import can

from bmsdbc.bus.adapter import Adapter, BusSettings
from bmsdbc.errors import LogError
from bmsdbc.frame import Frame
from bmsdbc.logs.binary import data_frames
from bmsdbc.logs.source import TICK, Source

BACKLOG = 200_000
"""Frames that may wait for a slow consumer: 50 s of a full bus."""


def check_log_name(path: Path) -> Path:
    if path.suffix.lower() not in (".log", ".asc", ".blf", ".csv", ".trc"):
        raise LogError(f"{path}: end the name in .log (candump), .asc, .blf, .csv or .trc, which sets the format")
    return path


class Bus(Source):
    """A thread takes the frames off the adapter, so that a slow terminal loses none."""

    live = True

    def __init__(self, settings: BusSettings, duration: float | None = None, record: Path | None = None) -> None:
        super().__init__(settings.channel)
        self.settings = settings
        self.heard = 0
        self.lost: LogError | None = None
        """Why the adapter stopped, if it did."""
        self.opened: float | None = None
        """On the monotonic clock."""
        self._duration, self._record = duration or math.inf, record and check_log_name(record)
        self._channel = re.sub(r"\W", "_", re.split(r"[/\\]", settings.channel.split("@")[0])[-1], flags=re.ASCII)[:40]
        self._waiting: deque[can.Message] = deque()
        self._adapter: Adapter | None = None

    def send(self, message: can.Message) -> None:
        """What is sent is part of the traffic, and is decoded and recorded with it."""
        message.timestamp, message.is_rx = round(time.time(), 6), False
        if self._adapter:
            self._waiting.append(message)  # before the reply can come
            self._adapter.send(message)

    def batches(self) -> Iterator[list[Frame]]:
        done = threading.Event()
        with Adapter(self.settings, self.tally) as adapter, self._recording() as recording:
            reader = threading.Thread(target=self._listen, args=(adapter, done), daemon=True)
            self._adapter, self.opened = adapter, time.monotonic()
            reader.start()
            try:
                while reader.is_alive() and not self.stopping and time.monotonic() - self.opened < self._duration:
                    if len(self._waiting) < 1000:
                        time.sleep(TICK / 2)
                    yield self._take(recording)
            finally:
                self._adapter = None
                done.set()
                reader.join(2)
                last = self._take(recording)
            self.ended = time.time()
            yield last

    def _listen(self, adapter: Adapter, done: threading.Event) -> None:
        try:
            while not done.is_set():
                if (message := adapter.receive(TICK)) is None:
                    continue
                self.heard += not message.is_error_frame
                if len(self._waiting) < BACKLOG:
                    self._waiting.append(message)
                else:
                    self.tally.damage(self.name, "a frame was dropped, as the output is not being read")
        except LogError as error:
            self.lost = error

    def _take(self, recording: can.Listener | None) -> list[Frame]:
        messages = [self._waiting.popleft() for _ in range(len(self._waiting))]
        for message in messages:
            message.channel = self._channel or "bus"
            if recording:
                recording(message)
        if messages and (file := getattr(recording, "file", None)):
            file.flush()
        return list(data_frames(messages, self.tally))

    @contextlib.contextmanager
    def _recording(self) -> Iterator[can.Listener | None]:
        """It is written in place, unlike other output: traffic cannot be had again after a power cut."""
        if not self._record:
            yield None
            return
        try:
            self._record.touch(exist_ok=False)
        except FileExistsError:
            raise LogError(f"{self._record} exists, and a recording is never replaced; choose another name") from None
        except OSError as error:
            raise LogError(f"cannot write {self._record}: {error.strerror}") from None
        with can.Logger(self._record) as recording:
            yield recording
