"""DBF, the format of BUSMASTER. canmatrix writes wrong ranges into it, so it comes from a template."""

import copy
from collections import Counter
from ctypes import c_float
from decimal import Decimal
from itertools import product
from pathlib import Path

import jinja2
from cantools.database import can as cantools_can

from bmsdbc.authoring.convert.losses import (
    PAGES_IGNORED,
    Losses,
    attribute_meanings,
    in_ascii,
    leave_out,
    make_names_plain,
    parts_of,
    respell,
)
from bmsdbc.protocol.bits import bit_mask, bit_positions, raw_limits
from bmsdbc.protocol.model import Definition
from bmsdbc.wording import counted

_LONGEST_TRIED = 32


def fit(definition: Definition, database: cantools_can.Database, losses: Losses) -> None:
    losses.add("left out of the DBF", *attribute_meanings(definition))
    if definition.comment or any(m.comment or any(part.comment for part in m.signals) for m in database.messages):
        losses.add("left out of the DBF", "comments")
    if any(message.cycle_time for message in database.messages):
        losses.add("left out of the DBF", "cycle times")
    too_long = [message for message in database.messages if message.length > 8]
    losses.add("left out, as BUSMASTER refuses a file with a message of more than 8 bytes", *(m.name for m in too_long))
    database.messages[:] = [message for message in database.messages if message not in too_long]
    leave_out(database, losses, "DBF has no floats", lambda _, part: part.is_float)
    leave_out(database, losses, "it runs past its message's end", lambda m, part: bit_mask(part) >> (8 * m.length) != 0)
    make_names_plain(database, losses)
    respell(database, losses, "DBF takes only ASCII, without commas and quotes", _field)
    if labelled := sum(bool(part.choices) for _, part in parts_of(database)):
        losses.add("BUSMASTER shows numbers, and never labels", counted(labelled, "signal"))
    for place, part in parts_of(database):
        if part.length > _LONGEST_TRIED or part.scale < 0:
            losses.add(f"a negative factor, or more than {_LONGEST_TRIED} bits, has not been tried in BUSMASTER", place)
    for message in database.messages:
        message.signals[:] = [_precise(f"{message.name}.{part.name}", part, losses) for part in message.signals]
        if message.is_multiplexed():
            losses.add(PAGES_IGNORED, message.name)
        unmarked = [part for part in message.signals if part.multiplexer_ids and not _page(message, part)]
        places = (f"{message.name}.{part.name}" for part in unmarked)
        losses.add("written without its pages, as DBF has no extended multiplexing", *places)


def _field(text: str) -> str:
    return in_ascii(text).replace(",", ";").replace('"', "'")


def _page(message: cantools_can.Message, part: cantools_can.Signal) -> str:
    """A message has one multiplexer, and a signal one page."""
    switch = next((p for p in message.signals if p.is_multiplexer and p.multiplexer_signal is None), None)
    pages = part.multiplexer_ids or []
    if switch and part.multiplexer_signal == switch.name and len(pages) == 1:
        return f"m{pages[0]}"
    return "M" if part is switch else ""


def _raw_range(part: cantools_can.Signal) -> tuple[int, int]:
    low, high = raw_limits(part)
    if part.scale and part.minimum is not None:
        factor, offset = Decimal(str(part.scale)), Decimal(str(part.offset))
        ends = ((Decimal(str(end)) - offset) / factor for end in (part.minimum, part.maximum))
        low, high = sorted(round(min(max(end, Decimal(low)), Decimal(high))) for end in ends)
    return low, high


def _error(part: cantools_can.Signal) -> float:
    """How far off BUSMASTER is at the value nearest to 0, or 0 if half a step or its six digits hide that."""
    low, high = _raw_range(part)
    raw = min(max(-part.offset / (part.scale or 1), low), high)
    true = raw * part.scale + part.offset
    error = raw * c_float(part.scale).value + c_float(part.offset).value - true
    return 0 if abs(error) <= max(abs(part.scale) / 2, abs(true) * 5e-7) else error


def _precise(place: str, part: cantools_can.Signal, losses: Losses) -> cantools_can.Signal:
    """A large offset magnifies the rounding of the factor. If the range allows, the high bytes go into the offset."""
    if not (error := _error(part)):
        return part
    why, (low, high) = "as BUSMASTER rounds factors and offsets to 32-bit floats", _raw_range(part)
    for length, signed in product(range(8, part.length, 8), (False, True)):
        short = copy.deepcopy(part)
        short.length, short.is_signed = length, signed
        short.start = bit_positions(part)[0 if part.byte_order == "little_endian" else length - 1]
        least, most = raw_limits(short)
        dropped = (low - least) // 2**length * 2**length
        short.offset = float(Decimal(str(part.offset)) + dropped * Decimal(str(part.scale)))
        if high - dropped <= most and not (part.choices or part.is_multiplexer or _error(short)):
            losses.add(f"cut to its low bytes, {why}; it is right only within its range", place)
            return short
    losses.add(f"shown wrong, {why}", f"{place} by {error:+.2g} {part.unit or ''}".rstrip())
    return part


def _row(message: cantools_can.Message, part: cantools_can.Signal) -> dict[str, object]:
    """The fields of a signal that DBF gives otherwise than DBC."""
    byte, bit = divmod(bit_positions(part)[0], 8)
    low, high = _raw_range(part)
    return {
        "byte": byte + 1,  # the one with the least significant bit, counted from 1
        "bit": bit,
        "type": "I" if part.is_signed else "B" if part.length == 1 else "U",
        "raw_minimum": low,
        "raw_maximum": high,
        "offset": f"{Decimal(str(part.offset)).normalize():f}",
        "factor": f"{Decimal(str(part.scale)).normalize():f}",
        "page": _page(message, part),
    }


def render(database: cantools_can.Database, losses: Losses) -> str:
    uses = Counter(message.frame_id for message in database.messages)
    twins = (message.name for message in database.messages if uses[message.frame_id] > 1)
    losses.add("BUSMASTER cannot tell an 11-bit ID from the same in 29 bits, and uses the later of", *twins)
    source = Path(__file__).with_name("dbf.j2").read_text(encoding="ascii")
    template: jinja2.Template = jinja2.Template(source, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return template.render(messages=database.messages, nodes=[node.name for node in database.nodes], row=_row)
