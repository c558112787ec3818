"""Choices as the decoder needs them: for each ID, the dialect that reads it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from bmsdbc.detection.choice import Choice
from bmsdbc.detection.forms import telltale
from bmsdbc.detection.reading import Link, Switch
from bmsdbc.detection.scoring import FEW_FOREIGN
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.model import Definition


class Assignment(NamedTuple):
    definition: Definition
    rivals: tuple[Definition, ...]
    link: Link


Plan = Mapping[FrameKey, Assignment]


def plan_of(choices: Iterable[Choice], switches: Sequence[Switch], foreign: int) -> Plan:
    """`switches` are the latest of each battery on the channel."""
    plan: dict[FrameKey, Assignment] = {}
    strays: dict[FrameKey, Assignment] = {}
    for choice in choices:
        main, *tied = choice.candidates
        link = Link(main, next((switch for switch in switches if are_sisters(switch.after, main)), None))
        plan |= dict.fromkeys(choice.best.verdicts, Assignment(main, tuple(tied), link))
        for fit, keys, rivals in choice.beside:
            own = link if are_sisters(fit.definition, main) else Link(fit.definition, None)
            for key in keys:
                plan[key] = Assignment(fit.definition, tuple(r.definition for r in rivals if key in r.verdicts), own)
        if foreign <= FEW_FOREIGN:  # on a quiet bus, even a lone or faulty frame of the main dialect is its own
            strays |= {key: Assignment(main, tuple(tied), link) for key in choice.samples if main.find(key)}
    return strays | plan


def doubted(plan: Plan, other: Plan) -> Plan:
    """For frames of either plan. The first reads them, and what the other would read otherwise is marked."""
    both = dict(plan)
    for key, theirs in other.items():
        ours = plan.get(key)
        if ours and telltale(key) is not None:  # only the link changes its dialect
            rivals = dict.fromkeys([*ours.rivals, theirs.definition, *theirs.rivals])
            both[key] = ours._replace(rivals=tuple(rival for rival in rivals if rival is not ours.definition))
    return both
