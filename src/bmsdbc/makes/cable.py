"""A device's CAN port, and the cable between two. Pins are given only for the very model that was named."""

from collections.abc import Collection
from dataclasses import dataclass

from bmsdbc.makes.knowledge import Pins, Port, knowledge
from bmsdbc.makes.names import Named
from bmsdbc.wording import listed


@dataclass(frozen=True)
class Cable:
    ends: tuple[str, str]
    wires: list[tuple[str, str, str]]
    """What each carries, and its pin at either end."""


def port_of(device: Named) -> Port | None:
    ports = (port for port in knowledge().ports if port.high and port.confidence in ("vendor", "several"))
    is_one = device.exact and len(device.models) == 1
    return next((port for port in ports if is_one and device.models[0] in port.models), None)


def describe_port(device: Named) -> list[str]:
    """Its pins; or that they are not established, and what else is known."""
    if port := port_of(device):
        ground = f"ground on {_either(port.ground)}" if port.ground else "the ground is not established"
        others = "".join(f" On {_pins(pins)}: {use}." for use, pins in port.others.items())
        pins = f"CAN-H on {_either(port.high)}, CAN-L on {_either(port.low)}, {ground}.{others}"
        return [port.cited(f"{device.name}, {_socket(port)}: {pins}")]
    ports = device.own(knowledge().ports)
    advice = "the pins are not established. Take them from its manual."
    if known := [f'"{model.name}"' for port in ports if port.high for model in port.models if device.may_be(model)]:
        advice = f"pins differ from model to model, and are established only for {listed(known, 9)}. "
        advice += "If that is exactly yours, give it by that name; if not, take them from its manual."
    lines = [f"{device.name if device.exact else device.typed}: {advice}"]
    return lines + [port.cited(f"{port.holds_for}, the port: {_socket(port)}.") for port in ports if not port.high]


def cable(ends: tuple[str, str], one: Port, other: Port) -> Cable:
    wires = [("CAN-H", one.high, other.high), ("CAN-L", one.low, other.low), ("ground", one.ground, other.ground)]
    return Cable(ends, [(use, _either(left), _either(right)) for use, left, right in wires if left and right])


def straight(one: Port, other: Port) -> str:
    """Whether a patch cable, which joins each pin to its like, will do."""
    verdicts: dict[str, str] = knowledge().advice["straight"]
    if {one.plug, other.plug} != {"RJ45"}:
        return verdicts["other_plug"]
    if set(one.high).isdisjoint(other.high) or set(one.low).isdisjoint(other.low):
        return verdicts["other_pins"]
    uses, other_uses = _uses(one), _uses(other)
    clashing = {pin for pin in uses if other_uses.get(pin, uses[pin]) != uses[pin]}
    if apart := clashing.union(one.keep_open, other.keep_open):
        return verdicts["clash"].format(pins=_pins(apart))
    if unmatched := (uses.keys() ^ other_uses.keys()) - {*one.ground, *other.ground}:
        return verdicts["unknown"].format(pins=_pins(unmatched))
    return verdicts["same"]


def _pins(pins: Collection[int | str]) -> str:
    return f"pin{'s' * (len(pins) > 1)} {listed(sorted(map(str, pins)), len(pins))}"


def _uses(port: Port) -> dict[int | str, str]:
    uses = {**port.others, "CAN-H": port.high, "CAN-L": port.low, "ground": port.ground}
    return {pin: use for use, pins in uses.items() for pin in pins}


def _socket(port: Port) -> str:
    return " ".join(filter(None, [port.plug, port.label and f'"{port.label}"']))


def _either(pins: Pins) -> str:
    return " or ".join(map(str, pins))
