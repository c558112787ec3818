"""The read-only queries of a protocol, at its documented pace."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import can

from bmsdbc.bus.listener import Bus
from bmsdbc.protocol.encode import as_can_message, encode, limits
from bmsdbc.protocol.model import Address, Definition, Message
from bmsdbc.protocol.pages import is_command, page_values, pages, signals_on
from bmsdbc.protocol.vocabulary import Value

RARELY = 60
"""By default a query's other forms, which ask what the battery is, go out once in so many rounds."""

Addresses = Callable[[], Iterable[Address]]
"""Those of the batteries that are known to be there."""


class Query(NamedTuple):
    message: Message
    label: str
    data: bytes
    every: int
    """It goes out once in so many rounds."""
    address: Address

    @property
    def wait(self) -> float:
        """Seconds until the next query."""
        return self.message.poll_interval

    def frame(self) -> can.Message:
        return as_can_message(self.message.key_at(self.address), self.data)


@lru_cache(64)
def pollable(definition: Definition) -> list[Query]:
    """Each form of each query, at its first address."""
    found = []
    for message in definition.messages.values():
        if message.role != "query" or not message.poll_interval:
            continue
        replies = [reply for reply in definition.messages.values() if reply.reply_to == message.name]
        labels = dict.fromkeys(reply.reply_when for reply in sorted(replies, key=lambda reply: not reply.required))
        for index, label in enumerate(labels or [""]):
            paces = [reply.poll_every for reply in replies if reply.reply_when == label and reply.poll_every]
            if (data := _payload(message, label)) is not None:
                found.append(Query(message, label, data, min(paces, default=RARELY if index else 1), {}))
    return found


def _payload(message: Message, label: str) -> bytes | None:
    """None unless the label, or a constant, leads to just one page, and that page is no command."""
    fitting = []
    for page in pages(message):
        values: dict[str, Value] = dict(page_values(message, page))
        signals = signals_on(message, page)
        carriers = [s for s in signals if label in s.labels.values()]
        fixed = {s.name: raw for s in signals for raw in s.constants.values()}
        fixed |= {s.name: raw for s in carriers for raw, own in s.labels.items() if own == label}
        if (label and not carriers) or any(fixed.get(name, raw) != raw for name, raw in page.items()):
            continue
        if page and not label and not fixed.keys() >= page.keys():
            continue  # nothing says that this page asks anything
        values |= {s.name: label for s in carriers}
        for signal in signals:
            if signal.name not in values and not signal.is_constant and signal.off is None:
                low, high = map(float, limits(signal))
                values[signal.name] = "" if signal.kind == "text" else min(max(low, 0), high)
        fitting.append(None if is_command(message, page) else encode(message, values))
    return fitting[0] if len(fitting) == 1 else None


def queries(definition: Definition, addresses: Addresses = tuple) -> Iterator[Query]:
    """Without end, unless there are none. One with an address goes to each battery known, or else to the first."""
    forms = pollable(definition)
    for turn in itertools.count() if forms else ():
        for query in (query for query in forms if turn % query.every == 0):
            fields = [field.name for field in query.message.address_fields]
            known = {tuple(a[name] for name in fields) for a in addresses() if a.keys() >= set(fields)}
            for values in sorted(known) or [()]:
                yield query._replace(address=dict(zip(fields, values, strict=False)))


def poll(
    bus: Bus, protocols: Callable[[], Sequence[Definition]], done: threading.Event, addresses: Addresses = tuple
) -> None:
    """Send the queries of the first of `protocols` that has any, until `done`. Run it in a thread."""
    current, pending = None, iter(list[Query]())
    wait = 0.0
    while not done.wait(wait):
        definition = next((one for one in protocols() if pollable(one)), None) if bus.opened else None
        if definition is not current:
            current, pending = definition, queries(definition, addresses) if definition else iter([])
        wait = 0.05
        if query := next(pending, None):
            bus.send(query.frame())
            wait = query.wait
