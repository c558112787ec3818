"""Make the most of a user's file. Each step mends cantools' database in place, and remarks on what it found."""

import math
from collections import Counter
from collections.abc import Container, Iterator
from decimal import Decimal

from cantools.database import can as cantools_can

from bmsdbc.protocol.attributes import ATTRIBUTES
from bmsdbc.protocol.bits import LARGEST_FLOAT, bit_mask, value_limits
from bmsdbc.protocol.model import Remark


def repair(database: cantools_can.Database) -> list[Remark]:
    remarks = [*_foreign_attributes(database), *_twin_messages(database)]
    for message in database.messages:
        message.senders[:] = filter(None, message.senders)  # a KCD may refer to a node that it lacks
        before = _outline(message)
        remarks += [*_twin_signals(message), *_unreadable_signals(message), *_stray_pages(message)]
        if _outline(message) != before:
            message.refresh()
        remarks += [*_ranges(message), *_layout(message)]
    return remarks


def _outline(message: cantools_can.Message) -> list[tuple[str, str | None]]:
    return [(part.name, part.multiplexer_signal) for part in message.signals]


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _foreign_attributes(database: cantools_can.Database) -> Iterator[Remark]:
    """Another tool's attribute may have the name of one of ours. Its type or its scope gives it away."""
    definitions = database.dbc.attribute_definitions if database.dbc else {}
    for name, theirs in list(definitions.items()):
        ours = ATTRIBUTES.get(name)
        if not ours or (theirs.type_name in ("INT", "STRING") and (theirs.kind or "") == ours.scope):
            continue
        owners = [database.dbc, *(m.dbc for m in database.messages)]
        owners += [part.dbc for message in database.messages for part in message.signals]
        holders = [owner.attributes for owner in owners if owner and name in owner.attributes]
        values = [theirs.default_value or "", *(holder[name].value for holder in holders)]
        if any(ours.complaint(name, value) for value in values):
            del definitions[name]
            for holder in holders:
                holder.pop(name, None)
            yield Remark("", name, f"the attribute {name} is not bmsdbc's of that name, and is ignored", "rename it")


def _twin_messages(database: cantools_can.Database) -> Iterator[Remark]:
    taken = {message.name for message in database.messages}
    names: set[str] = set()
    ids: dict[tuple[int, bool], str] = {}
    for message in database.messages:
        name, key = message.name, (message.frame_id, message.is_extended_frame)
        if name in names:
            message.name = unused_name(f"{name}_{message.frame_id:X}", taken)
            taken.add(message.name)
            yield Remark(name, "", f"two messages are named {name}, so the later is {message.name}", "rename one")
        if key in ids:
            what = f"{ids[key]} and {message.name} have the same ID, and its frames are read as the latter"
            yield Remark(name, "", what, "change or remove one")
        names.add(name)
        ids[key] = message.name


def _twin_signals(message: cantools_can.Message) -> Iterator[Remark]:
    """A signal that is repeated on several pages is one signal. Different signals of one name get a name each."""
    counts = Counter(part.name for part in message.signals)
    taken = set(counts)
    for name in (name for name, count in counts.items() if count > 1):
        twins = [part for part in message.signals if part.name == name]
        if message.dbc:
            _share_declarations(twins)
        kept: list[cantools_can.Signal] = []
        for part in sorted(twins, key=lambda part: (not part.is_multiplexer, part.multiplexer_ids or [])):
            pages = part.multiplexer_ids or []
            if same := next((other for other in kept if _meaning(other) == _meaning(part)), None):
                same.multiplexer_ids = sorted({*pages, *(same.multiplexer_ids or ())}) or None
                message.signals.remove(part)
                continue
            if kept:
                part.name = unused_name(f"{name}_m{pages[0]}" if pages else f"{name}_bit{part.start}", taken)
                taken.add(part.name)
                what = f"{message.name} has different signals named {name}, so one is {part.name}"
                yield Remark(message.name, name, what, "rename it")
            kept.append(part)


def _share_declarations(twins: list[cantools_can.Signal]) -> None:
    """A DBC's VAL_ and SIG_VALTYPE_ name all signals of that name, but cantools gives them to the first alone."""
    if first := next((part for part in twins if part.choices or part.is_float), None):
        for part in twins:
            if (part.length, part.scale, part.offset) == (first.length, first.scale, first.offset):
                part.conversion = first.conversion


def _meaning(part: cantools_can.Signal) -> tuple[object, ...]:
    layout = part.start, part.length, part.byte_order, part.is_signed, part.is_float, part.multiplexer_signal
    labels = {raw: str(label) for raw, label in (part.choices or {}).items()}
    return layout, part.is_multiplexer, part.scale, part.offset, part.unit, part.minimum, part.maximum, labels


