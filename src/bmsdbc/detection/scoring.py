"""How well each protocol explains the frames seen on one channel."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from bmsdbc.detection.index import defining
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.catalog import bundled
from bmsdbc.protocol.decode import decode, unpack
from bmsdbc.protocol.model import Definition, Message, address_text
from bmsdbc.protocol.plausibility import contradictions
from bmsdbc.protocol.text import PADDING, starts_as_text
from bmsdbc.protocol.vocabulary import Value

# Points for each ID. A wrong value is worse than no value, and the small signs cannot outweigh one more frame decoded.
PLAUSIBLE = 10
IMPLAUSIBLE = -5
REFUTED = -100  # a required frame is implausible here, and plausible in another protocol
MARKER = 8
NAME_MARKER = 1  # emulators and clones send any name
UNEXPLAINED_BITS = -2
SHORT = -1

Samples = Mapping[FrameKey, Counter[bytes]]
"""For each ID, some of its payloads and how often each came."""


@dataclass(frozen=True)
class Verdict:
    """What one payload says for or against one message."""

    message: Message
    data: bytes
    values: Mapping[str, Value]
    wrong: tuple[str, ...]
    """Reasons why the payload cannot be this message."""
    signs: tuple[tuple[int, str], ...]
    """Lesser evidence, with its points."""
    marker_bits: int
    refuted: bool = False

    @property
    def points(self) -> int:
        if self.wrong:
            return REFUTED if self.refuted else IMPLAUSIBLE
        return PLAUSIBLE + sum(points for points, _ in self.signs)

    @property
    def unexplained(self) -> bool:
        return any(points == UNEXPLAINED_BITS for points, _ in self.signs)

    def but(self, reason: str) -> "Verdict":
        return replace(self, wrong=(*self.wrong, reason))


@dataclass
class Fit:
    """One protocol against all the IDs seen."""

    definition: Definition
    verdicts: dict[FrameKey, Verdict] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.definition.name

    @property
    def points(self) -> int:
        return sum(verdict.points for verdict in self.verdicts.values())

    @property
    def doubts(self) -> list[str]:
        return [f"0x{key[0]:X}: {why}" for key, verdict in self.verdicts.items() for why in verdict.wrong]

    def signs(self, in_favour: bool) -> list[str]:
        return [
            f"0x{key[0]:X}: {what}"
            for key, verdict in self.verdicts.items()
            for points, what in verdict.signs
            if (points > 0) == in_favour and not verdict.wrong
        ]

    def changes_of_form(self, samples: Samples) -> Iterator[str]:
        """Required frames of which a good share differ in length, marker or plausibility from the others."""
        for keys in self.by_address():
            usual = {name: value for key in keys for name, value in self.verdicts[key].values.items()}
            for key in (key for key in keys if self.verdicts[key].message.required):
                forms: Counter[tuple[object, ...]] = Counter()
                readers = [place[0] for name in defining(key) if (place := bundled(name).find(key))]
                for data, count in samples[key].items():
                    own = _judge(self.verdicts[key].message, data)
                    marked = any(_judge(message, data).marker_bits for message in readers)
                    forms[len(data), marked, any(contradictions({**usual, **own.values})) or bool(own.wrong)] += count
                if forms.total() >= 4 and max(forms.values()) < 0.9 * forms.total():
                    yield f"0x{key[0]:X} changes its form; if the protocol was switched, split the log there"

    def by_address(self) -> list[list[FrameKey]]:
        """The IDs, grouped by the device that they belong to."""
        groups = defaultdict(list)
        for key, verdict in self.verdicts.items():
            groups[address_text(verdict.message.address_of(key) or {})].append(key)
        return list(groups.values())


def fits(samples: Samples) -> list[Fit]:
    """Every protocol that defines one of the IDs, the best first."""
    found: dict[str, Fit] = {}
    for key in sorted(samples):
        verdicts = {}
        for definition in map(bundled, defining(key)):
            if place := definition.find(key):
                verdicts[definition] = _typical(place[0], samples[key])
        marked = max(verdicts, key=lambda definition: verdicts[definition].marker_bits, default=None)
        bits = verdicts[marked].marker_bits if marked else 0
        for definition, verdict in verdicts.items():
            if marked and not verdict.marker_bits and verdict.message.mask & bits:
                verdict = verdict.but(f"it would read the marker of {marked.name} as a value")
            found.setdefault(definition.name, Fit(definition)).verdicts[key] = verdict
    for fit in found.values():
        _compare_values(fit)
        _drop_strays(fit)
    plausible = {key for fit in found.values() for key, verdict in fit.verdicts.items() if not verdict.wrong}
    for fit in found.values():
        for key, verdict in fit.verdicts.items():
            if verdict.wrong and verdict.message.required and key in plausible:
                fit.verdicts[key] = replace(verdict, refuted=True)
    return sorted(found.values(), key=lambda fit: (-fit.points, fit.definition.tie_rank, fit.name))


def _typical(message: Message, payloads: Counter[bytes]) -> Verdict:
    """The median verdict, so that a few odd frames decide nothing."""
    ranked = sorted((_judge(message, data) for data in payloads), key=lambda v: (-v.points, -payloads[v.data]))
    remaining = payloads.total() / 2
    for verdict in ranked:
        remaining -= payloads[verdict.data]
        if remaining <= 0:
            break
    return verdict


def _compare_values(fit: Fit) -> None:
    for keys in fit.by_address():
        battery = [key for key in keys if fit.verdicts[key].message.from_battery]
        values = {name: value for key in battery for name, value in fit.verdicts[key].values.items()}
        for name, why in contradictions(values):
            key = next(key for key in reversed(battery) if name in fit.verdicts[key].values)
            fit.verdicts[key] = fit.verdicts[key].but(why)


def _drop_strays(fit: Fit) -> None:
    """Addressed 11-bit IDs cover so much ground that a frame or two beside the main device may be anything."""
    groups = sorted(fit.by_address(), key=lambda keys: (any(fit.verdicts[k].message.required for k in keys), len(keys)))
    for keys in groups[:-1]:
        verdicts = [fit.verdicts[key] for key in keys]
        if sum(not v.wrong for v in verdicts) < 3 and not any(v.message.required for v in verdicts):
            for key, verdict in zip(keys, verdicts, strict=True):
                if verdict.message.address_fields and not key[1]:
                    del fit.verdicts[key]


@lru_cache(maxsize=4096)
def _judge(message: Message, data: bytes) -> Verdict:
    values, raws = decode(message, data), unpack(message, data)
    wrong, signs, marker_bits, explained = [], [], 0, message.mask
    if len(data) > max(8, message.length):
        wrong.append(f"it has {len(data)} bytes")
    for name, value in values.items():
        signal = message.signals[name]
        if signal.constants:
            if all(raws.get(part) == raw for part, raw in signal.constants.items()):
                is_marker = name != "manufacturer" and len(signal.constants) > 1 and any(signal.constants.values())
                signs.append((MARKER if is_marker else NAME_MARKER, f"{name} is {signal.format(value)}, as expected"))
                marker_bits |= signal.mask if is_marker else 0
            else:
                explained &= ~signal.mask
        elif signal.kind == "text":
            if signal.parts and value:
                text = bytes(raws[part.name] for part in signal.parts if part.name in raws)
                if not starts_as_text(text.lstrip(PADDING)):
                    wrong.append(f"{name} is not text")
        elif not signal.in_range(value):
            wrong.append(f"{name} would be {signal.format(value)}")
    stray = int.from_bytes(data, "little") & ~explained
    places = [str(i) for i, byte in enumerate(data) if stray >> 8 * i & 0xFF and byte != 0xFF]
    if places and message.text_alternative not in values:
        signs.append((UNEXPLAINED_BITS, f"it does not explain byte {', '.join(places)}"))
    if len(data) < message.length:
        signs.append((SHORT, f"{len(data)} bytes where it has {message.length}"))
    return Verdict(message, data, values, tuple(wrong), tuple(signs), marker_bits)
