"""When each frame of a script is due, and what is said in reply to a query."""

import heapq
import itertools
from collections.abc import Iterator
from operator import itemgetter

import can

from bmsdbc.bus.poll import queries
from bmsdbc.bus.script import Script, ScriptPart
from bmsdbc.protocol.decode import decode

SPACING = 0.001
"""Seconds between the frames of one burst."""

Event = tuple[float, can.Message | None]
"""A time since the start, and the frame that is due then, if any."""


def _periodic(part: ScriptPart, offset: float) -> Iterator[Event]:
    for cycle in itertools.count():
        start = round(cycle * part.message.cycle_time, 6)  # not a running sum, which would drift
        yield round(start + offset % part.message.cycle_time, 6), part.frame(start)


def _polling(script: Script) -> Iterator[tuple[float, can.Message]]:
    due, played = 0.0, [a for message in script.definition.messages.values() for a in message.addresses(script.played)]
    for query in queries(script.definition, lambda: played):
        yield due, query.frame()
        due = round(due + query.wait, 6)


def unasked(script: Script) -> Iterator[Event]:
    """The periodic frames, and an inverter's queries."""
    parts = [part for part in script.parts if not part.message.reply_to]
    series: list[Iterator[Event]] = [_periodic(part, index * SPACING) for index, part in enumerate(parts)]
    if not script.as_battery:
        series.append(_polling(script))
    return heapq.merge(*series, key=itemgetter(0))


def replies(script: Script, heard: can.Message, now: float) -> list[can.Message]:
    found = script.definition.find((heard.arbitration_id, heard.is_extended_id))
    if not found or heard.is_error_frame or heard.is_remote_frame:
        return []
    labels = ["", *decode(found[0], bytes(heard.data)).values()]
    parts = [p for p in script.parts if p.message.reply_to == found[0].name and p.message.reply_when in labels]
    parts = [p for p in parts if all(p.address.get(name, value) == value for name, value in found[1].items())]
    return [frame for part in parts if (frame := part.frame(now)) is not None]


def _dialogue(script: Script) -> Iterator[Event]:
    for due, query in _polling(script):
        answers = replies(script, query, due)
        for index, frame in enumerate([query, *answers] if answers else [None]):
            yield round(due + index * SPACING / 5, 6), frame


def as_log(script: Script, duration: float) -> Iterator[can.Message]:
    """A battery's log includes the queries that it answers, for nobody else is there to ask."""
    series = [unasked(script)]
    if any(part.message.reply_to for part in script.parts):
        series.append(_dialogue(script))
    for due, frame in heapq.merge(*series, key=itemgetter(0)):
        if due >= duration:
            return
        if frame is not None:
            frame.timestamp, frame.channel = due, 0
            yield frame
