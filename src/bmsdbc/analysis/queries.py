"""`no-reply` and `heartbeat-lapse`: what the inverter's frames oblige one side to do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from bmsdbc.analysis.findings import Episodes, Finding, frame_name
from bmsdbc.analysis.rule import Rule
from bmsdbc.battery.device import Device
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System
from bmsdbc.detection.reading import Route
from bmsdbc.protocol.model import Definition, Message
from bmsdbc.wording import duration

REPLY_WITHIN = 2.5
"""Seconds. It forgives one reply that the logger lost."""


@dataclass
class _Query:
    route: Route
    asked: float
    unanswered: Episodes = field(default_factory=Episodes)
    """By anyone."""
    answered_by: set[Device] = field(default_factory=set)
    absent: dict[Device, Episodes] = field(default_factory=dict)
    """For each device that has ever answered, the times when only others did."""

    def end_round(self) -> None:
        for device, episodes in self.absent.items():
            if self.answered_by and device not in self.answered_by:
                episodes.open(self.asked)
        self.answered_by = set()


class Replies(Rule):
    needs_time = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._queries: dict[tuple[str, str], _Query] = {}
        """By the query's name and label."""

    def wants(self, message: Message) -> bool:
        return message.role != "upgrade" and bool(message.reply_to or self._labels(message))

    def _labels(self, query: Message) -> set[str]:
        return {m.reply_when for m in self.system.definition.messages.values() if m.reply_to == query.name}

    def see(self, time: float, stream: Stream, device: Device) -> None:
        reading, message = stream.reading, stream.route.message
        if query := self._queries.get((message.reply_to, message.reply_when)):
            query.unanswered.close(time, REPLY_WITHIN)
            query.answered_by.add(device)
            if message.from_battery:
                query.absent.setdefault(device, Episodes()).close(time, REPLY_WITHIN)
        elif not message.reply_to:
            for label in self._labels(message):
                if not label or label in reading.signals.values():
                    query = self._queries.setdefault((message.name, label), _Query(reading.route, time))
                    query.end_round()
                    query.asked = time
                    query.unanswered.open(time)

    def pause(self, time: float, unfinished: bool = False) -> None:
        for query in self._queries.values():
            if time - query.asked > REPLY_WITHIN:
                query.end_round()
            for episodes in query.unanswered, *query.absent.values():
                episodes.close(time, REPLY_WITHIN, unfinished)

    def findings(self, end: float, candidates: Sequence[Definition]) -> Iterator[Finding]:
        self.pause(end, unfinished=True)
        for (_, label), query in self._queries.items():
            what = f"{frame_name(query.route)}{f' ({label})' if label else ''} got no reply"
            if query.unanswered.count:
                advice = "Check the battery's power, its protocol setting, and whether its firmware knows this query."
                yield query.unanswered.finding("no-reply", "error", what, advice, query.route)
            for device, episodes in query.absent.items():
                if episodes.count:
                    advice = "Others answered: check this one's power and cable."
                    finding = episodes.finding("no-reply", "error", f"{what} from this address", advice, query.route)
                    yield replace(finding, address=dict(device.address) or None)


class Heartbeat(Rule):
    needs_time = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._lapses: defaultdict[int, Episodes] = defaultdict(Episodes)
        self._routes: dict[int, tuple[Route, float]] = {}

    def wants(self, message: Message) -> bool:
        return message.role == "heartbeat" and bool(message.timeout)

    def see(self, time: float, stream: Stream, device: Device) -> None:
        route = stream.route
        self._routes[route.id] = route, route.message.timeout
        self._lapses[route.id].close(time, route.message.timeout)
        self._lapses[route.id].open(time)

    def pause(self, time: float, unfinished: bool = False) -> None:
        for frame_id, (_, timeout) in self._routes.items():
            # The log may end because the battery switched off, a cycle before the time is up.
            self._lapses[frame_id].close(time, timeout - 2, unfinished)

    def findings(self, end: float, candidates: Sequence[Definition]) -> Iterator[Finding]:
        self.pause(end, unfinished=True)
        for frame_id, (route, timeout) in self._routes.items():
            if self._lapses[frame_id].count:
                advice = (
                    f"Once it has heard this frame, the battery switches off after {duration(timeout)} without it. "
                    "The inverter must keep sending it, or never begin."
                )
                what = f"{frame_name(route)} began, then stayed away"
                yield self._lapses[frame_id].finding("heartbeat-lapse", "error", what, advice, route)
