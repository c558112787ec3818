"""Play a script: on a bus in real time, or into a log without waiting."""

import heapq
import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterator
from operator import itemgetter

import can

from bmsdbc.live.poll import queries
from bmsdbc.live.script import Part, Script
from bmsdbc.logs.adapter import Adapter
from bmsdbc.logs.source import TICK
from bmsdbc.protocol.decode import decode

SPACING = 0.001
"""Seconds between the frames of one burst."""
TOO_LATE = 1
"""A frame this overdue, as after a suspend, is not sent: a burst of old frames helps nobody."""

Event = tuple[float, can.Message | None]
"""A time since the start, and the frame that is due then, if any."""


def _periodic(part: Part, offset: float) -> Iterator[Event]:
    for cycle in itertools.count():
        start = round(cycle * part.message.cycle_time, 6)  # not a running sum, which would drift
        yield round(start + offset % part.message.cycle_time, 6), part.frame(start)


def _polling(script: Script) -> Iterator[Event]:
    due = 0.0
    for query in queries(script.definition):
        yield due, query.frame()
        due = round(due + query.wait, 6)


def _unasked(script: Script) -> list[Iterator[Event]]:
    parts = [part for part in script.parts if not part.message.reply_to]
    return [_periodic(part, index * SPACING) for index, part in enumerate(parts)] + [_polling(script)] * (
        not script.as_battery
    )


def replies(script: Script, heard: can.Message, now: float) -> list[can.Message]:
    found = script.definition.find((heard.arbitration_id, heard.is_extended_id))
    if not found or heard.is_error_frame or heard.is_remote_frame:
        return []
    labels = ["", *decode(found[0], bytes(heard.data)).values()]
    parts = [p for p in script.parts if p.message.reply_to == found[0].name and p.message.reply_when in labels]
    return [frame for part in parts if (frame := part.frame(now)) is not None]


def _dialogue(script: Script) -> Iterator[Event]:
    for due, query in _polling(script):
        assert query is not None
        for index, frame in enumerate([query, *replies(script, query, due)]):
            yield round(due + index * SPACING / 5, 6), frame


def as_log(script: Script, duration: float) -> Iterator[can.Message]:
    """A battery's log includes the queries that it answers, for nobody else is there to ask."""
    asked = any(part.message.reply_to for part in script.parts)
    for due, frame in heapq.merge(*_unasked(script), *[_dialogue(script)] * asked, key=itemgetter(0)):
        if due >= duration:
            return
        if frame is not None:
            frame.timestamp, frame.channel = due, 0
            yield frame


def play(script: Script, adapter: Adapter, duration: float, counts: Counter[str], stop: Callable[[], bool]) -> None:
    """`counts` gains the frames that were `sent`, `refused` by the adapter, `overdue` and `heard`."""
    events = heapq.merge(*_unasked(script), key=itemgetter(0))
    due, frame = next(events, (duration, None))
    start = time.monotonic()
    while (now := time.monotonic() - start) < duration and not stop():
        outgoing = []
        if now >= due:
            if frame is not None and now - due > TOO_LATE:
                counts["overdue"] += 1
            elif frame is not None:
                outgoing.append(frame)
            due, frame = next(events)
        if (heard := adapter.receive(0 if outgoing else min(max(due - now, 0), TICK))) is not None:
            counts["heard"] += 1
            outgoing += replies(script, heard, time.monotonic() - start)
        for one in outgoing:
            counts["sent" if adapter.send(one) else "refused"] += 1
