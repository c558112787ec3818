"""The pieces of a frame's line, as regular expressions."""

import re
from functools import cache

FLAGS = re.IGNORECASE | re.ASCII
REACH = 200
"""No logger puts more characters before a frame's ID, or between that and the bytes."""

HEX = r"[\da-f]"
ANYTHING = rf".{{0,{REACH}}}?"
NUMBER = r"(?:\d\w*+(?:[.:/-]\d\w*+|,\d++(?=[;\t]))*+|[a-f]+\d\w*+)"  # 12, 0x1F, 10:00:01.5, 12,5; and a3
TRUTH = r"(?:true|false|yes|no)\b"

# ID: CANId= can_id: "id": eID: Identifier (hex):
ID_LABEL = (
    r"(?<![a-z])(?:can|msg|message|frame|packet|arb[a-z]*|std|ext|cob|[rt]x|[sex])?_?id(?:ent[a-z]*)?"
    r"(?:\W{0,2}hex)?\W{0,16}"
)
NAMED_LENGTH = re.compile(r"(?<![a-z])(?:[a-z_]*(?:len|length|size)|dlc?|l)\W{0,8}(\d{1,2})\b", FLAGS)

# Directions, frame types and channels change from line to line, and do not make another shape.
MARKER = (
    r"\b(?:[rt]x\d?|[erstx]|std|standard|ext|extended|xtd|[se]ff|ide|rtr|remote|(?:data )?frame|"
    r"received?|recv|sen[dt]|transmit|in|out|(?:v|sl)?can\d*)\b"
)
MARKERS = rf"(?:{MARKER}\W*){{0,6}}"
LINE_START = rf"\W*{MARKERS}"

BYTE = rf"(?:0x{HEX}{{1,2}}|\d{{3}}|{HEX}{{1,2}}h?)\b"  # 0x88, 136, 88, A, 88h
PACKED = rf"(?:0x)?(?:{HEX}{{2}}){{2,64}}\b"  # 881364
BYTE_LABEL = r"[\s,;]+(?:db?|b|byte|data) ?\[?\d\]?\s*[:=]\s*"  # D0:88 D1:13
JOINTS = (":", r"\.", r"\-")
"""Separators of bytes that also join the parts of readings, times and dates."""

_WHOLE = r"(?![.:/-]\d)"  # not the start of 12.5 or 10:00
_TOKEN = re.compile(rf"(?P<markers>(?:{MARKER}\W*)+)|(?P<number>{NUMBER})|(?P<truth>{TRUTH})|(?P<word>\w+)|\S", FLAGS)


@cache
def byte_run(separator: str) -> re.Pattern[str]:
    """All the bytes that there are, but not the start of a number such as 12.5."""
    if not separator:
        return re.compile(f"(?:{PACKED}|{BYTE}){_WHOLE}", FLAGS)
    byte = BYTE if separator in JOINTS else BYTE + _WHOLE
    return re.compile(f"{byte}(?:{separator}{byte})*+{_WHOLE}", FLAGS)


def without_byte_labels(data: str) -> str:
    return re.sub(BYTE_LABEL, " ", data, flags=FLAGS) if ":" in data or "=" in data else data


def with_any_digits(text: str) -> str:
    """A pattern for this text, whatever its numbers."""
    return re.sub(r"\d+", r"\\d+", re.escape(text))


def generalised(text: str, any_name: bool = False) -> str:
    """A pattern for this text, and for what the same logger writes in its place on other lines."""
    forms = {"markers": MARKERS, "number": NUMBER, "truth": r"\w++"}
    if any_name:
        forms["word"] = r"[a-z_]\w*+"
    parts = [forms.get(token.lastgroup or "") or with_any_digits(token[0]) for token in _TOKEN.finditer(text)]
    return r"\s*+".join(["", *parts, ""])
