"""Where the parts of a frame stand in a line.

A frame's line is: anything, the ID, words and numbers among which may be the length, the bytes, anything.
"""

import re
from dataclasses import dataclass
from functools import cached_property

from bmsdbc.logs.shapes.tokens import ANYTHING, FLAGS, HEX, ID_LABEL, LINE_START, MARKERS, NUMBER, byte_run


@dataclass(frozen=True)
class Layout:
    """The parts of a shape, as regular expressions."""

    before: str
    """From the start of the line to the ID."""
    up_to_length: str | None
    """From the ID to the length, if there is one."""
    up_to_data: str
    """From the length, or else from the ID, to the bytes."""
    separator: str
    """Of the bytes; empty if they are packed."""
    labelled: bool
    """The ID has a label."""
    prefixed: bool
    """The ID has 0x."""
    data_labelled: bool

    @property
    def id_leads(self) -> bool:
        """Nothing but numbers, directions and frame types stands before the ID."""
        rest = self.before.replace(MARKERS, "").replace(NUMBER, "")
        return not re.search(r"(?<!\\)[a-z]", rest, FLAGS)

    @cached_property
    def regex(self) -> re.Pattern[str]:
        frame_id = rf"(?P<id>{'0x' if self.prefixed else ''}{HEX}{{1,10}})(?P<suffix>[hx])?\b(?<!\b0x)"
        data = rf"(?:\b(?P<data>{byte_run(self.separator).pattern}))"
        if self.up_to_length is not None:
            rest = rf"{self.up_to_length}(?P<length>{HEX}{{1,2}})\b(?:{self.up_to_data}{data})?"
        elif self.data_labelled:  # the label shows a frame even if it has no bytes
            rest = f"{self.up_to_data}{data}?"
        else:
            rest = f"{self.up_to_data}{data}"
        return re.compile(rf"{self.before}{frame_id}\s*+{MARKERS}{rest}", FLAGS)

    def as_pattern(self, decimal_id: bool, decimal_data: bool, time: str | None) -> str:
        """The shape in the words of `--pattern`, short enough to be read and corrected. `time` is a pattern."""
        before = self.before.replace(ANYTHING, ".*?").replace(ID_LABEL, r"id\W*").replace(LINE_START, r"\W*")
        start = rf"(?=.*?(?P<time>{time}))" if time else ""
        frame_id = r"(?P<decimal_id>\d+)" if decimal_id else rf"(?P<id>{'0x' if self.prefixed else ''}{HEX}+)h?"
        length = "" if self.up_to_length is None else rf"{self.up_to_length}(?P<length>\d+)"
        byte = r"\d+" if decimal_data else r"[\da-fx]+"
        more = f"(?:{self.separator}{byte})*" if self.separator else ""
        data = f"(?P<{'decimal_data' if decimal_data else 'data'}>{byte}{more})"
        pattern = rf"(?i)^{start}{before}{frame_id}\b{length}{self.up_to_data}{data}\b"
        number = r"\w+(?:[.:/-]\d+|,\d+(?=;))*\b"
        return pattern.replace(MARKERS, r"(?:[a-z]\w*\W+)*?").replace(NUMBER, number).replace("*+", "*")
