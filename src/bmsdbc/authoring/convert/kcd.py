"""KCD. cantools writes it, and what Kayak's schema forbids is taken out or put in order."""

import copy
import re
from collections import OrderedDict
from xml.etree import ElementTree

from cantools.database import can as cantools_can

from bmsdbc.authoring.convert.losses import Losses, attribute_meanings, leave_out, parts_of, respell
from bmsdbc.frame import MAX_STANDARD_ID
from bmsdbc.protocol.model import Definition

_NAMESPACE = "http://kayak.2codeornot2code.org/1.0"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# These four are the schema's.
_LENGTHS = {*range(9), 12, 16, 20, 24, 32, 48, 64}
_BITRATES = range(5000, 1_000_001)
_LONGEST_INTERVAL = 60_000
_CHILDREN = {
    "Message": ["Notes", "Producer", "Multiplex", "Signal"],
    "Multiplex": ["MuxGroup", "Notes", "Value", "LabelSet"],
}


def fit(definition: Definition, database: cantools_can.Database, losses: Losses) -> None:
    losses.add("KCD has no place for", *attribute_meanings(definition))
    if definition.comment:
        losses.add("KCD has no place for", "the file's comment")
    if definition.bitrate and definition.bitrate not in _BITRATES:
        losses.add("KCD has no place for", f"a bit rate of {definition.bitrate}")
    leave_out(database, losses, "KCD has no floats of 16 bits", lambda _, part: part.is_float and part.length == 16)
    leave_out(database, losses, "KCD has no pages within a page", _is_nested)
    respell(database, losses, "XML has no control characters", _for_xml)
    for place, part in parts_of(database):
        if part.choices and min(part.choices) < 0:
            losses.add("KCD has no labels of negative values", place)
            part.conversion.choices = OrderedDict((raw, label) for raw, label in part.choices.items() if raw >= 0)
    for message in database.messages:
        if message.length not in _LENGTHS:
            losses.add("Kayak's schema refuses a length that no CAN frame has", message.name)
        if message.cycle_time and not 0 < message.cycle_time <= _LONGEST_INTERVAL:
            losses.add("KCD has no cycle time above a minute", message.name)
            message.cycle_time = None
        elif message.cycle_time:
            message.cycle_time = round(message.cycle_time)
        _repeat_on_each_page(message)


def _for_xml(text: str) -> str:
    return _NOT_XML.sub(" ", text)


def _is_nested(message: cantools_can.Message, part: cantools_can.Signal) -> bool:
    above = part.multiplexer_signal
    return above is not None and message.get_signal_by_name(above).multiplexer_signal is not None


def _repeat_on_each_page(message: cantools_can.Message) -> None:
    """A page lists all of its signals. A multiplexer that has no page is a plain signal."""
    switches = {part.multiplexer_signal for part in message.signals}
    parts = []
    for part in message.signals:
        part.is_multiplexer = part.name in switches
        if not part.multiplexer_ids:
            parts.append(part)
        for page in sorted(part.multiplexer_ids or ()):
            parts.append(copy.copy(part))
            parts[-1].multiplexer_ids = [page]
    message.signals[:] = parts


def render(database: cantools_can.Database, losses: Losses) -> str:
    root = ElementTree.fromstring(_for_xml(database.as_kcd_string()))
    root.attrib = {"xmlns": _NAMESPACE}
    for element in root.iter():
        element.tag = element.tag.removeprefix(f"{{{_NAMESPACE}}}")
    for element in list(root.iter()):
        if order := _CHILDREN.get(element.tag):
            element[:] = [child for tag in order for child in element.findall(tag)]
        if element.tag == "Bus" and (bitrate := database.buses[0].baudrate or 0) in _BITRATES:
            element.set("baudrate", str(bitrate))
    for element, message in zip(root.iter("Message"), database.messages, strict=True):
        if message.is_extended_frame and message.frame_id <= MAX_STANDARD_ID:
            element.set("id", f"0x{message.frame_id:08X}")  # an 11-bit twin must not have the same text
        if message.is_fd or message.length > 8:
            element.set("fd", "true")
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode").encode("ascii", "xmlcharrefreplace").decode() + "\n"
