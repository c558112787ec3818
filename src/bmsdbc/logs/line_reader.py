"""A line to a frame: by the table that it stands in, by a known syntax, or by a shape learnt from the log.

Every line becomes a frame, is a header or a blank, or is counted in the tally.
"""

import re

from bmsdbc.frame import Body, Frame
from bmsdbc.logs import fields, formats
from bmsdbc.logs.headers import Header
from bmsdbc.logs.lines import MAX_LINE
from bmsdbc.logs.lookalikes import CutLines, has_second_frame, looks_like_frame
from bmsdbc.logs.markup import strip_markup
from bmsdbc.logs.notes import Notes
from bmsdbc.logs.shapes.learner import Learner
from bmsdbc.logs.shapes.shape import LEARNT
from bmsdbc.logs.stamps import ROUNDED
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.tables import columns
from bmsdbc.logs.tally import Tally

_ESTABLISHED = 1000  # lines, after which a syntax that has read some is not doubted again
_ASC_EVENT = re.compile(r"(-?\d+(?:[.,]\d+)?)\s+\S")
_HOLDS_BYTES = re.compile(r"(?:\b[0-9A-F]{2}[ ,;]+){4}|#[0-9A-F]{4}")


class NeedsMoreLines(Exception):
    """The line cannot be read before it has been studied together with those behind it."""


