"""What to know before there is a log, as plain text in sections. How it is shown is the caller's business."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bmsdbc.errors import BmsdbcError
from bmsdbc.makes.cable import COUNTING, Cable, cable, describe_port, port_of, straight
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
    devices, share_none = list(by_kind.values()), False
    if not devices and code is None:
        raise BmsdbcError("name a battery, an inverter or a code; `bmsdbc guide --help` has examples")
    sections: dict[str, Sequence[Statement | Cable]] = {}
    if devices:
        sections["Devices"] = [(_introduce(kind, device), []) for kind, device in by_kind.items()]
    if code is not None:
        found = codes_called(code, by_kind.get("inverter"))
        sections["Code"] = [(c.cited(f"{c.code} on the {c.holds_for}:"), list(c.causes)) for c in found]
    if devices:
        said, share_none = compare(*devices) if len(devices) == 2 else ([spoken_by(*devices)], False)
        sections["Dialects and settings"] = said + _alone(facts_on("menu", devices))
        sections["Hazards"] = _alone(facts_on("hazard", [_widened(device) for device in devices]))
    if devices and not share_none:
        sections["Cable"] = list(_wiring(devices))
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


def _introduce(kind: str, device: Named) -> str:
    doubt = f"We know no {kind} by the very name {device.typed!r}, so what follows may not hold for it. The nearest"
    pages = f"The sources are in docs/makes/{device.models[0].file}.md."
    return f"{f'The {kind}' if device.exact else doubt}: {device.name}. {pages}"


def _widened(device: Named) -> Named:
    """A model that we lack may have any hazard of its make."""
    makes = [model for model in knowledge().models if device.may_be(model)]
    return device if device.exact else replace(device, models=makes)


def _wiring(devices: Sequence[Named]) -> Iterator[Statement | Cable]:
    ports = [port for device in devices if (port := port_of(device))]
    if len(ports) == 2:
        yield cable((devices[0].name, devices[1].name), *ports)
        yield straight(*ports), []
    elif len(devices) == 2:
        yield "Without the pins of both ends, we cannot draw the cable or say whether a straight one will do.", []
    yield from _alone([*(line for d in devices for line in describe_port(d)), *facts_on("cable", devices), COUNTING])


def _logging(devices: Sequence[Named]) -> Statement:
    rates = [[bundled(name).bitrate for s in d.own(knowledge().settings) for name in s.dialects] for d in devices]
    likely = max((500_000, 250_000), key=lambda rate: sum(rate in own for own in rates))
    return "Take a log, with both devices connected and running:", [
        "Join an isolated CAN adapter to CAN-H and CAN-L as a third device, with its own terminator off.",
        f"Record a few minutes, with a restart of the inverter: `bmsdbc decode -i slcan -c /dev/ttyACM0 -b {likely} "
        "--record bus.log`. If nothing comes, try the other bit rate. docs/live.md has the other adapters.",
        "Run `bmsdbc check bus.log`.",
    ]
