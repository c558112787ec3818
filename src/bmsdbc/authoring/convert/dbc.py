"""DBC. cantools writes it, and `lint` knows what SavvyCAN and BUSMASTER will make of it."""

import re

from cantools.database import can as cantools_can

from bmsdbc.authoring.convert.losses import PAGES_IGNORED, Losses, Named, leave_out, make_names_plain, parts_of, respell
from bmsdbc.authoring.lint import text_complaints
from bmsdbc.authoring.lint.statements import Convention
from bmsdbc.protocol.model import Definition

_PAGE_RANGES = re.compile(r"^SG_MUL_VAL_ (\d+) (\w+) \w+ (\d+)", re.MULTILINE)
_SUBJECT = re.compile(r"\s*(?:SG_|(?:BO_|VAL_|SIG_VALTYPE_|CM_ SG_) \d+) (\w+)")


def fit(definition: Definition, database: cantools_can.Database, losses: Losses) -> None:
    leave_out(database, losses, "DBC has no floats of 16 bits", lambda _, part: part.is_float and part.length == 16)
    make_names_plain(database, losses)
    respell(database, losses, "a quote or a line break would end it", _quotable)
    _make_strings_safe(database)
    for message in database.messages:
        names = {part.name for part in message.signals}
        for group in message.signal_groups or ():
            group.signal_names = [name for name in group.signal_names if name in names]
    paged = [message.name for message in database.messages if message.is_multiplexed()]
    losses.add(PAGES_IGNORED, *paged)
    losses.add("SavvyCAN's Overwrite Mode shows old values of the other pages too; leave it off for", *paged)


def _make_strings_safe(database: cantools_can.Database) -> None:
    """cantools escapes a quote only in the comment of a node, a message or a signal."""
    database.version = _escaped(database.version or "")
    bus = database.buses[0]
    database.buses[0] = cantools_can.Bus(bus.name, bus.comment and _escaped(_one_line(bus.comment)), bus.baudrate)
    owners: list[Named] = [*database.nodes, *database.messages, *(part for _, part in parts_of(database))]
    for owner in owners:
        if owner.comment:
            owner.comment = _one_line(owner.comment)
    for specifics in filter(None, [database.dbc, *(owner.dbc for owner in owners)]):
        for attribute in specifics.attributes.values():
            if isinstance(attribute.value, str):
                attribute.value = _escaped(attribute.value)
    if database.dbc:
        for kind in database.dbc.attribute_definitions.values():
            if isinstance(kind.default_value, str):
                kind.default_value = _escaped(kind.default_value)
        for table in database.dbc.value_tables.values():
            table.update({raw: _quotable(str(label)) for raw, label in table.items()})


def _one_line(comment: str) -> str:
    """SavvyCAN drops a comment of several lines, and a backslash at its end would escape the closing quote."""
    return re.sub(r"\\$", r"\\ ", " ".join(comment.split()))


def _escaped(text: str) -> str:
    return re.sub(r'\\?"', r'\\"', text)


def _quotable(text: str) -> str:
    return re.sub(r"\\$", "/", " ".join(text.splitlines())).replace('"', "'")


def render(database: cantools_can.Database, losses: Losses) -> str:
    """cantools' CRLF and its trailing blanks are what BUSMASTER cannot take."""
    written = database.as_dbc_string(sort_signals=None, sort_attribute_signals=None)
    text = "\n".join(line.rstrip() for line in _with_inner_multiplexers(written).splitlines())
    text = re.sub("\n{3,}", "\n\n", text.rstrip() + "\n")
    extended = (message.name for message in database.messages if _has_extended_multiplexing(message))
    losses.add("extended multiplexing is kept, but has not been tried in SavvyCAN", *extended)
    lines = text.split("\n")
    for complaint in sorted(text_complaints(text, text)):
        if not isinstance(complaint, Convention):
            number, said = complaint
            subject = _SUBJECT.match(lines[number - 1])
            losses.add(said.partition("; ")[0], subject[1] if subject else f"line {number}")
    return text


def _has_extended_multiplexing(message: cantools_can.Message) -> bool:
    several_pages = any(len(part.multiplexer_ids or ()) > 1 for part in message.signals)
    return several_pages or sum(part.is_multiplexer for part in message.signals) > 1


def _with_inner_multiplexers(text: str) -> str:
    """cantools marks a multiplexer within a page `M`, where the format wants `m3M`."""
    pages = {(message_id, name): page for message_id, name, page in _PAGE_RANGES.findall(text)}
    lines, message_id = [], ""
    for line in text.splitlines():
        if line.startswith("BO_ "):
            message_id = line.split()[1]
        elif (switch := re.match(r" SG_ (\w+) M ", line)) and (page := pages.get((message_id, switch[1]))):
            line = f" SG_ {switch[1]} m{page}M {line.removeprefix(switch[0])}"
        lines.append(line)
    return "\n".join(lines)
