"""`alarm`: the episodes of each protection, alarm, warning and fault."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bmsdbc.analysis.episodes import Summary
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
    uncertainty: str = ""
    episodes: Summary = field(default_factory=Summary)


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
            alarm.uncertainty = change.reading.uncertain.get(name, alarm.uncertainty)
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
        firsts: dict[str, Summary] = {}
        for _, alarms in sorted(self._alarms.items(), key=lambda item: item[0].route.id):
            for name, alarm in alarms.items():
                episodes = alarm.episodes
                first = firsts.setdefault(name, episodes)
                if first is not episodes and first.is_like(episodes):
                    continue  # the same alarm again in a second frame
                advice = alarm.route.message.signals[name].comment
                if alarm.uncertainty:
                    advice += f" This is uncertain: {alarm.uncertainty}."
                what = f"{name} was {' or '.join(alarm.states)}"
                finding = episodes.finding("alarm", alarm.level, what, advice, alarm.route, name)
                yield tagged(finding, "protection") if alarm.level == "error" else finding
