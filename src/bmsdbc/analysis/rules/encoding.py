"""`wrong-encoding`: frames that would be right with another byte order, ID type, scale or offset.

It works on raw payloads, as detection rightly refuses many such frames.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from bmsdbc.analysis.bus_summary import BusSummary
from bmsdbc.analysis.findings import Finding, tagged
from bmsdbc.analysis.inverter import is_akin
from bmsdbc.analysis.rules.remedies import (
    Field,
    Remedy,
    Values,
    atypical,
    impossible,
    is_wide,
    offsets,
    remedies,
    swapped,
    values_in,
)
from bmsdbc.analysis.rules.values import VITAL
from bmsdbc.detection.index import defining
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.frame import FrameKey
from bmsdbc.makes.knowledge import knowledge
from bmsdbc.protocol.catalog import bundled, protocol_names
from bmsdbc.protocol.model import Definition, Message
from bmsdbc.wording import listed

ENOUGH_FRAMES, ENOUGH_VALUES = 2, 4
"""Of a dialect that was not detected, so many frames must be there, and so many vital values must come out right."""
MOST_REMEDIES = 2
EXAMPLES = 2


@dataclass
class _Attempt:
    """The frames of a channel, as one dialect would read them."""

    definition: Definition
    frames: dict[Message, list[bytes]] = field(default_factory=dict)
    keys: dict[Message, FrameKey] = field(default_factory=dict)
    mistyped: list[Message] = field(default_factory=list)
    """Those that came with the other type of ID."""
    values: Values = field(default_factory=dict)
    """With the remedies so far."""
    findings: list[Finding] = field(default_factory=list)


def wrong_encodings(bus: BusSummary, given: Sequence[Definition]) -> list[Finding]:
    if not bus.batteries and any(not sign.speaks for sign in bus.inverter.signs):
        return []  # the inverter has a dialect that no DBC describes, in which the frames may be right
    for system in bus.batteries:
        own = system.definition
        # Detection takes a wrong scale for the dialect that has it; the inverter reads its own.
        wanted = [name for make in bus.inverter.makes[:1] for name in make.dialects if name in protocol_names()]
        is_other = wanted and own.name not in wanted and is_akin(own, wanted)
        dialect = next(bundled(name) for name in wanted if is_akin(own, [name])) if is_other else own
        if found := _attempt(dialect, bus, only_required=bool(is_other)).findings:
            return found
        if not bus.inverter.makes and not given and (found := list(_for_other_makes(own, bus))):
            return found
    attempts = [_attempt(definition, bus) for definition in _suspects(bus, given)]
    sound = [attempt for attempt in attempts if attempt.findings and _is_convincing(attempt)]
    best = min(sound, key=lambda a: (len(a.findings), -len(a.frames), a.definition.tie_rank), default=None)
    return best.findings if best else []


def _for_other_makes(own: Definition, bus: BusSummary) -> Iterator[Finding]:
    """Of an unknown inverter: what is right in one make's own dialect may be a mistake in the commonest."""
    makes = knowledge().makes.values()
    ((usual, _),) = Counter(name for make in makes for name in make.dialects).most_common(1)
    maker = next((make for make in makes if make.dialects == [own.name]), None)
    if not maker or not is_akin(own, [usual]):
        return
    attempt = _attempt(bundled(usual), bus, only_required=True)
    length = max((fact.length for fact in maker.facts), default=0)
    if any(len(data) < length for payloads in attempt.frames.values() for data in payloads):
        level, proviso = "warning", f"A {maker.name} has that encoding, but takes only frames of {length} bytes."
    else:
        level, proviso = "info", f"For a {maker.name} it is right as it is; name the inverter with --inverter."
    for finding in attempt.findings:
        yield replace(finding, level=level, advice=f"{finding.advice} {proviso}")


def _suspects(bus: BusSummary, given: Sequence[Definition]) -> list[Definition]:
    """The dialects, other than those of the batteries, that define several of the IDs that were not read."""
    numbers = {frame_id for (frame_id, _), heard in bus.ids.items() if not heard.message}
    counts = Counter(name for number in numbers for name in {*defining((number, False)), *defining((number, True))})
    suspects = given or [bundled(name) for name, count in sorted(counts.items()) if count >= ENOUGH_FRAMES]
    return [d for d in suspects if not any(are_sisters(d, system.definition) for system in bus.batteries)]


def _is_convincing(attempt: _Attempt) -> bool:
    vital = {signal.name for (_, signal), own in attempt.values.items() if signal.name in VITAL and any(own)}
    return (
        len(attempt.findings) <= 1 + bool(attempt.mistyped)
        and len(attempt.frames) >= ENOUGH_FRAMES
        and len(vital) >= min(ENOUGH_VALUES, len(set(VITAL) & set(attempt.definition.signal_names)) - 1)
        and not _is_amiss(attempt)
    )


def _is_amiss(attempt: _Attempt) -> bool:
    return any(signal.name in VITAL for _, signal in atypical(attempt.values))


