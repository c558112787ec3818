"""Frames of a dialect with another sign or scale, too few to be a switch. They cast doubt on their own cycle."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bmsdbc.detection.choice import Choice
from bmsdbc.detection.evidence import Seen
from bmsdbc.detection.forms import Form
from bmsdbc.detection.scoring import REGULAR, Fit
from bmsdbc.detection.side_families import A_SET, TIE_MARGIN
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.switches import runs_on
from bmsdbc.detection.verdict import judge
from bmsdbc.protocol.model import Definition


class Doubt(NamedTuple):
    first: int
    last: float
    """The numbers of the frames in doubt. The last is infinite while the cycle has not ended."""
    rival: Definition
    form: Form


def odd_frames(choice: Choice, recent: Sequence[Seen]) -> Iterator[Doubt]:
    """Each reaches from the voltage and current before the odd frame to those after it."""
    if choice.best.family != "link" or not (carrier := choice.best.carrier("pack_voltage")):
        return
    by_form = defaultdict(list)
    for seen in recent:
        by_form[seen.form].append(seen)
    cycles = sorted(seen.number for form, own in by_form.items() if form.key == carrier[0] for seen in own)
    rare = {form: _rival(own[0], choice) for form, own in by_form.items() if len(own) < REGULAR * len(cycles)}
    for form, rival in rare.items():
        if rival is None:
            continue
        message = rival.verdicts[form.key].message
        if message.required or message.alarm_signals or list(rare.values()).count(rival) >= A_SET:
            for seen in by_form[form]:
                before, after = bisect.bisect_right(cycles, seen.number) - 1, bisect.bisect_left(cycles, seen.number)
                last = cycles[after] if after < len(cycles) else math.inf
                yield Doubt(cycles[before] if before >= 0 else seen.number, last, rival.definition, form)


def _rival(seen: Seen, choice: Choice) -> Fit | None:
    """A sister that contradicts the main dialect, and explains this frame better than all that agree with it."""
    key, main = seen.form.key, choice.best
    sisters = [fit for fit in (main, *choice.ties, *choice.runners_up) if are_sisters(fit.definition, main.definition)]
    points = {fit: judge(fit.verdicts[key].message, seen.data).points for fit in sisters if key in fit.verdicts}
    agreed = max((own for fit, own in points.items() if not fit.contradicts(main)), default=0)
    best = max((fit for fit in points if fit.contradicts(main)), key=points.__getitem__, default=None)
    if not best or points[best] <= max(agreed, 0) + TIE_MARGIN:
        return None
    usual = main.verdicts[key].values if key in main.verdicts else {}
    return best if runs_on(usual, judge(best.verdicts[key].message, seen.data).values) else None
