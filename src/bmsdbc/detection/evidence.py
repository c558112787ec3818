"""What has been seen on a channel: the latest frames one by one, and the earlier ones as samples."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from bmsdbc.detection.forms import Form
from bmsdbc.detection.scoring import Samples
from bmsdbc.frame import FrameKey

PAYLOADS_KEPT = 8


class Seen(NamedTuple):
    number: int
    """Its place among all the frames of the source."""
    time: float | None
    origin: float | None
    data: bytes
    form: Form


def sampled(frames: Iterable[Seen], earlier: Samples | None = None) -> dict[FrameKey, Counter[bytes]]:
    payloads: dict[FrameKey, Counter[bytes]] = defaultdict(Counter, {k: v.copy() for k, v in (earlier or {}).items()})
    for (key, data), count in Counter([(seen.form.key, seen.data) for seen in frames]).items():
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
