"""Who reads the frames beside a main link: a second set, the modules' frames, and the inverter's."""

from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

from bmsdbc.detection.evidence import CROWDED, UNPROMPTED, Demands, is_there_too
from bmsdbc.detection.scoring import Fit
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.verdict import Verdict
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.model import Definition

TIE_MARGIN = 2
A_SET = 2
"""So many frames of a dialect show that it is spoken. One may be any maker's own."""


class Share(NamedTuple):
    fit: Fit
    keys: frozenset[FrameKey]
    rivals: tuple[Fit, ...]
    """Those that may be the sender of one of these IDs too."""


def contenders(main: Fit, everything: Sequence[Fit], regular: Set[FrameKey], demands: Demands) -> Iterator[Fit]:
    """Sisters with another sign or scale, of which a regular set of frames is there that nothing else explains."""
    sisters = _sister_links(main, everything)
    explained = {key for fit in sisters if not fit.contradicts(main) for key in fit.plausible} | main.plausible
    for fit in sisters:
        own = [fit.verdicts[key] for key in (fit.plausible & regular) - explained]
        if sum(any(verdict.data) and not verdict.unexplained for verdict in own) >= max(A_SET, demands.second_set):
            yield fit


def side_shares(
    main: Fit, ties: Sequence[Fit], everything: Sequence[Fit], free: Set[FrameKey], demands: Demands
) -> list[Share]:
    shares = list(_second_sets(main, ties, everything, free, demands)) if main.family == "link" else []
    left = set(free) - main.verdicts.keys() - {key for share in shares for key in share.keys}
    candidates = [main.definition, *(fit.definition for fit in ties)]
    sides = [fit for fit in everything if fit.family != "link" and fit is not main]
    claims = {fit: _claims(fit, main.definition, candidates, demands) for fit in sides}
    for fit in _in_order_of_claim(main, sides):
        if keys := frozenset(claims[fit] & left):
            close = [other for other in sides if other is not fit and other.points >= fit.points - TIE_MARGIN]
            rivals = [r for r in close if claims[r] & keys and r.points_on(keys) >= fit.points_on(keys) - TIE_MARGIN]
            is_main = fit.definition is main.definition
            shares.append(Share(fit, keys, tuple(r for r in rivals if not is_main or r.definition in candidates)))
            left -= keys
    return shares


def _sister_links(main: Fit, everything: Sequence[Fit]) -> list[Fit]:
    """Those that fit the required frames too. A clone may have the main dialect's marker, and still their extras."""
    marked = {key for key, verdict in main.verdicts.items() if verdict.marker_bits}

    def fits_too(fit: Fit) -> bool:
        wrong = {key for key, verdict in fit.verdicts.items() if verdict.wrong and verdict.message.required}
        return wrong <= marked

    links = (fit for fit in everything if fit.family == "link" and fit is not main)
    return [fit for fit in links if are_sisters(fit.definition, main.definition) and fits_too(fit)]


def _second_sets(
    main: Fit, ties: Sequence[Fit], everything: Sequence[Fit], free: Set[FrameKey], demands: Demands
) -> Iterator[Share]:
    """The link frames that the main dialect lacks or cannot make sense of, each to the sister that reads the most."""
    kept = {key for key, verdict in main.verdicts.items() if verdict.message.required or not verdict.wrong}
    modules = [fit for fit in everything if fit.family == "modules" and is_there_too(fit, demands)]
    kept |= {key for key in free if main.definition.find(key) and key not in main.verdicts}
    kept |= {key for fit in modules for key in fit.plausible}
    offers = {}
    for fit in _sister_links(main, everything):
        keys = {key for key in (fit.plausible & free) - kept if _is_usable(fit.verdicts[key], demands)}
        alarms = any(fit.verdicts[key].message.conditions for key in keys)
        needed = max(demands.second_set, A_SET if fit.contradicts(main) and not alarms else 1)
        if fit in ties or len(keys) >= needed:
            offers[fit] = keys
    left = {key for keys in offers.values() for key in keys}
    while left:
        fit = max(
            offers, key=lambda f: (bool(offers[f] & left), not f.contradicts(main), f.points_on(offers[f] & left))
        )
        keys = offers[fit] & left
        rivals = tuple(
            other
            for other, its in offers.items()
            if other is not fit and its & keys and not its < offers[fit]
            if other.points_on(its & keys) >= fit.points_on(its & keys) - TIE_MARGIN
            if fit.contradicts(main) or other in ties or not other.contradicts(main)
        )
        yield Share(fit, frozenset(keys | _more_alarms(fit, main)), rivals)
        left -= keys


def _is_usable(verdict: Verdict, demands: Demands) -> bool:
    """Clones fill spare bytes of the frames that matter, and an alarm must not go unread for that."""
    matters = verdict.message.required or verdict.message.conditions
    return not verdict.unexplained or bool(matters and demands is not CROWDED)


def _more_alarms(second: Fit, main: Fit) -> set[FrameKey]:
    """A frame that both define belongs to the second set if that knows the same bits, and more alarms."""
    pairs = {
        key: (second.verdicts[key].message, main.verdicts[key].message) for key in second.plausible & main.plausible
    }
    return {
        key
        for key, (theirs, ours) in pairs.items()
        if not ours.required and theirs.signals.keys() > ours.signals.keys() and ours.conditions
    }


def _in_order_of_claim(main: Fit, sides: list[Fit]) -> list[Fit]:
    """The main dialect's own families first, where they explain all that they read. Then the others, the best first."""

    def goes_first(fit: Fit) -> bool:
        return fit.definition is main.definition and all(v.is_clean for v in fit.verdicts.values())

    return sorted(sides, key=lambda fit: (not goes_first(fit), -fit.points, fit.definition is not main.definition))


def _claims(fit: Fit, main: Definition, candidates: Sequence[Definition], demands: Demands) -> set[FrameKey]:
    """The IDs that a family of modules or of the inverter may read."""
    if is_there_too(fit, demands) or (fit.definition is main and demands.is_quiet):
        return set(fit.verdicts)
    clean = {key: verdict for key, verdict in fit.verdicts.items() if verdict.is_clean}
    if fit.family == "modules":
        return {key for key in clean if key[1] and fit.definition in candidates}
    if fit.definition in candidates:
        return {key for key, verdict in clean.items() if fit.definition is main or verdict.message.role != "control"}
    known_here = are_sisters(fit.definition, main) and demands.is_quiet
    return {
        key
        for key, verdict in clean.items()
        if verdict.message.role in UNPROMPTED and (known_here or verdict.marker_bits or key[1])
    }
