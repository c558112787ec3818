"""Two logs to their differences. An error or a warning is one that an inverter could mind."""

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from bmsdbc.analysis.drift import Excuses, excuses_of, is_name, level_between, shown
from bmsdbc.analysis.findings import LEVELS, Finding
from bmsdbc.analysis.profile import Profile, Sent
from bmsdbc.detection.choice import Choice
from bmsdbc.frame import FrameKey, id_text
from bmsdbc.wording import listed

KINDS = ("dialect", "id-type", "frames", "length", "scale", "flag", "name", "bytes", "pace", "order", "finding")
PACES_APART = 1.8
FINDINGS = ("current-sign", "charge-mismatch", "two-senders", "silence", "late-frame", "no-reply")
"""Those of `check` that show only over time."""


@dataclass(frozen=True)
class Difference:
    kind: str
    level: str
    what: str
    a: str
    b: str
    ids: tuple[FrameKey, ...] = ()
    signal: str | None = None

    @property
    def text(self) -> str:
        ids = listed([f"0x{id_text(*key)}" for key in self.ids], 12)
        return f"{' '.join(filter(None, [ids, self.what]))}: {self.a} in A, {self.b} in B."


class Log(NamedTuple):
    profile: Profile
    choices: Sequence[Choice]
    findings: Sequence[Finding]


def differences(a: Log, b: Log) -> list[Difference]:
    """Most serious first. What is the same for several IDs is said once."""
    ours, theirs = a.profile.ids, b.profile.ids
    # An ID that only changed its type is still compared.
    pairs = {key: key if key in theirs else (key[0], not key[1]) for key in sorted(ours)}
    pairs = {key: other for key, other in pairs.items() if other in theirs and (other == key or other not in ours)}
    shared = {key: (ours[key], theirs[other]) for key, other in pairs.items() if _is_batterys(ours[key])}
    found = [*_findings(a, b), *_order(a.profile, b.profile, shared)]
    for key in (key for key, other in pairs.items() if other != key):
        found.append(Difference("id-type", "error", "", *_sides("29 bits", "11 bits", key[1]), (key,)))
    for side, (log, own) in enumerate([(a, set(pairs)), (b, set(pairs.values()))]):
        counts = [[pair[n].count for pair in shared.values()] for n in (side, 1 - side)]
        for key in sorted(log.profile.ids.keys() - own):
            level = _level_if_alone(log.profile.ids[key], log.profile.count, *counts)
            what = "" if _is_batterys(log.profile.ids[key]) else "from the inverter"
            found.append(Difference("frames", level, what, *_sides("sent", "never", log is a), (key,)))
    each_has_own = {each.a for each in found if each.kind == "frames" and each.level != "info"} == {"sent", "never"}
    found += _dialects(a, b, each_has_own)
    excuses = excuses_of(a.profile), excuses_of(b.profile)
    for key, (one, other) in shared.items():
        found += [replace(each, ids=(key,)) for each in (*_shape(one, other), *_contents(one, other, excuses))]
    groups: dict[Difference, tuple[FrameKey, ...]] = {}
    for each in found:
        groups[replace(each, ids=())] = groups.get(replace(each, ids=()), ()) + each.ids
    merged = [replace(each, ids=ids) for each, ids in groups.items()]
    return sorted(merged, key=lambda each: (LEVELS.index(each.level), KINDS.index(each.kind)))


def _sides(this: str, that: str, is_a: bool) -> tuple[str, str]:
    return (this, that) if is_a else (that, this)


def _is_batterys(sent: Sent) -> bool:
    """An ID that we do not know may be."""
    return not sent.route or sent.route.message.from_battery


def _dialects(a: Log, b: Log, each_has_own_frames: bool) -> Iterator[Difference]:
    """A short log leaves more dialects tied than a long one of the same battery."""
    ours, theirs = ({one for choice in log.choices for one in choice.candidates} for log in (a, b))
    one, other = (listed([choice.best.name for choice in log.choices], 3) or "none that we know" for log in (a, b))
    if one != other and (ours.isdisjoint(theirs) or each_has_own_frames):
        yield Difference("dialect", "error", "The dialect", one, other)


def _findings(a: Log, b: Log) -> Iterator[Difference]:
    for rule in FINDINGS:
        one, other = (any(f.rule == rule and f.level != "info" for f in log.findings) for log in (a, b))
        if one != other:
            # Where the battery is alone on the bus, it may be the logger that paused.
            is_sure = rule != "silence" or not all(map(_is_batterys, (a if one else b).profile.ids.values()))
            what = f"{rule} (see `check`)"
            yield Difference("finding", "warning" if is_sure else "info", what, *_sides("found", "not", one))


def _level_if_alone(sent: Sent, total: int, own: list[int], others: list[int]) -> str:
    """`own` and `others` count each shared ID. A frame that is rare, or comes only for a while, may just be missed."""
    is_usual = not own or sent.count >= statistics.median(own) / 2
    is_due = sent.count > 2 and sent.count * sum(others) >= 3 * sum(own) and sent.last - sent.first > total / 2
    if not _is_batterys(sent) or not (is_usual or is_due):
        return "info"
    return "error" if sent.route and sent.route.message.required else "warning"


