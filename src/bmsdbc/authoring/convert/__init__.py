"""Copies of a protocol for other tools. They match IDs exactly, so a copy has one message for each address.

A format is a module with two functions: `fit` cuts cantools' database down to what the format can say, and `render`
writes it. Both tell `Losses` of all that the copy, or the tool that reads it, will not have.
"""

import copy
import re
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from cantools.database import can as cantools_can
from cantools.database.can.formats.dbc import DbcSpecifics

from bmsdbc.authoring.convert import dbc, dbf, kcd
from bmsdbc.authoring.convert.losses import Losses
from bmsdbc.authoring.lint.messages import MAX_NAME
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.encode import check_addresses
from bmsdbc.protocol.model import Address, Definition, Message, address_text
from bmsdbc.protocol.repair import unused_name

FORMATS = {".dbc": (dbc.fit, dbc.render), ".kcd": (kcd.fit, kcd.render), ".dbf": (dbf.fit, dbf.render)}

_NOT_COPIED = re.compile(
    "(Sub)?[aA]ddress(Field|Step|First|Last|UsualFirst|UsualLast)|ReplyTo|ReplyWhen|PollEvery|Required|Example"
)
"""These would be false of a message at one address."""
_T = TypeVar("_T")


@dataclass(frozen=True)
class Converted:
    text: str
    message_count: int
    losses: list[str]


def convert(definition: Definition, suffix: str, chosen: Mapping[str, list[int]] | None = None) -> Converted:
    """The protocol at the addresses chosen. A field that is not chosen takes its usual range."""
    check_addresses(definition, chosen or {})
    fit, render = FORMATS[suffix]
    losses = Losses()
    database = copy.deepcopy(definition.source)
    bus_name = database.buses[0].name if database.buses else ""
    database.buses[:] = [cantools_can.Bus(bus_name, definition.comment or None, definition.bitrate or None)]
    models = dict(zip(database.messages, definition.messages.values(), strict=True))
    fit(definition, database, losses)
    messages = _written_out({source: models[source] for source in database.messages}, chosen or {}, losses)
    specifics = _kept(database.dbc) if definition.address_fields else database.dbc
    for message in messages if definition.address_fields else ():
        message.dbc = _kept(message.dbc)
    placed = cantools_can.Database(messages, database.nodes, database.buses, database.version, specifics, strict=False)
    return Converted(render(placed, losses), len(messages), losses.sentences())


def _written_out(
    models: Mapping[cantools_can.Message, Message], chosen: Mapping[str, list[int]], losses: Losses
) -> list[cantools_can.Message]:
    messages: dict[FrameKey, cantools_can.Message] = {}
    names: set[str] = set()
    for source, message in models.items():
        usual = {f.name: list(range(f.usual_first, f.usual_last + 1)) for f in message.address_fields}
        for address in message.addresses({**usual, **chosen}):
            placed, key = _at(source, message, address), message.key_at(address)
            if placed.name in names:  # two long names that were cut to the same start
                placed.name = unused_name(f"{source.name[: MAX_NAME - 9]}_{placed.frame_id:X}", names)
            if key in messages:
                losses.add("left out, as a later message has the same ID", messages[key].name)
            messages[key] = placed
            names.add(placed.name)
    return list(messages.values())


def _at(source: cantools_can.Message, message: Message, address: Address) -> cantools_can.Message:
    placed = copy.copy(source)
    placed.frame_id, placed.is_extended_frame = message.key_at(address)
    if address:
        suffix = "".join(f"_{name[0]}{value}" for name, value in address.items())
        placed.name = source.name[: MAX_NAME - len(suffix)] + suffix
        placed.comment = f"{address_text(address)}: {source.comment or ''}".rstrip(": ")
    return placed


def _kept(specifics: DbcSpecifics | None) -> DbcSpecifics | None:
    def kept(items: Mapping[str, _T]) -> OrderedDict[str, _T]:
        return OrderedDict((name, item) for name, item in items.items() if not _NOT_COPIED.fullmatch(name))

    return specifics and DbcSpecifics(
        attributes=kept(specifics.attributes), attribute_definitions=kept(specifics.attribute_definitions)
    )
