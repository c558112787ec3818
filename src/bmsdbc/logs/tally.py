"""The count of everything in a source that did not become a data frame."""

from dataclasses import dataclass, field

from bmsdbc.logs.error_frames import ErrorFrames
from bmsdbc.time_range import TimeRange
from bmsdbc.wording import printable

SHOWN = 5


@dataclass
class Tally:
    remote_frames: int = 0
    damaged: int = 0
    other_lines: int = 0
    """Lines that hold no frame and are not a header: remarks, prompts, status events."""
    problems: list[str] = field(default_factory=list)
    """The first few damaged places, as `file:line: why`."""
    notes: list[str] = field(default_factory=list)
    errors: ErrorFrames = field(default_factory=ErrorFrames)
    time_range: TimeRange = field(default_factory=TimeRange, compare=False)
    has_frames: bool = field(default=False, compare=False)
    """Of any kind, and at any time."""

    @property
    def error_frames(self) -> int:
        return self.errors.kinds.total()

    def wants(self, time: float | None, origin: float | None = None) -> bool:
        """Whether a frame counts. Ask of every error frame and remote frame, and of the first data frame."""
        self.has_frames = True
        return self.time_range.holds(time, origin)

    def error_frame(self, time: float | None, kind: str = "") -> None:
        self.errors.add(time, kind)

    def damage(self, place: str, why: str, always_shown: bool = False) -> None:
        self.damaged += 1
        if len(self.problems) < SHOWN or always_shown:
            self.problems.append(printable(f"{place}: {why}"))

    def note(self, text: str, instead_of: str = "") -> None:
        text, instead_of = printable(text), printable(instead_of)
        if instead_of in self.notes:
            self.notes[self.notes.index(instead_of)] = text
        elif text not in self.notes:
            self.notes.append(text)
