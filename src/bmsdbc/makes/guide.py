"""What to know before there is a log, as plain text in sections. How it is shown is the caller's business."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bmsdbc.errors import BmsdbcError
from bmsdbc.makes.cable import Cable, cable, describe_port, port_of, straight
from bmsdbc.makes.codes import codes_called
from bmsdbc.makes.dialects import Statement, compare, spoken_by
from bmsdbc.makes.knowledge import knowledge
from bmsdbc.makes.names import Named, named
from bmsdbc.protocol.catalog import bundled


@dataclass(frozen=True)
class Guide:
    sections: dict[str, Sequence[Statement | Cable]]
    """By their titles, in the order in which to read them."""
    share_no_dialect: bool


def guide(battery: str | None = None, inverter: str | None = None, code: str | None = None) -> Guide:
    typed = {"battery": battery, "inverter": inverter}
    by_kind = {kind: named(name, kind) for kind, name in typed.items() if name is not None}
    devices = list(by_kind.values())
    if not devices and code is None:
        raise BmsdbcError("name a battery, an inverter or a code; `bmsdbc guide --help` has examples")
    sections: dict[str, Sequence[Statement | Cable]] = {"Devices": [(_introduce(device), []) for device in devices]}
    if code is not None:
        found = codes_called(code, by_kind.get("inverter"))
        sections["Code"] = [(one.cited(f"{one.code} on the {one.holds_for}:"), list(one.causes)) for one in found]
    if not devices:
        return Guide({"Code": sections["Code"]}, share_no_dialect=False)
    said, share_none = compare(*devices) if len(devices) == 2 else ([spoken_by(*devices)], False)
    sections["Dialects and settings"] = said + _alone(facts_on("menu", devices))
    sections["Hazards"] = _alone(facts_on("hazard", [_widened(device) for device in devices]))
    ends = [line for device in devices for line in describe_port(device)]
    about_pins = _alone([*ends, *facts_on("cable", devices), knowledge().advice["counting"]])
    sections["Cable"] = [*(_between(*devices) if len(devices) == 2 and not share_none else []), *about_pins]
    sections["Termination"] = _alone(facts_on("termination", devices))
    sections["If it still fails"] = [_logging(devices)]
    return Guide(sections, share_none)


def facts_on(topic: str, devices: Sequence[Named]) -> list[str]:
    """Those of the devices, and then those of every make."""
    facts = [fact for fact in knowledge().facts if fact.topic == topic]
    own = [fact.cited(f"{fact.holds_for}:") for device in devices for fact in device.own(facts)]
    return own + [fact.cited("") for fact in facts if not fact.models]


def _alone(sentences: list[str]) -> list[Statement]:
    return [(sentence, []) for sentence in sentences]


def _introduce(device: Named) -> str:
    kind, page = device.models[0].kind, f"docs/makes/{device.models[0].file}.md"
    doubt = f"We know no {kind} by the very name {device.typed!r}, so what follows may not hold for it. The nearest"
    return f"{f'The {kind}' if device.exact else doubt}: {device.name}. The sources are in {page}."


def _widened(device: Named) -> Named:
    """A model that we lack may have any hazard of its make."""
    return device if device.exact else replace(device, models=list(filter(device.may_be, knowledge().models)))


def _between(battery: Named, inverter: Named) -> list[Statement | Cable]:
    if (one := port_of(battery)) and (other := port_of(inverter)):
        return [cable((battery.name, inverter.name), one, other), (straight(one, other), [])]
    return [("Without the pins of both ends, we cannot draw the cable or say whether a straight one will do.", [])]


def _logging(devices: Sequence[Named]) -> Statement:
    rates = [[bundled(name).bitrate for s in d.own(knowledge().settings) for name in s.dialects] for d in devices]
    likely = max((500_000, 250_000), key=lambda rate: sum(rate in own for own in rates))
    steps = [step.format(bitrate=likely) for step in knowledge().advice["steps"]["logging"]]
    return "Take a log, with both devices connected and running:", steps
