"""A state in the shared vocabulary to the signals of one protocol, so that one file serves them all."""

import re
from collections.abc import Mapping, Set

from bmsdbc.battery.alarms import alarm_level, can_alarm
from bmsdbc.detection.plausibility import contradictions
from bmsdbc.errors import EncodeError
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.encode import limits
from bmsdbc.protocol.model import Definition, Message, Signal
from bmsdbc.protocol.pages import Page, signals_on
from bmsdbc.protocol.vocabulary import CELL, SEVERITY_BY_PREFIX, SILENT_LABELS, VOCABULARY, Value, label_says, number

STAND_INS = {
    "state_of_charge_precise": "state_of_charge",
    "module_count_normal": "module_count",
    "full_capacity": "installed_capacity",
    "installed_capacity": "full_capacity",
    "on_grid_charge_current_limit": "charge_current_limit",
    "on_grid_discharge_current_limit": "discharge_current_limit",
    "inverter_battery_voltage": "pack_voltage",
    "inverter_battery_current": "pack_current",
    "inverter_battery_temperature": "pack_temperature",
    "inverter_state_of_charge": "state_of_charge",
    "inverter_state_of_health": "state_of_health",
    **dict.fromkeys(["state_of_charge_whole", "state_of_charge_unscaled", "relative_capacity"], "state_of_charge"),
    **dict.fromkeys(["pack_voltage_2", "pack_voltage_precise", "measured_pack_voltage"], "pack_voltage"),
    **{f"{flow}_{switch}_on": f"{flow}_enable" for flow in ("charge", "discharge") for switch in ("mosfet", "output")},
    **dict.fromkeys(["bms_temperature", "cell_temperature_min", "cell_temperature_max"], "pack_temperature"),
    "cell_temperature_min_2": "pack_temperature",
}
"""For a signal that the file does not give, the one whose value it takes."""
_OF_CELLS = re.compile(r"^[a-z]+_((cell|pack|module|charge|discharge)_)?[a-z]+$")
"""A condition of the battery itself, and not of its surroundings or its electronics."""


class Translator:
    def __init__(self, definition: Definition) -> None:
        self._signals = {
            name: s for m in definition.messages.values() if m.from_battery for name, s in m.signals.items()
        }
        replies = reversed([m for m in definition.messages.values() if m.reply_to])
        self._first_replies = list({(m.reply_to, m.reply_when): m for m in replies}.values())
        self.used: set[str] = set()
        """The names in the file that went into some frame."""
        self.filled: dict[str, None] = {}
        """The signals that the file does not give, and that are sent as 0 or as not supported."""
        self.notes: dict[str, None] = {}

    def values(self, message: Message, state: Mapping[str, Value], page: Page) -> dict[str, Value] | None:
        """What to encode, or None for an optional frame or page of which the file says too little."""
        state, origins = self._extended(state)
        present = [signal for signal in signals_on(message, page) if signal not in message.selectors]
        signals = {signal.name: signal for signal in present if not signal.is_constant}
        given = {name: self._given(s, state) for name, s in signals.items() if _source(name, state) in state}
        if message.text_alternative in state:
            given, signals = {message.text_alternative: state[message.text_alternative]}, {}
        for name, signal in signals.items():
            if "force_charge" in signal.labels.values() and name not in given and "force_charge_request" in state:
                self.used.add("force_charge_request")
                given |= {name: "force_charge"} if state["force_charge_request"] else {}
        absent = [s for name, s in signals.items() if name not in given and (s.off is None or name.endswith("_enable"))]
        absent = [s for s in absent if not any(s.mask & message.signals[name].mask for name in given)]  # an overlap
        vital = [s.name for s in signals.values() if _is_vital(s) and given.get(s.name) is None]
        lacking = [s.name for s in absent if s.unit and s.name in VOCABULARY and not _can_be_null(s)]
        if vital or (lacking and message.required):
            raise EncodeError(f"{message.name} needs a value for {', '.join(dict.fromkeys(vital + lacking))}")
        tells = given or any(can_alarm(s) or s.constants for s in present)
        # No query should go unanswered, but cells at 0 V would be a lie.
        tells = tells or (message in self._first_replies and not page and not any(map(CELL.fullmatch, signals)))
        expected = message.required or not message.from_battery or (message.reply_to and not message.signals)
        if not expected and (lacking or not tells):
            return None
        self.used |= {origins.get(source, source) for name in given if (source := _source(name, state))}
        self.filled |= dict.fromkeys(s.name for s in absent if s.kind != "text")
        usual = _usual_states(message, signals.keys() - given.keys(), state)
        return usual | given | {signal.name: _filler(signal, state, usual) for signal in absent}

    def _extended(self, given: Mapping[str, Value]) -> tuple[dict[str, Value], dict[str, str]]:
        """The state with what follows from it in this protocol's terms, and the name that each addition came from."""
        state, origins = _amounts(given) | _extremes(given) | dict(given), {}
        for flow in "charge", "discharge":
            enable, forbidden = f"{flow}_enable", f"{flow}_forbidden"
            limit = f"{flow}_current_limit"
            if enable in state:
                state[forbidden], origins[forbidden] = not state[enable], enable
                if limit in self._signals and not self._signals.keys() & {enable, forbidden}:
                    self.used.add(enable)
                    state |= {} if state[enable] else {limit: 0}  # this protocol's only way to say stop
            if (number(state.get(limit)) or 0) < 0 and limit in self._signals and not self._signals[limit].either_sign:
                self.notes[f"careful: {limit} is negative, and inverters expect it positive"] = None
        self.notes |= dict.fromkeys(f"careful: {why}" for _, why in contradictions(state))
        for name, value in given.items():
            if name not in self._signals and (nearest := self._nearest_condition(name)) and not state.get(nearest):
                is_on = label_says(name, value) is not False if isinstance(value, str) else bool(value)
                state[nearest], origins[nearest] = is_on and value not in SILENT_LABELS, name
                self.notes[f"{name} is sent as {nearest}"] = None
        return state, origins

    def _nearest_condition(self, name: str) -> str | None:
        """The condition with the same cause, of the same severity if there is one."""
        prefix, _, cause = name.partition("_")
        found = [s for s in self._signals.values() if s.severity and s.name.endswith(f"_{cause}")]
        if prefix not in SEVERITY_BY_PREFIX or not found:
            return None
        return min(
            found,
            key=lambda s: (s.severity != SEVERITY_BY_PREFIX[prefix], not _OF_CELLS.search(s.name), s.name.count("_")),
        ).name

    def _given(self, signal: Signal, state: Mapping[str, Value]) -> Value:
        source = _source(signal.name, state)
        value = state[source]
        if signal.kind == "text" and isinstance(value, str):
            return self._text_part(signal, source, value)
        if signal.off is True and isinstance(value, bool):  # a bit that is on at 0
            return not value
        if value is True and signal.kind == "enumeration" and signal.severity:
            codes: list[Value] = [*signal.labels.values(), max(signal.labels) + 1]
            return next((code for code in codes if alarm_level(signal, code) == signal.severity), value)
        if signal.charging_sign == -1 and (amperes := number(value)):
            self.notes[f"{signal.name} is sent with its sign reversed: in this protocol, positive is discharging"] = (
                None
            )
            return -amperes
        return value

    def _text_part(self, signal: Signal, source: str, text: str) -> str:
        parts = [s for name, s in self._signals.items() if re.fullmatch(f"{source}(_part_\\d)?", name)]
        if signal not in parts:  # the same name in a second frame
            parts = [signal]
        room = [len(part.parts) for part in parts]
        if len(text) > sum(room):
            self.notes[f"{source} is cut to the {sum(room)} characters that fit"] = None
        start = sum(room[: parts.index(signal)])
        return text[start : start + len(signal.parts)]


