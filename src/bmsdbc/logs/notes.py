"""What the summary says about how a text log was read."""

from collections import Counter

from bmsdbc.frame import Frame, frame_text
from bmsdbc.logs.reader import Reader
from bmsdbc.logs.tally import Tally
from bmsdbc.wording import counted


class Notes:
    def __init__(self, name: str, tally: Tally) -> None:
        self.name = name
        self._tally = tally
        self._readers: set[Reader] = set()
        self._passed_over: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, text: str) -> None:
        if text:
            self._tally.note(f"{self.name}: {text}")

    def damage(self, number: int, why: str) -> None:
        self._tally.damage(f"{self.name}:{number}", why)

    def first_frame(self, number: int, frame: Frame, reader: Reader) -> None:
        if reader not in self._readers:
            if reader.is_learnt and not any(other.is_learnt for other in self._readers):
                read = frame_text(frame.id, frame.extended, frame.data) + ", without a time" * (frame.time is None)
                self.add(f"the shape of its frames was learnt from the log; check that line {number} is {read}")
            self._readers.add(reader)
            for text in reader.notes:
                self.add(text)

    def pass_over(self, number: int, line: str, kind: str) -> None:
        """Count a line. The note on its kind is kept up to date, since a live source may end at any line."""
        self._tally.other_lines += 1
        if kind:
            self._examples.setdefault(kind, f"line {number}: {line.strip()[:100]!r}")
            old = self._about(kind)
            self._passed_over[kind] += 1
            self._tally.note(self._about(kind), instead_of=old)

    def _about(self, kind: str) -> str:
        lines = counted(self._passed_over[kind], "line")
        return f"{self.name}: passed over {lines} {kind}, such as {self._examples[kind]}"
