"""Lines to frames. Every line becomes a frame, is a header or a blank, or is counted in the tally."""

import re

from bmsdbc.frame import Frame
from bmsdbc.logs import fields
from bmsdbc.logs.clock import are_gaps
from bmsdbc.logs.general import GENERAL, GeneralRule
from bmsdbc.logs.headers import Header
from bmsdbc.logs.lines import MAX_LINE
from bmsdbc.logs.lookalikes import Lookalikes, has_second_frame
from bmsdbc.logs.pastes import undressed
from bmsdbc.logs.syntaxes import SYNTAXES, Syntax
from bmsdbc.logs.tally import Tally

_CACHE_SIZE = 8192
_ASC_EVENT = re.compile(r"(-?\d+(?:[.,]\d+)?)\s+\S")
_EVENT = re.compile(r"\S+\s+\S+\s+(?:J1939TP|\S+\s+TxRq|TxRq|ST\s|EC\s|EV\s)")
_FRAME_LIKE = re.compile(r"(?:\b[0-9A-F]{2}[ ,;]+){4}|#[0-9A-F]{4}")
_SPREADSHEET_NUMBER = re.compile(r"\d(?:[.,]\d+)?E\+\d+")

Body = tuple[str | None, int, bool, bytes]
"""A frame without its time."""


