"""Lines that match a syntax, and still may not be the frame that they seem to be."""

import re

from bmsdbc.logs.fields import Groups
from bmsdbc.logs.syntaxes import FRAME_START, Syntax

_FRAME_START = re.compile(FRAME_START)
_DECIMAL_BYTES = re.compile(r"(?i)\bid\b.{3,40}?[a-z]:?((?:[ ,]+\d{1,3}){2,8})$")
_DECIMAL = "read them with --pattern and the group decimal_data"
_CUT = "the file may end in the middle of this line's last number"


def has_second_frame(match: re.Match[str]) -> bool:
    end = match.end("data")
    return end < match.endpos and bool(_FRAME_START.search(match.string, end))


class Lookalikes:
    """Bytes that are not padded can be cut off, or be decimal, and keep their form. Other lines may give that away."""

    def __init__(self) -> None:
        self._sizes: dict[str | None, int] = {}
        self._decimal = False

    def refuse_decimal(self, line: str) -> None:
        """Raises ValueError for a line that no syntax reads because its bytes go up to 255."""
        if (match := _DECIMAL_BYTES.search(line)) and 99 < max(map(int, re.findall(r"\d+", match[1]))) < 256:
            self._decimal = True
            raise ValueError(f"the bytes are decimal; {_DECIMAL}")

    def weigh(self, syntax: Syntax, groups: Groups, line: str, ended: bool) -> None:
        """Raises ValueError if the frame is in doubt. `ended` is false for a last line that has no line end."""
        name, in_decimal = groups.get("id"), groups.get("decimal_id")
        words = re.findall("[0-9A-Fa-f]+", re.sub("0[xX]", " ", groups["data"] or ""))
        if not ended:
            if not words and name and line.endswith(name):
                raise ValueError(_CUT)
            if in_decimal and line.endswith(in_decimal) and int(in_decimal.rstrip("xX")) < 0x100:
                raise ValueError(_CUT)  # too low for a battery's frame
            if syntax.data == "loose" and words and len(words[-1]) == 1 and line.endswith(words[-1]):
                padded = any(len(word) == 2 and word[0] == "0" for word in words)
                if padded or len(words) < self._sizes.get(name, 0):
                    raise ValueError(_CUT)
        if syntax.data == "loose":
            if self._decimal and re.fullmatch(r"[\d ,]*\d\d[\d ,]*", groups["data"] or ""):
                raise ValueError(f"the bytes may be decimal, like those above; if so, {_DECIMAL}")
            if len(self._sizes) < 1000:
                self._sizes[name] = len(words)
