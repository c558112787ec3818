"""`alarm`: the episodes of each protection, alarm, warning and fault."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bmsdbc.analysis.episodes import Summary
from bmsdbc.analysis.findings import LEVELS, Finding, tagged
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.stream import AlarmChange, Stream
from bmsdbc.detection.reading import Route


@dataclass(kw_only=True)
class _Alarm(Summary):
    route: Route
    states: dict[str, None] = field(default_factory=dict)
    uncertainty: str = ""


class Alarms(Rule):
    def begin(self) -> None:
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
                alarm.close(change.lapsed)
            elif name not in change.alarms:
                alarm.close(ended)
        for name, (level, state) in change.alarms.items():
            alarm = alarms.setdefault(name, _Alarm(route=change.reading.route))
            alarm.open(change.time)
            alarm.uncertainty = change.reading.uncertain.get(name, alarm.uncertainty)
            alarm.level, alarm.states[state] = min(level, alarm.level, key=LEVELS.index), None

    def pause(self, time: float, unfinished: bool = False) -> None:
        for stream, alarms in self._alarms.items():
            lapsed = stream.lapse(time)
            for alarm in alarms.values():
                if lapsed is not None:
                    alarm.close(lapsed)
                alarm.close(time, unfinished=unfinished)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time, unfinished=True)
        firsts: dict[str, Summary] = {}
        for _, alarms in sorted(self._alarms.items(), key=lambda item: item[0].route.id):
            for name, alarm in alarms.items():
                if (first := firsts.setdefault(name, alarm)) is not alarm and first.is_like(alarm):
                    continue  # the same alarm again in a second frame
                advice = alarm.route.message.signals[name].comment
                if alarm.uncertainty:
                    advice += f" This is uncertain: {alarm.uncertainty}."
                what = f"{name} was {' or '.join(alarm.states)}"
                finding = alarm.finding("alarm", alarm.level, what, advice, alarm.route, name)
                yield tagged(finding, "protection") if alarm.level == "error" else finding
