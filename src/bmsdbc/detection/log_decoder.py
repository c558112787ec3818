"""A stream of frames to a stream of readings, with the protocols given or detected on the way."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

from bmsdbc.detection.cell_slots import CellCounts, slot_signals
from bmsdbc.detection.channel import Assignment, Plan, Taken
from bmsdbc.detection.choice import Choice
from bmsdbc.detection.detector import Detector, Signatures
from bmsdbc.detection.reading import CACHE_SIZE, AnyReading, AnyRoute, Batch, Link, NoRoute, Reading, Route, Switch
from bmsdbc.detection.signatures import signature_of
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.ties import suspects
from bmsdbc.errors import LogError
from bmsdbc.frame import Body, ChannelId, Frame, FrameKey, body_of
from bmsdbc.protocol.model import Address, Definition, Message
from bmsdbc.time_range import TimeRange

BLOCK = 4096
"""Detection sees this many frames before the first of them is decoded."""
OVERLAP = 1536
"""The last frames of a block wait for the next one: a switch that began among them is only confirmed there."""
LONGEST_HOLD = 16 * BLOCK
"""So many frames of a file wait while no link is known: a battery may give its name long before its values."""
PATIENCE = 1.5
"""The seconds for which a live source's frames are held back after something new, to see the rest of its cycle."""
MAX_IDS = 10_000
"""In one file, counted on each channel apart. A vehicle has a few hundred. A bus is never refused."""
MAX_UNKNOWN_IDS = 4096


