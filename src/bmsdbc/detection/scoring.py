"""How well each family of frames of each protocol explains the frames on one channel."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from bmsdbc.detection.index import messages_at
from bmsdbc.detection.plausibility import contradictions
from bmsdbc.detection.samples import Samples
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.verdict import Verdict, judge
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.model import Definition, Message, Signal, address_text

REGULAR = 0.4
"""A frame that comes at least this often, relative to the most frequent one, is part of every cycle or two."""
A_DEVICE = 3
"""So many plausible frames at one address are a device, and no chance."""
NOISE = 5
"""The values that each byte of an ID takes, among the few payloads sampled, if it is noise."""


@dataclass(eq=False)
class Fit:
    """One family of one protocol against the IDs that came."""

    definition: Definition
    family: str
    verdicts: dict[FrameKey, Verdict] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.definition.name

    @property
    def points(self) -> int:
        return self.points_on(self.verdicts)

    def points_on(self, keys: Iterable[FrameKey]) -> int:
        return sum(self.verdicts[key].points for key in keys if key in self.verdicts)

    @property
    def plausible(self) -> set[FrameKey]:
        return {key for key, verdict in self.verdicts.items() if not verdict.wrong}

    @property
    def has_required(self) -> bool:
        return any(verdict.message.required for verdict in self.verdicts.values())

    @property
    def is_sound(self) -> bool:
        """Whether all the required frames that came are plausible."""
        return not any(verdict.wrong and verdict.message.required for verdict in self.verdicts.values())

    @property
    def objections(self) -> list[str]:
        return [f"0x{key[0]:X}: {why}" for key, verdict in self.verdicts.items() for why in verdict.wrong]

    def hints(self, in_favour: bool) -> list[str]:
        return [
            f"0x{key[0]:X}: {what}"
            for key, verdict in self.verdicts.items()
            for points, what in verdict.hints
            if (points > 0) == in_favour and not verdict.wrong
        ]

    def overlaps(self, other: "Fit") -> bool:
        return not self.verdicts.keys().isdisjoint(other.verdicts)

    def source_of(self, name: str) -> tuple[FrameKey, Signal] | None:
        """The ID in which a signal came, and the signal. A required frame goes first."""
        keys = sorted(self.verdicts, key=lambda key: not self.verdicts[key].message.required)
        key = next((key for key in keys if name in self.verdicts[key].values), None)
        return None if key is None else (key, self.verdicts[key].message.signals[name])

    @property
    def charging_sign(self) -> int | None:
        found = self.source_of("pack_current")
        return found[1].charging_sign if found else None

    def contradicts(self, other: "Fit") -> bool:
        """Whether the two give the same frames another direction or another scale."""
        if self.charging_sign and other.charging_sign and self.charging_sign != other.charging_sign:
            return True
        ours, theirs = self.source_of("pack_voltage"), other.source_of("pack_voltage")
        return bool(ours and theirs and ours[0] == theirs[0] and ours[1].factor != theirs[1].factor)

    def by_address(self) -> list[list[FrameKey]]:
        """The IDs, grouped by the device that they belong to."""
        groups = defaultdict(list)
        for key, verdict in self.verdicts.items():
            groups[address_text(verdict.message.address_of(key) or {})].append(key)
        return list(groups.values())


def fits(samples: Samples) -> list[Fit]:
    """Every family that has one of the IDs, the best first."""
    found: dict[tuple[Definition, str], Fit] = {}
    for key in sorted(samples):
        verdicts = {definition: _typical(message, samples[key]) for definition, message in messages_at(key).items()}
        marked = max(verdicts, key=lambda definition: verdicts[definition].marker_bits, default=None)
        bits = verdicts[marked].marker_bits if marked else 0
        for definition, verdict in verdicts.items():
            if marked and not verdict.marker_bits and verdict.message.mask & bits:
                verdict = verdict.but(f"it would read the marker of {marked.name} as a value")
            family = verdict.message.family
            found.setdefault((definition, family), Fit(definition, family)).verdicts[key] = verdict
    for fit in found.values():
        _compare_values(fit)
        _drop_lone_addresses(fit)
    for fit in found.values():
        _reserve_required_ids(fit, found.values())
    for fit in found.values():
        for key, verdict in fit.verdicts.items():
            if verdict.wrong and verdict.message.required and any(_refutes(one, fit, key) for one in found.values()):
                fit.verdicts[key] = replace(verdict, refuted=True)
    kept = (fit for fit in found.values() if fit.verdicts)
    return sorted(kept, key=lambda fit: (-fit.points, fit.definition.tie_rank, fit.name))


def _refutes(other: Fit, fit: Fit, key: FrameKey) -> bool:
    theirs = other.verdicts.get(key)
    return bool(
        theirs and not theirs.wrong and (theirs.message.required or are_sisters(other.definition, fit.definition))
    )


def _typical(message: Message, payloads: Counter[bytes]) -> Verdict:
    """The median verdict, so that a few stray frames decide nothing."""
    ranked = sorted((judge(message, data) for data in payloads), key=lambda v: (-v.points, -payloads[v.data]))
    remaining = payloads.total() / 2
    for verdict in ranked:
        remaining -= payloads[verdict.data]
        if remaining <= 0:
            break
    is_data = message.selectors or message.role == "upgrade"
    return verdict.but("all of its bytes change at random") if not is_data and is_noise(payloads) else verdict


def is_noise(payloads: Collection[bytes]) -> bool:
    """In a battery's frame, at least the high byte of some number is steady."""
    variety = [len(set(place)) for place in zip(*payloads, strict=False)]
    return len(variety) > 1 and min(variety) >= NOISE


def _compare_values(fit: Fit) -> None:
    for keys in fit.by_address():
        battery = [key for key in keys if fit.verdicts[key].message.from_battery]
        values = {name: value for key in battery for name, value in fit.verdicts[key].values.items()}
        for name, why in contradictions(values):
            key = next(key for key in reversed(battery) if name in fit.verdicts[key].values)
            fit.verdicts[key] = fit.verdicts[key].but(why)


def _reserve_required_ids(fit: Fit, everything: Iterable[Fit]) -> None:
    """A link with all of its required frames owns their IDs. They are no evidence for any other link."""
    required = {key for key in fit.plausible if fit.verdicts[key].message.required}
    if len(required) >= max(A_DEVICE, sum(message.required for message in fit.definition.messages.values())):
        for other in (f for f in everything if f.family == "link" and not are_sisters(f.definition, fit.definition)):
            other.verdicts = {key: v for key, v in other.verdicts.items() if key not in required or v.message.required}


def _drop_lone_addresses(fit: Fit) -> None:
    """Addressed 11-bit IDs cover so much ground that a frame or two beside the main device may be anything."""
    plausible, required = fit.plausible, {key for key, verdict in fit.verdicts.items() if verdict.message.required}
    groups = sorted(
        fit.by_address(), key=lambda keys: (not required.isdisjoint(keys), len(plausible.intersection(keys)))
    )
    for keys in groups[:-1]:
        if len(plausible.intersection(keys)) < A_DEVICE and required.isdisjoint(keys):
            for key in keys:
                if fit.verdicts[key].message.address_fields and not key[1]:
                    del fit.verdicts[key]
