"""All that a protocol's reference page says, as plain text for the template to lay out."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from bmsdbc.errors import EncodeError
from bmsdbc.frame import frame_text, id_text
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.encode import encode
from bmsdbc.protocol.model import Definition, Message, Signal
from bmsdbc.wording import listed
from codegen import layout

BASES = {
    "corrected": "departs from the vendor's document, which other sources show to be wrong",
    "inferred": "is reasoned out, or taken from a sister protocol",
    "observed": "is in no vendor document at hand, but was seen in captures or in several implementations",
    "single_source": "is known from one source that is not the vendor",
    "disputed": "is one of several readings on which sources disagree",
}
_ROLES = {
    "event": "while something is on",
    "control": "as a command",
    "upgrade": "in an upgrade",
    "query": "as a query",
}


@dataclass(frozen=True)
class Row:
    name: str
    position: str
    type: str
    factor: str
    offset: str
    range: str
    unit: str
    basis: str
    meaning: str


@dataclass(frozen=True)
class Section:
    id: str
    name: str
    anchor: str
    sender: str
    length: int
    when: str
    required: bool
    basis: str
    comment: str
    summary: str
    facts: list[str]
    drawings: list[str]
    rows: list[Row]
    value_tables: list[tuple[str, str]]
    example: str


@dataclass(frozen=True)
class Page:
    name: str
    title: str
    about: str
    bus: list[tuple[str, str]]
    addressed: bool
    sections: list[Section]
    marked: list[tuple[str, str, list[tuple[Section, str]]]]
    """For each basis that occurs: its name, its meaning, and each frame with the signals that have it."""


def page(definition: Definition) -> Page:
    sections = [_section(message) for message in definition.messages.values()]
    marked = []
    for basis, meaning in BASES.items():
        word = _basis(basis)
        places = [
            (section, "the whole frame" if section.basis == word else listed(names, 4))
            for section in sections
            if (names := [row.name for row in section.rows if row.basis == word]) or section.basis == word
        ]
        marked += [(word, meaning, places)] if places else []
    about = definition.comment.partition(". ")[2]
    return Page(
        definition.name, definition.title, about, _bus(definition), bool(definition.address_fields), sections, marked
    )


def anchor(message: Message) -> str:
    return f"0x{id_text(message.id, message.extended)}-{message.name}".lower()


def frame_types(definition: Definition) -> str:
    ends = [m.key_at({f.name: f.last for f in m.address_fields})[1] for m in definition.messages.values()]
    widths = sorted({*ends, *(m.extended for m in definition.messages.values())})
    return " and ".join("29-bit" if wide else "11-bit" for wide in widths)


def current_sign(definition: Definition) -> str:
    currents = [m.signals["pack_current"] for m in definition.messages.values() if "pack_current" in m.signals]
    return currents[0].positive_current.replace("_", " ") if currents else ""


def _basis(basis: str) -> str:
    return "" if basis == "documented" else basis.replace("_", " ")


def _bus(definition: Definition) -> list[tuple[str, str]]:
    wide = [part for m in definition.messages.values() for part in m.source.signals if part.length > 8]
    orders = sorted({part.byte_order.replace("_", "-") for part in wide}, reverse=True)
    rows = [
        ("Bit rate", f"{definition.bitrate / 1000:g} kbit/s" if definition.bitrate else ""),
        ("IDs", frame_types(definition)),
        (
            "Byte order",
            orders[0] if len(orders) == 1 else "little-endian, but big-endian where marked BE" if orders else "",
        ),
        ("A positive current is", current_sign(definition)),
        ("Addresses", ", ".join(f"{f.name} {f.first}-{f.last}" for f in definition.address_fields.values())),
    ]
    return [row for row in rows if row[1]]


def _section(message: Message) -> Section:
    if message.reply_to:
        when = f"answers {message.reply_to}" + (f" ({message.reply_when})" if message.reply_when else "")
    else:
        period = f"every {message.cycle_time * 1000:g} ms" if message.cycle_time else ""
        when = " ".join(filter(None, [period, _ROLES.get(message.role)])) or "no fixed period"
    return Section(
        id=f"0x{id_text(message.id, message.extended)}",
        name=message.name,
        anchor=anchor(message),
        sender=", ".join(message.source.senders) or "not given",
        length=message.length,
        when=when,
        required=message.required,
        basis=_basis(message.basis),
        comment=message.comment,
        summary=re.split(r"(?<=\.) ", message.comment)[0],
        facts=list(_facts(message)),
        drawings=layout.drawings(message),
        rows=[_row(message, signal) for signal in message.signals.values()],
        value_tables=_value_tables(message),
        example="\n".join(_example(message, data) for data in message.examples or [_made_up(message)]),
    )


def _facts(message: Message) -> Iterator[str]:
    if fields := message.address_fields:
        base = message.id - sum(f.step * f.first for f in fields)
        terms = [f.name if f.step == 1 else f"0x{f.step:X} \u00d7 {f.name}" for f in fields]
        spans = " and ".join(f"{f.name} {f.first}-{f.last}" for f in fields)
        grows = message.key_at({f.name: f.last for f in fields})[1] and not message.extended
        yield f"ID = 0x{base:X} + {' + '.join(terms)}, for {spans}." + (" Above 0x7FF it has 29 bits." if grows else "")
    if message.timeout:
        yield f"It lapses {message.timeout:g} s after the last frame."
    if message.poll_interval:
        yield f"Queries should be at least {message.poll_interval:g} s apart."
    if message.source.is_multiplexed():
        yield "It has pages. BUSMASTER ignores multiplexing, and shows the signals of all pages in every frame."
    if commands := sorted(message.command_pages):
        yield f"A command, and so never sent by bmsdbc: page {listed(list(map(str, commands)), 16)}."
    if message.pad_from:
        yield f"A frame of {message.pad_from} bytes or more is read as if filled up with zeros."
    if message.all_ones_unsupported:
        yield 'FF bytes mean "not supported", and are decoded as null.'


def _row(message: Message, signal: Signal) -> Row:
    scaled = signal.kind == "number"
    notes = [signal.comment]
    if signal.parts and (part := signal.parts[0]).multiplexer_ids:
        notes.append(f"Only when {part.multiplexer_signal} is {', '.join(map(str, part.multiplexer_ids))}.")
    if not message.holds(signal):
        notes.append("It runs past the message's end, and is read only from longer frames.")
    if signal.positive_current:
        notes.append(f"Positive: {signal.positive_current.replace('_', ' ')}.")
    if signal.constants:
        notes.append(f"Constant: {' '.join(f'0x{raw:02X}' for raw in signal.constants.values())}.")
    if codes := [f"0x{code % (1 << signal.parts[0].length):X}" for code in signal.null_codes]:
        notes.append(f"{', '.join(codes)}: not supported.")
    if signal.uncertainty:
        notes.append(f"Marked uncertain: {signal.uncertainty}.")
    if signal.zero_unfilled:
        notes.append("Marked uncertain when its bytes are 0, as some senders do not fill them.")
    if signal.payload_address:
        notes.append(f"It says which {signal.payload_address} the frame speaks of.")
    return Row(
        name=signal.name,
        position=layout.position(signal),
        type=_type(signal),
        factor=f"{signal.factor.normalize():f}" if scaled else "",
        offset=f"{signal.offset.normalize():f}" if scaled else "",
        range=f"{signal.minimum:.10g} to {signal.maximum:.10g}" if scaled and signal.minimum is not None else "",
        unit=signal.unit,
        basis=_basis(signal.basis),
        meaning=" ".join(filter(None, notes)),
    )


def _type(signal: Signal) -> str:
    if signal.kind in ("text", "flag"):
        return signal.kind
    part = signal.parts[0]
    letter = "f" if part.is_float else "s" if part.is_signed else "u"
    return f"{letter}{part.length}" + (" BE" if part.byte_order == "big_endian" and part.length > 8 else "")


def _value_tables(message: Message) -> list[tuple[str, str]]:
    """Each table once, with the signals that share it."""
    users = defaultdict(list)
    for number, signal in enumerate(message.signals.values(), 1):
        if signal.labels:
            entries = (
                f"{raw if raw < 10 else f'0x{raw:02X}'} = {label}" for raw, label in sorted(signal.labels.items())
            )
            users[", ".join(entries)].append((number, signal.name))
    tables = []
    for table, signals in users.items():
        consecutive = signals[-1][0] - signals[0][0] + 1 == len(signals) > 2
        names = f"#{signals[0][0]} to #{signals[-1][0]}" if consecutive else ", ".join(name for _, name in signals)
        tables.append((names, table))
    return tables


def _example(message: Message, data: bytes) -> str:
    values = decode(message, data)
    shown = {name: value for name, value in values.items() if not message.signals[name].is_quiet(value)}
    width = max(map(len, shown), default=0)
    lines = [f"  {name:<{width}}  {message.signals[name].format(value)}" for name, value in shown.items()]
    if len(shown) < len(values):
        lines.append(f"  no {'other ' if any(message.signals[n].severity for n in shown) else ''}condition is active")
    return "\n".join(
        " ".join(line.splitlines()).rstrip() for line in [frame_text(message.id, message.extended, data), *lines]
    )


def _made_up(message: Message) -> bytes:
    """For a file without examples: every number in the middle of its range."""
    values = dict(decode(message, bytes(message.length)))
    for name in values:
        signal = message.signals[name]
        if signal.kind == "number" and signal.minimum is not None and signal.maximum is not None:
            values[name] = values[name] if signal.parts[0].is_multiplexer else (signal.minimum + signal.maximum) / 2
    try:
        return encode(message, values)
    except EncodeError:
        return bytes(message.length)
