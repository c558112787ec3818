"""Rules on the definitions of messages and signals."""

import keyword
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from bmsdbc.authoring.lint.statements import Complaint, Convention, DbcText
from bmsdbc.frame import EXTENDED_FLAG, MAX_EXTENDED_ID, MAX_STANDARD_ID

MAX_NAME = 32
"""Vector's limit. A longer name is cut, and stands whole in an attribute."""


def identifiers(file: DbcText) -> Iterator[Complaint]:
    seen: dict[int, tuple[int, int]] = {}
    for line, message in file.messages:
        number = int(message["id"])
        if MAX_STANDARD_ID < number < EXTENDED_FLAG:
            yield line.number, f"a 29-bit ID lacks its flag; write {number + EXTENDED_FLAG} wherever it is named"
        first, where = seen.setdefault(number & MAX_EXTENDED_ID, (number, line.number))
        if first != number:
            yield line.number, f"SavvyCAN cannot tell this ID from that of line {where}; put one in a file of its own"
        if int(message["length"]) > 8:
            yield line.number, "BUSMASTER does not support a message of more than 8 bytes; shorten it"


def names(file: DbcText) -> Iterator[Complaint]:
    seen: dict[tuple[int | None, str], int] = {}
    for line, scope, match in [*((line, None, match) for line, match in file.messages), *file.signals]:
        name = match["name"]
        where = seen.setdefault((scope, name.lower()), line.number)
        if where != line.number:
            yield line.number, f"line {where} has the name {name} too, and SavvyCAN ignores case; rename one"
        if len(name) > MAX_NAME:
            yield Convention(
                line.number, f"{name} has {len(name)} characters, and the format allows {MAX_NAME}; shorten it"
            )
        if keyword.iskeyword(name) or not name.isidentifier():
            yield Convention(line.number, f"{name} cannot be a name in Python; rename it")


def nodes(file: DbcText) -> Iterator[Complaint]:
    known = {"Vector__XXX", *(name for line in file.of("BU_") for name in line.text.partition(":")[2].split())}
    users = [(line, match["sender"]) for line, match in file.messages]
    for line, text in users + [(line, match["receivers"]) for line, _, match in file.signals]:
        for name in set(re.findall(r"\w+", text)) - known:
            yield Convention(line.number, f"there is no node {name}; add it to BU_:")


def types(file: DbcText) -> Iterator[Complaint]:
    for line, _, signal in file.signals:
        if int(signal["bits"]) > 53:
            yield line.number, "SavvyCAN loses digits beyond 53 bits; split it, a text into 8-bit signals"
        if signal["order"] not in "01":
            yield line.number, f"@{signal['order']} is SavvyCAN's private type; use @1 or @0"
        if signal["bits"] == "1" and signal["sign"] == "-":
            yield Convention(line.number, "a signed bit is 0 or -1; make it unsigned with +")
        if re.search('[,"]', signal["unit"]):
            yield line.number, "BUSMASTER damages a unit with a comma or a quote; remove it"
    for line in file.of("SIG_VALTYPE_"):
        yield line.number, "SavvyCAN misreads floats; use a scaled integer if the protocol is yours to define"


def pages(file: DbcText) -> Iterator[Complaint]:
    switches = Counter(message_id for _, message_id, signal in file.signals if signal["page"].endswith("M"))
    ranged = {tuple(re.findall(r"\w+", line.text)[1:3]) for line in file.of("SG_MUL_VAL_")}
    for line, message_id, signal in file.signals:
        if (
            signal["page"].startswith("m")
            and switches[message_id] != 1
            and (str(message_id), signal["name"]) not in ranged
        ):
            fix = "name it with SG_MUL_VAL_" if switches[message_id] else "mark one signal M"
            yield line.number, f"nothing says which multiplexer selects {signal['name']}, so it is always read; {fix}"


def scales(file: DbcText) -> Iterator[Complaint]:
    for line, _, signal in file.signals:
        factor, offset = Decimal(signal["factor"]), Decimal(signal["offset"])
        if not factor:
            yield line.number, "a factor of 0 makes every value the same; use 1 for none"
        if any(len(value.normalize().as_tuple().digits) > 6 for value in (factor, offset)):
            yield line.number, "BUSMASTER keeps 6 significant digits of a factor or offset; round it"
        if factor == int(factor) and offset != int(offset):
            yield line.number, "with a whole factor SavvyCAN cuts off the offset's fraction; use a whole offset"


def raw_range(signal: re.Match[str]) -> tuple[int, int]:
    bits = min(int(signal["bits"]), 512)  # no frame holds more
    low = -((1 << bits) // 2) if signal["sign"] == "-" else 0
    return low, low + (1 << bits) - 1


def ranges(file: DbcText) -> Iterator[Complaint]:
    floats = {tuple(re.findall(r"\w+", line.text)[1:3]) for line in file.of("SIG_VALTYPE_")}
    for line, message_id, signal in file.signals:
        if int(signal["bits"]) > 64:  # a run of bytes, for which a range means nothing
            continue
        low, high, factor, offset = (float(signal[name]) for name in ("low", "high", "factor", "offset"))
        least, most = sorted(raw * factor + offset for raw in raw_range(signal))
        fitting, slack = f"[{least:.10g}|{most:.10g}]", abs(factor) / 1000
        if low == high == 0:
            yield Convention(line.number, f"BUSMASTER resets the range [0|0]; give a real one, within {fitting}")
        elif (low < least - slack or high > most + slack) and (str(message_id), signal["name"]) not in floats:
            yield Convention(line.number, f"the range is wider than the bits; keep it within {fitting}")


RULES = [identifiers, names, nodes, types, pages, scales, ranges]
