"""`wrong-encoding`: frames that would be right with another byte order, ID type, scale or offset.

It works on raw payloads, as detection rightly refuses many such frames.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from bmsdbc.analysis.bus_summary import BusSummary
from bmsdbc.analysis.findings import Finding, found, tagged
from bmsdbc.analysis.inverter import is_akin
from bmsdbc.analysis.rules.remedies import (
    Field,
    Remedy,
    Values,
    atypical,
    impossible,
    is_coherent,
    offsets,
    remedies,
    swapped,
    values_in,
)
from bmsdbc.analysis.rules.values import VITAL
from bmsdbc.detection.evidence import QUIET
from bmsdbc.detection.index import defining
from bmsdbc.detection.plausibility import VOLTAGES
from bmsdbc.detection.scoring import is_noise
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.frame import FrameKey
from bmsdbc.makes.knowledge import knowledge
from bmsdbc.protocol.catalog import bundled, protocol_names
from bmsdbc.protocol.model import Definition, Message
from bmsdbc.wording import listed

MOST_REMEDIES = 2
"""With remedies enough, any bytes become a battery."""
ENOUGH_FRAMES = 2
ENOUGH_VALUES, AMID_FOREIGN = 4, 6
"""Of a dialect that was not detected, so many vital values must come out right."""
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
    for system in bus.batteries:
        own = system.definition
        # Detection takes a wrong scale for the dialect that has it; the inverter reads its own.
        wanted = [name for make in bus.inverter.makes[:1] for name in make.dialects if name in protocol_names()]
        is_other = wanted and own.name not in wanted and is_akin(own, wanted)
        dialect = next(bundled(name) for name in wanted if is_akin(own, [name])) if is_other else own
        if findings := _attempt(dialect, bus, only_required=bool(is_other)).findings:
            return findings
        if not bus.inverter.makes and not given and (findings := list(_for_other_makes(own, bus))):
            return findings
        if not given and (findings := _in_unread_frames(own, bus)):
            return findings
    attempts = [_attempt(definition, bus) for definition in _suspects(bus, given)]
    sound = [attempt for attempt in attempts if attempt.findings and _is_convincing(attempt, bus)]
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


def _in_unread_frames(own: Definition, bus: BusSummary) -> list[Finding]:
    """A wrong scale in an optional frame makes detection choose a dialect without that frame, and leave it unread."""
    unread = [key for key, heard in bus.ids.items() if not heard.message]
    read = [key for key, heard in bus.ids.items() if heard.message and heard.message.from_battery and own.find(key)]
    for other in sorted({bundled(name) for key in unread for name in defining(key)}, key=lambda d: d.tie_rank):
        findings = _attempt(other, bus).findings if all(map(other.find, read)) else []
        # One field alone may be anything, in a frame that makers fill differently.
        if len(findings) == 1 and len(findings[0].values) > 1 and any(findings[0].id == key[0] for key in unread):
            return findings
    return []


def _suspects(bus: BusSummary, given: Sequence[Definition]) -> list[Definition]:
    """The dialects, other than those of the batteries, that define several of the IDs that were not read."""
    numbers = {frame_id for (frame_id, _), heard in bus.ids.items() if not heard.message}
    counts = Counter(name for number in numbers for name in {*defining((number, False)), *defining((number, True))})
    suspects = given or [bundled(name) for name, count in sorted(counts.items()) if count >= ENOUGH_FRAMES]
    return [d for d in suspects if not any(are_sisters(d, system.definition) for system in bus.batteries)]


def _is_convincing(attempt: _Attempt, bus: BusSummary) -> bool:
    """Amid foreign IDs, it takes a whole battery with a single mistake, of byte order or of ID type."""
    definition = attempt.definition
    unread = {key for key, heard in bus.ids.items() if not heard.message} - {*attempt.keys.values(), *bus.inverter.keys}
    vital = {signal.name for (_, signal), own in attempt.values.items() if signal.name in VITAL and any(own)}
    if sum(not definition.find(key) for key in unread) > QUIET.foreign:
        return len(attempt.findings) == 1 and not attempt.findings[0].signal and len(vital) >= AMID_FOREIGN
    return (
        len(attempt.findings) <= MOST_REMEDIES
        and len(attempt.frames) >= ENOUGH_FRAMES
        and not vital.isdisjoint(VOLTAGES)
        and len(vital) >= min(ENOUGH_VALUES, len(set(VITAL) & set(definition.signal_names)) - 1)
    )


def _attempt(definition: Definition, bus: BusSummary, only_required: bool = False) -> _Attempt:
    """With the fewest mistakes that leave a coherent battery; without findings if none do."""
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
    if any(is_noise(payloads) for message, payloads in attempt.frames.items() if not message.selectors):
        return attempt
    attempt.values = values_in(attempt.frames)
    wide = [message for message in attempt.frames if any(s.wide_bytes for s in message.signals.values())]
    culprits = list(dict.fromkeys(message for message, _ in impossible(attempt.values) if message in wide))
    sound = []
    for messages in wide, culprits, *([message] for message in culprits), []:  # those whose bytes are swapped
        trial = replace(attempt)
        trial.findings = [*_mend_byte_order(trial, messages, messages == wide, bus.channel)]
        rescaled = list(_mend_values(trial, bus.channel))
        is_simple = len(rescaled) <= (MOST_REMEDIES if messages in (wide, []) else 0)
        if is_simple and is_coherent(trial.values):
            trial.findings += [*rescaled, *_mend_ids(trial, bus.channel)]
            sound.append(trial)
    return min(sound, key=lambda trial: len(trial.findings), default=attempt)


def _mend_ids(attempt: _Attempt, channel: str | None) -> Iterator[Finding]:
    if any(message.required or message.signals.keys() & set(VITAL) for message in attempt.mistyped):
        frame_id, extended = attempt.keys[attempt.mistyped[0]]
        sent, due = ("29-bit", "11-bit") if extended else ("11-bit", "29-bit")
        ids = listed([f"0x{attempt.keys[message][0]:X}" for message in attempt.mistyped], 6)
        what = f"The battery sends {ids} with {sent} IDs, where {attempt.definition.name} has {due} ones."
        advice = "To the inverter these are other frames. "
        advice += f"Have the sender {'clear' if extended else 'set'} the flag for an extended ID."
        yield _finding("error", frame_id, what, advice, channel, "id-type")


def _finding(level: str, frame_id: int, what: str, advice: str, channel: str | None, *tags: str) -> Finding:
    return tagged(found("wrong-encoding", level, what, advice, channel, frame_id), *tags)


def _mend_byte_order(attempt: _Attempt, which: list[Message], is_all: bool, channel: str | None) -> Iterator[Finding]:
    mended = attempt.values | values_in({m: [swapped(m, data) for data in attempt.frames[m]] for m in which})
    still_wrong = impossible(mended)
    if cured := [one for one in impossible(attempt.values) if one[0] in which and one not in still_wrong]:
        is_little = next(s for s in which[0].signals.values() if s.wide_bytes).parts[0].byte_order == "little_endian"
        sent, due = ("high", "low") if is_little else ("low", "high")
        where = "" if is_all else f" in {listed([f'0x{attempt.keys[m][0]:X}' for m in which], 4)}"
        what = f"The battery sends its bytes in the wrong order{where}: the {sent} byte first, where "
        what += f"{attempt.definition.name} has the {due} one."
        advice = f"{_examples(attempt.values, mended, cured)} "
        advice += f"Have the sender write each number {'little' if is_little else 'big'}-endian."
        attempt.values, names = mended, (name for message in which for name in message.signals)
        yield _finding(_level(cured), attempt.keys[cured[0][0]][0], what, advice, channel, "byte-order", *names)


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
            otherwise = "; or else the voltage limits are too low by as much" if may_be_right else ""
            if names[0] == "charge_voltage_limit" and "pack_voltage" not in names and sent > mended[cured[0]][-1]:
                otherwise = "; or else this is a high-voltage battery with pack_voltage in steps of 0.1 V"
            what = f"{listed(names, 3)} {'is' if len(names) == 1 else 'are'} {' or '.join(faults[:2])}, "
            what += f"for {attempt.definition.name}{otherwise}."
            advice = f"{_examples(attempt.values, mended, cured)} "
            advice += "Correct that in the sender, or set it to the protocol that is meant for this inverter."
            as_sent = {one[1].name: (min(attempt.values[one]), max(attempt.values[one])) for one in cured}
            attempt.values = mended
            finding = _finding(_level(cured), attempt.keys[cured[0][0]][0], what, advice, channel, *names)
            yield replace(finding, signal=names[0], values=as_sent)


def _level(cured: list[Field]) -> str:
    return "error" if any(signal.name in VITAL for _, signal in cured) else "warning"


def _examples(sent: Values, mended: Values, cured: list[Field]) -> str:
    def shown(values: Values, one: Field) -> str:
        return f"{round(values[one][-1], 3):g} {one[1].unit}"

    examples = [f"{one[1].name} reads {shown(sent, one)} and would be {shown(mended, one)}" for one in cured[:EXAMPLES]]
    return f"In one frame, {'; '.join(examples)}."
