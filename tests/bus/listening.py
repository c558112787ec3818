"""A `Bus` on an emulated device."""

import can

from bmsdbc.bus.listener import Bus
from tests.bus.devices import until
from tests.support import AUX, split

QUERY, REPLY = split(AUX[0]), split(AUX[1])


def message(frame):
    return can.Message(arbitration_id=frame[0], is_extended_id=frame[1], data=frame[2])


class Listener:
    """The test takes its batches, one at a time."""

    def __init__(self, device, listen_only=False, **options):
        self.bus = Bus(device.settings(listen_only=listen_only), **options)
        self.frames, self._batches = [], self.bus.batches()

    def __enter__(self):
        self.frames += next(self._batches)
        return self

    def __exit__(self, *_):
        self.bus.stopping = True
        for batch in self._batches:
            self.frames += batch

    @property
    def seen(self):
        return [(frame.id, frame.extended, frame.data) for frame in self.frames]

    def wait_for(self, frame):
        until(lambda: self.frames.extend(next(self._batches)) or frame in self.seen)
