"""Values that no battery reports together. They mostly mean that its frames are read in the wrong dialect."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bmsdbc.protocol.vocabulary import VOCABULARY, Value, number

LOWEST_PACK_VOLTAGE = 7  # a 48 V pack read ten times too small is below this; no 12 V pack is
PAIRS = [(name, name.replace("_min", "_max")) for name in VOCABULARY if name.endswith("_min")]
VOLTAGES = ("pack_voltage", "charge_voltage_limit", "discharge_voltage_limit")
GROUPS = [VOLTAGES, ("state_of_charge", "state_of_charge_precise"), *PAIRS]
"""The values that are compared with each other."""
COMPARED = frozenset(name for group in GROUPS for name in group)


class Conflict(NamedTuple):
    blamed: str
    relation: str
    other: str = ""


def goes_with(volts: float, limit: float) -> bool:
    """Whether a pack voltage is near enough to a voltage limit to be of the same battery, in the same scale."""
    return 0.4 <= volts / limit <= 2.5


def contradictions(values: Mapping[str, Value]) -> Iterator[tuple[str, str]]:
    """The signal to blame, and why."""
    for blamed, relation, other in conflicts(values):
        quoted = {name: f"{name} {values[name]:g} {VOCABULARY[name]}" for name in (blamed, other) if name}
        yield blamed, f"{quoted[blamed]} {relation} {quoted.get(other, '')}".strip()


def conflicts(values: Mapping[str, Value]) -> Iterator[Conflict]:
    """A 0 is taken for a field that the sender does not fill."""
    readings = {name: reading for name in COMPARED.intersection(values) if (reading := number(values[name]))}
    if volts := readings.get("pack_voltage"):
        limit = next((name for name in ("charge_voltage_limit", "discharge_voltage_limit") if name in readings), None)
        if limit and not goes_with(volts, readings[limit]):
            yield Conflict("pack_voltage", "does not go with", limit)
        elif volts < LOWEST_PACK_VOLTAGE:
            yield Conflict("pack_voltage", "is too low for any pack")
    for low, high in [("discharge_voltage_limit", "charge_voltage_limit"), *PAIRS]:
        # The two are not sampled at once: a real JK's highest cell can be 1 mV below its lowest.
        slack = 0.05 if VOCABULARY[low] == "V" else 1
        if low in readings and high in readings and readings[low] > readings[high] + slack:
            yield Conflict(low, "is above", high)
    coarse, fine = "state_of_charge", "state_of_charge_precise"
    if coarse in readings and fine in readings and abs(readings[coarse] - readings[fine]) > 3:
        yield Conflict(fine, "does not go with", coarse)
