"""Which inverter is on a channel: by its frames, or as the user has named it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bmsdbc.analysis.traffic import Ids
from bmsdbc.battery.systems import System
from bmsdbc.detection.index import defining
from bmsdbc.detection.reading import Route
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.frame import FrameKey
from bmsdbc.makes.knowledge import Fact, Make, Sign, key_of, knowledge, makes_within
from bmsdbc.protocol.catalog import bundled, protocol_names
from bmsdbc.protocol.model import Definition

CROWDED = 12
"""Among more IDs than this that no protocol defines, one with 11 bits may be anybody's."""


@dataclass(frozen=True)
class Inverter:
    makes: Sequence[Make]
    """Those that it may be; none if the log does not tell."""
    evidence: str
    signs: Sequence[Sign]
    """All that were seen."""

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
    is_crowded = sum(not heard.message and not defining(key) for key, heard in ids.items()) > CROWDED
    signs = [sign for sign in knowledge().signs if _is_seen(sign, ids, is_crowded)]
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


def _is_seen(sign: Sign, ids: Ids, is_crowded: bool) -> bool:
    for key, pattern in sign.frames.items():
        if not (heard := ids.get(key)) or (heard.message.from_battery if heard.message else is_crowded and not key[1]):
            return False
        if not any(pattern.fullmatch(data.hex().upper()) for data in heard.payloads):
            return False
    return True
