"""Whether a battery changed its dialect: something new has come to stay, something old is gone, and another fits."""

import bisect
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bmsdbc.detection.choice import Choice
from bmsdbc.detection.index import messages_at
from bmsdbc.detection.samples import Samples, sampled
from bmsdbc.detection.scoring import REGULAR, Fit
from bmsdbc.detection.side_families import A_SET, TIE_MARGIN
from bmsdbc.detection.signatures import NumberedFrame, Signature
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.verdict import judge
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.model import Definition
from bmsdbc.protocol.vocabulary import Value, number

CYCLES = 2
"""Of the new dialect, that must have come whole."""
STRAY_FRAMES = 2
"""So few frames are no dialect that the battery could have left."""
SAME_PACK = 0.1
"""The share by which the voltage may differ across a change of its scale."""


class Change(NamedTuple):
    before: Choice
    after: Choice
    start: int
    """The index of the first frame that may be in the new dialect. From the first new signature on, they all are."""
    is_switch: bool
    """If not, the dialect may be the same, but the frames so far no longer tell the sign or scale of those to come."""


def find_change(
    earlier: Samples, recent: Sequence[NumberedFrame], index: int, choose: Callable[[Samples], list[Choice]]
) -> Change | None:
    """`recent[index]` is the first frame of a new signature."""
    first_new, old = recent[index], sampled(recent[:index], earlier)
    if not _matters(first_new, old):
        return None
    new = sampled(recent[index:])
    befores = [choice for choice in choose(old) if choice.best.family == "link"]
    latest = {frame.key: frame.number for frame in recent[:index]}
    befores.sort(key=lambda choice: -max(latest.get(key, -1) for key in choice.best.verdicts))
    for after in choose(new) if befores else ():
        counts = [new[key].total() for key, verdict in after.best.verdicts.items() if verdict.message.required]
        if after.best.family != "link" or not after.best.is_sound or max(counts, default=_most(after, new)) < CYCLES:
            continue
        if (before := _predecessor(after, befores, new, first_new)) and (lost := _lost(before, after)):
            if sum(old[key].total() for key in lost) <= STRAY_FRAMES:
                continue
            signatures = {frame.signature for frame in recent[index:]}
            only_old = [n for n in range(index) if recent[n].key in lost and recent[n].signature not in signatures]
            start = only_old[-1] + 1 if only_old else index
            is_switch = _differs(before, after)
            matters = is_switch or _meanings(before) not in (set(), _meanings(after))
            if matters and _is_same_pack(before.best, after.best, lost, recent[:start]):
                return Change(before, after, start, is_switch)
    return None


def link_keys(choice: Choice) -> set[FrameKey]:
    second_sets = (share.keys for share in choice.beside if share.fit.family == "link")
    return set(choice.best.verdicts).union(*second_sets)


def _most(choice: Choice, samples: Samples) -> int:
    return max(samples[key].total() for key in choice.best.verdicts)


def _matters(first_new: NumberedFrame, old: Samples) -> bool:
    """An ID that the cycles so far lacked, or a payload that some dialect judges otherwise than those before it."""
    key = first_new.key
    if key not in old:
        return any(payloads.total() > 1 for payloads in old.values())
    usual = old[key].most_common(1)[0][0]
    return any(judge(m, first_new.data).points != judge(m, usual).points for m in messages_at(key).values())


def _predecessor(after: Choice, befores: list[Choice], new: Samples, first_new: NumberedFrame) -> Choice | None:
    """The same battery before. With other IDs, it is one that fell silent as this one began."""
    sister = next((c for c in befores if are_sisters(c.best.definition, after.best.definition)), None)
    if sister:
        return sister if first_new.key in link_keys(after) | link_keys(sister) else None
    if first_new.time is None or first_new.key not in after.best.verdicts:
        return None
    others = new.keys() - after.best.verdicts.keys() - {key for share in after.beside for key in share.keys}
    silent = (choice for choice in befores if link_keys(choice).isdisjoint(others))
    return next((choice for choice in silent if _most(choice, choice.samples) > 1), None)