def _source(name: str, state: Mapping[str, Value]) -> str:
    return name if name in state else STAND_INS.get(name) or re.sub(r"_part_\d$", "", name)


def _amounts(state: Mapping[str, Value]) -> dict[str, Value]:
    """The charge and the energy that follow from the capacity, where the file gives that."""
    capacity = number(state.get("full_capacity")) or number(state.get("installed_capacity"))
    percent, volts = number(state.get("state_of_charge")), number(state.get("nominal_voltage"))
    found: dict[str, Value] = {}
    if capacity and volts:
        found["full_energy"] = found["rated_energy"] = capacity * volts / 1000
    if capacity and percent is not None:
        found["remaining_capacity"] = capacity * percent / 100
        if volts:
            found["remaining_energy"] = capacity * volts / 1000 * percent / 100
    return found


def _extremes(state: Mapping[str, Value]) -> dict[str, Value]:
    """What follows from the single cells, where the file gives those."""
    found: dict[str, Value] = {}
    for quantity in "voltage", "temperature":
        slots = ((CELL.fullmatch(name), number(value)) for name, value in state.items())
        cells = {int(c[2]): v for c, v in slots if c and c[1] == quantity and v is not None}
        cells = {place: v for place, v in sorted(cells.items()) if v or quantity != "voltage"}  # 0 V is no cell
        for end, pick in [("min", min), ("max", max)] if cells else []:
            name, place = f"cell_{quantity}_{end}", pick(cells, key=cells.__getitem__)
            found |= {name: cells[place], f"{name}_position": place}
            found[f"cell_{quantity}_average"] = sum(cells.values()) / len(cells)
            found[f"cell_{quantity}_spread"] = max(cells.values()) - min(cells.values())
    return found


def _usual_states(message: Message, names: Set[str], state: Mapping[str, Value]) -> dict[str, Value]:
    """A flag or a state that the vocabulary has no word for is as in the DBC's example: a battery at work."""
    shown = {name: value for data in message.examples for name, value in decode(message, data).items()}
    usual = {}
    for name in names & shown.keys() - VOCABULARY.keys():
        signal = message.signals[name]
        if not signal.severity and (signal.kind == "flag" or name.endswith("_state")):
            usual[name] = shown[name]
    current = number(state.get("pack_current")) or 0
    usual |= {name: on for name, on in [("charge_flag", current > 0), ("discharge_flag", current < 0)] if name in usual}
    modules = [name for name in message.signals if name in names and re.fullmatch(r"module_\d+_online", name)]
    return usual | {name: index < (number(state.get("module_count")) or 1) for index, name in enumerate(modules)}


def _is_vital(signal: Signal) -> bool:
    """A real inverter obeys these, so they are never filled in."""
    return signal.name.endswith("_limit") or signal.name in ("charge_enable", "discharge_enable")


def _can_be_null(signal: Signal) -> bool:
    return signal.not_supported is not None


def _filler(signal: Signal, state: Mapping[str, Value], usual: Mapping[str, Value]) -> Value:
    if signal.kind == "text":
        return ""
    if signal.kind == "version":
        return ".".join("0" * len(signal.version_digits))
    if signal.kind == "enumeration":
        current = number(state.get("pack_current")) or 0
        activity = "charging" if current > 0 else "discharging" if current < 0 else "standby"
        labels = list(signal.labels.values())
        return activity if {activity, "charging"} <= set(labels) else usual.get(signal.name, labels[0])
    if _can_be_null(signal):
        return None
    low, high = map(float, limits(signal))
    return min(max(low, 1 if signal.name == "module_count" else 0), high)
