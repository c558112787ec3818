"""Play a script on a bus, in real time."""

import time
from collections import Counter
from collections.abc import Callable

from bmsdbc.bus.adapter import Adapter
from bmsdbc.bus.schedule import replies, unasked
from bmsdbc.bus.script import Script
from bmsdbc.logs.source import TICK

TOO_LATE = 1
"""A frame this overdue, as after a suspend, is not sent: a burst of old frames helps nobody."""


def play(script: Script, adapter: Adapter, duration: float, counts: Counter[str], stop: Callable[[], bool]) -> None:
    """`counts` gains the frames that were `overdue`. The adapter counts the rest."""
    events = unasked(script)
    due, frame = next(events, (duration, None))
    start = time.monotonic()
    while (now := time.monotonic() - start) < duration and not stop():
        if now >= due:
            if frame is not None and now - due > TOO_LATE:
                counts["overdue"] += 1
            elif frame is not None:
                adapter.send(frame)
            due, frame = next(events)
        if (heard := adapter.receive(min(max(start + due - time.monotonic(), 0), TICK))) is not None:
            for reply in replies(script, heard, time.monotonic() - start):
                adapter.send(reply, heard.channel)
