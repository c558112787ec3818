"""`bus-errors`, `bus-load` and `unknown-id`: what is on the bus beside the frames that were read."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace

from bmsdbc.analysis.episodes import Summary
from bmsdbc.analysis.findings import Finding, found, tagged
from bmsdbc.battery.history import Block
from bmsdbc.detection.index import defining
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import AnyRoute
from bmsdbc.frame import FrameKey, id_text
from bmsdbc.logs.error_frames import ErrorFrames
from bmsdbc.wording import counted, listed, moment

FLOOD, FLOOD_LASTS = 150, 5
"""Frames a second beyond those of the protocol, and the seconds for which they must come."""
TOO_OFTEN, WITHOUT_A_PERIOD = 3, 0.05
"""A frame is beyond the protocol at so many times its documented rate, or else at that of this period."""
POWERS_UP_WITHIN = 30
"""Seconds. The side that is switched on first is alone for a while."""
_ANY_KIND = "Check that every device has the same bit rate, that each end of the bus has 120 ohms, and the wiring."
_KINDS = {
    # What such frames say, and their likeliest cause. The first that there are is the cause of the later ones.
    "wiring": ("report a fault on a wire", "CAN-H or CAN-L is open or shorted. Check the cable pin by pin."),
    "no-ack": (
        "say that nobody acknowledged a frame",
        "The sender was alone on the bus then: the other side was off, unplugged, on the wrong pins or at another bit "
        "rate, or its CAN chip is dead. An adapter that only listens acknowledges nothing.",
    ),
    "garbled": (
        "say that a frame was garbled (a stuffing, form, bit or CRC error)",
        "A device has another bit rate, or the signal is poor. Check that exactly two ends have 120 ohms, and look for "
        "a long stub, a loose plug or a cable that lies beside the power cables.",
    ),
    "bus-off": (
        "say that the adapter left the bus after too many errors (bus-off)",
        "Check the bit rate, that CAN-H and CAN-L are neither swapped nor shorted, and the termination. Then restart "
        "the adapter.",
    ),
    "passive": ("say that the adapter has counted many errors", _ANY_KIND),
    "overflow": ("say that the adapter lost frames", "The logger is too slow; the bus itself may be sound."),
}


def bus_errors(sources: Sequence[ErrorFrames], began: float | None, is_heard: bool) -> Iterator[Finding]:
    """`began` is the log's first time, unless its times are not those of the timeline. `is_heard` is of both sides."""
    if not (kinds := sum((source.kinds for source in sources), Counter[str]())):
        return
    times = [time for source in sources for burst in source.bursts for time in burst if began is not None]
    start, end = min(times, default=None), max(times, default=None)
    when = "" if start is None or end is None else f" from {moment(start)}" + f" to {moment(end)}" * (end > start)
    known = [kind for kind in _KINDS if kinds[kind]]
    parts = [f"{'all' if kinds[kind] == kinds.total() else f'{kinds[kind]:,}'} {_KINDS[kind][0]}" for kind in known]
    what = f"The bus had {counted(kinds.total(), 'error frame')}{when}{': ' if parts else ''}{listed(parts, 5)}."
    # A stray one of another kind does not turn the advice.
    cause = next((kind for kind in known if 4 * kinds[kind] >= max(map(kinds.__getitem__, known))), None)
    is_power_up = is_heard and known == ["no-ack"] and end is not None and end - (began or 0) < POWERS_UP_WITHIN
    level = "info" if kinds.total() == 1 or is_power_up else "warning"
    finding = found("bus-errors", level, what, _KINDS[cause][1] if cause else _ANY_KIND, None)
    yield tagged(replace(finding, start=start, end=end, count=kinds.total()), *known)


class Load:
    """The seconds in which a channel carries many more frames than its protocols call for."""

    def __init__(self) -> None:
        self._floods: dict[str | None, Summary] = defaultdict(Summary)
        self._most: Counter[str | None] = Counter()
        self._senders: dict[str | None, Counter[FrameKey]] = defaultdict(Counter)

    def see(self, block: Block) -> None:
        times = block.times
        surplus: dict[str | None, dict[FrameKey, list[int]]] = defaultdict(dict)
        for route, numbers in block.numbers.items() if block.timed else ():
            if _is_surplus(route, len(numbers), times[numbers[-1]] - times[numbers[0]]):
                surplus[route.channel][route.id, route.extended] = numbers
        for channel, own in surplus.items():
            seconds = Counter(int(times[number]) for numbers in own.values() for number in numbers)
            if busy := sorted(second for second, count in seconds.items() if count >= FLOOD):
                for second in busy:
                    self._floods[channel].add(second, second + 1, joined=True)
                self._most[channel] = max(self._most[channel], *seconds.values())
                self._senders[channel].update({key: len(numbers) for key, numbers in own.items()})

    def findings(self, channel: str | None) -> Iterator[Finding]:
        floods = self._floods[channel]
        if any(end - start >= FLOOD_LASTS for start, end in floods.times):
            ((key, _),) = self._senders[channel].most_common(1)
            what = f"Up to {self._most[channel]:,} frames a second flooded the bus, most of all 0x{id_text(*key)},"
            advice = (
                "An inverter may miss the battery among them. Give the two a bus of their own. If the frames are "
                "theirs, the sender is set too fast, or repeats a frame that nobody acknowledges."
            )
            finding = found("bus-load", "warning", f"{what}{floods.when()}.", advice, channel, key[0])
            yield replace(finding, start=floods.start, end=floods.end, count=floods.count, _times=tuple(floods.times))


def _is_surplus(route: AnyRoute, frames: int, seconds: float) -> bool:
    """A firmware transfer and the pages of a list come in bursts."""
    if not (message := route.message):
        return True
    period = message.cycle_time or WITHOUT_A_PERIOD
    return message.role != "upgrade" and not message.selectors and frames * period > TOO_OFTEN * seconds


def unknown_ids(decoder: Decoder, of_inverter: Set[FrameKey]) -> Iterator[Finding]:
    if keys := sorted(decoder.unknown_ids.keys() - of_inverter):
        count = decoder.unknown - sum(decoder.unknown_ids[key] for key in of_inverter)
        ids = listed([f"0x{id_text(*key)}" for key in keys], 12)
        others = sorted({name for key in keys for name in defining(key)} - set(decoder.decoded))
        advice = "Batteries and inverters send frames of their own"
        advice += f"; some of these IDs are defined in {listed(others, 6)}." if others else "."
        what = f"Not decoded: {ids}, in {counted(count, 'frame')}."
        yield replace(found("unknown-id", "info", what, advice, None, None if keys[1:] else keys[0][0]), count=count)
