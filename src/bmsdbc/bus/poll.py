"""The read-only queries of a protocol, at its documented pace."""

import itertools
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import can

from bmsdbc.bus.listener import Bus
from bmsdbc.protocol.encode import as_can_message, encode
from bmsdbc.protocol.model import Definition, Message

RARELY = 60
"""The other forms of a query, which ask what the battery is, go out once in this many rounds."""


class Query(NamedTuple):
    message: Message
    label: str
    wait: float
    """Seconds until the next query."""

    def frame(self) -> can.Message:
        values = {name: self.label for name, s in self.message.signals.items() if self.label in s.labels.values()}
        return as_can_message(self.message.key_at({}), encode(self.message, values))


def pollable(definition: Definition) -> list[Message]:
    return [message for message in definition.messages.values() if message.role == "query" and message.poll_interval]


def queries(definition: Definition) -> Iterator[Query]:
    """Without end, unless there are none."""
    messages = pollable(definition)
    for turn in itertools.count() if messages else ():
        for message in messages:
            replies = sorted(
                (m for m in definition.messages.values() if m.reply_to == message.name), key=lambda m: not m.required
            )
            labels = list(dict.fromkeys(reply.reply_when for reply in replies)) or [""]
            for label in labels if turn % RARELY == 0 else labels[:1]:
                yield Query(message, label, message.poll_interval)


def poll(bus: Bus, protocols: Callable[[], Sequence[Definition]], done: threading.Event) -> None:
    """Send the queries of the first of `protocols` that has any, until `done`. Run it in a thread."""
    current, pending = None, iter(list[Query]())
    wait = 0.0
    while not done.wait(wait):
        definition = next((one for one in protocols() if pollable(one)), None) if bus.opened else None
        if definition is not current:
            current, pending = definition, queries(definition) if definition else iter([])
        wait = 0.05
        if query := next(pending, None):
            bus.send(query.frame())
            wait = query.wait
