"""A shape that was learnt from a log, and the reading of a line by it."""

import re
import shlex
from dataclasses import dataclass, field
from functools import cached_property

from bmsdbc.logs.bases import Bases
from bmsdbc.logs.fields import FD_LENGTHS, Groups, first_bytes, size_of, words
from bmsdbc.logs.lookalikes import without_last_column
from bmsdbc.logs.shapes.layout import Layout
from bmsdbc.logs.shapes.tokens import FLAGS, NAMED_LENGTH, without_byte_labels
from bmsdbc.logs.stamps import Notation, time_among
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.syntaxes import MARKED_REMARK

LEARNT = Syntax("a learnt shape", "rx id=0x356 len=6 data: 88,13,64,00,0A,01", "", data="loose")

_NOT_NO = r"(?!\W{1,4}(?:0|false|no)\b)"
_YES = r"\W{1,4}(?:1|true|yes)\b"
_EXTENDED = re.compile(
    rf"(?<![a-z])(?:ext|extended|extd|xtd|eff|x|(?:e|x|ext)_?id)\b{_NOT_NO}|(?:\bide|extended_\w+){_YES}", FLAGS
)
_REMOTE = re.compile(rf"(?<![a-z])(?:rtr|remote\w*){_YES}|remote frame", FLAGS)
_REMOTE_WORD = re.compile(rf"(?<![a-z])(?:rtr|remote)\b{_NOT_NO}", FLAGS)
_FLAG_BEHIND = re.compile(rf"\w+{_YES}|^\W*(?:ext|extended)\W*$", FLAGS)
_CHANNEL = re.compile(r"\b(?:v|sl)?can\d+\b|\b(?:bus|ch|channel)\W{0,3}(\d+)\b", FLAGS)
_END = re.compile(rf"""(?:\s?[\]}})>'"])*[;|]?{MARKED_REMARK}""")
_COLUMN = re.compile(r"""[\]})>'"]|\s*[,;|\t]|\s\s|\s\w+[=:]|\s\d+\.\d""")


@dataclass
class Shape:
    layout: Layout
    length_elsewhere: bool = False
    """It stands, with its label, before the ID or behind the bytes."""
    filled: bool = False
    """Eight bytes are printed whatever the length."""
    surplus: int = 0
    """So many numbers that look like bytes follow the bytes."""
    ends_at_gap: bool = False
    """There is no length, and behind a wider gap stands a column that looks like more bytes."""
    has_fields_behind: bool = False
    """Further fields follow the bytes."""
    padded: bool = False
    short_ids: bool = True
    """An ID may be as short as a byte."""
    times: Notation | None = None
    time_pattern: str | None = None
    """For `--pattern`, if that can read the times as they are written."""
    note: str = ""
    channels: bool = False
    length_is_ambiguous: bool = False
    is_dump: bool = False
    bases: Bases = field(default_factory=Bases)

    def match(self, line: str) -> re.Match[str] | None:
        match = self.layout.regex.match(line)
        if not match or '"signals":' in line:  # what `decode` writes as JSON shows each frame, too
            return None
        if match["data"] or self.length(match) in ("0", "00") or _REMOTE_WORD.search(line):
            return match
        return match if self.layout.up_to_length is None and _END.match(after(match)) else None

    def groups(self, match: re.Match[str]) -> Groups:
        """Raises ValueError if the line is damaged, or can be read in two ways."""
        flags = " ".join([before(match), *_FLAG_BEHIND.findall(after(match))])
        time = self.times.time(time_among(before(match), after(match))) if self.times else None
        if _REMOTE.search(flags) or (not match["data"] and _REMOTE_WORD.search(match.string)):
            return {"time": time, "remote": "r"}
        if self.length_is_ambiguous:
            raise ValueError(f"{match['length']} could be a length or a byte; {self._remedy}")
        if fault := self._fault(match):
            raise ValueError(fault)
        groups = {
            "time": time,
            "channel": channel(match) if self.channels else None,
            "id": match["id"],
            "length": self.length(match),
            "data": self.data(match),
            "extended": "x" if _EXTENDED.search(flags) or match["suffix"] in ("x", "X") else None,
        }
        return self.bases.applied(groups, self._remedy)

    def is_readable(self, match: re.Match[str]) -> bool:
        """Sound, and with no byte such as 881 among others in hex."""
        is_decimal = self.bases.likely_decimal_data
        return self.is_sound(match) and (is_decimal or all(len(word) != 3 for word in words(self.data(match))))

    def is_sound(self, match: re.Match[str]) -> bool:
        size, length = size_of(self.data(match)), self.stated(match)
        if length is None:
            fits = size <= 8 or (self.layout.labelled and size in FD_LENGTHS.values())
        else:
            fits = size in (length, FD_LENGTHS.get(length))
        return fits and not self._fault(match)

    def _fault(self, match: re.Match[str]) -> str | None:
        rest = after(match)
        if len(match["id"]) <= 2 and not self.short_ids:
            return "it begins with a byte, where the other frames have their ID"
        if self.layout.labelled and (second := self.layout.regex.match(rest)) and second["data"]:
            return "it seems to hold two frames"
        is_whole = (
            _END.match(rest)
            or (self.has_fields_behind and self.has_more_fields(match))
            or (self.ends_at_gap and self.data(match) != match["data"])
            or (self.length(match) and not rest[0].isalnum())
        )
        if not is_whole or (self.padded and min(map(len, words(self.data(match))), default=2) < 2):
            return "it begins like the other frames, but its bytes are damaged or cut off"
        return None

    def has_more_fields(self, match: re.Match[str]) -> bool:
        """Whether something follows that is set off from the bytes. After labelled bytes, any word is."""
        rest = after(match)
        return bool(_COLUMN.match(rest) or (self.layout.data_labelled and re.match(r"\s[A-Za-z]{2}", rest)))

    def length(self, match: re.Match[str]) -> str | None:
        if self.layout.up_to_length is not None:
            return match["length"]
        elsewhere = self.length_elsewhere and NAMED_LENGTH.search(f"{before(match)} {after(match)}")
        return elsewhere[1] if elsewhere else None

    def stated(self, match: re.Match[str]) -> int | None:
        length = self.length(match)
        return int(length) if length and length.isdecimal() else None

    def data(self, match: re.Match[str]) -> str:
        """The bytes, without what follows them and only looks like more."""
        data, length = without_byte_labels(match["data"] or ""), self.stated(match)
        if self.ends_at_gap:
            return without_last_column(data)
        if length is None or length >= (size := size_of(data)):
            return data
        fields = re.split(r"\s\s+|\t", data)
        is_set_off = length == len(words(fields[0])) and 1 < len(fields) < 8
        if is_set_off or (self.filled and size == 8) or size - length == self.surplus:
            return first_bytes(data, length)
        return data

    def likely_pattern(self) -> str:
        """For `--pattern`, quoted for a shell."""
        bases = self.bases
        return shlex.quote(
            self.layout.as_pattern(bases.likely_decimal_id, bases.likely_decimal_data, self.time_pattern)
        )

    @cached_property
    def _remedy(self) -> str:
        return f"say which with --pattern, most likely {self.likely_pattern()}"


def before(match: re.Match[str]) -> str:
    """All that stands before the bytes."""
    return match.string[: match.start("data") if match["data"] else match.end()]


def after(match: re.Match[str]) -> str:
    return match.string[match.end() :]


def channel(match: re.Match[str]) -> str | None:
    name = _CHANNEL.search(before(match))
    return name and (name[1] or name[0])
