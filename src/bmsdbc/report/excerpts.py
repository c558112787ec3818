"""The raw frames that show a finding, as `candump -L` writes them."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from bmsdbc.analysis.findings import Finding
from bmsdbc.detection.reading import AnyRoute, Route
from bmsdbc.frame import frame_text
from bmsdbc.report.recording import Recording

AROUND = 10
"""Frames on each side of a moment, beside two of the finding's own ID."""
IN_ALL = 12_000
"""Frames, of some 50 bytes each."""


class Line(NamedTuple):
    """Its place in the log comes first."""

    block: int
    row: int
    time: float
    route: AnyRoute
    data: bytes

    @property
    def text(self) -> str:
        when = "" if math.isnan(self.time) else f"({self.time:.6f}) "
        return f"{when}{self.route.channel or 'can0'} {frame_text(self.route.id, self.route.extended, self.data)}"


class Excerpts:
    def __init__(self, recording: Recording, findings: Sequence[Finding]) -> None:
        self._blocks, self._routes = recording.frames, list(recording.routes)
        self._read = lru_cache(3)(lambda block: self._blocks[block].read())
        self._around = min(AROUND, IN_ALL // 4 // max(len(findings), 1))

    def of(self, finding: Finding) -> list[Line]:
        """Around the start and the end of its first episode. Without a time, examples."""
        times = finding._times[0] if finding._times else (finding.start, finding.end)
        ends = [time for time in times if time is not None]
        lines = [line for time in ends for step in (-1, 1) for line in self._near(finding, time, step)]
        return sorted(set(lines or self._values(finding) or self._each_id(finding)), key=lambda line: line[:2])

    def _near(self, finding: Finding, time: float, step: int) -> Iterator[Line]:
        """The frames before a time, or from it on. Those of other addresses are left out."""
        found = [n for n, block in enumerate(self._blocks) if block.first <= time <= block.last]
        first = max(found, key=lambda n: time in self._read(n)[0], default=None)  # logs may overlap
        others, own = self._around, 0 if finding.id is None else 2
        for block in () if first is None else (n for n in (first, first + step) if 0 <= n < len(self._blocks)):
            times = self._read(block)[0]
            row = bisect_left(times, time)
            for line in self._lines(block, range(row, len(times)) if step > 0 else range(row - 1, -1, -1)):
                is_own = own > 0 and line.route.id == finding.id
                if (others > 0 or is_own) and _concerns(line, finding):
                    others, own = others - 1, own - is_own
                    yield line
                if others <= 0 and not own:
                    return

    def _values(self, finding: Finding) -> list[Line]:
        """Of its own ID: the first few with different values of its signal, and the lowest and the highest."""
        found: dict[Any, Line] = {}
        for line in self._distinct({route for route in self._routes if route.id == finding.id}):
            if _concerns(line, finding):
                value = line.route.read(line.data).signals.get(finding.signal or "")
                found.setdefault((0, value) if isinstance(value, int | float) else (1, value or line.data.hex()), line)
                if len(found) > 8:
                    del found[next(key for key in reversed(found) if key not in (min(found), max(found)))]
                    if not finding.signal:
                        break
        return list(found.values())

    def _each_id(self, finding: Finding) -> list[Line]:
        """The first frame of each ID; for `unknown-id`, of each that was not read."""
        routes = [r for r in self._routes if finding.channel in (None, r.channel)]
        missing = set([r for r in routes if finding.rule != "unknown-id" or not r.message][: 4 * self._around + 4])
        found: dict[object, Line] = {}
        for line in self._distinct(missing):
            found.setdefault((line.route.channel, line.route.id, line.route.extended), line)
            missing.discard(line.route)
        return list(found.values())

    def _distinct(self, routes: set[AnyRoute]) -> Iterator[Line]:
        """In each block, the first frame with each payload, for as long as there are `routes`."""
        for block in (n for n in range(len(self._blocks)) if routes):
            _, places, payloads = self._read(block)
            rows = dict(zip(reversed(places), range(len(places) - 1, -1, -1), strict=True))
            own = (rows[place] for place, (route, _) in enumerate(payloads) if self._routes[route] in routes)
            yield from self._lines(block, own)

    def _lines(self, block: int, rows: Iterator[int] | range) -> Iterator[Line]:
        times, places, payloads = self._read(block)
        for row in rows:
            route, data = payloads[places[row]]
            yield Line(block, row, times[row], self._routes[route], data)


def _concerns(line: Line, finding: Finding) -> bool:
    route = line.route
    if finding.channel not in (None, route.channel):
        return False
    if not isinstance(route, Route) or finding.id is None:
        return True
    address = route.read(line.data).address if route.message.payload_addresses else route.address
    return not any(address.values()) or address == finding.address
