"""What is published of one device: the values that can be trusted, under the same keys in every dialect."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bmsdbc.battery.device import FORCE_FLAGS, FORCE_LABEL, Device
from bmsdbc.detection.reading import TIE
from bmsdbc.detection.ties import differences
from bmsdbc.protocol.model import Signal
from bmsdbc.protocol.plausibility import COMPARED, contradictions
from bmsdbc.protocol.vocabulary import VOCABULARY, Value, is_on, number, unit_of

NUMBERS = [name for name, unit in VOCABULARY.items() if unit not in ("flag", "text")]
FLAGS = ["charge_enable", "discharge_enable", "force_charge_request", "full_charge_request"]
STALE = "stale"
NO_DIRECTION = "the direction of the current is not known; state it with --positive-current"
_FOR_POWER = COMPARED | {"pack_current"}


class State(NamedTuple):
    values: dict[str, Value]
    """Those that can be trusted, `problem` among them."""
    alarms: list[str]
    withheld: dict[str, str]
    """What the battery sends and is not among the values, each with the reason."""


def state_of(device: Device, now: float, stated_sign: int | None) -> State:
    """`stated_sign` is that of the link's current while charging, if the user gave it."""
    sure, withheld = _sifted(device, device.values, now, stated_sign)
    values: dict[str, Value] = {name: sure.number(name) for name in NUMBERS}
    for name in NUMBERS:
        if (amount := sure.number(name)) and sure.signal(name).either_sign:
            values[name] = abs(amount)
    values["pack_current"], values["power"] = _flow(sure, stated_sign)
    if values["pack_current"] is None and sure.number("pack_current") is not None:
        withheld["pack_current"] = NO_DIRECTION
    values |= _flags(sure, withheld)
    values |= {f"cell_voltage_{slot}": sure.number(f"cell_voltage_{slot}") for slot in device.cells()}

    active = [name for name, level in device.alarms(now).items() if level != "info"]
    alarms = [name for name in active if name not in withheld]
    shown = {name: why for name, why in withheld.items() if name in values or name in active or _is_flag(name)}
    if not alarms and (why := _why_not_well(device, now, withheld)):
        shown["problem"] = why
    else:
        values["problem"] = bool(alarms)
    return State({name: value for name, value in values.items() if value is not None}, alarms, shown)


def power_of(device: Device, now: float, stated_sign: int | None) -> float | None:
    """As in `state_of`, and quick enough for every frame."""
    return _flow(_sifted(device, _FOR_POWER.intersection(device.values), now, stated_sign)[0], stated_sign)[1]


def _sifted(device: Device, names: Iterable[str], now: float, stated_sign: int | None) -> tuple[Device, dict[str, str]]:
    """The device with only those of the values named that can be trusted, and why the others cannot."""
    withheld = {name: why for name in names if (why := _fault(device, name, now, stated_sign))}
    values = {name: device.values[name] for name in names if name not in withheld}
    for name, why in list(contradictions(values)):
        withheld[name] = f"implausible: {why}"
        values.pop(name, None)
    return dataclasses.replace(device, values=values, uncertain={}), withheld


def _fault(device: Device, name: str, now: float, stated_sign: int | None) -> str:
    signal, value = device.signal(name), device.values[name]
    if device.is_stale(name, now):
        return STALE
    if name == "pack_current" and _only_the_sign_is_open(device):
        if not _stated_for(device, stated_sign):
            return NO_DIRECTION
    elif name in device.uncertain:
        return f"uncertain: {device.uncertain[name]}"
    if not signal.in_range(value):
        return f"implausible: outside {signal.range_text}"
    if name.endswith("_current_limit") and (number(value) or 0) < 0 and not signal.either_sign:
        return "implausible: a negative limit"
    if (unit := unit_of(name)) not in (None, "count", "flag", "text", signal.unit.replace("°", "deg")):
        return f"uncertain: its definition does not give it in {unit}"
    return ""


def _only_the_sign_is_open(device: Device) -> bool:
    """Whether dialects tie that agree on the current but for what its sign means."""
    if device.uncertain.get("pack_current") != TIE:
        return False
    reading = device.sources["pack_current"].reading
    return all(
        how == "sign"
        for rival in reading.route.rivals
        for name, how in differences(reading.route.message, reading.signals, rival, reading.data)
        if name == "pack_current"
    )


def _stated_for(device: Device, stated_sign: int | None) -> int | None:
    """The user speaks of the link. Modules often count the other way, and keep the sign of their own dialect."""
    is_link = device.sources["pack_current"].route.message.family == "link"
    return stated_sign if is_link or device.signal("pack_current").charging_sign is None else None


def _flow(sure: Device, stated_sign: int | None) -> tuple[float | None, float | None]:
    """Amperes and watts, both positive while charging."""
    volts, as_sent = sure.number("pack_voltage"), sure.number("pack_current")
    if as_sent is None:
        return None, None
    sign = _stated_for(sure, stated_sign)
    amperes = as_sent * sign if sign else sure.charging_current()
    if amperes is None:
        return None, None
    amperes += 0  # turns -0.0 into 0.0
    return amperes, None if volts is None else volts * amperes


def _is_flag(name: str) -> bool:
    return VOCABULARY.get(name) == "flag"


def _flags(sure: Device, withheld: dict[str, str]) -> Iterator[tuple[str, bool | None]]:
    def says(*names: str) -> bool:
        return withheld.keys().isdisjoint(names) and any(is_on(sure.values.get(name)) is not None for name in names)

    for flow in "charge", "discharge":
        yield f"{flow}_enable", not sure.stop(flow) if says(f"{flow}_enable", f"{flow}_forbidden") else None
    can_ask = says(*FORCE_FLAGS) or any(
        isinstance(value, str) and FORCE_LABEL in sure.signal(name).labels.values()
        for name, value in sure.values.items()
    )
    yield "force_charge_request", bool(sure.force_charge()) if can_ask else None
    yield "full_charge_request", is_on(sure.values.get("full_charge_request"))


def _why_not_well(device: Device, now: float, withheld: dict[str, str]) -> str:
    """Why a device with no alarm that is sure still cannot be said to have none."""
    conditions = [
        name for name in device.values if _is_problem(device.signal(name)) and device.sources[name].lapse(now) is None
    ]
    for name in [*device.alarms(now), *conditions]:
        if name in withheld:
            return f"{name} is {withheld[name]}"
    if any(is_on(device.values[name]) is False for name in conditions):
        return ""
    messages = [message for stream in device.streams for message in stream.route.definition.messages.values()]
    if any(message.role == "event" and any(map(_is_problem, message.alarm_signals)) for message in messages):
        return ""  # its alarm frame comes only while there is an alarm
    return "no frame has said whether there is an alarm"


def _is_problem(signal: Signal) -> bool:
    return signal.severity in ("error", "warning")