class Decoder:
    """Decodes one source after another, and counts what it did."""

    def __init__(self, given: Sequence[Definition] = (), time_range: TimeRange | None = None) -> None:
        self.given, self.time_range = given, time_range or TimeRange()
        self.taken: Taken = lambda samples: ()
        self.decoded: Counter[str] = Counter()
        """Frames by protocol."""
        self.unknown = 0
        self.unknown_ids: Counter[FrameKey] = Counter()
        self.uncertain: dict[str, str] = {}
        """The signals that were marked, each with a reason."""
        self.uncertain_in: set[tuple[str, str]] = set()
        """The same, each after the name of its message."""
        self.detector = Detector(self.taken)
        self._earlier_choices: dict[tuple[object, ...], Choice] = {}
        self._earlier_switches: list[Switch] = []
        self.version = 0
        """It rises whenever some ID may be read otherwise from then on."""
        self._cell_counts = CellCounts()
        self.done = 0
        """The frames of this source that have been decoded."""
        self._is_live = False
        self._ids: set[ChannelId] = set()
        self._plans: dict[str | None, Plan] = {}
        self._routes: dict[ChannelId, AnyRoute] = {}
        self._readings: dict[Body, AnyReading] = {}

    @property
    def choices(self) -> list[Choice]:
        """What was detected in each source, without repeats. Of a part of a log, the dialects that were read in it."""
        found = (self._earlier_choices | {_outcome(choice): choice for choice in self.detector.choices}).values()
        read = [choice for choice in found if self.time_range.is_whole or choice.best.name in self.decoded]
        return read or list(found)

    @property
    def switches(self) -> list[Switch]:
        return self._earlier_switches + [s for s in self.detector.switches if self.time_range.holds(s.time, s.origin)]

    @property
    def routes(self) -> list[Route]:
        """Those in use at present."""
        return [route for route in list(self._routes.values()) if isinstance(route, Route)]

    def begin_source(self, live: bool = False) -> None:
        """Forget the evidence: the next file may come from another battery."""
        self._earlier_choices = {_outcome(choice): choice for choice in self.choices}
        self._earlier_switches = self.switches
        self.detector, self.done, self._plans = Detector(self.taken), 0, {}
        self._cell_counts, self._ids, self._is_live = CellCounts(), set(), live
        self._forget()

    def run(self, batches: Iterable[list[Frame]], live: bool = False) -> Iterator[Batch]:
        """Decode one source. A live one sends empty batches while it is idle, and gets them back."""
        self.begin_source(live)
        pending: list[Frame] = []
        window: list[Frame] = []  # the latest that detection has been told of, decoded or not
        deadline = None

        def advance(count: int, hold: bool) -> Iterator[Batch]:
            del window[: -max(OVERLAP, self.detector.count - self.done)]
            window.extend(pending[:count])
            if count:
                self.look(count, _signatures(pending[:count]), lambda wanted: window[-wanted:])
            del pending[:count]
            first = self.detector.count - len(window)
            for start, stop in self.stretches(hold):
                yield self._decode(self.time_range.keep(window[start - first : stop - first]))

        for batch in batches:
            pending += batch
            while len(pending) >= BLOCK:
                yield from advance(BLOCK, hold=True)
                deadline = None
            if live:
                if deadline is None and not self.given and self.detector.has_new(_signatures(pending)):
                    deadline = time.monotonic() + PATIENCE
                due = deadline is None or time.monotonic() >= deadline
                yield from (list(advance(len(pending), hold=False)) if due else []) or [[]]
                deadline = None if due else deadline
        yield from advance(len(pending), hold=False)

    def look(self, count: int, signatures: Signatures, latest: Callable[[int], Sequence[Frame]]) -> None:
        """Tell detection of the next block. `latest` gives so many frames up to its end, if there are as many."""
        if self.given:
            self.detector.count += count
        elif wanted := self.detector.wants(count, signatures):
            self.detector.observe(latest(int(min(wanted, count + OVERLAP))))

    def stretches(self, hold: bool) -> Iterator[tuple[int, int]]:
        """The frames so far by number; with `hold`, not the last few. `route` holds until the next is taken."""
        held = LONGEST_HOLD if self.detector.is_waiting and not self._is_live else OVERLAP
        ready = self.detector.count - (held if hold else 0)
        while self.done < ready:
            plans, until = self.detector.plans_at(self.done)
            if plans != self._plans:
                self._plans, self.version = plans, self.version + 1
                self._forget()
            start, self.done = self.done, min(until, ready, self.done + 2 * BLOCK)
            yield start, self.done

    def route(self, channel_id: ChannelId) -> AnyRoute:
        if channel_id not in self._routes:
            if len(self._routes) >= CACHE_SIZE:
                self._forget()
            if not self._is_live:
                self._ids.add(channel_id)
            if len(self._ids) > MAX_IDS:
                raise LogError(
                    f"the log has more than {MAX_IDS:,} distinct IDs, which is the limit. A bus has far fewer, so "
                    "another field may have been taken for the ID: give the log's format with --pattern"
                )
            self._routes[channel_id] = self._find_route(*channel_id)
        return self._routes[channel_id]

    def read(self, route: AnyRoute, data: bytes) -> AnyReading:
        reading = route.read(data)
        has_slots = route.definition and route.message in slot_signals(route.definition)
        if has_slots and isinstance(reading, Reading) and self._cell_counts.mark(reading):
            for old in self._readings.values():  # they may not have been shown yet
                if isinstance(old, Reading) and old.route.definition is route.definition:
                    self._cell_counts.mark(old, learn=False)
                    self._count_marks(old)
            self._readings.clear()
        if reading.uncertain and isinstance(reading, Reading):
            self._count_marks(reading)
        return reading

    def _count_marks(self, reading: Reading) -> None:
        for name, why in reading.uncertain.items():
            self.uncertain[name] = why
            self.uncertain_in.add((reading.route.message.name, name))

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

    def _assignment(self, channel: str | None, key: FrameKey) -> Assignment | None:
        for definition in self.given:
            if definition.find(key):
                main = next(other for other in self.given if are_sisters(other, definition))
                return Assignment(definition, (), Link(main, None))
        return self._plans.get(channel, {}).get(key)

    def _find_route(self, channel: str | None, frame_id: int, extended: bool) -> AnyRoute:
        key = frame_id, extended
        assignment = self._assignment(channel, key)
        if not assignment or not (found := _place(key, assignment.definition, assignment.rivals)):
            return NoRoute(channel, frame_id, extended)
        return Route(channel, frame_id, extended, assignment.definition, *found, assignment.link)

    def _decode(self, frames: list[Frame]) -> Batch:
        if len(self._readings) >= CACHE_SIZE:
            self._readings.clear()
        known = self._readings.get
        readings = [known(body) or self._read_body(body) for body in map(body_of, frames)]
        for route, count in Counter([reading.route for reading in readings]).items():
            self.count(route, count)
        return list(zip(frames, readings, strict=True))

    def _read_body(self, body: Body) -> AnyReading:
        channel, frame_id, extended, data = body
        route = self._routes.get((channel, frame_id, extended)) or self.route((channel, frame_id, extended))
        reading = self._readings[body] = self.read(route, data)
        return reading


@lru_cache(CACHE_SIZE)
def _place(
    key: FrameKey, definition: Definition, rivals: tuple[Definition, ...]
) -> tuple[Message, Address, tuple[Message | None, ...]] | None:
    """An ID's message and address, and its message in each rival that may read it otherwise."""
    others = dict.fromkeys(place[0] if (place := rival.find(key)) else None for rival in rivals)
    found = definition.find(key)
    return found and (*found, tuple(other for other in others if suspects(found[0], other)))


def _signatures(frames: list[Frame]) -> Signatures:
    """Lazily, as a protocol that was given needs none."""
    bodies = set(map(body_of, frames))
    yield from {(channel, signature_of((frame_id, extended), data)) for channel, frame_id, extended, data in bodies}


def _outcome(choice: Choice) -> tuple[object, ...]:
    return choice.channel, *choice.candidates
