"""Shapes that no syntax knows, learnt from the log's own lines.

Every layout that a line suggests is put on trial against all the lines. Of those that stand it, the ones that
explain the most become shapes. From then on every line of a shape is a frame, however little it shows by itself.
"""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable

from bmsdbc.logs.lookalikes import without_text_column
from bmsdbc.logs.shapes.candidates import layouts
from bmsdbc.logs.shapes.layout import Layout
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
        self._retry_at: dict[Layout, int] = {}
        """The line from which a layout that came to nothing is worth another trial."""
        self._unread: deque[str] = deque(maxlen=100)
        """They are tried again, or the last few lines of a log would be judged alone."""
        self._retry_like: dict[str, int] = {}
        """The same for lines that are alike but for their digits. It saves time where most lines are no frames."""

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
        if len(self._retry_at) >= _REMEMBERED or len(self.shapes) >= _MOST_SHAPES:
            return False
        if len(self._retry_like) >= _REMEMBERED:
            self._retry_like.clear()
        if self._retry_like.get(alike := line[:REACH].translate(_DIGITS_ALIKE), 0) <= number:
            suggested = layouts(without_text_column(line))
            self._retry_like[alike] = min((self._retry_at.get(layout, 0) for layout in suggested), default=2 * number)
        if self._retry_like[alike] > number:
            self._unread.append(line)
        return self._retry_like[alike] <= number

    def learn(self, lines: Iterable[str], last: int, known: int) -> None:
        """Learn from lines that nothing else reads. They stand up to line `last`, among `known` that are read."""
        lines = [without_text_column(line) for line in [*self._unread, *lines] if not self.match(line)]
        suggested = _suggestions(lines)
        self._retry_at.update(dict.fromkeys(suggested, 2 * last))
        trials = [Trial(layout, lines) for layout, _ in suggested.most_common(_TRIED_AT_ONCE)]
        left = [trial for trial in trials if trial.passes() and (trial.shape.is_dump or not trial.may_be_damage(known))]
        while left:
            enough = MOST * max(len(trial.line_numbers) for trial in left)
            best = max((trial for trial in left if len(trial.line_numbers) >= enough), key=Trial.rank)
            best.shape.channels |= bool(known)  # as their neighbours have
            self.shapes.append(best.shape)
            left = [trial for trial in left if not trial.is_covered_by(best)]


def likely_pattern(line: str) -> str | None:
    """What `--pattern` would read a line that was passed over."""
    trials = {trial: trial.likely_pattern() for trial in (Trial(layout, [line]) for layout in layouts(line))}
    best = max(filter(trials.get, trials), key=Trial.rank, default=None)
    return trials[best] if best else None


def _suggestions(lines: list[str]) -> Counter[Layout]:
    """Layouts, and how many lines speak for each. Of lines that differ only in their numbers, a few are asked."""
    alike = defaultdict(list)
    for line in lines:
        alike[_NUMBER.sub("0", line)].append(line)
    suggested: Counter[Layout] = Counter()
    for group in alike.values():
        for layout in dict.fromkeys(layout for line in group[:SEVERAL] for layout in layouts(line)):
            suggested[layout] += len(group)
    return suggested
