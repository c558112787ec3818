"""`inverter`: which it is, and those of its habits that bear on this log."""

from collections.abc import Sequence, Set
from dataclasses import replace

from bmsdbc.analysis.bus_summary import BusSummary
from bmsdbc.analysis.findings import Finding, found, tags_of
from bmsdbc.analysis.inverter import is_akin
from bmsdbc.analysis.overview import Battery
from bmsdbc.detection.index import defining
from bmsdbc.makes.knowledge import Trigger, key_of
from bmsdbc.protocol.catalog import bundled, protocol_names
from bmsdbc.wording import with_article


def with_habits(bus: BusSummary, batteries: Sequence[Battery], findings: Sequence[Finding]) -> list[Finding]:
    """What a habit explains is no fault of this installation, and becomes info."""
    inverter = bus.inverter
    shown = {tag for finding in findings if finding.channel in (bus.channel, None) for tag in tags_of(finding)}
    shown |= _bus_tags(bus)
    own = [battery for battery in batteries if battery.channel == bus.channel]
    known = [(make.name, fact) for make in inverter.makes for fact in make.facts]
    due = [(whose, fact) for whose, fact in known if fact.when and _holds(fact.when, bus, own, shown)]
    explained = {tag for _, fact in due for tag in fact.explains}
    texts = [f"The inverter is {with_article(inverter.name)}: {inverter.evidence}."] if inverter.makes else []
    texts += [fact.with_source(whose) for whose, fact in due]
    return [
        *(replace(f, level="info") if f.channel == bus.channel and explained & tags_of(f) else f for f in findings),
        *(found("inverter", "info", text, "", bus.channel) for text in texts),
    ]


def _bus_tags(bus: BusSummary) -> set[str]:
    tags = {"11-bit"} if any(not extended for _, extended in bus.ids) else set()
    dialects = [bundled(name) for make in bus.inverter.makes for name in make.dialects[:1] if name in protocol_names()]
    if any(not any(dialect.find(key) for dialect in dialects) for key in bus.ids.keys() - bus.inverter.keys):
        tags.add("other-ids")
    return tags


def _holds(when: Trigger, bus: BusSummary, batteries: Sequence[Battery], shown: Set[str]) -> bool:
    if when.shows and shown.isdisjoint(when.shows):
        return False
    if when.dialect and not any(is_akin(system.definition, [when.dialect]) for system in bus.batteries):
        return False
    if when.without and (key_of(when.without) in bus.ids or not _has_room_for(bus, when.without)):
        return False
    if when.faster_than and not _is_faster(bus, when.faster_than):
        return False
    return not (when.name or when.value) or any(_fits(when, battery) for battery in batteries)


def _has_room_for(bus: BusSummary, frame_id: str) -> bool:
    """Whether the battery's dialect or a sister has that frame, and the log is long enough for it to have come."""
    defined = any(is_akin(system.definition, defining(key_of(frame_id))) for system in bus.batteries)
    return defined and any(heard.last - heard.first >= 10 for heard in bus.ids.values())


def _is_faster(bus: BusSummary, seconds: float) -> bool:
    required = (heard for heard in bus.ids.values() if heard.message and heard.message.required)
    return any(0 < heard.last - heard.first < 0.9 * seconds * (heard.count - 1) for heard in required)


def _fits(when: Trigger, battery: Battery) -> bool:
    """A value must have been within the range at its lowest or at its highest."""
    return battery.identity.get("manufacturer", "").upper().startswith(when.name) and all(
        any(low <= value <= high for value in battery.ranges.get(name, ())) for name, (low, high) in when.value.items()
    )