class LineReader:
    def __init__(self, name: str, tally: Tally, pattern: Syntax | None) -> None:
        self.pattern = pattern
        self.header = Header()
        self.notes = Notes(name, tally)
        self.number = 0
        self.unended = 0
        """The number of a last line that has no line end, and so may have been cut off."""
        self.usual: Syntax | None = None
        """The syntax that read the last frame. Most lines are like the one before, so it is tried first."""
        self._name = name
        self._tally = tally
        self._formats = formats.Formats()
        self._learner = Learner()
        self._cuts = CutLines()
        self._studied_at = 0

    @property
    def knows_log(self) -> bool:
        return bool(self.header.table or self._formats.any_read or self._learner.shapes)

    def study(self, lines: list[str], first: int) -> None:
        """Judge the lines from this number on as a whole, up to the header of another table."""
        self._studied_at, table = first, self.header.table
        own: list[str] = []
        for line in lines:
            if len(line) <= MAX_LINE and not (self.pattern and self.pattern.regex.search(line)):
                if (found := columns.header(line := strip_markup(line))) and not (table and table.columns == found[1]):
                    break
                own.append(line)
        if table and not table.studied:
            table.study(own)
        own = [line.strip() for line in own if not (table and table.holds(line)) and not Header().take(line.strip())]
        unknown = self._formats.study(own, bool(self.header.format))
        if not (self.pattern or self.header.format):
            known = max(1, len(own) - len(unknown)) if self._formats.any_read else 0
            self._learner.learn(unknown, first + len(lines), known)
        self._formats.review(self._learner.reads)

    def read(self, line: str, number: int) -> Frame | None:
        """Raises NeedsMoreLines."""
        self.number = number
        try:
            if len(line) > MAX_LINE:
                raise ValueError(f"longer than {MAX_LINE} characters")
            if self.pattern and (match := self.pattern.regex.search(line)):
                return self._frame(self.pattern, match.groupdict())
            return self._read(strip_markup(line) if self.pattern else line)
        except ValueError as error:
            self._tally.damage(f"{self._name}:{number}", f"{error}; line skipped")
            return None

    def usual_body(self, line: str) -> Body | None:
        """None for all but a sound data frame in the usual syntax. Nothing is counted."""
        if not self.usual or not (match := self.usual.regex.match(line.replace('"', ""))) or has_second_frame(match):
            return None
        groups = match.groupdict()
        try:
            return None if groups.get("remote") or groups.get("error") else self._body(self.usual, groups)
        except ValueError:
            return None

    def _read(self, row: str) -> Frame | None:
        line = row.replace('"', "").strip()  # only a table needs its quotes and its empty first cell
        if not line.strip(",; \t"):
            return None
        if self.header.take_table(row):
            self.usual = None
            return None
        table = self.header.table
        if table and not table.studied:
            self._need_study()
        if table and not (table.row_syntax and table.row_syntax.regex.match(line)) and (groups := table.groups(row)):
            self.notes.add(table.note)
            return self._checked(table.syntax, groups, line)
        is_row = bool(table and table.holds(row))
        if not (is_row and line.startswith(";")) and self.header.take(line):
            self.usual = None
            return None
        if found := formats.matching(line, self.usual):
            return self._read_known(*found, row.strip())
        if without_data := formats.without_data(line):
            return self._frame(*without_data)
        if is_row:
            raise ValueError(formats.known_cause(line) or "the row does not fit the columns of the header")
        self._refuse_if_damaged(line)
        return self._read_unknown(row.strip())

    def _read_known(self, syntax: Syntax, match: re.Match[str], line: str) -> Frame | None:
        groups, table = match.groupdict(), self.header.table
        if not self._is_established(syntax):
            is_sound = bool(self.header.format) or formats.is_sound(syntax, groups)
            if not is_sound or (not table and syntax.is_guess(line)):
                self._judge(syntax)
            if is_sound:
                self._formats.add(syntax)
        is_ruled_out = self._formats.is_ruled_out(syntax)
        if is_ruled_out and self._learner.match(line):
            return self._read_unknown(line)
        if has_second_frame(match):
            self._tally.damage(f"{self._name}:{self.number}", "a second frame on this line was skipped")
        self.notes.add(syntax.note)
        in_other_table = table and table.has_frames and syntax is not table.row_syntax
        self.usual = None if self.pattern or is_ruled_out or in_other_table else syntax
        return self._checked(syntax, groups, match.string)

    def _refuse_if_damaged(self, line: str) -> None:
        if like := self._formats.beginning_like(line):
            syntax, match = like
            self._judge(syntax)
            if self._formats.accounts_for(syntax, matched=False):
                self._time(syntax, match.groupdict())  # a relative time counts even if its frame is lost
                why = f"it begins like {syntax.name}, but is damaged or cut off"
                raise ValueError(formats.known_cause(line) or why)
        if (like or self.header.table) and (cause := formats.known_cause(line)):
            raise ValueError(cause)

    def _read_unknown(self, line: str) -> Frame | None:
        """A frame in a learnt shape, or no frame at all."""
        in_known_format = bool(self.header.format or (self.usual and self.usual.header))
        if found := self._learner.match(line):
            shape, match = found
            if not shape.is_dump:
                if frame := self._checked(LEARNT, shape.groups(match), line):
                    self.notes.learnt(self.number, frame)
                    self.notes.add(shape.note)
                return frame
            self.notes.dump(self.number, line)
        else:
            if not (in_known_format or self.pattern) and self._is_worth_study(line):
                self._need_study()
            self._pass_over(line, in_known_format)
        self._tally.other_lines += 1
        return None

    def _is_worth_study(self, line: str) -> bool:
        """A log may begin with a frame too short to suggest a shape."""
        return (not self._studied_at and looks_like_frame(line)) or self._learner.is_new(line, self.number)

    def _pass_over(self, line: str, in_known_format: bool) -> None:
        if self.header.format == "asc" and self.header.clock.relative and (event := _ASC_EVENT.match(line)):
            self.header.clock.seconds(event[1])
        if formats.EVENT.match(line):
            return
        if self._formats.any_read and (in_known_format or self.usual) and _HOLDS_BYTES.search(line):
            raise ValueError("it seems to hold a frame, but not in the form of the others")
        if not (self._formats.any_read and in_known_format) and looks_like_frame(line):
            self.notes.lookalike(self.number, line)

    def _judge(self, syntax: Syntax) -> None:
        """Before a doubtful line is put down to this syntax, see whether the log is written in it."""
        if not self._is_established(syntax) and not self._formats.is_judged(syntax):
            self._need_study()

    def _is_established(self, syntax: Syntax) -> bool:
        return (self.number > _ESTABLISHED or bool(self.header.format)) and syntax in self._formats

    def _need_study(self) -> None:
        if self._studied_at != self.number:
            raise NeedsMoreLines

    def _checked(self, syntax: Syntax, groups: fields.Groups, line: str) -> Frame | None:
        self._cuts.check(syntax, groups, line, ended=self.number != self.unended)
        return self._frame(syntax, groups)

    def _frame(self, syntax: Syntax, groups: fields.Groups) -> Frame | None:
        time = self._time(syntax, groups)
        if groups.get("error") or fields.is_error_id(groups):
            self._tally.error_frame(time)
        elif groups.get("remote"):
            self._tally.remote_frames += 1
        else:
            return Frame(time, *self._body(syntax, groups), self.header.clock.origin)
        return None

    def _time(self, syntax: Syntax, groups: fields.Groups) -> float | None:
        if not (text := groups.get("time")):
            return None
        if ROUNDED.search(text):
            self.notes.add("a spreadsheet rounded times to a few digits (1.7E+15); they are left out")
            return None
        return self.header.clock.seconds(text, syntax.time_unit)

    def _body(self, syntax: Syntax, groups: fields.Groups) -> Body:
        decimal = syntax.decimal or (self.header.decimal and syntax.header == self.header.format)
        frame_id, extended = fields.identifier(syntax, groups, decimal)
        return groups.get("channel"), frame_id, extended, fields.payload(syntax, groups, decimal)
