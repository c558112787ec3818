"""Our DBC attributes: which there are, and reading them. dbc/README.md describes each."""

import re
from dataclasses import dataclass

from cantools.database.can.formats.dbc import DbcSpecifics

FORMAT_VERSION = 1

_NAME = r"[A-Za-z_]\w*"
_RAW = r"0[xX][0-9A-Fa-f]+|0|[1-9]\d*"
_BASIS = "documented|corrected|inferred|observed|single_source|disputed"


@dataclass(frozen=True)
class Attribute:
    scope: str
    """`BO_`, `SG_`, or empty for the file."""
    default: int | str
    pattern: str = r"\d+"
    expected: str = "a whole number from 0"

    def complaint(self, name: str, value: object) -> str | None:
        """What is wrong with a value, if anything."""
        if value == "" or re.fullmatch(self.pattern, str(value)):
            return None
        return f"{name} is {value!r}; it must be {self.expected}"


def _word(scope: str, default: str, choices: str) -> Attribute:
    return Attribute(scope, default, choices, f"one of {choices.replace('|', ', ')}")


def _several(pattern: str) -> str:
    """SavvyCAN keeps only single words, so the items of a list are joined by underscores."""
    return f"({pattern})(_({pattern}))*"


ATTRIBUTES = {
    "BmsdbcFormat": Attribute("", FORMAT_VERSION),
    "Baudrate": Attribute("", 0),
    "TieRank": Attribute("", 100),
    "OverloadPercent": Attribute("", 10),
    "OverloadTime": Attribute("", 30000),
    "Role": _word("BO_", "status", "status|event|query|keepalive|heartbeat|control|upgrade"),
    "Required": _word("BO_", "0", "0|1"),
    "Timeout": Attribute("BO_", 0),
    "ReplyTo": Attribute("BO_", "", _NAME, "the name of a message"),
    "ReplyWhen": Attribute("BO_", "", _NAME, "a label of the query"),
    "PollInterval": Attribute("BO_", 0),
    "PollEvery": Attribute("BO_", 0),
    "CommandPages": Attribute("BO_", "", _several(_RAW), "values of the multiplexer such as 2_3"),
    "Family": _word("BO_", "", "link|modules|inverter"),
    **{f"{kind}Field": Attribute("BO_", "", _NAME, "a name") for kind in ("Address", "Subaddress")},
    **{
        kind + part: Attribute("BO_", 0)
        for kind in ("Address", "Subaddress")
        for part in ("Step", "First", "Last", "UsualFirst", "UsualLast")
    },
    "AllOnesUnsupported": _word("BO_", "0", "0|1"),
    "PadFrom": Attribute("BO_", 0),
    "TextAlternative": Attribute("BO_", "", _NAME, "a name"),
    "Example": Attribute("BO_", "", _several("([0-9A-Fa-f]{2})+"), "bytes in hex, without blanks"),
    "MessageBasis": _word("BO_", "documented", _BASIS),
    "TextField": Attribute("SG_", "", _NAME, "a name"),
    "Constant": Attribute("SG_", "", _RAW, "a raw value such as 0x50"),
    "NotSupported": Attribute("SG_", "", _several(_RAW), "a raw value such as 0xFFFF"),
    "ZeroUnfilled": _word("SG_", "0", "0|1"),
    "Uncertain": Attribute("SG_", "", _NAME, "a reason, with underscores for blanks"),
    "PayloadAddress": Attribute("SG_", "", _NAME, "a name"),
    "PositiveCurrent": _word("SG_", "", "charging|discharging|probably_charging|probably_discharging|unknown"),
    "EitherSign": _word("SG_", "0", "0|1"),
    "VersionDigits": Attribute("SG_", "", "[1-9](_[1-9])+", "digit counts such as 1_1_3"),
    "Severity": _word("SG_", "", "error|warning|info"),
    "SignalBasis": _word("SG_", "", _BASIS),
}


class Attributes:
    """The attributes of one object: its own values, else the file's defaults, else ours."""

    def __init__(self, owner: str, own: DbcSpecifics | None, defaults: dict[str, object]) -> None:
        self._owner = owner
        self._values = defaults | {name: item.value for name, item in own.attributes.items()} if own else defaults

    def text(self, name: str) -> str:
        attribute, value = ATTRIBUTES[name], self._values.get(name, "")
        if value == "":
            return str(attribute.default)
        if complaint := attribute.complaint(name, value):
            raise ValueError(f"{self._owner}: {complaint}")
        return str(value)

    def number(self, name: str) -> int:
        return int(self.text(name))

    def items(self, name: str) -> list[str]:
        return [item for item in self.text(name).split("_") if item]

    def seconds(self, name: str) -> float:
        return self.number(name) / 1000


def file_defaults(dbc: DbcSpecifics | None) -> dict[str, object]:
    definitions = dbc.attribute_definitions if dbc else {}
    return {name: item.default_value for name, item in definitions.items() if item.default_value is not None}
