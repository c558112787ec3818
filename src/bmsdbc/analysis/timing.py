"""`missing-frame`, `silence`, `late-frame` and `no-inverter`: frames that should keep coming."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from bmsdbc.analysis.findings import Finding, frame_name
from bmsdbc.analysis.pauses import Pauses
from bmsdbc.analysis.rule import Rule
from bmsdbc.battery.device import Device
from bmsdbc.battery.pace import SHORTEST_PAUSE, Pace
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System
from bmsdbc.protocol.model import Address, Definition, Message
from bmsdbc.wording import duration

LONG_ENOUGH = 10
"""The seconds, with at least three frames of one ID, after which a frame that has not come is missing."""


@dataclass
class _Gaps:
    """Those of one stream."""

    pauses: Pauses = field(default_factory=Pauses)
    excused: float = 0
    """The longest silence of its sender since its last frame."""


@dataclass
class _Sender:
    first: float
    latest: float
    pace: Pace = field(default_factory=Pace)
    pauses: Pauses = field(default_factory=Pauses)
    streams: dict[Stream, _Gaps] = field(default_factory=dict)

    def tick(self, time: float) -> None:
        self.latest = time
        if (gap := self.pace.tick(time)) > 1:
            self.pauses.add(time - gap, time)
            for gaps in self.streams.values():
                gaps.excused = max(gaps.excused, gap)

    def finish(self, end: float, unfinished: bool) -> None:
        for stream, gaps in self.streams.items():
            gaps.pauses.add(stream.pace.last, end, max(gaps.excused, end - self.latest), unfinished)
        self.pauses.add(self.pace.last, end, 0, unfinished)
        self.pace.last = None

    def heard_enough(self) -> bool:
        return self.latest - self.first >= LONG_ENOUGH and any(stream.pace.count >= 3 for stream in self.streams)


class Timing(Rule):
    needs_time = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._batteries: dict[Device, _Sender] = {}
        self._bus: _Sender | None = None
        """It ticks with every frame, and holds the inverter's streams: a gap in everything is not the inverter's."""

    def wants(self, message: Message) -> bool:
        if message.reply_to:  # the replies that the inverter depends on are polled at a steady pace
            messages = self.system.definition.messages.values()
            return any(
                m.required and (m.reply_to, m.reply_when) == (message.reply_to, message.reply_when) for m in messages
            )
        return bool(message.cycle_time) and message.role in ("status", "keepalive", "query")

    def see(self, time: float, stream: Stream, device: Device) -> None:
        sender = self._bus = self._bus or _Sender(time, time)
        sender.tick(time)
        if device is not self.system.inverter:
            sender = self._batteries.get(device) or self._batteries.setdefault(device, _Sender(time, time))
            sender.tick(time)
        gaps = sender.streams.get(stream) or sender.streams.setdefault(stream, _Gaps())
        if stream.pace.gap > SHORTEST_PAUSE:
            gaps.pauses.add(time - stream.pace.gap, time, gaps.excused)
        gaps.excused = 0

    def pause(self, time: float, unfinished: bool = False) -> None:
        for sender in filter(None, [*self._batteries.values(), self._bus]):
            sender.finish(time, unfinished)

    def findings(self, end: float, candidates: Sequence[Definition]) -> Iterator[Finding]:
        if not self._bus:
            return
        self.pause(end, unfinished=True)
        yield from self._missing(self._bus, candidates)
        for sender in self._batteries.values():
            yield from self._silence(sender, self._bus)
        for sender in [*self._batteries.values(), self._bus]:
            yield from _late(sender)
        expected = [m for m in self.system.definition.messages.values() if not m.from_battery and m.cycle_time]
        if expected and not self._bus.streams and any(sender.heard_enough() for sender in self._batteries.values()):
            text = f"The inverter's 0x{expected[0].id:X} never comes. Many inverters send nothing; otherwise check its "
            text += "cable and its battery type."
            yield Finding(rule="no-inverter", level="info", id=expected[0].id, text=text, channel=self.system.channel)

    def _missing(self, bus: _Sender, candidates: Sequence[Definition]) -> Iterator[Finding]:
        """A frame is required only if all the protocols that fit say so."""
        for message in candidates[0].messages.values():
            found = [other.find((message.id, message.extended)) for other in candidates]
            if not all(place and place[0].required for place in found):
                continue
            fields = {f.name for f in message.address_fields}
            senders: list[tuple[Address, _Sender]] = [
                (device.address, sender)
                for device, sender in self._batteries.items()
                if not device.label or set(device.address) == fields
            ]
            if not senders and not message.reply_to:  # an unanswered query is a finding of its own
                senders = [({}, bus)]
            for address, sender in senders:
                frame_id = message.key_at(address)[0]
                if sender.heard_enough() and all(stream.route.id != frame_id for stream in sender.streams):
                    advice = "Check the protocol that is set in the battery, and that the logger does not filter."
                    if not self._batteries:
                        advice = (
                            "The battery sends nothing at all: check its power, the cable's pinout and the bit rate."
                        )
                    yield Finding(
                        rule="missing-frame",
                        level="error",
                        id=frame_id,
                        address=dict(address) or None,
                        text=f"0x{frame_id:X} {message.name} never comes in {duration(sender.latest - sender.first)}, "
                        f"and the inverter needs it. {advice}",
                        channel=self.system.channel,
                    )

    def _silence(self, sender: _Sender, bus: _Sender) -> Iterator[Finding]:
        limit = min(stream.limit() for stream in sender.streams)
        pauses = sender.pauses.beyond(limit)
        if pauses.count:
            advice = "Check its power, its protections, and the cable."
            route = next(iter(sender.streams)).route
            if route.message.reply_to:  # had it been asked, this would be a `no-reply`
                advice = "It speaks only when asked, and no query was logged then: look at the inverter and the cable."
            elif bus.pauses.beyond(limit).total >= 0.9 * pauses.total and not pauses.unfinished:
                advice += " The inverter was not heard then either, so the logger may have paused."
            yield replace(pauses.finding("silence", "error", "The battery sent nothing", advice, route), id=None)


def _late(sender: _Sender) -> Iterator[Finding]:
    for stream, gaps in sender.streams.items():
        message, pauses = stream.route.message, gaps.pauses.beyond(stream.limit())
        # An optional frame that came once or twice was never periodic.
        if pauses.count and (message.required or stream.pace.count >= 3):
            what = f"{frame_name(stream.route)} stayed away while other frames went on"
            who = "battery" if message.from_battery else "inverter"
            advice = f"Look for a loose contact, an overloaded logger, or a fault in the {who}."
            yield pauses.finding("late-frame", "warning", what + ",", advice, stream.route)
