"""What describes a text format: one of `SYNTAXES`, or a user's pattern.

Its `pattern` matches a whole data frame from the start of a line, with these named groups:

    id, decimal_id      the ID in hex or in decimal; one is needed
    data, decimal_data  the bytes in hex or in decimal; one is needed
    time, channel       optional
    length              if present, it must agree with the data
    extended, standard  a marker of the frame type, if it matched
    error, remote       if it matched, the line is such a frame and no data frame

The `pattern` and `head` of a syntax marked `bulk` are also run by polars, whose regular expressions have no lookaround.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from bmsdbc.errors import LogError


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
    bulk: bool = False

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


PATTERN_GROUPS = (
    "id",
    "decimal_id",
    "data",
    "decimal_data",
    "time",
    "channel",
    "length",
    "extended",
    "standard",
    "error",
    "remote",
)
PATTERN_EXAMPLE = r"'id=(?P<id>\w+) bytes=(?P<data>[\w ]+)'"


def custom(pattern: str) -> Syntax:
    """The syntax that a user's regular expression describes. It may match anywhere in a line."""
    try:
        groups = re.compile(pattern, re.ASCII).groupindex
    except (re.error, ValueError, OverflowError, RecursionError) as error:
        raise LogError(f"the pattern is not a regular expression: {error}") from None
    if (
        not {"data", "decimal_data"} & groups.keys()
        or not {"id", "decimal_id"} & groups.keys()
        or groups.keys() - PATTERN_GROUPS
    ):
        raise LogError(
            f"the pattern needs the groups id and data, as in {PATTERN_EXAMPLE}; "
            f"the groups it may have are {', '.join(PATTERN_GROUPS)}"
        )
    return Syntax("--pattern", "", pattern, data="loose")