def _attempt(definition: Definition, bus: BusSummary, only_required: bool = False) -> _Attempt:
    attempt = _Attempt(definition)
    for (frame_id, extended), heard in sorted(bus.ids.items()):
        place = definition.find((frame_id, extended))
        is_mistyped = not place and not heard.message and (frame_id, not extended) not in bus.ids
        if not (place := definition.find((frame_id, not extended)) if is_mistyped else place):
            continue
        message = place[0]
        is_read_otherwise = heard.message and heard.message.name != message.name
        is_wanted = message.family == "link" and (message.required or not only_required)
        if is_wanted and message not in attempt.frames and not is_read_otherwise:
            attempt.frames[message], attempt.keys[message] = heard.payloads, (frame_id, extended)
            attempt.mistyped += [message] if is_mistyped else []
    attempt.values = values_in(attempt.frames)
    attempt.findings += _mend_byte_order(attempt, bus.channel)
    # With remedies enough, any bytes become a battery. They are believed only if they are few, and leave nothing wrong.
    before, rescaled = attempt.values, list(_mend_values(attempt, bus.channel))
    if len(rescaled) > MOST_REMEDIES or _is_amiss(attempt):
        attempt.values = before
    else:
        attempt.findings += rescaled
    attempt.findings += _mend_ids(attempt, bus.channel)
    return attempt


def _mend_ids(attempt: _Attempt, channel: str | None) -> Iterator[Finding]:
    carry_values = any(message.required or message.signals.keys() & set(VITAL) for message in attempt.mistyped)
    if carry_values and not any(message in attempt.mistyped for message, _ in impossible(attempt.values)):
        frame_id, extended = attempt.keys[attempt.mistyped[0]]
        sent, due = ("29-bit", "11-bit") if extended else ("11-bit", "29-bit")
        ids = listed([f"0x{attempt.keys[message][0]:X}" for message in attempt.mistyped], 6)
        what = f"The battery sends {ids} with {sent} IDs, where {attempt.definition.name} has {due} ones."
        advice = "To the inverter these are other frames. "
        advice += f"Have the sender {'clear' if extended else 'set'} the flag for an extended ID."
        yield _finding("error", frame_id, what, advice, channel, "id-type")


def _finding(level: str, frame_id: int, what: str, advice: str, channel: str | None, *tags: str) -> Finding:
    found = Finding(rule="wrong-encoding", level=level, id=frame_id, headline=what, advice=advice, channel=channel)
    return tagged(found, *tags)


def _mend_byte_order(attempt: _Attempt, channel: str | None) -> Iterator[Finding]:
    """Of all frames, or else of those that have an impossible value."""
    wrong = impossible(attempt.values)
    wide = [message for message in attempt.frames if any(map(is_wide, message.signals.values()))]
    culprits = [message for message in wide if any(message is one for one, _ in wrong)]
    for messages in wide, culprits, *([message] for message in culprits):
        mended = attempt.values | values_in({m: [swapped(m, data) for data in attempt.frames[m]] for m in messages})
        cured = [(message, signal) for message, signal in wrong if message in messages]
        if cured and not any(message in messages for message, _ in atypical(mended)):
            is_little = next(filter(is_wide, messages[0].signals.values())).parts[0].byte_order == "little_endian"
            sent, due = ("high", "low") if is_little else ("low", "high")
            where = (
                ""
                if len(messages) == len(wide)
                else f" in {listed([f'0x{attempt.keys[m][0]:X}' for m in messages], 4)}"
            )
            what = f"The battery sends its bytes in the wrong order{where}: the {sent} byte first, where "
            what += f"{attempt.definition.name} has the {due} one."
            advice = f"{_examples(attempt.values, mended, cured)} "
            advice += f"Have the sender write each number {'little' if is_little else 'big'}-endian."
            attempt.values, names = mended, (name for message in messages for name in message.signals)
            yield _finding(_level(cured), attempt.keys[cured[0][0]][0], what, advice, channel, "byte-order", *names)
            return


def _cure(values: Values, remedy: Remedy) -> tuple[Values, list[Field]]:
    """With the remedy applied to each impossible value that it makes typical; and which those are."""
    mended, cured = values, []
    for one in impossible(values):
        changed = [remedy.change(one[1], value) for value in values[one]]
        trial = mended | {one: [value for value in changed if value is not None]}
        if None not in changed and one not in atypical(trial):
            mended = trial
            cured.append(one)
    return mended, cured


def _mend_values(attempt: _Attempt, channel: str | None) -> Iterator[Finding]:
    for remedy in remedies():
        mended, cured = _cure(attempt.values, remedy)
        if cured:
            # 293 degC may be ten times too high, or in kelvin.
            others = (other.fault for other in offsets() if _cure(attempt.values, other)[1] == cured)
            faults = list(dict.fromkeys([remedy.fault, *others]))
            names = list(dict.fromkeys(signal.name for _, signal in cured))
            (_, first), sent = cured[0], attempt.values[cured[0]][-1]
            # Where a dialect admits both voltages, the frames do not tell which of the two is wrong.
            may_be_right = names == ["pack_voltage"] and first.in_range(sent) and sent > mended[cured[0]][-1]
            otherwise = ", or else the voltage limits are too low by as much" if may_be_right else ""
            what = f"{listed(names, 3)} {'is' if len(names) == 1 else 'are'} {' or '.join(faults[:2])}{otherwise}, "
            what += f"for {attempt.definition.name}."
            advice = f"{_examples(attempt.values, mended, cured)} "
            advice += "Correct that in the sender, or set it to the protocol that is meant for this inverter."
            attempt.values = mended
            finding = _finding(_level(cured), attempt.keys[cured[0][0]][0], what, advice, channel, *names)
            yield replace(finding, signal=names[0])


def _level(cured: list[Field]) -> str:
    return "error" if any(signal.name in VITAL for _, signal in cured) else "warning"


def _examples(sent: Values, mended: Values, cured: list[Field]) -> str:
    def shown(values: Values, one: Field) -> str:
        return f"{round(values[one][-1], 3):g} {one[1].unit}"

    examples = [f"{one[1].name} reads {shown(sent, one)} and would be {shown(mended, one)}" for one in cured[:EXAMPLES]]
    return f"In one frame, {'; '.join(examples)}."
