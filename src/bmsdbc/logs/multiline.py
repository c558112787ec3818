"""A frame on two or three lines, as Arduino sketches print it: the ID, perhaps the length, and the bytes."""

import re

from bmsdbc.logs.shapes.tokens import BYTE, FLAGS, HEX, ID_LABEL, PACKED

_STAMP = r"(?:[\[(]?[\d:]{8}[.\d]*[\])]? *-?>? *)?"  # a serial monitor puts it before every line
_LENGTH = r"(?:and |data ?|packet )?(?:dlc|len|length|size)\W{0,8}[1-9]\d?(?: bytes?)?"
_LABEL = r"(?:data|bytes?|buf(?:fer)?|payload)(?: bytes| ?\(hex\))?"
_FLAGS = r"(?:\W+(?:std|standard|ext|extended|ide|rtr)\b(?:\W+(?:[01]|false|true)\b)?)*"
_ID = rf"{ID_LABEL}(?:0x)?{HEX}{{2,10}}"
_FIRST = re.compile(rf"{_ID}{_FLAGS}(?:\W+{_LENGTH}{_FLAGS})?(?:\W+{_LABEL})?[\s,:=)]*$", FLAGS)
_MIDDLE = re.compile(rf"{_STAMP}\s*({_LENGTH}(?:\W+{_LABEL})?)[\s,:]*", FLAGS)
_LAST = re.compile(
    rf"{_STAMP}\s*((?:{_LENGTH}\W+)?(?:{_LABEL})?[\s:=]*+\[?(?:(?:(?:\d = )?{BYTE}[\s,]*+)++|{PACKED})\]?)\s*", FLAGS
)
_REACH = 6  # lines; a forum may put an empty one behind each


def begins(line: str) -> bool:
    """Whether the line names an ID, and ends without its bytes."""
    return "id" in line.lower() and bool(_FIRST.search(line[-200:]))


def join(lines: list[str], n: int) -> bool:
    """Move the rest of the frame into the line at `n`, if it follows. False if the lines end before that shows."""
    ahead = [index for index in range(n + 1, min(n + 1 + _REACH, len(lines))) if lines[index].strip()]
    middle = _MIDDLE.fullmatch(lines[ahead[0]]) if ahead else None
    rest = [_LAST.fullmatch(lines[index]) for index in ahead[bool(middle) :][:2]]
    if rest and rest[0] and not any(rest[1:]):  # bytes that go on in another line are not understood
        data = re.sub(r"(?i)^byte\b", "data", re.sub(r"\d = ", "", rest[0][1]))  # ESP32's example has `Byte: 0 = 14,`
        lines[n] = " ".join([lines[n].rstrip(), *([middle[1]] if middle else []), data])
        lines[n + 1 : ahead[bool(middle)] + 1] = [""] * (ahead[bool(middle)] - n)
    return bool(rest) or n + _REACH < len(lines)