def _unreadable_signals(message: cantools_can.Message) -> Iterator[Remark]:
    for part in list(message.signals):
        part.receivers[:] = filter(None, part.receivers)
        if part.is_float and part.length not in LARGEST_FLOAT:
            yield _leave_out(message, part, f"no float has {part.length} bits", "give it 32 or 64")
        elif not (math.isfinite(part.scale) and math.isfinite(part.offset)):
            yield _leave_out(message, part, "its factor or offset is not finite", "correct it")


def _stray_pages(message: cantools_can.Message) -> Iterator[Remark]:
    switches = {part.name: part for part in message.signals if part.is_multiplexer}
    long_names = [name for name, part in switches.items() if "SystemSignalLongSymbol" in part.dbc.attributes]
    waiting = [part for part in message.signals if part.multiplexer_signal is not None]
    for part in waiting:
        # cantools gives a multiplexer its long name, but leaves the cut one in the signals below it.
        if (cut := part.multiplexer_signal or "") not in switches:
            meant = [name for name in long_names if len(switches) == 1 or name.startswith(cut)]
            part.multiplexer_signal = meant[0] if len(meant) == 1 else cut
    reached = {part.name for part in message.signals if part.is_multiplexer and part.multiplexer_signal is None}
    while found := {part for part in waiting if part.multiplexer_signal in reached and part.multiplexer_ids}:
        reached = {part.name for part in found if part.is_multiplexer}
        waiting = [part for part in waiting if part not in found]
    for part in waiting:
        yield _leave_out(message, part, f"no value of {part.multiplexer_signal} selects it", "correct its page")


def _leave_out(message: cantools_can.Message, part: cantools_can.Signal, why: str, fix: str) -> Remark:
    message.signals.remove(part)
    return Remark(message.name, part.name, f"{message.name}.{part.name} is left out, as {why}", fix)


def _ranges(message: cantools_can.Message) -> Iterator[Remark]:
    """After this, a range has two ends or none. An end that is open or infinite is where the bits end."""
    for part in message.signals:
        part.minimum, part.maximum = (
            end if end is not None and abs(end) < math.inf else None for end in (part.minimum, part.maximum)
        )
        if part.minimum == part.maximum == 0:  # cantools knows [0|0] for "none", but not [0.0|0.0]
            part.minimum = part.maximum = None
        if (part.minimum is None) != (part.maximum is None):
            low, high = map(_plain_number, value_limits(part))
            part.minimum = low if part.minimum is None else part.minimum
            part.maximum = high if part.maximum is None else part.maximum
        if part.minimum is not None and part.maximum is not None and part.minimum > part.maximum:
            part.minimum = part.maximum = None
            what = f"the range of {message.name}.{part.name} is ignored, as its minimum is above its maximum"
            yield Remark(message.name, part.name, what, "swap them")


def _plain_number(end: Decimal) -> float:
    """An integer of up to 64 bits stays exact, and nothing becomes infinite."""
    if end == int(end) and abs(end) < 2**64:
        return int(end)
    return math.copysign(min(abs(float(end)), LARGEST_FLOAT[64]), end)


def _layout(message: cantools_can.Message) -> Iterator[Remark]:
    """Nothing here needs mending: each signal is read from its own bits, in any frame that has them."""
    earlier: dict[cantools_can.Signal, int] = {}
    used = 0
    for part in message.signals:
        mask = bit_mask(part)
        if mask >> (8 * message.length):
            what = f"{message.name}.{part.name} runs past the message's end, and is read only from longer frames"
            yield Remark(message.name, part.name, what, "lengthen the message, or move the signal")
        rivals = (other for other, bits in earlier.items() if bits & mask and _share_a_page(message, other, part))
        if mask & used and (rival := next(rivals, None)):
            what = f"{rival.name} and {part.name} are overlapping in {message.name}, and both are read"
            yield Remark(message.name, part.name, what, "plain cantools refuses that, so move or remove one")
        earlier[part] = mask
        used |= mask


def _share_a_page(message: cantools_can.Message, one: cantools_can.Signal, other: cantools_can.Signal) -> bool:
    ours, theirs = _conditions(message, one), _conditions(message, other)
    return all(ours[switch] & theirs[switch] for switch in ours.keys() & theirs.keys())


def _conditions(message: cantools_can.Message, part: cantools_can.Signal) -> dict[str, set[int]]:
    """The values that each multiplexer above a signal may have."""
    if part.multiplexer_signal is None:
        return {}
    switch = message.get_signal_by_name(part.multiplexer_signal)
    return {switch.name: set(part.multiplexer_ids or ()), **_conditions(message, switch)}
