"""A shape that was learnt from a log, and the reading of a line by it."""

import contextlib
import re
import shlex
from dataclasses import dataclass, field
from functools import cached_property

from bmsdbc.logs.bases import Bases
from bmsdbc.logs.fields import FD_LENGTHS, Groups, body, first_bytes, size_of, words
from bmsdbc.logs.lookalikes import without_last_column, without_text_column
from bmsdbc.logs.reader import Found, Reader
from bmsdbc.logs.shapes.layout import Layout
from bmsdbc.logs.shapes.tokens import FLAGS, NAMED_LENGTH, with_any_digits, without_byte_labels
from bmsdbc.logs.stamps import Notation, time_among
from bmsdbc.logs.syntax import Syntax, custom
from bmsdbc.logs.syntaxes import MARKED_REMARK, WORDS

LEARNT = Syntax("a learnt shape", "rx id=0x356 len=6 data: 88,13,64,00,0A,01", "", data="loose")

_NOT_NO = r"(?!\W{1,4}(?:0|false|no)\b)"
_YES = r"\W{1,4}(?:1|true|yes)\b"
_EXTENDED = re.compile(
    rf"(?<![a-z])(?:ext|extended|extd|xtd|eff|x|(?:e|x|ext)_?id)\b{_NOT_NO}|^e |(?:\bide|extended_\w+){_YES}", FLAGS
)
_REMOTE = re.compile(rf"(?<![a-z])(?:rtr|remote\w*){_YES}|remote frame", FLAGS)
_REMOTE_WORD = re.compile(rf"(?<![a-z])(?:rtr|remote)\b{_NOT_NO}", FLAGS)
_FLAG_BEHIND = re.compile(rf"\w+{_YES}|^\W*(?:ext|extended)\W*$", FLAGS)
_CHANNEL = re.compile(r"\b(?:v|sl)?can\d+\b|\b(?:bus|ch|channel)\W{0,3}(\d+)\b", FLAGS)
_END = re.compile(rf"""(?:\s?[\]}})>'"])*[;|]?{MARKED_REMARK}""")
_TIME_FOR_PATTERN = re.compile(r"(?:\d{4}-\d\d-\d\d[ T])?\d+:\d+:[\d.,]+|\d{1,10}[.,]\d+")
_BYTE_NAMES = re.compile(r"([bd])(?:0\W+\1)?1\W+\1(?:2)\W+\1(?:3)(?:\W+\1[4-8])*$", FLAGS)  # a header: D0 D1 D2 D3
_COLUMN = re.compile(r"""[\]})>'"]|\s*[,;|\t]|\s\s|\s\w+[=:]|\s\d+\.\d""")


@dataclass(eq=False)
class Shape(Reader):
    is_learnt = True
    frameless = "of a dump, whose addresses rise with its bytes"

    layout: Layout
    lines: list[str] = field(default_factory=list)
    """Those that it was learnt from."""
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
    times = Notation(None)
    channels: bool = False
    length_is_ambiguous: bool = False
    is_dump: bool = False
    bases: Bases = field(default_factory=Bases)

    def match(self, line: str) -> re.Match[str] | None:
        match = self.layout.regex.match(line)
        if not match or '"signals":' in line:  # what `decode` writes as JSON shows each frame, too
            return None
        if _BYTE_NAMES.match(match["data"] or ""):
            return None
        if match["data"] or self.length(match) in ("0", "00") or _REMOTE_WORD.search(line):
            return match
        return match if self.layout.up_to_length is None and _END.match(after(match)) else None

    def read(self, line: str) -> list[Found] | None:
        if not (match := self.match(without_text_column(line.strip()))):
            return None
        return [] if self.is_dump else [(LEARNT, self._groups(match))]

    def reads(self, line: str) -> bool:
        """Whether the line is sound, with no byte such as 881 among others in hex."""
        if not (match := self.match(line.strip())) or not self.is_sound(match):
            return False
        return self.bases.likely_decimal_data or all(len(word) != 3 for word in words(self.data(match)))

    def _groups(self, match: re.Match[str]) -> Groups:
        """Raises ValueError if the line is damaged, or can be read in two ways."""
        flags = " ".join([before(match), *_FLAG_BEHIND.findall(after(match))])
        time = self.times.time(time_text(match))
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
        return self.bases.applied(groups, lambda: self._remedy)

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
            or (size_of(self.data(match)) == 8 and re.match(WORDS, rest))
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

    def likely_pattern(self) -> str | None:
        """For `--pattern`, quoted for a shell. It is tried first, and must find whole frames of more than a byte."""
        matches = [match for line in self.lines if (match := self.match(line))]
        time = _TIME_FOR_PATTERN.fullmatch(time_text(matches[0]))
        bases = self.bases.likely_decimal_id, self.bases.likely_decimal_data
        syntax = custom(self.layout.as_pattern(*bases, time and with_any_digits(time[0])))
        sizes = []
        for match in matches:
            with contextlib.suppress(ValueError):
                found = body(syntax, tried.groupdict()) if (tried := syntax.regex.match(match.string)) else ""
                if not isinstance(found, str) and self.is_sound(match) and len(found[3]) == size_of(self.data(match)):
                    sizes.append(len(found[3]))
        return shlex.quote(syntax.pattern) if len(sizes) > len(matches) / 2 and max(sizes) > 1 else None

    @cached_property
    def _remedy(self) -> str:
        return "say which with --pattern" + (f", most likely {pattern}" if (pattern := self.likely_pattern()) else "")


def before(match: re.Match[str]) -> str:
    """All that stands before the bytes."""
    return match.string[: match.start("data") if match["data"] else match.end()]


def after(match: re.Match[str]) -> str:
    return match.string[match.end() :]


def time_text(match: re.Match[str]) -> str:
    return time_among(f"{match.string[: match.start('id')]}id{before(match)[match.end('id') :]}", after(match))


def channel(match: re.Match[str]) -> str | None:
    name = _CHANNEL.search(before(match))
    return name and (name[1] or name[0])
