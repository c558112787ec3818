"""A DBC as numbered lines. cantools forgets both the lines and the spacing, and other tools depend on the spacing."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

Complaint = tuple[int, str]
"""A line number, and `what; the fix`."""


class Convention(NamedTuple):
    """A complaint for which no tool loses or misreads a message, a value, a unit, a label or a comment."""

    line: int
    text: str


NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_MESSAGE = re.compile(r"BO_\s+(?P<id>\d{1,20})\s+(?P<name>\w+)\s*:\s*(?P<length>\d{1,9})\s*(?P<sender>\w*)")
_SIGNAL = re.compile(
    r"SG_\s+(?P<name>\w+)\s*(?P<page>\w*)\s*:\s*\d+\s*\|\s*(?P<bits>\d{1,9})\s*"
    r"@\s*(?P<order>\d)\s*(?P<sign>[-+])\s*"
    rf"\(\s*(?P<factor>{NUMBER})\s*,\s*(?P<offset>{NUMBER})\s*\)\s*\[\s*(?P<low>{NUMBER})\s*\|\s*(?P<high>{NUMBER})\s*\]"
    r'\s*"(?P<unit>.*)"\s*(?P<receivers>[\w, ]*)'
)


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    keyword: str
    """The statement's first word; `NS_ item` in that list, and `continued` within a string begun above."""


@dataclass
class DbcText:
    raw: str
    """The file's bytes, one character each."""
    lines: list[Line] = field(default_factory=list)
    messages: list[tuple[Line, re.Match[str]]] = field(default_factory=list)
    signals: list[tuple[Line, int, re.Match[str]]] = field(default_factory=list)
    """Each with the ID of its message."""

    def of(self, *keywords: str) -> Iterator[Line]:
        return (line for line in self.lines if line.keyword in keywords)


def scan(raw: str, text: str) -> DbcText:
    file = DbcText(raw)
    in_list = in_string = False
    message_id = -1
    for number, content in enumerate(text.split("\n"), 1):
        content = content.rstrip("\r")
        keyword = match[0] if (match := re.match(r"\w+|//|\S", content.strip())) else ""
        in_list = keyword == "NS_" or (in_list and bool(re.fullmatch(r"\s*\w*\s*", content)))
        if in_string:
            keyword = "continued"
        elif in_list and keyword not in ("NS_", ""):
            keyword = "NS_ item"
        if keyword != "//":
            in_string ^= content.replace('\\"', "").count('"') % 2 == 1
        line = Line(number, content, keyword)
        file.lines.append(line)
        if keyword == "BO_":
            message_id = -1
            if match := _MESSAGE.match(content.strip()):
                message_id = int(match["id"])
                file.messages.append((line, match))
        elif keyword == "SG_" and (match := _SIGNAL.match(content.strip())):
            file.signals.append((line, message_id, match))
    return file
