"""Copies of a protocol for tools that match IDs exactly: one message for each address."""

import copy
import re
from collections import OrderedDict
from collections.abc import Mapping
from typing import TypeVar
from xml.etree import ElementTree

from cantools.database import can as cantools_can
from cantools.database.can.formats.dbc import DbcSpecifics

from bmsdbc.protocol.encode import check_addresses
from bmsdbc.protocol.model import Address, Definition, Message, address_text

MAX_NAME = 32
_KCD = "http://kayak.2codeornot2code.org/1.0"
_NOT_COPIED = re.compile("(Sub)?[aA]ddress(Field|Step|First|Last|UsualLast)|ReplyTo|ReplyWhen|Required|Example")
_T = TypeVar("_T")


def written_out(definition: Definition, chosen: Mapping[str, list[int]] | None = None) -> cantools_can.Database:
    """The protocol at the addresses chosen. A field that is not chosen takes its usual range."""
    check_addresses(definition, chosen or {})
    messages: dict[str, cantools_can.Message] = {}
    for message in definition.messages.values():
        usual = {f.name: list(range(f.first, f.usual_last + 1)) for f in message.address_fields}
        for address in message.addresses({**usual, **(chosen or {})}):
            placed = _at(message, address)
            if placed.name in messages:  # two long names that were cut to the same start
                placed.name = f"{message.name[: MAX_NAME - 9]}_{placed.frame_id:X}"
            messages[placed.name] = placed
    source = definition.source
    return cantools_can.Database(list(messages.values()), source.nodes, source.buses, source.version, _kept(source.dbc))


def _at(message: Message, address: Address) -> cantools_can.Message:
    placed = copy.copy(message.source)
    placed.frame_id, placed.is_extended_frame = message.key_at(address)
    placed.dbc = _kept(placed.dbc)
    if address:
        suffix = "".join(f"_{name[0]}{value}" for name, value in address.items())
        placed.name = message.name[: MAX_NAME - len(suffix)] + suffix
        placed.comment = f"{address_text(address)}: {message.comment}".rstrip(": ")
    return placed


def _kept(dbc: DbcSpecifics | None) -> DbcSpecifics | None:
    def kept(items: Mapping[str, _T]) -> OrderedDict[str, _T]:
        return OrderedDict((name, item) for name, item in items.items() if not _NOT_COPIED.fullmatch(name))

    return dbc and DbcSpecifics(attributes=kept(dbc.attributes), attribute_definitions=kept(dbc.attribute_definitions))


def as_dbc(database: cantools_can.Database) -> str:
    """cantools writes it; its CRLF and its trailing blanks are what BUSMASTER cannot take."""
    lines = database.as_dbc_string(sort_signals=None, sort_attribute_signals=None).splitlines()
    return re.sub("\n{3,}", "\n\n", "\n".join(line.rstrip() for line in lines).rstrip() + "\n")


def as_kcd(database: cantools_can.Database, bitrate: int) -> str:
    """cantools writes it; the bit rate is added, and what the KCD schema forbids is taken out."""
    root = ElementTree.fromstring(database.as_kcd_string())
    root.attrib = {"xmlns": _KCD}
    for element in root.iter():
        element.tag = element.tag.removeprefix(f"{{{_KCD}}}")
    for element in list(root.iter()):
        if element.tag == "Bus" and bitrate:
            element.set("baudrate", str(bitrate))
        elif element.tag == "Multiplex":
            order = ["MuxGroup", "Notes", "Value", "LabelSet"]
            element[:] = sorted((c for c in element if c.tag in order), key=lambda child: order.index(child.tag))
        elif element.tag == "LabelSet":
            element[:] = [label for label in element if not label.get("value", "").startswith("-")]
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode").encode("ascii", "xmlcharrefreplace").decode() + "\n"
