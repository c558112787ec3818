"""What is published of one device: the values that can be trusted, under the same keys in every dialect."""

from typing import NamedTuple

from bmsdbc.battery.derived import cell_slots, force_signals
from bmsdbc.battery.device import Device
from bmsdbc.battery.trust import INWARDS, Reason
from bmsdbc.protocol.vocabulary import VOCABULARY, Value

NUMBERS = [name for name, unit in VOCABULARY.items() if unit not in ("flag", "text")]
FLAGS = ["charge_enable", "discharge_enable", "force_charge_request", "full_charge_request"]


class DeviceState(NamedTuple):
    values: dict[str, Value]
    """Those that can be trusted, `problem` among them."""
    alarms: list[str]
    withheld: dict[str, Reason]
    """What the battery sends and is not among the values."""


def state_of(device: Device, now: float, stated_sign: int | None) -> DeviceState:
    """`stated_sign` is that of the link's current while charging, if the user gave it."""
    snapshot = device.at(now, stated_sign)
    sent_as = {name: name for name in [*VOCABULARY, *cell_slots(snapshot.signals)]} | {"pack_current": INWARDS}
    values = {name: snapshot[sent_as.get(name, name)] for name in [*NUMBERS, "power"]}
    values |= {f"cell_voltage_{slot}": volts for slot, volts in snapshot["cells"]}
    for key, names, value in (
        ("charge_enable", ["charge_enable", "charge_forbidden"], not snapshot["charge_stop"]),
        ("discharge_enable", ["discharge_enable", "discharge_forbidden"], not snapshot["discharge_stop"]),
        ("force_charge_request", force_signals(snapshot.signals), bool(snapshot["forced_by"])),
        ("full_charge_request", ["full_charge_request"], snapshot["full_charge_request"]),
    ):
        if any(map(snapshot.checked, names)) and not any(map(snapshot.why_not, names)):
            values[key] = value

    active = {name: name for name, level in device.alarms(now).items() if level != "info"}
    reasons = {key: snapshot.why_not(name) for key, name in (sent_as | active).items() if VOCABULARY.get(key) != "text"}
    alarms = [name for name in active if not reasons[name]]
    reasons["problem"] = None if alarms else device.why_alarms_unknown(now)
    values["problem"] = None if reasons["problem"] else bool(alarms)
    withheld = {name: reason for name, reason in reasons.items() if reason}
    return DeviceState({name: value for name, value in values.items() if value is not None}, alarms, withheld)
