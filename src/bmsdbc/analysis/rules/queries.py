"""`no-reply` and `heartbeat-lapse`: what the inverter's frames oblige one side to do."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

from bmsdbc.analysis.episodes import Summary
from bmsdbc.analysis.findings import Finding, frame_name
from bmsdbc.analysis.pauses import Gaps, Pauses
from bmsdbc.analysis.rule import Ending, Rule, in_order
from bmsdbc.battery.history import Block
from bmsdbc.battery.stream import Stream
from bmsdbc.detection.reading import Reading, Route
from bmsdbc.protocol.model import Address, Definition, address_label
from bmsdbc.wording import duration

REPLY_WITHIN = 2.5
"""Seconds."""
MISSES_FORGIVEN = 1
"""A logger loses a reply now and then, or pauses just after a query."""
WAKES_WITHIN = 20
"""Seconds. A battery that has just been switched on takes a while to give its first answer."""

_Sender = tuple[tuple[str, int], ...]


class _Waits(Summary):
    misses = 0

    def settle(self, time: float, is_answered: bool, unfinished: bool = False) -> None:
        if is_answered and self.misses <= MISSES_FORGIVEN:
            self.since = None
        self.close(time, REPLY_WITHIN, unfinished)
        self.misses = 0


@dataclass
class _Query:
    route: Route
    label: str
    asked: float
    unanswered: _Waits = field(default_factory=_Waits)
    """By anyone."""
    waking: _Waits = field(default_factory=_Waits)
    """The same, before the battery's very first answer."""
    answered_by: set[_Sender] = field(default_factory=set)
    absent: dict[_Sender, _Waits] = field(default_factory=dict)
    """For each address that has ever answered, the times when only others did."""

    def end_round(self) -> None:
        for sender, waits in self.absent.items():
            if self.answered_by and sender not in self.answered_by:
                waits.open(self.asked)
                waits.misses += 1
        self.answered_by = set()


@lru_cache(maxsize=256)
def _labels(definition: Definition, query: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(m.reply_when for m in definition.messages.values() if m.reply_to == query))


class Replies(Rule):
    """It is a rule of the inverter, and hears all the batteries too."""

    def begin(self) -> None:
        self._queries: dict[tuple[str, str], dict[int, _Query]] = defaultdict(dict)
        """By the query's name and label, and then by its ID, as some dialects ask each address apart."""
        self._first_reply: float | None = None

    def see(self, block: Block) -> None:
        dialogue = [
            one
            for cycles in block.systems.get(self.system, {}).values()
            for one in cycles.arrivals
            if block.timed and (route := one.stream.route).message.role != "upgrade"
            if route.message.reply_to or _labels(route.definition, route.message.name)
        ]
        for time, reading in in_order(dialogue):
            if reading.route.message.reply_to:
                self._reply(time, reading.route)
            else:
                self._ask(time, reading)

    def _ask(self, time: float, reading: Reading) -> None:
        route = reading.route
        for label in _labels(route.definition, route.message.name):
            if not label or label in reading.signals.values():
                queries = self._queries[route.message.name, label]
                query = queries.get(route.id) or queries.setdefault(route.id, _Query(route, label, time))
                query.end_round()
                query.asked = time
                query.unanswered.misses += query.unanswered.since is not None
                query.unanswered.open(time)

    def _reply(self, time: float, route: Route) -> None:
        if self._first_reply is None:
            self._first_reply = time
        sender = tuple(route.address.items())
        for query in self._queries[route.message.reply_to, route.message.reply_when].values():
            if sender in query.answered_by or not _is_within(query.route.address, route.address):
                continue
            waits = query.unanswered
            waits.settle(time, is_answered=True)
            is_first = not query.absent and waits.start is not None and waits.start < self._first_reply
            if is_first and waits.total <= WAKES_WITHIN:
                query.waking, query.unanswered = waits, _Waits()
            query.answered_by.add(sender)
            (query.absent.get(sender) or query.absent.setdefault(sender, _Waits())).settle(time, is_answered=True)

    def _all(self) -> list[_Query]:
        return [query for queries in self._queries.values() for query in queries.values()]

    def pause(self, time: float, unfinished: bool = False) -> None:
        for query in self._all():
            if time - query.asked > REPLY_WITHIN:
                query.end_round()
            for waits in query.unanswered, *query.absent.values():
                waits.settle(time, is_answered=False, unfinished=unfinished)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time, unfinished=True)
        present = {device.label for device in self.system.devices.values()}
        for query in self._all():
            route = query.route
            what = f"The query {frame_name(route)}{f' for {query.label}' if query.label else ''} got no reply"
            if query.waking.count:
                yield query.waking.finding("no-reply", "info", what, "The battery was probably starting up.", route)
            if query.unanswered.count and route.address and present and address_label(route.address) not in present:
                advice = "No battery was ever heard at this address. That is a fault only if one should be there."
                yield query.unanswered.finding("no-reply", "info", what, advice, route)
            elif query.unanswered.count:
                advice = "Check the battery's power, its protocol setting, and whether its firmware knows this query."
                yield query.unanswered.finding("no-reply", "error", what, advice, route)
            for sender, waits in query.absent.items():
                if waits.count:
                    advice = "Others answered: check this one's power and cable."
                    finding = waits.finding("no-reply", "error", f"{what} from this address", advice, route)
                    yield replace(finding, address=dict(sender) or None)


def _is_within(asked: Address, answering: Address) -> bool:
    return all(answering.get(name, value) == value for name, value in asked.items())


class Heartbeat(Rule):
    """A heartbeat may have come while the log has no frame at all."""

    def begin(self) -> None:
        self._streams: dict[Stream, Gaps] = {}

    def see(self, block: Block) -> None:
        heard = {one.stream: one for one in self.heard_in(block) if one.stream.route.message.role == "heartbeat"}
        for stream in heard:
            self._streams.setdefault(stream, Gaps(Pauses(stream.route.message.timeout or math.inf)))
        for stream, gaps in self._streams.items():
            gaps.see(heard.get(stream), block.gaps)

    def pause(self, time: float, unfinished: bool = False) -> None:
        for stream, gaps in self._streams.items():
            # The log may end because the battery switched off, a cycle before the time is up.
            gaps.pauses.add(stream.pace.last, time, gaps.excused - 2, unfinished)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time, unfinished=True)
        for stream, lapses in ((stream, gaps.pauses.beyond(1)) for stream, gaps in self._streams.items()):
            timeout = duration(stream.route.message.timeout)
            advice = (
                f"Once it has heard this frame, the battery switches off after {timeout} without it. "
                "The inverter must keep sending it, or never begin."
            )
            what = f"The heartbeat {frame_name(stream.route)} began, then stayed away"
            if lapses.count:
                yield lapses.finding("heartbeat-lapse", "error", what, advice, stream.route)