def _order(a: Profile, b: Profile, shared: dict[FrameKey, tuple[Sent, Sent]]) -> Iterator[Difference]:
    """Of the frames that come once in each cycle, if both logs keep to an order."""
    link = {key: pair for key, pair in shared.items() if not pair[0].route or pair[0].route.message.family == "link"}
    usual = [statistics.median_low(pair[n].count for pair in link.values()) for n in (0, 1) if link]
    ids = {
        k[0]: k
        for k, pair in link.items()
        if all(abs(s.count - n) <= 1 + n / 5 for s, n in zip(pair, usual, strict=True))
    }
    orders = []
    for profile in (a, b) if len(ids) > 2 else ():
        own = [one for one in profile.order if one in ids]
        cycles = [own[start : start + len(ids)] for start in range(len(own) - len(ids) + 1)]
        turned = Counter(tuple((c * 2)[c.index(min(c)) :][: len(c)]) for c in cycles)
        orders += [order for order, n in turned.items() if n > 0.8 * len(cycles) and len(set(order)) == len(ids)]
    if len(set(orders)) == 2:
        one, other = (" ".join(id_text(*ids[n]) for n in order) for order in orders)
        yield Difference("order", "warning", "The order in a cycle", one, other)


def _shape(a: Sent, b: Sent) -> Iterator[Difference]:
    if any(count > x.count / 10 and n not in y.lengths for x, y in ((a, b), (b, a)) for n, count in x.lengths.items()):
        one, other = (" or ".join(map(str, sorted(sent.lengths))) + " bytes" for sent in (a, b))
        yield Difference("length", "warning", "", one, other)
    if a.paces and b.paces and all(max(two) > PACES_APART * min(two) for two in zip(a.paces, b.paces, strict=True)):
        one, other = (f"every {float(f'{median or mean:.2g}'):g} s" for median, mean in (a.paces, b.paces))
        yield Difference("pace", "warning", "", one, other)


def _contents(a: Sent, b: Sent, excuses: Excuses) -> Iterator[Difference]:
    """The signals, and then the bits that are no signal's, a marker's, or those of a name that reads the same."""
    explained = markers = 0
    for signal in a.route.message.signals.values() if a.route else ():
        ours, theirs = a.values.get(signal, set()), b.values.get(signal, set())
        if signal.is_constant:
            markers |= signal.mask
        elif ours and theirs and (level := level_between(signal, ours, theirs, excuses)):
            kind = "name" if signal.kind in ("text", "version") else "scale" if signal.kind == "number" else "flag"
            yield Difference(kind, level, signal.name, shown(signal, ours), shown(signal, theirs), signal=signal.name)
            explained |= signal.mask
        elif not is_name(signal):
            explained |= signal.mask
    levels, constants = {}, {}
    for place in sorted(a.columns.keys() & b.columns.keys()):
        mask = ~explained >> 8 * place & 0xFF
        one, other = ({byte & mask for byte in sent.columns[place]} for sent in (a, b))
        if len(one) == len(other) == 1 and one != other:
            levels[place] = "warning" if markers >> 8 * place & mask or not _may_drift(a, b, place) else "info"
            constants[place] = min(one), min(other)
        elif not any(signal.unit and signal.mask >> 8 * place & 0xFF for signal in a.values):
            for is_a, (counting, standing) in (True, (a, b)), (False, (b, a)):
                if _counts(counting, place) and len(standing.columns[place]) == 1 and standing.count > 4:
                    yield Difference("bytes", "warning", f"byte {place}", *_sides("counts up", "stands still", is_a))
    for (level, _), run in itertools.groupby(enumerate(levels), lambda item: (levels[item[1]], item[1] - item[0])):
        places = [place for _, place in run]
        what = f"byte {places[0]}" if len(places) == 1 else f"bytes {places[0]} to {places[-1]}"
        first, second = (" ".join(f"{constants[place][side]:02X}" for place in places) for side in (0, 1))
        yield Difference("bytes", level, what + ", maybe a slow measurement" * (level == "info"), first, second)


def _may_drift(a: Sent, b: Sent, place: int) -> bool:
    """Whether a byte that is constant in each log looks like a measurement, or like the high byte of one."""
    low, high = sorted([min(a.columns[place]), min(b.columns[place])])
    beside_one = any(len(sent.columns.get(place + step, ())) > 1 for sent in (a, b) for step in (-1, 1))
    is_text = all(re.search(rb"[A-Za-z]{3}", sent.payloads[0][max(place - 2, 0) : place + 3]) for sent in (a, b))
    is_near = high < 1.25 * low or (beside_one and min(high - low, low + 256 - high) <= 16)
    return not is_text and (is_near or min(a.count, b.count) < 5)


def _counts(sent: Sent, place: int) -> bool:
    column = [data[place] for data in sent.payloads if len(data) > place]
    return sum(after == before + 1 for before, after in itertools.pairwise(column)) > max(4, 0.7 * len(column))
