"""Shapes that no syntax knows, learnt from the log's own lines.

Every layout that a line suggests is put on trial against all the lines. Of those that stand it, the ones that
explain the most become shapes. From then on every line of a shape is a frame, however little it shows by itself.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from bmsdbc.logs.lookalikes import without_text_column
from bmsdbc.logs.shapes.candidates import layouts
from bmsdbc.logs.shapes.layout import Layout
from bmsdbc.logs.shapes.sample import MOST, SEVERAL
from bmsdbc.logs.shapes.shape import Shape
from bmsdbc.logs.shapes.tokens import REACH
from bmsdbc.logs.shapes.trial import Trial

_MOST_TRIALS = 100
_NUMBER = re.compile(r"(?i)\b(?:0x)?[\da-f]+\b|\d")


def wording(line: str) -> str:
    """What is left of a line without its numbers."""
    return _NUMBER.sub("0", line[: 2 * REACH])


def has_layout(line: str) -> bool:
    return any(layouts(line))


def learn(lines: Iterable[str], taken: int) -> list[Shape]:
    """From lines that stand among so many which other readers have taken. The best shape comes first."""
    left = [trial for trial in _trials(lines) if trial.passes() and not trial.may_be_damage(taken)]
    shapes = []
    while left:
        enough = MOST * max(len(trial.line_numbers) for trial in left)
        best = max((trial for trial in left if len(trial.line_numbers) >= enough), key=Trial.rank)
        shapes.append(best.shape)
        left = [trial for trial in left if not trial.is_covered_by(best)]
    return shapes


def likely_pattern(lines: Iterable[str]) -> str | None:
    """A `--pattern` that finds sound frames in lines which showed too little to be read without one."""
    trials = sorted(_trials(lines), key=lambda trial: (len(trial.line_numbers), trial.rank()), reverse=True)
    return next(filter(None, map(Trial.likely_pattern, trials[:SEVERAL])), None)


def _trials(given: Iterable[str]) -> list[Trial]:
    """Of the layouts that most lines suggest. Of lines with the same wording, only a few are asked."""
    lines, alike = [without_text_column(line.strip()) for line in given], defaultdict(list)
    for line in lines:
        alike[wording(line)].append(line)
    suggested: Counter[Layout] = Counter()
    for group in alike.values():
        for layout in dict.fromkeys(layout for line in group[:SEVERAL] for layout in layouts(line)):
            suggested[layout] += len(group)
    return [trial for layout, _ in suggested.most_common(_MOST_TRIALS) if (trial := Trial(layout, lines)).line_numbers]
