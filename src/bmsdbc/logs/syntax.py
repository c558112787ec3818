"""What describes a text format: one of `SYNTAXES`, or a user's pattern.

Its `pattern` matches a whole data frame from the start of a line, with these named groups:

    id, decimal_id      the ID in hex or in decimal; one is needed
    data, decimal_data  the bytes in hex or in decimal; one is needed
    time, channel       optional
    length              if present, it must agree with the data
    extended, standard  a marker of the frame type, if it matched
    error, remote       if it matched, the line is such a frame and no data frame
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from bmsdbc.errors import LogError
from bmsdbc.logs.clock import UNITS


@dataclass(frozen=True)
class Syntax:
    name: str
    sample: str
    """The frame 356#881364000A01 in this syntax."""
    pattern: str
    head: str = ""
    """The start of `pattern`, up to a blank or separator after the time. The rest of a line repeats, and is cached."""
    start: str = ""
    """How its frames begin. A line that begins so and that `pattern` does not match is damaged."""
    error: str = ""
    remote: str = ""
    """Error and remote frames, where they do not look like data frames."""
    data: Literal["hex", "loose", "base64", "bits"] = "hex"
    """`hex` has two digits to a byte; `loose` has one or two, perhaps with 0x; `bits` has eight."""
    last_first: bool = False
    """The bytes are written in reverse."""
    note: str = ""
    """What the summary says if a line was read by this syntax."""
    columns: str = ""
    """The header of a table with these rows. Under any other header, the names of the columns decide."""
    padded: bool = False
    """More bytes may follow than the length says."""
    wide_is_extended: bool = False
    """An ID of more than four digits has 29 bits."""
    time_unit: str = ""
    """An exponent that makes the time seconds, or the clock's `SLCAN`."""
    header: str = ""
    """The format whose header lines set the number base and the meaning of the time."""
    decimal: bool = False

    def is_guess(self, line: str) -> bool:
        """Whether another logger could write this line, and mean something else by its numbers."""
        return bool(self.note or (self.columns and not re.search("(?i)[g-z]", line)))

    @cached_property
    def format(self) -> str:
        """Syntaxes that one program writes side by side are one format."""
        return self.header or self.name

    @cached_property
    def regex(self) -> re.Pattern[str]:
        return re.compile(self.pattern, re.ASCII)


_GROUPS = "id, decimal_id, data, decimal_data, time, channel, length, extended, standard, error, remote"


@dataclass(frozen=True)
class Options:
    """What a user has said about the logs."""

    pattern: Syntax | None = None
    unit: str | None = None
    gaps: bool | None = None

    @classmethod
    def of(cls, pattern: str | None, times: str | None) -> "Options":
        words = times.replace(",", " ").split() if times else []
        units, kinds = [UNITS[word] for word in words if word in UNITS], [word for word in words if word not in UNITS]
        if len(units) > 1 or kinds not in ([], ["gaps"], ["absolute"]):
            raise LogError(f"the times cannot be {times!r}; give s, ms, us or ns, gaps or absolute, or both: ms,gaps")
        syntax = None if pattern is None else custom(pattern)
        return cls(syntax, units[0] if units else None, kinds == ["gaps"] if kinds else None)


def custom(pattern: str) -> Syntax:
    """The syntax that a user's regular expression describes. It may match anywhere in a line."""
    try:
        groups = set(re.compile(pattern, re.ASCII).groupindex)
    except (re.error, ValueError, OverflowError, RecursionError) as error:
        raise LogError(f"the pattern is not a regular expression: {error}") from None
    if not ({"data", "decimal_data"} & groups and {"id", "decimal_id"} & groups) or groups - set(_GROUPS.split(", ")):
        example = r"'id=(?P<id>\w+) bytes=(?P<data>[\w ]+)'"
        raise LogError(f"the pattern needs the groups id and data, as in {example}; it may have {_GROUPS}")
    return Syntax("--pattern", "", pattern, data="loose")
