"""Serial CAN adapters, played on pseudo-terminals."""

import contextlib
import os
import pty
import select
import subprocess
import threading
import tty

from tests.support import BMSDBC, split


def slcan(frame):
    return slcan_line(split(frame))


def slcan_line(frame):
    frame_id, extended, data = frame
    return (f"T{frame_id:08X}" if extended else f"t{frame_id:03X}").encode() + f"{len(data)}{data.hex()}\r".encode()


class FakeAdapter:
    def __init__(self):
        self.master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        self.options = ["-i", "slcan", "-c", os.ttyname(self._slave)]
        self.received = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for descriptor in self.master, self._slave:
            if descriptor is not None:
                os.close(descriptor)

    def unplug(self):
        os.close(self.master)
        self.master = None

    def send(self, data):
        while data:
            data = data[os.write(self.master, data) :]

    def wait_for(self, wanted, count=1):
        while self.received.count(wanted) < count:
            assert select.select([self.master], [], [], 30)[0], f"{wanted} never came: {self.received}"
            self.received += os.read(self.master, 4096)

    def wait_until_open(self):
        self.wait_for(b"O\r", 2)

    def frames(self):
        """Every frame that the program has sent."""
        while select.select([self.master], [], [], 0)[0]:
            self.received += os.read(self.master, 4096)
        return [line + b"\r" for line in self.received.split(b"\r") if line[:1] in (b"t", b"T")]


@contextlib.contextmanager
def wired(one, other):
    """What either program sends, the other hears."""
    done, across = threading.Event(), {one.master: other, other.master: one}

    def carry():
        while not done.is_set():
            for ready in select.select(list(across), [], [], 0.05)[0]:
                across[ready].send(os.read(ready, 4096))

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextlib.contextmanager
def running(*words):
    child = subprocess.Popen([*BMSDBC, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    watchdog = threading.Timer(60, child.kill)
    watchdog.start()
    with child:
        try:
            yield child
        finally:
            watchdog.cancel()
            child.kill()
