"""Which inverter is on a channel: by its frames, or as the user has named it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from bmsdbc.analysis.traffic import Ids
from bmsdbc.battery.systems import System
from bmsdbc.detection.evidence import BUSY
from bmsdbc.detection.index import defining
from bmsdbc.detection.reading import Route
from bmsdbc.detection.samples import Samples
from bmsdbc.detection.scoring import is_noise
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.frame import FrameKey
from bmsdbc.makes.knowledge import Fact, Make, Sign, key_of, knowledge, makes_within
from bmsdbc.protocol.catalog import bundled, protocol_names
from bmsdbc.protocol.model import Definition


@dataclass(frozen=True)
class Inverter:
    makes: Sequence[Make]
    """Those that it may be; none if the log does not tell."""
    evidence: str
    signs: Sequence[Sign]
    """All that were seen, and that the rest of the bus supports."""

    @property
    def name(self) -> str:
        return " or ".join(make.name for make in self.makes)

    @property
    def keys(self) -> set[FrameKey]:
        """The IDs that it may have sent."""
        return {key for sign in self.signs for key in (*sign.frames, *sign.also)}

    @property
    def facts(self) -> list[Fact]:
        """Nothing is demanded of a battery for an inverter that may be another."""
        return self.makes[0].facts if len(self.makes) == 1 else []

    def timeout(self, route: Route) -> tuple[float, str] | None:
        """The seconds for which it does without a frame, and whence that is known."""
        for fact in self.facts if route.message.from_battery else ():
            for frame_id, seconds in fact.timeouts.items():
                if key_of(frame_id) == (route.id, route.extended):
                    return seconds, fact.with_source(self.name)
        return None


def is_akin(definition: Definition, dialects: Sequence[str]) -> bool:
    """Whether it is one of these, or has the same IDs."""
    others = (bundled(name) for name in dialects if name in protocol_names())
    return definition.name in dialects or any(are_sisters(definition, other) for other in others)


def recognise(ids: Ids, systems: Sequence[System], named: Sequence[Make]) -> Inverter:
    sent = {key: heard.payloads for key, heard in ids.items() if not (heard.message and heard.message.from_battery)}
    seen = [sign for sign in knowledge().signs if _is_seen(sign, sent)]
    signs = [sign for sign in seen if _is_supported(sign, seen, ids, any(system.devices for system in systems))]
    makes, evidence = _by_its_frames(signs, systems)
    if named:
        otherwise = makes and not any(make in named for make in makes)
        doubt = f", although it looks like a {makes[0].name}: {evidence}" if otherwise else ""
        makes, evidence = named, f"you named it{doubt}"
    # A maker's name may leave open what the battery's dialect settles.
    taking = [make for make in makes if any(system.definition.name in make.dialects for system in systems)]
    akin = (make for make in makes if any(is_akin(system.definition, make.dialects) for system in systems))
    return Inverter(makes if len(makes) < 2 else taking or list(akin) or makes, evidence, signs)


def _by_its_frames(signs: Sequence[Sign], systems: Sequence[System]) -> tuple[Sequence[Make], str]:
    for sign in signs:
        if sign.of:
            trust = ", which is known from a single report" if sign.confidence == "single" else ""
            return sign.of, f"it sends {sign.text}{trust}"
    for system in systems:
        name = system.inverter.at(math.nan).shown("inverter_manufacturer")
        if isinstance(name, str) and (makes := makes_within(name)):
            return makes, f"it calls itself {name}"
    return [], ""


def dialects_taken(named: Sequence[Make], samples: Samples) -> list[str]:
    """By the inverter that was named, or that shows beside a battery. Detection narrows a tie to these."""
    signs = (sign for sign in knowledge().signs if sign.of and sign.strength != "weak" and _is_seen(sign, samples))
    return [name for make in named or next((sign.of for sign in signs), []) for name in make.dialects]


def _is_seen(sign: Sign, sent: Mapping[FrameKey, Collection[bytes]]) -> bool:
    for key, pattern in sign.frames.items():
        payloads = sent.get(key, ())
        matches = sum(bool(pattern.fullmatch(data.hex().upper())) for data in payloads)
        is_usual = 2 * matches >= len(payloads) and not is_noise(payloads)
        if not matches or not (is_usual or sign.strength == "strong"):
            return False
    return True


def _is_supported(sign: Sign, seen: Sequence[Sign], ids: Ids, has_battery: bool) -> bool:
    """Whether the rest of the bus makes it likely that an inverter sent it, and not some other device."""
    if sign.strength == "weak" and not has_battery:
        return False
    if sign.strength == "strong" or all(ids[key].message for key in sign.frames):
        return True
    others = {key for key, heard in ids.items() if not heard.message} - {k for s in seen for k in (*s.frames, *s.also)}
    if sign.strength == "weak":
        return not others
    # A battery whose frames cannot be read is no other device, whichever type of ID it uses.
    unknown = [n for n, _ in others if sign.speaks not in (*defining((n, False)), *defining((n, True)))]
    return len(unknown) <= (BUSY.foreign if has_battery else 0)
