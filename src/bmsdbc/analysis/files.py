"""Which of several logs a finding is in."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bmsdbc.analysis.findings import Finding, episodes
from bmsdbc.battery.history import Block
from bmsdbc.wording import listed, moment


@dataclass
class _Part:
    """Of a log, on the timeline. `shift` was added to its own times."""

    name: str
    shift: float
    first: float
    last: float
    channels: set[str | None] = field(default_factory=set)


class Files:
    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._begun = names, 0
        self._parts: dict[tuple[str, float], _Part] = {}

    def begin_log(self) -> None:
        self._begun += 1

    def see(self, block: Block, shift: float) -> None:
        if block.timed and len(self._names) > 1:
            name = self._names[self._begun - 1]
            part = self._parts.setdefault((name, shift), _Part(name, shift, block.times[0], block.times[0]))
            part.first, part.last = min(part.first, block.times[0]), max(part.last, block.times[-1])
            part.channels.update(route.channel for route in block.numbers)

    def named(self, finding: Finding) -> Finding:
        if finding.start is None:
            return finding
        parts = [part for part in self._parts.values() if finding.channel in (None, *part.channels)]
        spans = episodes(finding)
        # One log may begin at the very time at which another ends.
        found = [p for start, end in spans for p in parts if p.first <= start < p.last or start < p.first < end]
        if not (found := found or [part for part in parts if part.last == finding.start][-1:]):
            return finding
        files = tuple(dict.fromkeys(part.name for part in found))
        own_time = f", from {moment(finding.start - found[0].shift)} on its own clock" if found[0].shift else ""
        where = f"It is in {files[0]}{own_time}{f'; also in {listed(files[1:], 3)}' if files[1:] else ''}."
        if sum(part.first <= finding.start < part.last for part in parts) > 1:
            where = f"It is in one or more of {listed(files, 3)}, which overlap in time."
        headline = f"{finding.headline} {where}"
        return replace(
            finding, files=files, headline=headline, text=finding.text.replace(finding.headline, headline, 1)
        )
