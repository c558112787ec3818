"""`alarm`: the episodes of each protection, alarm, warning and fault."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bmsdbc.analysis.episodes import Episodes
from bmsdbc.analysis.findings import LEVELS, Finding, tagged
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.device import Device
from bmsdbc.battery.stream import AlarmChange, Stream
from bmsdbc.battery.systems import System
from bmsdbc.detection.reading import Route


@dataclass
class _Alarm:
    route: Route
    level: str = "info"
    states: dict[str, None] = field(default_factory=dict)
    doubt: str = ""
    episodes: Episodes = field(default_factory=Episodes)


class Alarms(Rule):
    def __init__(self, system: System, device: Device) -> None:
        super().__init__(system, device)
        self._alarms: dict[Stream, dict[str, _Alarm]] = {}

    def watch(self, cycles: Cycles) -> None:
        for arrivals in cycles.arrivals:
            for change in arrivals.alarm_changes:
                self._change(arrivals.stream, change)

    def _change(self, stream: Stream, change: AlarmChange) -> None:
        alarms = self._alarms.setdefault(stream, {})
        # When within a pause an alarm ended, nobody knows.
        ended = change.previous if stream.is_overdue(change.time - change.previous) else change.time
        for name, alarm in alarms.items():
            if change.lapsed is not None:
                alarm.episodes.close(change.lapsed)
            elif name not in change.alarms:
                alarm.episodes.close(ended)
        for name, (level, state) in change.alarms.items():
            alarm = alarms.setdefault(name, _Alarm(change.reading.route))
            alarm.episodes.open(change.time)
            alarm.doubt = change.reading.uncertain.get(name, alarm.doubt)
            alarm.level, alarm.states[state] = min(level, alarm.level, key=LEVELS.index), None

    def pause(self, time: float, unfinished: bool = False) -> None:
        for stream, alarms in self._alarms.items():
            lapsed = stream.lapse(time)
            for alarm in alarms.values():
                if lapsed is not None:
                    alarm.episodes.close(lapsed)
                alarm.episodes.close(time, unfinished=unfinished)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time, unfinished=True)
        told: dict[str, Episodes] = {}
        for _, alarms in sorted(self._alarms.items(), key=lambda item: item[0].route.id):
            for name, alarm in alarms.items():
                episodes = alarm.episodes
                first = told.setdefault(name, episodes)
                if first is not episodes and first.are_like(episodes):
                    continue  # the same alarm again in a second frame
                advice = self.device.signal(name).comment
                if alarm.doubt:
                    advice += f" This is uncertain: {alarm.doubt}."
                what = f"{name} was {' or '.join(alarm.states)}"
                finding = episodes.finding("alarm", alarm.level, what, advice, alarm.route, name)
                yield tagged(finding, "protection") if alarm.level == "error" else finding
