"""Any number of frames as a few payloads for each ID, which keeps the cost of a choice flat."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from bmsdbc.detection.signatures import NumberedFrame
from bmsdbc.frame import FrameKey

PAYLOADS_KEPT = 8

Samples = Mapping[FrameKey, Counter[bytes]]
"""For each ID, some of its payloads and how often each came."""


def sampled(frames: Iterable[NumberedFrame], earlier: Samples | None = None) -> dict[FrameKey, Counter[bytes]]:
    payloads: dict[FrameKey, Counter[bytes]] = defaultdict(Counter, {k: v.copy() for k, v in (earlier or {}).items()})
    for (key, data), count in Counter([(frame.key, frame.data) for frame in frames]).items():
        payloads[key][data] += count
    return {key: _thinned(own) for key, own in payloads.items()}


def _thinned(payloads: Counter[bytes]) -> Counter[bytes]:
    """A few payloads that stand for all, in proportion: one that never changes must not outvote many that do."""
    if len(payloads) <= PAYLOADS_KEPT:
        return payloads
    kept: Counter[bytes] = Counter()
    share, passed = payloads.total() // PAYLOADS_KEPT, 0
    for data, count in payloads.items():
        passed += count
        if passed >= share:
            kept[data], passed = passed, 0
    return kept
