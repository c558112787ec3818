"""Rules on comments, value tables and attributes."""

import difflib
import re
from collections.abc import Iterator

from bmsdbc.authoring.lint.messages import raw_range
from bmsdbc.authoring.lint.statements import Complaint, Convention, DbcText
from bmsdbc.frame import EXTENDED_FLAG, MAX_EXTENDED_ID
from bmsdbc.protocol.attributes import ATTRIBUTES

MAX_MESSAGE_COMMENT = 400
_REFERENCE = re.compile(r'\s*(?:VAL_|CM_\s+(?:BO_|SG_)|BA_\s+"\w+"\s+(?:BO_|SG_))\s+(\d{1,20})\s+([A-Za-z_]\w*)?')
_DEFINITION = re.compile(r'\s*BA_DEF_\s+(?P<scope>\w*)\s*"(?P<name>\w+)"\s+(?P<type>\w+)\s*(?P<low>[-\d.]*)')
_VALUE = re.compile(
    r'\s*BA_(?:DEF_DEF_)?\s+"(?P<name>\w+)"\s+(?:(?P<scope>BO_|SG_|BU_|EV_)\s[^"]*?\s)?(?P<value>"[^"]*"|[-+.\w]+)\s*;'
)
_SCOPES = {"": "the file", "BO_": "a message", "SG_": "a signal"}


def references(file: DbcText) -> Iterator[Complaint]:
    ids = {int(match["id"]): line.number for line, match in file.messages}
    signals = {(message_id, match["name"]) for _, message_id, match in file.signals}
    for line in file.of("VAL_", "CM_", "BA_"):
        if match := _REFERENCE.match(line.text):
            number, name = int(match[1]), match[2]
            if number not in ids:
                fix = f"write {number + EXTENDED_FLAG}" if number + EXTENDED_FLAG in ids else "correct the ID"
                yield line.number, f"there is no message {number}; {fix}"
            elif name and (number, name) not in signals:
                yield line.number, f"message {number} has no signal {name}; correct the name"
            elif line.number < ids[number]:
                yield line.number, "SavvyCAN and BUSMASTER drop what stands above its message; move it below"


def comments(file: DbcText) -> Iterator[Complaint]:
    for line in file.of("CM_"):
        if re.match(r"CM_\s+BO_", line.text) and len(line.text) > MAX_MESSAGE_COMMENT:
            yield Convention(
                line.number, "SavvyCAN prints a message's comment in every row; move details to its signals"
            )


def value_tables(file: DbcText) -> Iterator[Complaint]:
    signals = {(message_id, match["name"]): match for _, message_id, match in file.signals}
    for line in file.of("VAL_"):
        owner = _REFERENCE.match(line.text)
        if not owner or not (signal := signals.get((int(owner[1]), owner[2]))):
            continue
        entries = [(int(key), label) for key, label in re.findall(r'\s(-?\d{1,30})\s+"([^"]*)"', line.text)]
        low, high = raw_range(signal)
        if float(signal["factor"]) != 1 or float(signal["offset"]):
            yield line.number, "a value table makes SavvyCAN cut a scaled value to a whole number; use NotSupported"
        for key, _ in entries:
            if not low <= key <= high:
                yield line.number, f"{key} does not fit the signal, whose raw values are {low} to {high}; remove it"
            elif not 0 <= key <= MAX_EXTENDED_ID:
                yield line.number, f"SavvyCAN gives the label of {key} to another value; keep to 0 to {MAX_EXTENDED_ID}"
        if len(dict(entries)) < len(entries):
            yield line.number, "a value stands twice, and only one of its labels is shown; remove the other"
        elif len({label for _, label in entries}) < len(entries):
            yield Convention(line.number, "a label stands twice, so encoding is ambiguous; make each unique")


def attribute_definitions(file: DbcText) -> Iterator[Complaint]:
    with_default = {match["name"] for line in file.of("BA_DEF_DEF_") if (match := _VALUE.match(line.text))}
    for line in file.of("BA_DEF_"):
        if not (match := _DEFINITION.match(line.text)):
            continue
        name = match["name"]
        if name not in with_default:
            yield Convention(line.number, f"BUSMASTER warns about {name}, which has no default; add a BA_DEF_DEF_")
        if match["type"] not in ("INT", "STRING"):
            yield Convention(line.number, f"SavvyCAN damages {match['type']} attributes; use INT or STRING")
        if name == "matchingcriteria":
            yield line.number, "SavvyCAN's loose matching mixes up messages; remove it, and write out each address"
        if name in ATTRIBUTES and ATTRIBUTES[name].scope != match["scope"]:
            scope = ATTRIBUTES[name].scope
            yield Convention(line.number, f'{name} belongs to {_SCOPES[scope]}; write BA_DEF_ {scope} "{name}"')
        elif name not in ATTRIBUTES and (near := difflib.get_close_matches(name, ATTRIBUTES, n=1, cutoff=0.85)):
            yield Convention(line.number, f"bmsdbc ignores {name}; write {near[0]} if that is meant")


def attribute_values(file: DbcText) -> Iterator[Complaint]:
    defined = {match["name"]: match for line in file.of("BA_DEF_") if (match := _DEFINITION.match(line.text))}
    for line in file.of("BA_", "BA_DEF_DEF_"):
        if not (match := _VALUE.match(line.text)):
            continue
        name, value = match["name"], match["value"].strip('"')
        if name not in defined:
            yield line.number, f"the attribute {name} is not defined; add a BA_DEF_"
        elif line.keyword == "BA_" and (match["scope"] or "") != defined[name]["scope"]:
            yield Convention(line.number, f"{name} is defined for another kind of object and is ignored here; move it")
        if name in ATTRIBUTES and (complaint := ATTRIBUTES[name].complaint(name, value)):
            yield line.number, complaint
        elif not re.fullmatch(r"[\w#]*", value):
            yield Convention(
                line.number, f"SavvyCAN cuts or drops the value {value!r}; use one word, or a whole number from 0"
            )


RULES = [references, comments, value_tables, attribute_definitions, attribute_values]