def _lost(before: Choice, after: Choice) -> set[FrameKey]:
    """The regular frames that have stopped, or that a dialect in question no longer judges as it did."""
    old, new = before.samples, after.samples
    often, lost = REGULAR * _most(before, old), set()
    for key, verdict in before.best.verdicts.items():
        if key not in new:
            if verdict.message.required or old[key].total() >= often:
                lost.add(key)
            continue
        fits = (before.best, *before.ties, after.best)
        for message in (fit.verdicts[key].message for fit in fits if key in fit.verdicts):
            if all(judge(message, data).points != judge(message, verdict.data).points for data in new[key]):
                lost.add(key)
    return lost


def _differs(before: Choice, after: Choice) -> bool:
    """Frames that come and go within one dialect can move the choice among its ties. That is no switch."""
    apart = before.best.definition not in after.candidates and after.best.definition not in before.candidates
    return apart or (before.best.contradicts(after.best) and before.best.definition is not after.best.definition)


def _meanings(choice: Choice) -> set[tuple[object, ...]]:
    """The signs and the scales that are possible."""
    voltages = {fit: fit.source_of("pack_voltage") for fit in (choice.best, *choice.ties)}
    return {(fit.charging_sign, found[1].factor) for fit, found in voltages.items() if found}


def _is_same_pack(before: Fit, after: Fit, lost: set[FrameKey], earlier: Sequence[NumberedFrame]) -> bool:
    """Where nothing changed but the voltage, it must run on."""
    source = before.source_of("pack_voltage")
    if not source or lost != {source[0]} or source[0] not in after.verdicts:
        return True
    key, verdict = source[0], before.verdicts[source[0]]
    last = next((frame.data for frame in reversed(earlier) if frame.key == key), verdict.data)
    return runs_on(decode(verdict.message, last), after.verdicts[key].values)


def runs_on(before: Mapping[str, Value], after: Mapping[str, Value]) -> bool:
    """Whether two frames can be of one pack. A voltage that sank to a tenth is a fault, and no new scale."""
    old, new = number(before.get("pack_voltage")), number(after.get("pack_voltage"))
    return not old or not new or abs(new - old) <= SAME_PACK * old


class StrayCycle(NamedTuple):
    """The cycle around a frame of a dialect with another sign or scale, of which too few came for a switch."""

    first: int
    last: float
    """The numbers of the uncertain frames. The last is infinite while the cycle has not ended."""
    rival: Definition
    signature: Signature


def stray_cycles(choice: Choice, recent: Sequence[NumberedFrame]) -> Iterator[StrayCycle]:
    """Each reaches from the voltage and current before the stray frame to those after it."""
    if choice.best.family != "link" or not (source := choice.best.source_of("pack_voltage")):
        return
    by_signature = defaultdict(list)
    for frame in recent:
        by_signature[frame.signature].append(frame)
    cycles = [frame.number for frame in recent if frame.key == source[0]]
    often = REGULAR * len(cycles)
    rare = {signature: _rival(own[0], choice) for signature, own in by_signature.items() if len(own) < often}
    for signature, rival in rare.items():
        if rival is None:
            continue
        message = rival.verdicts[signature.key].message
        if message.required or message.conditions or list(rare.values()).count(rival) >= A_SET:
            for frame in by_signature[signature]:
                before, after = bisect.bisect_right(cycles, frame.number) - 1, bisect.bisect_left(cycles, frame.number)
                last = cycles[after] if after < len(cycles) else math.inf
                yield StrayCycle(cycles[before] if before >= 0 else frame.number, last, rival.definition, signature)


def _rival(frame: NumberedFrame, choice: Choice) -> Fit | None:
    """A sister that contradicts the main dialect, and explains this frame better than all that agree with it."""
    key, main = frame.key, choice.best
    sisters = [fit for fit in (main, *choice.ties, *choice.runners_up) if are_sisters(fit.definition, main.definition)]
    points = {fit: judge(fit.verdicts[key].message, frame.data).points for fit in sisters if key in fit.verdicts}
    agreed = max((own for fit, own in points.items() if not fit.contradicts(main)), default=0)
    best = max((fit for fit in points if fit.contradicts(main)), key=points.__getitem__, default=None)
    if not best or points[best] <= max(agreed, 0) + TIE_MARGIN:
        return None
    usual = main.verdicts[key].values if key in main.verdicts else {}
    return best if runs_on(usual, judge(best.verdicts[key].message, frame.data).values) else None
