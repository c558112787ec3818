"""Whether a battery changed its dialect: something new has come to stay, something old is gone, and another fits."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from bmsdbc.detection.choice import Choice
from bmsdbc.detection.evidence import Seen, sampled
from bmsdbc.detection.index import messages_at
from bmsdbc.detection.scoring import REGULAR, Fit, Samples
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.verdict import judge
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.vocabulary import Value, number

CYCLES = 2
"""Of the new dialect, that must have come whole."""
ODD_FRAMES = 2
"""So few frames are no dialect that the battery could have left."""
SAME_PACK = 0.1
"""The share by which the voltage may differ across a change of its scale."""


class Change(NamedTuple):
    before: Choice
    after: Choice
    start: int
    """The index of the first frame that may be in the new dialect. From the novelty on, they all are."""
    is_switch: bool
    """If not, the dialect may be the same, but the frames so far no longer tell the sign or scale of those to come."""


def find_change(
    earlier: Samples, recent: Sequence[Seen], index: int, choose: Callable[[Samples], list[Choice]]
) -> Change | None:
    """`recent[index]` is the first frame of a new form."""
    novelty, old = recent[index], sampled(recent[:index], earlier)
    if not _matters(novelty, old):
        return None
    new = sampled(recent[index:])
    befores = [choice for choice in choose(old) if choice.best.family == "link"]
    latest = {seen.form.key: seen.number for seen in recent[:index]}
    befores.sort(key=lambda choice: -max(latest.get(key, -1) for key in choice.best.verdicts))
    for after in choose(new) if befores else ():
        counts = [new[key].total() for key, verdict in after.best.verdicts.items() if verdict.message.required]
        if after.best.family != "link" or not after.best.is_sound or max(counts, default=_most(after, new)) < CYCLES:
            continue
        if (before := _predecessor(after, befores, new, novelty)) and (lost := _lost(before, after)):
            if sum(old[key].total() for key in lost) <= ODD_FRAMES:
                continue
            forms = {seen.form for seen in recent[index:]}
            only_old = [n for n in range(index) if recent[n].form.key in lost and recent[n].form not in forms]
            start = only_old[-1] + 1 if only_old else index
            is_switch = _differs(before, after)
            if (is_switch or _meanings(before) != _meanings(after)) and _is_same_pack(
                before.best, after.best, lost, recent[:start]
            ):
                return Change(before, after, start, is_switch)
    return None


def link_keys(choice: Choice) -> set[FrameKey]:
    return {*choice.best.verdicts, *(key for pick in choice.beside if pick.fit.family == "link" for key in pick.keys)}


def _most(choice: Choice, samples: Samples) -> int:
    return max(samples[key].total() for key in choice.best.verdicts)


def _matters(novelty: Seen, old: Samples) -> bool:
    """An ID that the cycles so far lacked, or a payload that some dialect judges otherwise than those before it."""
    key = novelty.form.key
    if key not in old:
        return any(payloads.total() > 1 for payloads in old.values())
    usual = old[key].most_common(1)[0][0]
    return any(judge(m, novelty.data).points != judge(m, usual).points for m in messages_at(key).values())


def _predecessor(after: Choice, befores: list[Choice], new: Samples, novelty: Seen) -> Choice | None:
    """The same battery before. With other IDs, it is one that fell silent as this one began."""
    sister = next((c for c in befores if are_sisters(c.best.definition, after.best.definition)), None)
    if sister:
        return sister if novelty.form.key in link_keys(after) | link_keys(sister) else None
    if novelty.time is None or novelty.form.key not in after.best.verdicts:
        return None
    others = new.keys() - after.best.verdicts.keys() - {key for pick in after.beside for key in pick.keys}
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
        for message in (
            fit.verdicts[key].message for fit in (before.best, *before.ties, after.best) if key in fit.verdicts
        ):
            if all(judge(message, data).points != judge(message, verdict.data).points for data in new[key]):
                lost.add(key)
    return lost


def _differs(before: Choice, after: Choice) -> bool:
    """Frames that come and go within one dialect can move the choice among its ties. That is no switch."""
    apart = before.best.definition not in after.candidates and after.best.definition not in before.candidates
    return apart or (before.best.contradicts(after.best) and before.best.definition is not after.best.definition)


def _meanings(choice: Choice) -> set[tuple[object, ...]]:
    """The signs and the scales that are possible."""
    voltages = {fit: fit.carrier("pack_voltage") for fit in (choice.best, *choice.ties)}
    return {(fit.charging_sign, found[1].factor) for fit, found in voltages.items() if found}


def _is_same_pack(before: Fit, after: Fit, lost: set[FrameKey], earlier: Sequence[Seen]) -> bool:
    """Where nothing changed but the voltage, it must run on."""
    carrier = before.carrier("pack_voltage")
    if not carrier or lost != {carrier[0]} or carrier[0] not in after.verdicts:
        return True
    key, verdict = carrier[0], before.verdicts[carrier[0]]
    last = next((seen.data for seen in reversed(earlier) if seen.form.key == key), verdict.data)
    return runs_on(decode(verdict.message, last), after.verdicts[key].values)


def runs_on(before: Mapping[str, Value], after: Mapping[str, Value]) -> bool:
    """Whether two frames can be of one pack. A voltage that sank to a tenth is a fault, and no new scale."""
    old, new = number(before.get("pack_voltage")), number(after.get("pack_voltage"))
    return not old or not new or abs(new - old) <= SAME_PACK * old
