"""What the summary says about how a text log was read."""

from collections import Counter

from bmsdbc.frame import Frame, frame_text
from bmsdbc.logs.shapes.learner import likely_pattern
from bmsdbc.logs.tally import Tally
from bmsdbc.wording import counted


class Notes:
    def __init__(self, name: str, tally: Tally) -> None:
        self._name = name
        self._tally = tally
        self._has_shown_frame = False
        self._passed_over: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, text: str) -> None:
        if text:
            self._tally.note(f"{self._name}: {text}")

    def learnt(self, number: int, frame: Frame) -> None:
        if not self._has_shown_frame:
            self._has_shown_frame = True
            time = ", without a time" if frame.time is None else ""
            read = frame_text(frame.id, frame.extended, frame.data) + time
            self.add(f"the shape of its frames was learnt from the log; check that line {number} is {read}")

    def dump(self, number: int, line: str) -> None:
        self._pass_over(number, line, "of a dump, whose addresses rise with its bytes")

    def lookalike(self, number: int, line: str) -> None:
        if not self._examples:
            self._tally.likely_pattern = likely_pattern(line)
        self._pass_over(number, line, "that may hold a frame")

    def _pass_over(self, number: int, line: str, kind: str) -> None:
        """Keep the count up to date, since a live source may end at any line."""
        self._examples.setdefault(kind, f"line {number}: {line[:100]!r}")
        old = self._about(kind)
        self._passed_over[kind] += 1
        self._tally.note(self._about(kind), instead_of=old)

    def _about(self, kind: str) -> str:
        lines = counted(self._passed_over[kind], "line")
        return f"{self._name}: passed over {lines} {kind}, such as {self._examples[kind]}"
