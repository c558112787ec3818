"""A stream of frames to a stream of readings, with the protocols given or detected on the way."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from bmsdbc.detection.detector import Choice, Detector
from bmsdbc.detection.reading import CACHE_SIZE, AnyReading, AnyRoute, Batch, NoRoute, Route
from bmsdbc.detection.ties import suspects
from bmsdbc.frame import Body, ChannelId, Frame, FrameKey, body_of, channel_id_of
from bmsdbc.protocol.model import Definition

BLOCK = 4096
"""Detection sees this many frames before the first of them is decoded."""
PATIENCE = 1.5
"""The seconds for which a live source's frames are held back after a new ID, to see the rest of its cycle."""
MAX_UNKNOWN_IDS = 4096


class Decoder:
    """Decodes one source after another, and counts what it did."""

    def __init__(self, given: Sequence[Definition] = ()) -> None:
        self.given = given
        self.decoded: Counter[str] = Counter()
        """Frames by protocol."""
        self.unknown = 0
        self.unknown_ids: Counter[FrameKey] = Counter()
        self.uncertain: dict[str, str] = {}
        """The signals that were marked, each with a reason."""
        self.detector = Detector()
        self._earlier: dict[tuple[object, ...], Choice] = {}
        self._routes: dict[ChannelId, AnyRoute] = {}
        self._readings: dict[Body, AnyReading] = {}

    @property
    def choices(self) -> list[Choice]:
        """What was detected in each source, without repeats."""
        return list((self._earlier | {_outcome(choice): choice for choice in self.detector.choices}).values())

    def begin_source(self) -> None:
        """Forget the evidence: the next file may come from another battery."""
        self._earlier = {_outcome(choice): choice for choice in self.choices}
        self.detector = Detector()
        self._forget()

    def run(self, batches: Iterable[list[Frame]], live: bool = False) -> Iterator[Batch]:
        """Decode one source. A live one sends empty batches while it is idle, and gets them back."""
        self.begin_source()
        pending: list[Frame] = []
        deadline = None
        for batch in batches:
            pending += batch
            while len(pending) >= BLOCK:
                yield self._decode(pending[:BLOCK])
                del pending[:BLOCK]
                deadline = None
            if live:
                if deadline is None and not self.given and self.detector.has_news(_ids(pending)):
                    deadline = time.monotonic() + PATIENCE
                if deadline is None or time.monotonic() >= deadline:
                    yield self._decode(pending)
                    pending, deadline = [], None
                else:
                    yield []
        if pending:
            yield self._decode(pending)

    def wants(self, count: int, ids: Iterable[ChannelId]) -> bool:
        """Whether detection must `observe` the next block of frames, which has these IDs, before it is decoded."""
        return not self.given and self.detector.wants(count, self.detector.has_news(ids))

    def observe(self, frames: Iterable[Frame]) -> None:
        self.detector.observe(frames)
        self._forget()

    def route(self, channel_id: ChannelId) -> AnyRoute:
        if channel_id not in self._routes:
            if len(self._routes) >= CACHE_SIZE:
                self._forget()
            self._routes[channel_id] = self._find_route(*channel_id)
        return self._routes[channel_id]

    def count(self, route: AnyRoute, frames: int) -> None:
        if route.definition:
            self.decoded[route.definition.name] += frames
            return
        self.unknown += frames
        key = route.id, route.extended
        if key in self.unknown_ids or len(self.unknown_ids) < MAX_UNKNOWN_IDS:
            self.unknown_ids[key] += frames

    def _forget(self) -> None:
        self._routes.clear()
        self._readings.clear()

    def _find_route(self, channel: str | None, frame_id: int, extended: bool) -> AnyRoute:
        key = frame_id, extended
        candidates = self.given or self.detector.candidates(channel, key)
        for definition in candidates:
            if found := definition.find(key):
                others = [] if self.given else [other.find(key) for other in candidates if other is not definition]
                rivals = tuple(r for r in (other and other[0] for other in others) if suspects(found[0], r))
                return Route(channel, frame_id, extended, definition, *found, rivals)
        return NoRoute(channel, frame_id, extended)

    def _decode(self, frames: list[Frame]) -> Batch:
        if frames and self.wants(len(frames), _ids(frames)):
            self.observe(frames)
        if len(self._readings) >= CACHE_SIZE:
            self._readings.clear()
        known = self._readings.get
        readings = [known(body) or self._read(body) for body in map(body_of, frames)]
        for route, count in Counter([reading.route for reading in readings]).items():
            self.count(route, count)
        return list(zip(frames, readings, strict=True))

    def _read(self, body: Body) -> AnyReading:
        channel, frame_id, extended, data = body
        route = self._routes.get((channel, frame_id, extended)) or self.route((channel, frame_id, extended))
        reading = self._readings[body] = route.read(data)
        if reading.uncertain:
            self.uncertain.update(reading.uncertain)
        return reading


def _ids(frames: list[Frame]) -> Iterator[ChannelId]:
    yield from set(map(channel_id_of, frames))


def _outcome(choice: Choice) -> tuple[object, ...]:
    return choice.channel, *choice.candidates
