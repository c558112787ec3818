"""Which values are alarms, and how serious each is."""

import re
from functools import lru_cache

from bmsdbc.protocol.model import Message, Signal
from bmsdbc.protocol.vocabulary import Value, number

STATE_LEVELS = {"emergency_shutdown": "error", "fault": "error", "warning": "warning"}
"""The labels by which a battery's state is an alarm."""


def alarm_level(signal: Signal, value: Value) -> str | None:
    """How serious the value is; empty if all is well, and None if the value says nothing."""
    if not signal.severity:
        is_state = signal.kind == "enumeration" and not signal.name.startswith("inverter_")
        return STATE_LEVELS.get(re.sub(r"_\d$", "", value), "") if is_state and isinstance(value, str) else ""
    on = True if number(value) else signal.is_on(value)  # a code that the file has no label for is a fault all the same
    if not on:
        return None if on is None else ""
    return "error" if value in ("serious", "emergency_shutdown") else signal.severity


def can_alarm(signal: Signal) -> bool:
    return bool(signal.severity) or any(alarm_level(signal, label) for label in signal.labels.values())


@lru_cache(2048)
def alarm_signals(message: Message) -> list[Signal]:
    return list(filter(can_alarm, message.signals.values()))
