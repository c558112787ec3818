"""Blocks of text to frames. A line that cannot be read by itself waits, with all behind it, for enough to judge by."""

import re

from bmsdbc.frame import Body, Frame
from bmsdbc.logs.clock import are_gaps, candump_offsets
from bmsdbc.logs.line_reader import LineReader, NeedsMoreLines
from bmsdbc.logs.lines import MAX_LINE
from bmsdbc.logs.markup import strip_markup
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.tally import Tally
from bmsdbc.wording import counted

STUDIED = 1000
"""So many lines are studied at once: a minute or two of a battery."""

_CACHE_SIZE = 8192


class Parser:
    """Reads one text log."""

    def __init__(self, name: str, tally: Tally, pattern: Syntax | None = None) -> None:
        self.reader = LineReader(name, tally, pattern)
        self.waiting: list[str] = []
        self._bodies: dict[str, Body] = {}
        self._cached: tuple[Syntax | None, bool] = None, False
        """The syntax and the base in which the bodies were read."""
        self._offsets: list[float] = []

    def parse(self, text: str) -> list[Frame]:
        """The frames of a block of lines, as far as they need not wait."""
        *lines, unended = (text if self.reader.pattern else strip_markup(text)).split("\n")
        lines = self.waiting + lines if self.waiting else lines
        if unended:
            lines.append(unended)
            self.reader.unended = self.reader.number + len(lines)
        return self._frames(lines, may_wait=True)

    def finish(self) -> list[Frame]:
        """The frames of the lines that still wait."""
        return self._frames(self.waiting, may_wait=False)

    def hurry(self) -> list[Frame]:
        """The same, unless the log has given nothing so far and would give nothing now."""
        tally = Tally()
        trial = Parser("", tally, self.reader.pattern)
        if self.reader.knows_log or trial._frames(self.waiting, may_wait=False) or tally.error_frames:
            return self.finish()
        return []

    def _frames(self, lines: list[str], may_wait: bool) -> list[Frame]:
        """The hot loop: of a line whose rest has been seen before, only the time is parsed."""
        if not self._judge_offsets(lines, may_wait):
            self._hold(lines)
            return []
        self.waiting = []
        frames: list[Frame] = []
        reader, known, clock, new = self.reader, self._bodies.get, self.reader.header.clock, tuple.__new__
        first, head, unit, unended = reader.number + 1, None, "", reader.unended
        for number, line in enumerate(lines, first):
            if head and (match := head(line)) and len(line) <= MAX_LINE and number != unended:
                rest = line[match.end() :]
                if body := known(rest) or self._remember(line, rest):
                    try:
                        frames.append(new(Frame, (clock.seconds(match[1], unit), *body, clock.origin)))
                        continue
                    except ValueError:
                        pass
            try:
                frame = reader.read(line, number)
            except NeedsMoreLines:
                ahead = lines[number - first : number - first + STUDIED]
                if may_wait and len(ahead) < STUDIED:
                    self._hold(ahead)
                    break
                reader.study(ahead, number)
                frame = reader.read(line, number)
            if frame:
                frames.append(frame)
            if (reader.usual, reader.header.decimal) != self._cached:
                self._cached = reader.usual, reader.header.decimal
                self._bodies.clear()
            head = re.compile(reader.usual.head, re.ASCII).match if reader.usual and reader.usual.head else None
            unit = reader.usual.time_unit if reader.usual else ""
        reader.number = first + len(lines) - len(self.waiting) - 1
        return frames

    def _hold(self, lines: list[str]) -> None:
        self.waiting = [line[: MAX_LINE + 1] for line in lines]

    def _remember(self, line: str, rest: str) -> Body | None:
        if len(self._bodies) >= _CACHE_SIZE:
            self._bodies.clear()
        if body := self.reader.usual_body(line):
            self._bodies[rest] = body
        return body

    def _judge_offsets(self, lines: list[str], may_wait: bool) -> bool:
        """Find out whether candump wrote with -td. False if the lines must wait for that."""
        header = self.reader.header
        if self.reader.number >= STUDIED or header.format or header.clock.relative:
            return True
        offsets = candump_offsets(lines[:STUDIED])
        if offsets and not self._offsets and may_wait and len(lines) < STUDIED:
            return False
        if offsets and are_gaps(self._offsets + offsets):
            header.clock.add_up(sum(self._offsets))
            late = f"; that showed only after {counted(len(self._offsets), 'line')}" if self._offsets else ""
            self.reader.notes.add(f"the times do not rise, so they were added up as gaps (candump -td){late}")
        self._offsets += offsets
        return True
