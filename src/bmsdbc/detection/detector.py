"""Choose the protocols of each channel from samples of its traffic. docs/detection.md gives the reasoning."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from bmsdbc.detection.index import defining
from bmsdbc.detection.scoring import Fit, Samples, Verdict, fits
from bmsdbc.detection.ties import differences
from bmsdbc.frame import Frame, FrameKey
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.model import Definition

FEW_FOREIGN = 2
"""IDs. Real batteries and inverters send one or two of their own."""
CROWDED = 8
"""With more foreign IDs than this, the bus may be a vehicle's."""
TIE_MARGIN = 2
TIE_MARGIN_AMID_FOREIGN = 10  # one frame, which may be a foreign one
PAYLOADS_KEPT = 8
# Bounds that keep memory flat on a log of noise.
MAX_CHANNELS = 256
MAX_FOREIGN_IDS = 4096


@dataclass(frozen=True)
class Choice:
    """A protocol found on a channel."""

    channel: str | None
    best: Fit
    ties: Sequence[Fit]
    runners_up: Sequence[Fit]
    samples: Samples

    @property
    def candidates(self) -> list[Definition]:
        return [fit.definition for fit in (self.best, *self.ties)]

    @property
    def doubts(self) -> list[str]:
        return self.best.doubts + list(self.best.changes_of_form(self.samples))[:1]

    @property
    def confidence(self) -> str:
        if self.ties:
            return "tie"
        return "high" if len(self.best.verdicts) >= 3 and not self.doubts else "low"

    def differences(self, rival: Fit) -> dict[str, str]:
        """The signals on which a rival differs on the frames sampled: by `value`, `sign`, `absent` or `extra`."""
        found: dict[str, str] = {}
        for key in self.best.verdicts | rival.verdicts:
            ours, theirs = (f.verdicts[key].message if key in f.verdicts else None for f in (self.best, rival))
            for data in self.samples[key]:
                if ours:
                    found = dict(differences(ours, decode(ours, data), theirs, data)) | found
                if theirs:
                    for name, how in differences(theirs, decode(theirs, data), ours, data):
                        found.setdefault(name, "extra" if how == "absent" else how)
        return found


@dataclass
class _Channel:
    samples: dict[FrameKey, Counter[bytes]] = field(default_factory=dict)
    foreign: set[FrameKey] = field(default_factory=set)
    choices: list[Choice] = field(default_factory=list)


class Detector:
    """Gathers evidence from blocks of frames, and keeps the best choice for each channel."""

    def __init__(self) -> None:
        self._channels: dict[str | None, _Channel] = {}
        self._frames = 0
        self._next_sample = 0

    @property
    def choices(self) -> list[Choice]:
        return [choice for channel in self._channels.values() for choice in channel.choices]

    def nearest(self) -> list[Fit]:
        """For each channel without a choice, the protocol that came closest."""
        return [fit for c in self._channels.values() if not c.choices for fit in fits(c.samples)[:1]]

    def candidates(self, channel: str | None, key: FrameKey) -> list[Definition]:
        """The protocols that may have sent an ID, the one to use first."""
        for choice in self._channels[channel].choices if channel in self._channels else ():
            defined = [fit.definition for fit in (choice.best, *choice.ties) if key in fit.verdicts]
            if not defined and choice.best.definition.find(key):
                defined = [choice.best.definition]
            if defined:
                return defined + [definition for definition in choice.candidates if definition not in defined]
        return []

    def has_news(self, ids: Iterable[tuple[str | None, int, bool]]) -> bool:
        """Whether one of these, each a channel and an ID, is a battery protocol's ID that has not been seen yet."""
        return any(
            (name not in self._channels or (frame_id, extended) not in self._channels[name].samples)
            and defining((frame_id, extended))
            for name, frame_id, extended in ids
        )

    def wants(self, count: int, has_news: bool) -> bool:
        """Whether to `observe` the next `count` frames: if they bring a new ID, and each time the log has doubled."""
        due = self._frames >= self._next_sample
        self._frames += count
        if due:
            self._next_sample = 2 * self._frames
        return due or has_news

    def observe(self, frames: Iterable[Frame]) -> None:
        seen: dict[tuple[str | None, FrameKey], Counter[bytes]] = defaultdict(Counter)
        for frame in frames:
            seen[frame.channel, (frame.id, frame.extended)][frame.data] += 1
        for (name, key), payloads in seen.items():
            if name not in self._channels and len(self._channels) >= MAX_CHANNELS:
                continue
            channel = self._channels.setdefault(name, _Channel())
            if defining(key):
                channel.samples[key] = _thinned(channel.samples.get(key, Counter()) + payloads)
            elif len(channel.foreign) < MAX_FOREIGN_IDS:
                channel.foreign.add(key)
        for name in {name for name, _ in seen} & self._channels.keys():
            channel = self._channels[name]
            channel.choices = _choose(name, dict(channel.samples), len(channel.foreign)) or channel.choices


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


def _choose(channel: str | None, samples: Samples, foreign: int) -> list[Choice]:
    """The best protocol, then the best of those that share no ID with it, and so on."""
    choices: list[Choice] = []
    remaining = fits(samples)
    while best := next((fit for fit in remaining if _convincing(fit, foreign, second=bool(choices))), None):
        rivals = [fit for fit in remaining if fit is not best and fit.verdicts.keys() & best.verdicts.keys()]
        margin = TIE_MARGIN_AMID_FOREIGN if foreign > FEW_FOREIGN else TIE_MARGIN
        ties = [fit for fit in rivals if fit.points >= best.points - margin]
        choices.append(Choice(channel, best, ties, [fit for fit in rivals if fit not in ties], samples))
        remaining = [fit for fit in remaining if not fit.verdicts.keys() & best.verdicts.keys()]
    return choices


def _convincing(fit: Fit, foreign: int, second: bool) -> bool:
    """Whether one device sends enough plausible frames. The more foreign IDs, the likelier a match by chance."""
    crowded, alone = foreign > CROWDED, not (foreign or second)
    if sum(bool(verdict.wrong) for verdict in fit.verdicts.values()) > len(fit.verdicts) / (4 if crowded else 2):
        return False
    for keys in fit.by_address():
        telling = [fit.verdicts[key] for key in keys if _is_telling(fit.verdicts[key], crowded, alone)]
        needed = _frames_needed(foreign, second)
        if not alone and not any(verdict.message.required for verdict in telling):
            needed += 2
        if len(telling) >= needed:
            return True
    return False


def _frames_needed(foreign: int, second: bool) -> int:
    if foreign > CROWDED:
        return 3
    return 2 if foreign > FEW_FOREIGN or second else 1


def _is_telling(verdict: Verdict, crowded: bool, alone: bool) -> bool:
    if verdict.wrong or (crowded and (verdict.unexplained or verdict.values.get("pack_voltage") == 0)):
        return False
    # A frame without signals, or of nothing but zeros, fits anything: it counts only where there is nothing else.
    return bool(verdict.values and any(verdict.data)) or (alone and not verdict.unexplained)
