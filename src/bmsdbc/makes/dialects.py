"""Which dialects a battery and an inverter both speak, and the setting on each side. We know no approvals."""

from collections import defaultdict

from bmsdbc.detection.sisters import are_sisters
from bmsdbc.makes.knowledge import Setting, dialects_of, knowledge
from bmsdbc.makes.names import Named
from bmsdbc.protocol.catalog import bundled
from bmsdbc.wording import listed

Statement = tuple[str, list[str]]
"""A sentence, and the points beneath it."""


def spoken_by(device: Named) -> Statement:
    if settings := device.own(knowledge().settings):
        return f"The {device.models[0].kind}:", [_describe(setting, with_dialects=True) for setting in settings]
    return f"No dialect is known of the {device.name}. A log of it will tell: run `bmsdbc detect`.", []


def compare(battery: Named, inverter: Named) -> tuple[list[Statement], bool]:
    """What there is to say, and whether they are known to share no dialect."""
    offered, taken = battery.own(knowledge().settings), inverter.own(knowledge().settings)
    each, exact = [spoken_by(battery), spoken_by(inverter)], battery.exact and inverter.exact
    if {battery.voltage, inverter.voltage} == {"low", "high"}:
        why = f"We know the {battery.name} as a {battery.voltage}-voltage battery, and the {inverter.name} as needing "
        why += f"a {inverter.voltage}-voltage one. They share no dialect. Do not connect them."
        return [(why if exact else f"If yours are like these: {why}", []), *each], exact

    meant = {model.path for model in knowledge().models if inverter.may_be(model)}
    made_for = [setting for setting in offered if any(f"inverter/{key}/" in meant for key in setting.made_for)]
    shared: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for dialect in dialects_of([*made_for, *offered]):
        if dialect in dialects_of(taken):
            shared[tuple(_describe(s) for s in (*offered, *taken) if dialect in s.dialects)].append(dialect)
    said = [(f"{_titles(names)}: both speak it.", list(settings)) for settings, names in shared.items()]
    if more := [_describe(s, with_dialects=True) for s in made_for if set(s.dialects).isdisjoint(dialects_of(taken))]:
        said.insert(0, ("The battery has a setting that is named for this inverter:", more))
    if shared:
        return [*said, ("Speaking a dialect is no approval: ask both makers about the pair.", [])], False

    if any(are_sisters(bundled(one), bundled(other)) for one in dialects_of(offered) for other in dialects_of(taken)):
        but = "theirs are closely related"
    elif made_for or not (battery.is_complete and inverter.is_complete and dialects_of(offered) and dialects_of(taken)):
        but = "we know too little of them to rule one out"
    else:
        return [("They share no dialect that we know of, so expect no link over CAN.", []), *each], True
    return [(f"We know of no dialect that both speak, but {but}. Ask both makers.", []), *said, *each], False


def _titles(dialects: list[str]) -> str:
    return listed([f"{bundled(name).title} ({name})" for name in dialects], len(dialects))


def _describe(setting: Setting, with_dialects: bool = False) -> str:
    dialects = " or ".join(setting.dialects) if with_dialects else ""
    if not setting.setting:
        return setting.cited(f"{setting.holds_for} speaks {dialects or 'it'}, with no setting that we know of.")
    return setting.cited(f'{setting.holds_for}: setting "{setting.setting}"{dialects and ", for "}{dialects}.')
