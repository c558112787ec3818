"""Which readers a log needs.

A section begins under a table's header, or at a line that no reader takes and that may hold a frame. Its lines are
judged together, and it gets the reader that they bear out best. Only the lines which that one rejects are judged
again, for a further reader. From then on each line goes to the readers in that order, and the first to take it has it.
"""

import copy
import re
from collections import deque
from collections.abc import Sequence

from bmsdbc.logs import formats, pace, packets
from bmsdbc.logs.formats import Format, Pattern
from bmsdbc.logs.headers import Header
from bmsdbc.logs.lookalikes import holds_bytes, known_cause, looks_like_frame
from bmsdbc.logs.reader import Found, NeedsMoreLines, Reader
from bmsdbc.logs.shapes import learner
from bmsdbc.logs.shapes.sample import SEVERAL
from bmsdbc.logs.syntax import Options
from bmsdbc.logs.tables.table import LogTable

_MOST_DAMAGE = 0.25  # where a format fails on more of its lines, they may be another logger's

# These bound the work on a text that holds numbers and no frames.
_MOST_READERS = 200
_MOST_IN_VAIN = 5000  # wordings with a layout but no reader; after so many, more are judged as the log doubles
_REMEMBERED = 2000


class Sections:
    def __init__(self, header: Header, options: Options) -> None:
        self.readers: list[Reader] = []
        """Those that were chosen. A user's pattern and the present table come before them."""
        self.passed_over: deque[str] = deque(maxlen=100)
        """They are judged again, or the last few lines of a log would be judged alone."""
        self._header = header
        self._options = options
        self._pattern = Pattern(options.pattern) if options.pattern else None
        self._timed: set[Reader] = set()
        self._judged_to = 0
        self._in_vain = 0
        self._retry_at: dict[str, int] = {}
        """For the wording of a line that was passed over, from which line on it is worth another judgement."""

    @property
    def in_order(self) -> list[Reader]:
        return [reader for reader in (self._pattern, self._header.table) if reader] + self.readers

    def read(self, line: str, number: int) -> tuple[Reader, list[Found]] | None:
        """None for a line that no reader takes. Raises ValueError for a damaged one, and NeedsMoreLines."""
        taken = self._offer(line)
        if number > self._judged_to and (taken[0] not in self._timed if taken else self._is_new(line, number)):
            raise NeedsMoreLines
        if not taken:
            if (cause := known_cause(line)) and formats.begins_like_one(line):
                raise ValueError(cause)
            if self._has_format and holds_bytes(line):
                raise ValueError("it seems to hold a frame, but not in the form of the others")
            self.passed_over.append(line)
        return taken

    def is_described(self, line: str) -> bool:
        """By the user's pattern, which goes before all else."""
        return bool(self._pattern and self._pattern.read(line))

    def comes_first(self, reader: Reader) -> bool:
        """Whether no other reader could take a line of this one's from it."""
        before = self.in_order[: self.in_order.index(reader)]
        return all(isinstance(one, Format) or (isinstance(one, LogTable) and not one.has_frames) for one in before)

    def leaves_no_doubt(self, line: str) -> bool:
        """Whether this line can be judged without waiting for more."""
        if described := self._pattern and self._pattern.read(line):
            return not pace.may_be_count(*described[0])
        if known := formats.recognise(line):
            return bool(self._header.format) or (formats.is_beyond_doubt(line) and not pace.may_be_count(*known))
        return not self._may_hold_frame(line)

    def judge(self, lines: Sequence[str], last: int) -> None:
        """Choose the readers for these lines, which reach up to the line numbered `last`."""
        self._judged_to, before = last, len(self.readers)
        lines = [line for line in lines if line.strip() and (self.is_described(line) or not self._header.is_one(line))]
        if self._header.table:
            self._header.table.study(lines)
        rest = self._rejects(self.in_order, lines)
        while known := Format.commonest(rest):
            rest = self._add(self._instead_of(known, rest) or [known], rest)
        if self._may_learn:
            rest = self._add(packets.learn(rest), rest)
        taken, fewest = max(len(lines) - len(rest), 1) if self._has_format else 0, 1
        rest = [*self._rejects(self.readers[before:], self.passed_over), *rest]
        while self._may_learn and (shapes := [one for one in learner.learn(rest, taken) if len(one.lines) >= fewest]):
            for shape in shapes:
                shape.channels |= self._has_format  # as its neighbours have
            rest = self._add(shapes, rest)
            fewest = SEVERAL  # fewer may be what damage left of those shapes
        wordings = {learner.wording(line): line for line in rest}
        self._in_vain += sum(map(learner.has_layout, wordings.values()))
        if len(self._retry_at) > _REMEMBERED:
            self._retry_at.clear()
        self._retry_at |= dict.fromkeys(wordings, 2 * last)

    def _offer(self, line: str) -> tuple[Reader, list[Found]] | None:
        for reader in self.in_order:
            try:
                if (found := reader.read(line)) is not None:
                    return reader, found
            except ValueError:
                if not formats.is_beyond_doubt(line):
                    raise
        return None

    def _instead_of(self, known: Format, lines: Sequence[str]) -> Sequence[Reader]:
        """Shapes that read the many lines on which a known format fails. Without any, those lines are damaged."""
        own = [line for line in lines if known.fits(line) is not None]
        misfits = [line for line in own if not known.fits(line)]
        if not self._may_learn or len(misfits) < SEVERAL or len(misfits) <= _MOST_DAMAGE * len(own):
            return []
        shapes = learner.learn(own, 0)
        return shapes if sum(any(shape.reads(line) for shape in shapes) for line in misfits) > len(misfits) / 2 else []

    def _add(self, readers: Sequence[Reader], lines: Sequence[str]) -> Sequence[str]:
        self.readers += readers
        return self._rejects(readers, lines)

    def _rejects(self, readers: Sequence[Reader], lines: Sequence[str]) -> Sequence[str]:
        """The lines that none of them takes. From its own lines, each learns once what its times are."""
        for reader in readers:
            results = list(zip(lines, map(copy.copy(reader).attempt, lines), strict=True))
            if reader not in self._timed and any(found is not None for _, found in results):
                self._timed.add(reader)
                pace.set_unit(reader, [one for _, found in results for one in found or []], self._options)
            lines = [line for line, found in results if found is None or (not found and formats.is_beyond_doubt(line))]
        return lines

    @property
    def _has_format(self) -> bool:
        return any(isinstance(reader, Format) for reader in self.readers)

    @property
    def _may_learn(self) -> bool:
        return not (self._pattern or self._header.format) and len(self.readers) < _MOST_READERS

    def _may_hold_frame(self, line: str) -> bool:
        """A log may begin with a frame too short to suggest a layout."""
        return self._may_learn and (looks_like_frame(line) or learner.has_layout(line) or packets.has_run(line))

    def _is_new(self, line: str, number: int) -> bool:
        """Whether a line that no reader takes begins a section."""
        if not re.search(r"\d", line):
            return False
        if formats.recognise(line) or (not self._judged_to and formats.begins_like_one(line)):
            return True
        if self._in_vain >= _MOST_IN_VAIN and number < 2 * self._judged_to:
            return False
        if self._retry_at.get(wording := learner.wording(line), 0) > number:
            return False
        if not (is_new := self._may_hold_frame(line)) and len(self._retry_at) < _REMEMBERED:
            self._retry_at[wording] = 2 * number
        return is_new