class Parser:
    """Reads one text log."""

    def __init__(self, name: str, tally: Tally, pattern: Syntax | None = None) -> None:
        self.name = name
        self.tally = tally
        self.header = Header()
        self.line_number = 0
        self.usual: Syntax | None = None
        """The row that read the last frame. Most lines are like the one before, so it is tried first."""
        self._pattern = pattern
        self._general = GeneralRule()
        self._lookalikes = Lookalikes()
        self._bodies: dict[str, Body] = {}

    def parse(self, text: str) -> list[Frame]:
        """The frames in a block of lines."""
        clock, text = self.header.clock, text if self._pattern else undressed(text)
        if self.line_number < 100 and not self.header.format and not clock.relative and are_gaps(text):
            clock.relative = True
            self.tally.note(f"{self.name}: the times do not rise, so they were added up as gaps (candump -td)")
        *lines, unended = text.split("\n")
        frames = self._frames(lines)
        if unended and (frame := self.parse_line(unended, self.line_number + 1, ended=False)):
            frames.append(frame)
        return frames

    def _frames(self, lines: list[str]) -> list[Frame]:
        """The hot loop: of a line whose rest has been seen before, only the time is parsed."""
        frames: list[Frame] = []
        known, clock, new = self._bodies.get, self.header.clock, tuple.__new__
        first, head, unit = self.line_number + 1, None, ""
        for number, line in enumerate(lines, first):
            if head and (match := head(line)) and len(line) <= MAX_LINE:
                rest = line[match.end() :]
                if body := known(rest) or self._remember(line, rest):
                    try:
                        frames.append(new(Frame, (clock.seconds(match[1], unit), *body, clock.origin)))
                        continue
                    except ValueError:
                        pass
            if frame := self.parse_line(line, number):
                frames.append(frame)
            head = re.compile(self.usual.head, re.ASCII).match if self.usual and self.usual.head else None
            unit = self.usual.time_unit if self.usual else ""
        self.line_number = first + len(lines) - 1
        return frames

    def _remember(self, line: str, rest: str) -> Body | None:
        """None for all but a sound data frame in the usual syntax."""
        assert self.usual
        match = self.usual.regex.match(line)
        if not match or has_second_frame(match) or (groups := match.groupdict()).get("remote") or groups.get("error"):
            return None
        if len(self._bodies) >= _CACHE_SIZE:
            self._bodies.clear()
        try:
            body = self._bodies[rest] = self._body(self.usual, groups)
        except ValueError:
            return None
        return body

    def parse_line(self, line: str, number: int, ended: bool = True) -> Frame | None:
        """Read one line by every means. `ended` is false for a last line that may have been cut off."""
        self.line_number = number
        try:
            if len(line) > MAX_LINE:
                raise ValueError(f"longer than {MAX_LINE} characters")
            if self._pattern and (match := self._pattern.regex.search(line)):
                return self._frame(self._pattern, match.groupdict())
            return self._read((undressed(line) if self._pattern else line).strip(), ended)
        except ValueError as error:
            self.tally.damage(f"{self.name}:{number}", f"{error}; line skipped")
            return None

    def _read(self, line: str, ended: bool) -> Frame | None:
        if not line.strip(",; \t"):
            return None
        if self.header.take(line):
            self.usual = None
            return None
        line = self.header.in_order(line)
        for syntax in [self.usual, *SYNTAXES] if self.usual else SYNTAXES:
            if match := syntax.regex.match(line):
                self._lookalikes.weigh(syntax, match.groupdict(), line, ended)
                if has_second_frame(match):
                    self.tally.damage(f"{self.name}:{self.line_number}", "a second frame on this line was skipped")
                if syntax is not self.usual:
                    self._bodies.clear()
                    self.usual = None if self._pattern or self.header.moved_columns else syntax
                return self._frame(syntax, match.groupdict())
        return self._read_irregular(line, ended)

    def _read_irregular(self, line: str, ended: bool) -> Frame | None:
        """An error or remote frame, a damaged line, a frame in an unknown shape, or no frame at all."""
        for kind in ("error", "remote"):
            for syntax in SYNTAXES:
                if match := re.match(getattr(syntax, kind), line):
                    return self._frame(syntax, {"time": match["time"], kind: kind})
        self._lookalikes.refuse_decimal(line)
        in_known_format = bool(self.header.format or (self.usual and self.usual.header))
        for syntax in SYNTAXES:
            if (match := re.match(syntax.shape, line)) and not _EVENT.match(line):
                self._time(syntax, match.groupdict())  # a relative time counts even if its frame is lost
                raise ValueError(_why_damaged(syntax, line))
        if not in_known_format and not self._pattern and (groups := self._general.match(line)):
            self._lookalikes.weigh(GENERAL, groups, line, ended)
            frame = self._frame(GENERAL, groups)
            self.tally.general_rule += frame is not None
            return frame
        if self.header.format == "asc" and self.header.clock.relative and (event := _ASC_EVENT.match(line)):
            self.header.clock.seconds(event[1])
        if self.header.format == "csv":
            raise ValueError("the row does not fit the columns of the header")
        if (in_known_format or self.usual) and _FRAME_LIKE.search(line) and not _EVENT.match(line):
            raise ValueError("it seems to hold a frame, but not in the form of the others")
        self.tally.other_lines += 1
        return None

    def _frame(self, syntax: Syntax, groups: fields.Groups) -> Frame | None:
        time = self._time(syntax, groups)
        if groups.get("error") or fields.is_error_id(groups):
            self.tally.error_frame(time)
        elif groups.get("remote"):
            self.tally.remote_frames += 1
        else:
            return Frame(time, *self._body(syntax, groups), self.header.clock.origin)
        return None

    def _time(self, syntax: Syntax, groups: fields.Groups) -> float | None:
        if not (text := groups.get("time")):
            return None
        if _SPREADSHEET_NUMBER.search(text):
            self.tally.note(f"{self.name}: a spreadsheet rounded times to a few digits (1.7E+15); they are left out")
            return None
        return self.header.clock.seconds(text, syntax.time_unit)

    def _body(self, syntax: Syntax, groups: fields.Groups) -> Body:
        decimal = syntax.decimal or (self.header.decimal and syntax.header == self.header.format)
        frame_id, extended = fields.identifier(syntax, groups, decimal)
        return groups.get("channel"), frame_id, extended, fields.payload(syntax, groups, decimal)


def _why_damaged(syntax: Syntax, line: str) -> str:
    if number := _SPREADSHEET_NUMBER.search(line, 4):
        return f"a spreadsheet turned a hex field into the number {number[0]}; use the original file"
    if syntax.header == "asc" and re.match(r"\S+\s+\d+\s+\w*[G-WYZg-wyz_]\w*\s+(?i:rx|tx)\s", line):
        return "a name stands in place of the ID; export the log with numeric IDs"
    return f"it begins like {syntax.name}, but is damaged or cut off"
