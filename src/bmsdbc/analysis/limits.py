"""`limit-exceeded` and `request-ignored`: whether the inverter does as the battery says."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bmsdbc.analysis.findings import Episodes, Finding
from bmsdbc.analysis.rule import Rule
from bmsdbc.battery.device import Device
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System
from bmsdbc.protocol.model import Definition, Message
from bmsdbc.protocol.plausibility import goes_with

CURRENT_SLACK = 2.0
"""Amperes. An idle inverter draws a little, and the two sides' sensors disagree."""
VOLTAGE_SLACK = 0.01
FORCE_CHARGE_WITHIN = 60


class _Breach(NamedTuple):
    rule: str
    signal: str
    size: float
    """The worst moment of an episode is the one that is told."""
    what: str
    grace: float | None = None
    """The seconds for which it is allowed, if not the protocol's overload time."""


@dataclass
class _Record:
    episodes: Episodes = field(default_factory=Episodes)
    worst: _Breach | None = None
    current: _Breach | None = None


@dataclass
class _Watch:
    time: float
    """Of the last measurement."""
    measurements: Stream | None = None
    """While it is stale, nothing is known of the current."""
    version: int = -1
    widest: dict[str, float] = field(default_factory=dict)
    """The most generous voltage limits so far."""
    records: dict[str, _Record] = field(default_factory=dict)

    def is_stale(self, now: float) -> bool:
        return self.measurements is None or self.measurements.is_overdue(now - self.time)


class Limits(Rule):
    needs_time = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._watches: dict[Device, _Watch] = {}

    def wants(self, message: Message) -> bool:
        return message.tells_of_battery

    def see(self, time: float, stream: Stream, device: Device) -> None:
        watch = self._watches.get(device) or self._watches.setdefault(device, _Watch(time))
        if stale := watch.is_stale(time):
            self._end(watch)
        if "pack_current" in stream.reading.signals or "pack_voltage" in stream.reading.signals:
            watch.time, watch.measurements, stale = time, stream, False
        if stale or watch.version == device.version:
            return
        watch.version = device.version
        tolerance = 1 + self.system.definition.overload_percent / 100
        breaches = {b.signal: b for b in (*_currents(device, tolerance), *_voltages(device, watch.widest))}
        for name, record in watch.records.items():
            if name not in breaches:
                self._close(record, time)
        for name, breach in breaches.items():
            record = watch.records.setdefault(name, _Record())
            record.episodes.open(time)
            record.current = max(record.current or breach, breach, key=lambda b: b.size)

    def _close(self, record: _Record, time: float, unfinished: bool = False) -> None:
        if breach := record.current:
            grace = breach.grace or self.system.definition.overload_time
            if record.episodes.close(time, grace, unfinished):
                record.worst = max(record.worst or breach, breach, key=lambda b: b.size)
            record.current = None

    def _end(self, watch: _Watch, unfinished: bool = False) -> None:
        for record in watch.records.values():
            self._close(record, watch.time, unfinished)
        watch.version = -1

    def pause(self, time: float) -> None:
        for watch in self._watches.values():
            self._end(watch)
            watch.measurements = None

    def findings(self, end: float, candidates: Sequence[Definition]) -> Iterator[Finding]:
        for device, watch in self._watches.items():
            self._end(watch, unfinished=not watch.is_stale(end))
            for name, record in watch.records.items():
                if breach := record.worst:
                    advice = "Check that the inverter is set to obey the BMS, and look for other chargers or loads."
                    if name == "charge_voltage_limit":
                        advice += " If no current flowed, a full battery may just have lowered its limit."
                    elif "voltage" not in name and "probably" in device.signal("pack_current").positive_current:
                        advice += " The direction of this protocol's current is not confirmed."
                    yield record.episodes.finding(
                        breach.rule, "warning", breach.what, advice, device.sources[name].route, name
                    )


def _currents(device: Device, tolerance: float) -> Iterator[_Breach]:
    current, sign = device.number("pack_current"), device.charging_sign()
    if current is None:
        return
    if sign:
        yield from _flow(device, "charge" if current * sign > 0 else "discharge", abs(current), tolerance)
    else:  # the direction is not known, so the current is too high only if it is so either way
        either = [list(_flow(device, flow, abs(current), tolerance)) for flow in ("charge", "discharge")]
        if all(either):
            breach = min(either[0][0], either[1][0], key=lambda b: b.size)
            yield breach._replace(what=f"A current of up to {abs(current):g} A was too high in either direction")
    if (name := device.force_charge()) and (current * sign if sign else abs(current)) < 0.5:
        yield _Breach(
            "request-ignored",
            name,
            0,
            f"The battery asked for a forced charge ({name}) and got none",
            FORCE_CHARGE_WITHIN,
        )


def _flow(device: Device, flow: str, amperes: float, tolerance: float) -> Iterator[_Breach]:
    name = f"{flow}_current_limit"
    if amperes <= CURRENT_SLACK:
        return
    if stop := device.stop(flow):
        what = f"The battery was {flow}d with up to {amperes:g} A while {stop} was {device.text(stop)},"
        yield _Breach("request-ignored", stop, amperes, what)
    elif (limit := device.number(name)) is not None:
        limit = max(abs(limit), abs(device.number(f"on_grid_{name}") or 0))
        if amperes > max(limit * tolerance, limit + CURRENT_SLACK):
            what = f"The {flow} current, up to {amperes:g} A, was above the limit of {limit:g} A"
            yield _Breach("limit-exceeded", name, amperes - limit, what)


def _voltages(device: Device, widest: dict[str, float]) -> Iterator[_Breach]:
    volts = device.number("pack_voltage")
    charging = device.charging_current() or 0
    for name, side, word in ("charge_voltage_limit", 1, "above"), ("discharge_voltage_limit", -1, "below"):
        limit = device.number(name)
        if not volts or not limit or not goes_with(volts, limit):  # that far off, it is `inconsistent`
            continue
        widest[name] = side * max(side * widest.get(name, limit), side * limit)
        # A full battery may lower its limit to a float voltage, and rests above that through nobody's fault.
        driven = side * charging > CURRENT_SLACK
        bound = limit * (1 + side * VOLTAGE_SLACK) if driven else widest[name] * (1 + 2 * side * VOLTAGE_SLACK)
        if side * (volts - bound) > 0:
            what = f"The voltage, at worst {volts:g} V, was {word} the {name} of {limit:g} V"
            yield _Breach("limit-exceeded", name, abs(volts - limit), what)
