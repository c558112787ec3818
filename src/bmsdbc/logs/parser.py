"""Blocks of text to frames. Every line becomes a frame, is a header or a blank, or is counted in the tally."""

import contextlib
import functools
import re

from bmsdbc.frame import Frame
from bmsdbc.logs import fields, formats, markup, multiline, pace
from bmsdbc.logs.error_frames import kind_in_line
from bmsdbc.logs.headers import Header
from bmsdbc.logs.lines import MAX_LINE
from bmsdbc.logs.lookalikes import CutLines, holds_bytes, looks_like_frame
from bmsdbc.logs.notes import Notes
from bmsdbc.logs.reader import NeedsMoreLines, Reader
from bmsdbc.logs.repeats import Repeats
from bmsdbc.logs.sections import Sections
from bmsdbc.logs.shapes.learner import likely_pattern
from bmsdbc.logs.stamps import ROUNDED
from bmsdbc.logs.syntax import Options, Syntax
from bmsdbc.logs.tally import Tally

JUDGED = 1000
"""So many lines of a section are judged: a minute or two of a battery."""

_NO_DATA = "with an ID but no data"

_LEADING_TIME = re.compile(r"[\s(]*(-?\d+(?:[.,:]\d+)*)\)?\s+\S")


class Parser:
    """Reads one text log. A line that cannot be read by itself waits, with all behind it, for enough to judge by."""

    def __init__(self, name: str, tally: Tally, options: Options) -> None:
        self.header = Header(options.gaps)
        self.sections = Sections(self.header, options)
        self.notes = Notes(name, tally)
        self.number = 0
        """Of the last line that was read."""
        self.waiting: list[str] = []
        self.usual: tuple[Syntax, str] | None = None
        """The syntax and the unit of time of the last frame, if the next line may be read by them at once."""
        self._tally = tally
        self._options = options
        self._repeats = functools.lru_cache(8)(Repeats)
        self._gaps = pace.CandumpGaps()
        self._cuts = CutLines()
        self._literals = markup.ByteLiterals()
        self._unended = 0
        """The number of a last line that has no line end, and so may have been cut off."""

    def parse(self, text: str) -> list[Frame]:
        """The frames of a block of lines, as far as they need not wait."""
        *lines, unended = self.plain(text).split("\n")
        lines = self.waiting + lines if self.waiting else lines
        if unended:
            lines.append(unended)
            self._unended = self.number + len(lines)
        return self._frames(lines, may_wait=True)

    def finish(self) -> list[Frame]:
        """The frames of the lines that still wait."""
        return self._frames(self.waiting, may_wait=False)

    def hurry(self) -> list[Frame]:
        """The same, unless the log has given nothing so far and would give nothing now."""
        trial = Parser("", tally := Tally(), self._options)
        if self.sections.in_order or trial._frames(self.waiting[:], may_wait=False) or tally.error_frames:
            return self.finish()
        return []

    def why_frameless(self) -> str:
        if self._options.pattern:
            return "the pattern matches none of its lines"
        seen = "; ".join(note.partition(f"{self.notes.name}: ")[2] for note in self._tally.notes)
        if pattern := likely_pattern(self.sections.passed_over):
            return f"{seen or 'its lines show too little'}. If they are frames, read them with --pattern {pattern}"
        if _NO_DATA in seen:
            return f"{seen}. The log must show the bytes of each frame behind its ID"
        return f"{seen or 'no line shows an ID and its bytes'}. If it does hold frames, describe them with --pattern"

    def plain(self, text: str) -> str:
        """Without markup, except in the lines that a user's pattern describes."""
        if pattern := self._options.pattern:
            lines = (line[: MAX_LINE + 1] for line in text.split("\n"))
            return "\n".join(line if pattern.regex.search(line) else markup.strip(line) for line in lines)
        return markup.strip(self._literals.in_hex(text))

    def read(self, line: str, number: int) -> list[Frame]:
        """The frames of one line. Raises NeedsMoreLines."""
        try:
            if len(line) > MAX_LINE:
                raise ValueError(f"longer than {MAX_LINE} characters")
            if not line.strip('",; \t') or (not self.sections.is_described(line) and self.header.take(line)):
                self.usual = None if line.strip() else self.usual
                return []
            reader, found = self.sections.read(line, number) or (None, [])
            if reader and found:
                return [frame for one in found if (frame := self._frame(reader, *one, line, number))]
            self.notes.pass_over(number, line, reader.frameless if reader else self._kind_of(line))
        except ValueError as error:
            self.notes.damage(number, f"{error}; line skipped")
        if self.header.clock.relative and (time := _LEADING_TIME.match(line)):
            with contextlib.suppress(ValueError):
                self.header.clock.seconds(time[1])  # a gap counts even if its line holds no frame
        return []

    def is_unfinished(self, line: str) -> bool:
        """Whether the line may be the first of a frame that takes several."""
        if self._options.pattern or self.header.table:
            return False
        return multiline.begins(line) and not formats.recognise(line)

    def _kind_of(self, line: str) -> str:
        """What the summary calls a line that no reader takes, if it mentions it."""
        if self.header.format and self.sections.readers:
            return ""
        if multiline.begins(line) and not holds_bytes(line.upper()):
            return _NO_DATA
        return "that may hold a frame" if looks_like_frame(line) else ""

    def _frames(self, lines: list[str], may_wait: bool) -> list[Frame]:
        """The hot loop: of a line whose rest has been seen before, only the time is parsed."""
        frames: list[Frame] = []
        first, end, unended = self.number + 1, len(lines), self._unended
        if first <= JUDGED and self._options.gaps is None and not (self.header.format or self.header.clock.relative):
            if self._gaps.must_wait(lines[:JUDGED], may_wait and end < JUDGED):
                self.waiting = [line[: MAX_LINE + 1] for line in lines]
                return []
            self.notes.add(self._gaps.set_clock(self.header.clock))
        clock, new, repeats, unit = self.header.clock, tuple.__new__, None, ""
        for n, line in enumerate(lines):
            if repeats and (match := repeats.head(line)) and len(line) <= MAX_LINE and first + n != unended:
                rest = line[match.end() :]
                if body := repeats.bodies.get(rest) or repeats.parse(line, rest):
                    try:
                        frames.append(new(Frame, (match[1] and clock.seconds(match[1], unit), *body, clock.origin)))
                        continue
                    except ValueError:
                        pass
            if (read := self._read_among(lines, n, first, may_wait)) is None:
                end = n
                break
            frames += read
            syntax, unit = self.usual or (None, "")
            repeats = syntax and self._repeats(syntax, self.header.is_decimal(syntax))
        self.number, self.waiting = first + end - 1, [line[: MAX_LINE + 1] for line in lines[end:]]
        return frames

    def _read_among(self, lines: list[str], n: int, first: int, may_wait: bool) -> list[Frame] | None:
        """The frames of the line at `n`, or None if it must wait for more. `first` is the number of the first line."""
        if self.is_unfinished(lines[n]) and not multiline.join(lines, n) and may_wait:
            return None
        try:
            return self.read(lines[n], first + n)
        except NeedsMoreLines:
            ahead = lines[n : n + JUDGED]
        is_whole = len(ahead) == JUDGED or not may_wait
        if not (is_whole or (not self.header.table and all(map(self.sections.leaves_no_doubt, ahead)))):
            return None
        ahead = self.header.until_next_table(ahead)
        for index, line in enumerate(ahead):
            if self.is_unfinished(line):
                multiline.join(ahead, index)
        self.sections.judge([line for line in ahead if len(line) <= MAX_LINE], first + n + len(ahead) - 1)
        return self.read(lines[n], first + n)

    def _frame(self, reader: Reader, syntax: Syntax, groups: fields.Groups, line: str, number: int) -> Frame | None:
        if groups.get("second"):
            self.notes.damage(number, "a second frame on this line was skipped")
        self._cuts.check(syntax, groups, line.strip(), ended=number != self._unended)
        body = fields.body(syntax, groups, self.header.is_decimal(syntax))
        time = self._time(groups.get("time") or "", reader)
        is_wanted = self._tally.wants(time, self.header.clock.origin)
        if isinstance(body, str):
            if body == "error" and is_wanted:
                self._tally.error_frame(time, kind_in_line(line))
            self._tally.remote_frames += body == "remote" and is_wanted
            return None
        frame = Frame(time, *body, self.header.clock.origin)
        self.notes.first_frame(number, frame, reader)
        is_first = syntax.head and self.sections.comes_first(reader)
        self.usual = (syntax, reader.unit) if is_first and reader.unit is not None else None
        return frame

    def _time(self, text: str, reader: Reader) -> float | None:
        if ROUNDED.search(text):
            self.notes.add("a spreadsheet rounded times to a few digits (1.7E+15); they are left out")
            return None
        unit = "" if ":" in text or "e-" in text else reader.unit  # a time of day needs none, and `12e-3` has its own
        return self.header.clock.seconds(text, unit) if text and reader.has_times and unit is not None else None
