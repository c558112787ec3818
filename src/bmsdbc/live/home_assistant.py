"""The topics, and the message from which Home Assistant makes a device. Users store all of these names."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version

from bmsdbc.battery.identity import identity
from bmsdbc.live.roster import MAIN, Member
from bmsdbc.live.state import FLAGS, NUMBERS
from bmsdbc.protocol.vocabulary import CELL, unit_of

Options = dict[str, object]

ONLINE, OFFLINE = "online", "offline"
_ENERGY = {"energy_in": "kWh", "energy_out": "kWh"}
_UNITS = {name: unit_of(name) for name in NUMBERS} | {"power": "W"} | _ENERGY
_BY_UNIT: dict[str | None, tuple[str | None, str | None, int]] = {
    # Ours: Home Assistant's unit, its class, and the decimals shown.
    "V": ("V", "voltage", 2),
    "A": ("A", "current", 1),
    "degC": ("°C", "temperature", 1),
    "W": ("W", "power", 0),
    "kWh": ("kWh", "energy", 2),
    "%": ("%", None, 0),
    "Ah": ("Ah", None, 1),
    "count": (None, None, 0),
}
_EXCEPTIONS: dict[str, Options] = {
    "state_of_charge": {"device_class": "battery"},
    "state_of_charge_precise": {"suggested_display_precision": 2},
    "energy_in": {"state_class": "total_increasing"},
    "energy_out": {"state_class": "total_increasing"},
    "bms_temperature": {"name": "BMS temperature"},
    "mosfet_temperature": {"name": "MOSFET temperature"},
    "problem": {
        "device_class": "problem",
        "json_attributes_template": "{{ {'alarms': value_json.get('alarms', [])} | tojson }}",
    },
}
_PROMINENT = {"state_of_charge", "pack_voltage", "pack_current", "pack_temperature", "power", "problem", *_ENERGY}
"""Home Assistant lists the others apart, as diagnostic."""
_IDENTITY = {
    "manufacturer": ["manufacturer"],
    "model": ["battery_name"],
    "serial_number": ["serial_number"],
    "sw_version": ["firmware_version", "software_version"],
    "hw_version": ["hardware_version"],
}


@dataclass(frozen=True)
class Topics:
    name: str
    config_prefix: str

    @property
    def process(self) -> str:
        return f"bmsdbc/{self.name}/status"

    @property
    def uptime(self) -> str:
        return f"bmsdbc/{self.name}/uptime"

    def status(self, device_id: str) -> str:
        return f"bmsdbc/{self.name}/{device_id}/status"

    def state(self, device_id: str) -> str:
        return f"bmsdbc/{self.name}/{device_id}/state"

    def config(self, device_id: str) -> str:
        return f"{self.config_prefix}/device/bmsdbc_{self.name}/{device_id}/config"

    @property
    def retained(self) -> list[str]:
        """Filters for all that is retained of the devices."""
        return [self.config("+"), self.status("+")]

    @staticmethod
    def device_in(topic: str) -> str:
        return topic.split("/")[-2]

    def identifier(self, device_id: str) -> str:
        return f"bmsdbc:{self.name}:{device_id}"


def is_entity(key: str) -> bool:
    return key in (*_UNITS, *FLAGS, "problem") or bool(CELL.fullmatch(key))


def config(topics: Topics, member: Member, keys: Iterable[str], expire_after: int) -> Options:
    """Home Assistant discards the whole device for one null or unknown option at the top."""
    return {
        "device": _device(topics, member),
        "origin": {"name": "bmsdbc", "sw_version": _own_version()},
        "state_topic": topics.state(member.id),
        "availability": [{"topic": topics.process}, {"topic": topics.status(member.id)}],
        "availability_mode": "all",
        "components": {key: _entity(topics, member.id, key) | {"expire_after": expire_after} for key in keys},
    }


@cache
def _own_version() -> str:
    return version("bmsdbc")


def _device(topics: Topics, member: Member) -> Options:
    name = topics.name if member.id == MAIN else f"{topics.name} {member.id.replace('_', ' ')}"
    found: Options = {"identifiers": [topics.identifier(member.id)], "name": name}
    if member.parent:
        found["via_device"] = topics.identifier(member.parent)
    facts = identity(member.device.at(math.nan))
    for option, names in _IDENTITY.items():
        if text := next(filter(None, map(facts.get, names)), None):
            found[option] = text
    return found


def _entity(topics: Topics, device_id: str, key: str) -> Options:
    options: Options = {
        "unique_id": f"{topics.identifier(device_id)}:{key}",
        "name": key.replace("_", " ").capitalize(),
        "value_template": f"{{{{ value_json.get('{key}') }}}}",  # with `get`, null and a missing key are unknown
        "entity_category": None if key in _PROMINENT else "diagnostic",
    }
    if key in (*FLAGS, "problem"):
        options |= {"platform": "binary_sensor", "payload_on": "True", "payload_off": "False"}
    else:
        unit, kind, decimals = _BY_UNIT[_UNITS.get(key) or unit_of(key)]
        options |= {"platform": "sensor", "state_class": "measurement", "unit_of_measurement": unit}
        options |= {"device_class": kind, "suggested_display_precision": 3 if "cell_voltage" in key else decimals}
    if CELL.fullmatch(key):
        options["enabled_by_default"] = False  # a stack has hundreds, and each change is a row in the recorder
    if key == "problem":
        options["json_attributes_topic"] = topics.state(device_id)
    return {option: value for option, value in (options | _EXCEPTIONS.get(key, {})).items() if value is not None}
