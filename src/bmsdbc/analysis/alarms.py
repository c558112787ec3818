"""`alarm`: the episodes of each protection, alarm, warning and fault."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from bmsdbc.analysis.findings import LEVELS, Episodes, Finding
from bmsdbc.analysis.rule import Rule
from bmsdbc.battery.device import Device
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System
from bmsdbc.detection.reading import Route
from bmsdbc.protocol.model import Definition, Message, Signal


@dataclass
class _Alarm:
    route: Route
    signal: Signal
    level: str = "info"
    state: str = "active"
    doubt: str = ""
    episodes: Episodes = field(default_factory=Episodes)


class Alarms(Rule):
    changes_only = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._alarms: dict[Stream, dict[str, _Alarm]] = {}

    def wants(self, message: Message) -> bool:
        return bool(message.alarm_signals)

    def see(self, time: float, stream: Stream, device: Device) -> None:
        alarms = self._alarms.setdefault(stream, {})
        for name, alarm in alarms.items():
            if stream.lapsed is not None:
                alarm.episodes.close(stream.lapsed)
            elif name not in stream.alarms:
                alarm.episodes.close(time)
        for name, (level, state) in stream.alarms.items():
            alarm = alarms.get(name) or alarms.setdefault(name, _Alarm(stream.route, device.signal(name)))
            alarm.episodes.open(time)
            alarm.doubt = stream.reading.uncertain.get(name, alarm.doubt)
            if LEVELS.index(level) < LEVELS.index(alarm.level) or alarm.state == "active":
                alarm.level, alarm.state = level, state

    def pause(self, time: float, unfinished: bool = False) -> None:
        for stream, alarms in self._alarms.items():
            lapsed = stream.lapse(time)
            for alarm in alarms.values():
                if lapsed is not None:
                    alarm.episodes.close(lapsed)
                alarm.episodes.close(time, unfinished=unfinished)

    def findings(self, end: float, candidates: Sequence[Definition]) -> Iterator[Finding]:
        self.pause(end, unfinished=True)
        told: dict[tuple[object, ...], Episodes] = {}
        for _, alarms in sorted(self._alarms.items(), key=lambda item: item[0].route.id):
            for name, alarm in alarms.items():
                episodes = alarm.episodes
                first = told.setdefault((name, *alarm.route.address.items()), episodes)
                if first is not episodes and first.are_like(episodes):
                    continue  # the same alarm again in a second frame
                doubt = f" This is uncertain: {alarm.doubt}." if alarm.doubt else ""
                what = f"{name} was {alarm.state}"
                yield episodes.finding("alarm", alarm.level, what, alarm.signal.comment + doubt, alarm.route, name)
