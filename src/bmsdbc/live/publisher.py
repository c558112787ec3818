"""Batteries to MQTT: what is sent, and when."""

import contextlib
import json
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from paho.mqtt.client import MQTTMessage

from bmsdbc.battery.device import Device
from bmsdbc.battery.systems import Place, Systems
from bmsdbc.live.broker import Broker
from bmsdbc.live.energy import Energy, Meter
from bmsdbc.live.home_assistant import OFFLINE, ONLINE, Topics, config, is_entity
from bmsdbc.live.roster import Member, Roster
from bmsdbc.live.state import DeviceState, state_of
from bmsdbc.protocol.vocabulary import number

DIGEST_WITHIN = 2.0
"""Seconds. Home Assistant loses a state that comes right behind a new config, so another follows."""
EXPIRES_AFTER = 4
"""Intervals without a state, after which Home Assistant takes the process for hung."""
SHORTEST_EXPIRY = 10


@dataclass(frozen=True)
class Settings:
    topics: Topics
    birth_topic: str
    """Where Home Assistant says that it has started."""
    interval: float
    stated_sign: int | None


@dataclass
class _Entry:
    """A device ID, which outlasts a dialect, an adapter and a connection."""

    keys: set[str] = field(default_factory=set)
    """Those that have ever had a value. An entity is added then, and never dropped."""
    energy: Energy = field(default_factory=Energy)
    outline: object = None
    """All of the last state but its numbers. A change in this is sent at once."""
    due: float = 0.0
    config: str = ""


