"""Shapes that no row knows, learnt from the log's own lines.

Every outline that a line suggests is put on trial against all the lines. Of those that stand it, the ones that
explain the most become shapes. From then on every line of a shape is a frame, however little it shows by itself.
"""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable

from bmsdbc.logs.lookalikes import without_text_column
from bmsdbc.logs.shapes.outline import Outline
from bmsdbc.logs.shapes.outlines import outlines
from bmsdbc.logs.shapes.sample import MOST, SEVERAL
from bmsdbc.logs.shapes.shape import Shape
from bmsdbc.logs.shapes.tokens import REACH
from bmsdbc.logs.shapes.trial import Trial

# These bound the work and the memory on a text in which every line is different.
_TRIED_AT_ONCE = 100
_MOST_SHAPES = 200
_REMEMBERED = 2000

_NUMBER = re.compile(r"(?i)\b(?:0x)?[\da-f]+\b|\d")
_DIGITS_ALIKE = str.maketrans("123456789", "0" * 9)


class Learner:
    def __init__(self) -> None:
        self.shapes: list[Shape] = []
        self._due: dict[Outline, int] = {}
        """The line from which an outline that came to nothing is worth another trial."""
        self._unread: deque[str] = deque(maxlen=100)
        """They are heard again, or the last few lines of a log would be judged alone."""
        self._barren: dict[str, int] = {}
        """`_due` for lines that differ only in their digits. It saves time on a log that is mostly other lines."""

    def match(self, line: str) -> tuple[Shape, re.Match[str]] | None:
        """The first shape that reads the line, or else the first by which it is damaged."""
        line = without_text_column(line) if self.shapes else line
        found = [(shape, match) for shape in self.shapes if (match := shape.match(line))]
        if len(found) > 1:
            return next(((shape, match) for shape, match in found if shape.is_sound(match)), found[0])
        return found[0] if found else None

    def reads(self, line: str) -> bool:
        found = self.match(line)
        return bool(found and found[0].is_readable(found[1]))

    def is_new(self, line: str, number: int) -> bool:
        """Whether a line that no shape reads gives cause to learn from the lines that follow it."""
        if len(self._due) >= _REMEMBERED or len(self.shapes) >= _MOST_SHAPES:
            return False
        if len(self._barren) >= _REMEMBERED:
            self._barren.clear()
        if self._barren.get(alike := line[:REACH].translate(_DIGITS_ALIKE), 0) <= number:
            suggested = outlines(without_text_column(line))
            self._barren[alike] = min((self._due.get(outline, 0) for outline in suggested), default=2 * number)
        if self._barren[alike] > number:
            self._unread.append(line)
        return self._barren[alike] <= number

    def learn(self, lines: Iterable[str], last: int, known: int) -> None:
        """Learn from lines that nothing else reads. They stand up to line `last`, among `known` that are read."""
        lines = [without_text_column(line) for line in [*self._unread, *lines] if not self.match(line)]
        suggested = _suggestions(lines)
        self._due.update(dict.fromkeys(suggested, 2 * last))
        trials = [Trial(outline, lines) for outline, _ in suggested.most_common(_TRIED_AT_ONCE)]
        left = [trial for trial in trials if trial.passes() and (trial.shape.is_dump or not trial.is_debris(known))]
        while left:
            enough = MOST * max(len(trial.line_numbers) for trial in left)
            best = max((trial for trial in left if len(trial.line_numbers) >= enough), key=Trial.merit)
            best.shape.channels |= bool(known)  # as their neighbours have
            self.shapes.append(best.shape)
            left = [trial for trial in left if not trial.is_covered_by(best)]


def likely_pattern(line: str) -> str | None:
    """What `--pattern` would read a line that was passed over."""
    trials = {trial: trial.likely_pattern() for trial in (Trial(outline, [line]) for outline in outlines(line))}
    best = max(filter(trials.get, trials), key=Trial.merit, default=None)
    return trials[best] if best else None


def _suggestions(lines: list[str]) -> Counter[Outline]:
    """Outlines, and how many lines speak for each. Of lines that differ only in their numbers, a few are asked."""
    alike = defaultdict(list)
    for line in lines:
        alike[_NUMBER.sub("0", line)].append(line)
    suggested: Counter[Outline] = Counter()
    for group in alike.values():
        for outline in dict.fromkeys(outline for line in group[:SEVERAL] for outline in outlines(line)):
            suggested[outline] += len(group)
    return suggested
