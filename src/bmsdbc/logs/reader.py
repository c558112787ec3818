"""What a table, a known format, a pattern, packets and a learnt shape have in common."""

from bmsdbc.logs.fields import Groups
from bmsdbc.logs.syntax import Syntax

Found = tuple[Syntax, Groups]
"""The fields of a frame, and the syntax that says how they are written."""


class Reader:
    """One way to read the lines of a section."""

    unit: str | None = None
    """The exponent that makes its times seconds, where they are plain numbers. With None, those are left out."""
    has_times = True
    may_count = False
    """Whole numbers in the place of its times may be a counter."""
    is_learnt = False
    notes: tuple[str, ...] = ()
    """What the summary says once it has read a frame."""
    frameless = ""
    """What the summary calls those of its lines that hold no frame."""

    def read(self, line: str) -> list[Found] | None:
        """The frames of a line, or None if it is not this reader's. Raises ValueError if it fits only in part."""
        raise NotImplementedError

    def attempt(self, line: str) -> list[Found] | None:
        """The same, with no frames for a line that fits in part."""
        try:
            return self.read(line)
        except ValueError:
            return []


class NeedsMoreLines(Exception):
    """The line cannot be read before it has been judged together with those behind it."""