class Publisher:
    def __init__(self, broker: Broker, settings: Settings, say: Callable[[str], None]) -> None:
        self._broker, self._settings, self._topics, self._say = broker, settings, settings.topics, say
        self._entries: dict[str, _Entry] = defaultdict(_Entry)
        self._roster = Roster(self._entries)
        self._meters: WeakKeyDictionary[Device, Meter] = WeakKeyDictionary()
        self._retained: dict[str, str] = {}
        """What the broker and Home Assistant have had from us since either started."""
        self._connection = 0
        self._explained: set[tuple[str, str]] = set()
        self.has_published = False

    @contextlib.contextmanager
    def running(self, patient: bool) -> Iterator[None]:
        filters = [*self._topics.retained, self._settings.birth_topic]
        with self._broker.connection(filters, self._hear, will=True, patient=patient):
            try:
                yield
            finally:
                for device_id in self._entries:
                    self._retain(self._topics.status(device_id), OFFLINE)

    def see(self, place: Place) -> None:
        """Call this for each frame."""
        if "pack_current" in place.stream.reading.signals:
            watts = place.device.at(place.stream.time, self._settings.stated_sign)["power"]
            self._meters.setdefault(place.device, Meter()).see(place.stream, watts)

    def look(self, systems: Systems, now: float, last: bool = False) -> None:
        """Send what is due. `now` is on the clock of the frames."""
        self._broker.attend()
        if not self._broker.connections:
            return  # the IDs depend on what it retained
        members = self._roster.members(systems, now, at_once=last)
        states = self._states(members, now)
        if not self._broker.ready:
            return
        if self._connection != self._broker.connections:
            self._connection = self._broker.connections
            self._retained.clear()
        for member in members:
            self._send(member, states[member.id], last)
        # A status that an earlier run left behind is put right before the process counts as online.
        for device_id, entry in self._entries.items():
            if entry.config:
                self._retain(self._topics.config(device_id), entry.config, confirm=True)
            self._retain(self._topics.status(device_id), ONLINE if device_id in states else OFFLINE)
            if device_id not in states:
                entry.outline = None
        self._retain(self._topics.process, ONLINE, confirm=True)

    def _states(self, members: list[Member], now: float) -> dict[str, DeviceState]:
        states: dict[str, DeviceState] = {}
        for member in members:
            state = states[member.id] = state_of(member.device, now, self._settings.stated_sign)
            if "power" in state.values:
                total = self._entries[member.id].energy
                self._meters.setdefault(member.device, Meter()).count_into(total)
                state.values.update(
                    power=round(number(state.values["power"]) or 0),
                    energy_in=round(total.inwards, 3),
                    energy_out=round(total.outwards, 3),
                )
            if state.alarms and member.parent and (whole := states.get(member.parent)):
                whole.alarms.extend(f"{member.id} {name}" for name in state.alarms)
                whole.values["problem"] = True
                whole.withheld.pop("problem", None)
        return states

    def _send(self, member: Member, state: DeviceState, last: bool) -> None:
        if not state.values and member.id not in self._entries:
            return  # such as a slot for a serial number
        entry, real = self._entries[member.id], time.monotonic()
        flags = {key: value for key, value in state.values.items() if number(value) is None}
        outline = list(state.values), flags, state.alarms
        config_topic = self._topics.config(member.id)
        if outline == entry.outline and real < entry.due and config_topic in self._retained and not last:
            return
        if not entry.config:
            self._say(f"{self._topics.state(member.id)}: {member.system.definition.name} {member.device.label}".strip())
        entry.keys.update(state.values)
        self._explain(member, state)

        if member.parent not in self._entries:
            member = member._replace(parent=None)
        expiry = max(math.ceil(EXPIRES_AFTER * self._settings.interval), SHORTEST_EXPIRY)
        entry.config = json.dumps(config(self._topics, member, sorted(entry.keys), expiry))
        is_news = self._retain(config_topic, entry.config, confirm=True)
        payload = {key: state.values.get(key) for key in sorted(entry.keys | {"problem"})}
        withheld = {key: reason.text for key, reason in state.withheld.items()}
        notes = {"alarms": state.alarms, "withheld": withheld, "protocol": member.system.definition.name}
        self._broker.publish(self._topics.state(member.id), json.dumps(payload | notes, allow_nan=False))
        entry.outline = outline
        entry.due = real + min(self._settings.interval, DIGEST_WITHIN if is_news else math.inf)
        self.has_published = True

    def _explain(self, member: Member, state: DeviceState) -> None:
        """Why a value is missing: once, and not for each of many modules."""
        for key, (kind, why) in state.withheld.items():
            if (key, kind) not in self._explained and kind != "stale":
                self._explained.add((key, kind))
                self._say(f"{member.id}: {key} is left out ({why})")

    def _retain(self, topic: str, payload: str, confirm: bool = False) -> bool:
        """Whether it was news."""
        if self._retained.get(topic) == payload:
            return False
        self._retained[topic] = payload
        self._broker.publish(topic, payload, retain=True, confirm=confirm)
        return True

    def _hear(self, message: MQTTMessage) -> None:
        """All that is ever done about a message from the broker."""
        if message.topic == self._settings.birth_topic:
            if message.payload != OFFLINE.encode():
                self._retained.clear()
        elif message.payload:  # ioBroker does not mark what it retained
            self._entries[Topics.device_in(message.topic)].keys.update(_keys_in(message.payload))


def _keys_in(payload: bytes | bytearray) -> list[str]:
    """The entities of a config that an earlier run left."""
    try:
        return list(filter(is_entity, json.loads(payload)["components"]))
    except (ValueError, TypeError, KeyError):
        return []


def remove(broker: Broker, topics: Topics) -> int:
    """Clear all that is retained under the name, and give the number of devices."""
    found: set[str] = set()

    def hear(message: MQTTMessage) -> None:
        if message.payload:
            found.add(Topics.device_in(message.topic))

    with broker.connection(topics.retained, hear):
        for device_id in sorted(found, reverse=True):
            broker.publish(topics.config(device_id), "", retain=True, confirm=True)
            broker.publish(topics.status(device_id), "", retain=True, confirm=True)
        broker.publish(topics.process, "", retain=True, confirm=True)
    return len(found)
