"""What the names in a table's header mean."""

import csv
import re
from dataclasses import dataclass

from bmsdbc.logs.bases import Base
from bmsdbc.logs.stamps import UNIT_NAMES

# A name is matched in lower case, without blanks, punctuation, unit and base, and without a word such as `CAN`.
# The escapes are the Chinese of the programs that come with USB adapters.
_ROLES = {
    "id": r"(?:arb|arbitration|cob|std)?id|identifier|addr|address|identifiant|identificador|\u5e27id",
    "byte": r"(?:d|db|b|byte|data|databyte|dat)?(\d\d?)",
    "data": r"(?:raw)?(?:data|payload|bytes)(?:bytes|field|raw|data)?|raw|buffer"
    r"|daten|donn.es|datos|dati|(?:\u5e27)?\u6570\u636e",
    "length": r"(?:data|payload)?(?:len|length|size)(?:code)?|dlc?|l.nge|longueur|(?:\u6570\u636e)?\u957f\u5ea6",
    "time": r"(?:abs|absolute|rel|relative|start|system|sys|elapsed|unix|epoch|utc|local|date|rx|log|up)?"
    r"(?:time|timestamps?|ts)(?:epoch|offset|relative|scale|utc)?|t|start|elapsed|epoch|zeit(?:stempel)?|temps|.*\u65f6\u95f4.*",
    "date": r"date|datum",
    "channel": r"bus|channel|buschannel|ch|chn|chan|interface|iface|kanal|.*\u901a\u9053.*",
    "extended": r"(?:is)?(?:ext|extd|extended|xtd)(?:id|frame)?|ide|eff",
    "remote": r"(?:is)?(?:rtr|remote)(?:frame)?",
    "error": r"(?:is)?(?:er|err|error)(?:frame)?",
    "kind": r"(?:id|rtr)?(?:type|typ|format|kind)|flags?|flg|status|\u5e27(?:\u7c7b\u578b|\u683c\u5f0f)",
    "other": r"no|nr|num|number|index|line|count|counter|dir|direction|rxtx|txrx|tr|period|cycletime|delta|dt|crc",
    "remark": r"comments?|notes?|remarks?|name|ascii|text",
    "decoded": r"signal(?:name)?",
}
_PREFIX = r"(?:can|dataframe|frame|msg|message|packet){0,2}"
BLANKS = " "
_SEPARATORS = (",", ";", "\t", "|", BLANKS)
_NAMES_ID = re.compile(r"(?i)id|addr")
_NUMBER = re.compile(r"\b\d\w\w")
_MOST_COLUMNS = 200  # CAN FD has 64 bytes, and a logger may add a few values
_NAME = re.compile(
    r"(?i)(?:(?:can|frame|msg|message|arb) (?=id|type|format)|(?:system|cycle) (?=time)|time (?=stamp|scale)"
    r"|data (?=bytes|length)|byte (?=\d))?\S+(?: [(\[]\w+[)\]])?"
)
_BASES: dict[str, Base] = {"hex": "hex", "hexadecimal": "hex", "h": "hex", "dec": "decimal", "decimal": "decimal"}


@dataclass(frozen=True)
class Column:
    name: str
    role: str | None = None
    number: int = 0
    """Of a column for one byte."""
    base: Base | None = None
    unit: str | None = None


def column(name: str) -> Column:
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).lower())
    base = next((_BASES[word] for word in words if word in _BASES), None)
    unit = next((UNIT_NAMES[word] for word in words if word in UNIT_NAMES), None)
    bare = "".join(word for word in words if word not in _BASES and word not in UNIT_NAMES)
    if not bare:  # `millis` and `hex` are whole names
        return Column(name, "time" if unit is not None else "data" if base == "hex" else None, 0, base, unit)
    for role, pattern in _ROLES.items():
        if match := re.fullmatch(f"{_PREFIX}(?:{pattern})", bare):
            return Column(name, role, int(match[1]) if role == "byte" else 0, base, unit)
    return Column(name)


def header(line: str) -> tuple[str, list[Column]] | None:
    """The separator and the columns, if the line is the header of a table of frames."""
    if _NUMBER.search(line) or not _NAMES_ID.search(line):
        return None
    for separator in _SEPARATORS:
        names = _NAME.findall(line) if separator == BLANKS else cells(line, separator)
        columns = [column(name) for name in names[:_MOST_COLUMNS]]
        roles = [column.role for column in columns]
        numbers = sorted(column.number for column in columns if column.role == "byte")
        has_bytes = bool(numbers) and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[-1] + 1))
        is_prose = separator == BLANKS and (roles.count(None) >= len(roles) / 3 or re.search("[:=]", line))
        if "id" in roles and (has_bytes or "data" in roles) and "decoded" not in roles and not is_prose:
            return separator, columns
    return None


def cells(line: str, separator: str) -> list[str]:
    """Without their quotes, and without the = or ' that keeps a spreadsheet from taking them for numbers."""
    found = (
        next(csv.reader([line.replace("\r", " ")], delimiter=separator, skipinitialspace=True))
        if '"' in line
        else line.split(separator)
    )
    return [cell.strip().lstrip("=").strip("\"'").strip() for cell in found]
