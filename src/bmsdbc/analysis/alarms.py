"""`alarm`: the episodes of each protection, alarm, warning and fault."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from bmsdbc.analysis.findings import LEVELS, Episodes, Finding
from bmsdbc.analysis.rule import Rule
from bmsdbc.protocol.decoder import Reading, Route
from bmsdbc.protocol.devices import Device, System
from bmsdbc.protocol.model import Definition, Message, Signal


@dataclass
class _Alarm:
    route: Route
    signal: Signal
    level: str = "info"
    state: str = "active"
    uncertain: bool = False
    episodes: Episodes = field(default_factory=Episodes)


class Alarms(Rule):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._alarms: dict[int, dict[str, _Alarm]] = {}
        self._last: dict[int, tuple[float, Reading]] = {}

    def wants(self, message: Message) -> bool:
        return any(signal.can_alarm for signal in message.signals.values())

    def see(self, time: float, reading: Reading, device: Device | None) -> None:
        route, last = reading.route, self._last.get(reading.route.id)
        assert route.message
        lapsed = bool(route.message.timeout) and self._lapse(route.id, time)
        self._last[route.id] = time, reading
        if last and last[1] is reading and not lapsed:
            return
        alarms = self._alarms.setdefault(route.id, {})
        for name, value in reading.signals.items():
            signal = route.message.signals[name]
            level = signal.alarm_level(value)
            if level:
                alarm = alarms.setdefault(name, _Alarm(route, signal))
                alarm.episodes.open(time)
                alarm.uncertain |= name in reading.uncertain
                if LEVELS.index(level) < LEVELS.index(alarm.level) or alarm.state == "active":
                    alarm.level, alarm.state = level, value if isinstance(value, str) else "active"
            elif level is not None and name in alarms:  # a pair that says nothing leaves its alarm as it is
                alarms[name].episodes.close(time)

    def _lapse(self, frame_id: int, now: float) -> bool:
        """End the alarms of a frame that has stopped coming, as that is how some batteries clear them."""
        if frame_id not in self._last:
            return False
        then, reading = self._last[frame_id]
        message = reading.route.message
        if not (message and message.timeout and now - then > message.timeout):
            return False
        for alarm in self._alarms[frame_id].values():
            alarm.episodes.close(then + (message.cycle_time if message.role == "event" else message.timeout))
        return True

    def pause(self, time: float, unfinished: bool = False) -> None:
        for frame_id, alarms in self._alarms.items():
            self._lapse(frame_id, time)
            for alarm in alarms.values():
                alarm.episodes.close(time, unfinished=unfinished)
        self._last.clear()

    def findings(self, end: float, candidates: Sequence[Definition]) -> Iterator[Finding]:
        self.pause(end, unfinished=True)
        told: dict[tuple[object, ...], Episodes] = {}
        for _, alarms in sorted(self._alarms.items()):
            for name, alarm in alarms.items():
                episodes = alarm.episodes
                first = told.setdefault((name, *alarm.route.address.items()), episodes)
                if first is not episodes and first.are_like(episodes):
                    continue  # the same alarm again in a second frame
                doubt = " Another protocol that fits as well reads this bit otherwise." * alarm.uncertain
                what = f"{name} was {alarm.state}"
                yield episodes.finding("alarm", alarm.level, what, alarm.signal.comment + doubt, alarm.route, name)
