"""`out-of-range`, `limit-sign`, `inconsistent` and `short-frame`: values that cannot be, or are not there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from bmsdbc.analysis.findings import Episodes, Finding, frame_name
from bmsdbc.analysis.rule import Rule
from bmsdbc.battery.device import Device
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System
from bmsdbc.detection.reading import Reading, Route
from bmsdbc.protocol.model import Definition, Message
from bmsdbc.protocol.plausibility import COMPARED, contradictions
from bmsdbc.protocol.vocabulary import number
from bmsdbc.wording import listed

SETTLES_WITHIN = 3
"""Seconds. Values that come in different frames may disagree for a cycle."""

_DIALECT = "The sender has a fault, or speaks another dialect; `bmsdbc detect` shows which fit."
_ADVICE = {
    "out-of-range": _DIALECT,
    "inconsistent": _DIALECT,
    "limit-sign": "Real batteries send both limits positive, and an inverter may read this as 0 or as no limit.",
}


@dataclass
class _Record:
    route: Route
    what: str
    """As it was the first time."""
    episodes: Episodes = field(default_factory=Episodes)


class Values(Rule):
    changes_only = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._records: dict[object, dict[tuple[str, str], _Record]] = {}
        """For each ID or device, by rule and signal."""
        self._short: dict[int, Finding] = {}

    def wants(self, message: Message) -> bool:
        return bool(message.signals) and message.role != "upgrade"

    def see(self, time: float, stream: Stream, device: Device) -> None:
        reading, route = stream.reading, stream.route
        self._note(route.id, time, dict(_faults(reading, route.message)), route, None)
        if route.message.from_battery and not COMPARED.isdisjoint(reading.signals):
            faults = {("inconsistent", name): f"{why}," for name, why in contradictions(device.values)}
            self._note(device, time, faults, route, device)
        if len(reading.data) < route.message.length and route.id not in self._short:
            lost = [n for n, s in route.message.signals.items() if s.mask >> 8 * len(reading.data) and s.kind != "text"]
            if lost:
                self._short[route.id] = Finding(
                    rule="short-frame",
                    level="info",
                    id=route.id,
                    address=dict(route.address) or None,
                    text=f"{frame_name(route)} came with {len(reading.data)} of {route.message.length} bytes, without "
                    f"{listed(lost, 3)}. That is common, but a strict inverter may ignore the frame.",
                    channel=route.channel,
                )

    def _note(
        self, owner: object, time: float, faults: dict[tuple[str, str], str], route: Route, device: Device | None
    ) -> None:
        if not faults and owner not in self._records:
            return
        records = self._records.setdefault(owner, {})
        for key, record in records.items():
            if key not in faults:
                record.episodes.close(time, SETTLES_WITHIN if device else None)
        for key, what in faults.items():
            records.setdefault(key, _Record(device.sources[key[1]].route if device else route, what)).episodes.open(
                time
            )

    def pause(self, time: float, unfinished: bool = False) -> None:
        for records in self._records.values():
            for record in records.values():
                record.episodes.close(time, unfinished=unfinished)

    def findings(self, end: float, candidates: Sequence[Definition]) -> Iterator[Finding]:
        self.pause(end, unfinished=True)
        yield from self._short.values()
        for records in self._records.values():
            for (rule, name), record in records.items():
                if record.episodes.count:
                    what = record.what if record.episodes.when() else record.what.rstrip(",")
                    yield record.episodes.finding(rule, "warning", what, _ADVICE[rule], record.route, name)


def _faults(reading: Reading, message: Message) -> Iterator[tuple[tuple[str, str], str]]:
    for name, value in reading.signals.items():
        if (amount := number(value)) is None:
            continue
        signal = message.signals[name]
        if amount < 0 and name.endswith("charge_current_limit") and not signal.either_sign:
            yield ("limit-sign", name), f"{name} was negative ({signal.format(value)})"
        elif not signal.in_range(value):
            yield ("out-of-range", name), f"{name} was {signal.format(value)}, outside {signal.range_text},"
