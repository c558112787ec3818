"""Lines that may not be the frames that they seem to be."""

import re
from collections.abc import Sequence

from bmsdbc.logs.fields import Groups, words
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.syntaxes import DESTROYED, EVENT, FRAME_START

_FRAME_START = re.compile(FRAME_START)
_CHANCE = 4  # so many IDs may each be the one before plus its length
_CUT = "the file may end in the middle of this line's last number"
_H = r"[\da-f]"
_ID = rf"(?:id\W{{0,3}}(?:0x)?{_H}{{2,8}}|0x{_H}{{3,8}}|(?<![\w.:-])(?:[0-7]{_H}{{2}}|[01]{_H}{{7}}))\b"
_BYTE = rf"\b(?:0x)?{_H}{{1,2}}\b"
_BEFORE_TEXT = re.compile(rf"((?:\b{_H}{{2}} ){{1,64}}+)( +)", re.IGNORECASE | re.ASCII)
_GAP = re.compile(r"\s\s+|\t")
_BEFORE_GAP = re.compile(rf"(?ai)(?P<bytes>(?:{_H}{{2}} ){{2,7}}{_H}{{2}})(?:{_GAP.pattern})(?=\S)")
_LAST_COLUMN = re.compile(rf"(?<=\w)(?:{_GAP.pattern})\w+$")
_GROUPED = re.compile(
    rf"(?ai)(?:{_H}{{2}} ){{4}} \S|(?:{_H}{{2}} ){{8}}\s+(?:{_H}{{2}}\b ?){{4}}"
)  # in fours or eights
_FRAME_LIKE = re.compile(
    rf"(?:\b(?:0x)?{_H}{{2}}[ ,;|\t]+){{3}}(?:0x)?{_H}{{2}}\b|data\W+{_BYTE}[ ,]+{_BYTE}"
    rf"|#{_H}{{4}}|(?:\\x{_H}{{2}}){{2}}|{_ID}\W+(?:{_H}{{8,16}}\b|{_BYTE}\W*$)"
    rf"|{_ID}.{{0,40}}?(?:{_BYTE}[ ,]+{_BYTE}|(?:data|bytes|dlc|len\w*|size)\W+{_H}+\b|\b{_H}{{16}}\b)",
    re.IGNORECASE | re.ASCII,
)


def looks_like_frame(line: str) -> bool:
    return bool(_FRAME_LIKE.search(line))


def holds_bytes(line: str) -> bool:
    return bool(re.search(r"(?:\b[0-9A-F]{2}[ ,;]+){4}|#[0-9A-F]{4}", line)) and not EVENT.match(line)


def known_cause(line: str) -> str | None:
    """What a program has done to a line that can no longer be read."""
    if number := re.search(rf"(?:^(?![\d.,]+E\+1)|[,;\t])({DESTROYED})(?:[,;\t]|$)", line):
        # One that begins the line and has ten digits or more was a time.
        return f"a spreadsheet turned a hex field into the number {number[1]}; use the original file"
    if re.match(r"[-\d.,]+\s+\d+\s+\w*[G-WYZg-wyz_]\w*\s+(?i:rx|tx)\s+[dD]\s", line):
        return "a name stands in place of the ID; export the log with numeric IDs"
    return None


def has_second_frame(match: re.Match[str]) -> bool:
    end = match.end("data")
    return end < match.endpos and bool(_FRAME_START.search(match.string, end))


def without_text_column(line: str) -> str:
    """Some sniffers end a line with its bytes as text, which could pass for more bytes."""
    for run in _BEFORE_TEXT.finditer(line):
        text = "".join(chr(byte) if 32 < byte < 127 else "." for byte in bytes.fromhex(run[1]))
        rest = line[run.end() :].replace(" ", ".")
        could_be_byte = len(run[2] + rest) <= 2  # `41  A` is two bytes in a column
        if rest and not could_be_byte and text.rstrip(".").endswith(rest.rstrip(".")):
            return line[: run.end(1)].rstrip()
    return line


def shows_column_gap(text: str) -> bool:
    """Whether the text begins with bytes that a wider gap parts from another column.

    Only padded bytes can show that: others are aligned with blanks, as in `88 13 64  0  A  1`.
    """
    match = _BEFORE_GAP.match(text)
    is_padded = match and any(word.startswith("0") for word in words(match["bytes"]))
    return bool(is_padded) and not _GROUPED.match(text)


def first_column(text: str) -> str:
    return _GAP.split(text, maxsplit=1)[0]


def without_last_column(data: str) -> str:
    """Only one number is taken off. A gap before more of them is more likely damage among the bytes."""
    return _LAST_COLUMN.sub("", data)


def is_dump(ids: Sequence[str], sizes: Sequence[int]) -> bool:
    """In a dump each address is the one before plus its bytes. IDs can be so by chance, but not at round numbers."""
    highest = max("".join(ids), default="0")
    for base in (16, 10, 8) if highest < "8" else (16, 10) if highest.isdigit() else (16,):
        addresses = [int(text, base) for text in ids]
        steps = {(a, b, size) for a, b, size in zip(addresses, addresses[1:], sizes, strict=False) if a < b}
        follow = sum(b - a == size and (len(steps) > _CHANCE or a % size == 0 or b % 8 == 0) for a, b, size in steps)
        # Lines too long for CAN give away a dump that leaves bytes out.
        is_excerpt = steps and max(sizes) > 8 and all(b - a >= size for a, b, size in steps)
        if is_excerpt or (follow and follow >= len(steps) / 2):
            return True
    return False


class CutLines:
    """Bytes that are not padded can be cut off and keep their form. Other lines may give that away."""

    def __init__(self) -> None:
        self._sizes: dict[str | None, int] = {}

    def check(self, syntax: Syntax, groups: Groups, line: str, ended: bool) -> None:
        """Raises ValueError if the frame is in doubt. `ended` is false for a last line that has no line end."""
        if ended and syntax.data != "loose" and not syntax.last_first:
            return
        name, in_decimal = groups.get("id"), groups.get("decimal_id")
        found = words(groups.get("data") or "")
        if not ended:
            if not found and name and line.endswith(name):
                raise ValueError(_CUT)
            if in_decimal and line.endswith(in_decimal) and int(in_decimal.rstrip("xX")) < 0x100:
                raise ValueError(_CUT)  # too low for a battery's frame
            if syntax.data == "loose" and found and len(found[-1]) == 1 and line.endswith(found[-1]):
                padded = any(len(word) == 2 and word[0] == "0" for word in found)
                if padded or len(found) < self._sizes.get(name, 0):
                    raise ValueError(_CUT)
            if syntax.last_first and len(found) < self._sizes.get(name, 0):
                raise ValueError("the file may end in the middle of this line, whose first bytes come last")
        if len(self._sizes) < 1000:
            self._sizes[name] = len(found)
