"""The forms that a channel has shown, and when a new one has come to stay."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence, Set

from bmsdbc.detection.evidence import Seen
from bmsdbc.detection.forms import Form, telltale
from bmsdbc.detection.index import messages_at
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.model import Definition

SIGHTINGS = 3
"""A form that has come so often, at an even pace, is there to stay. One odd frame, or two, is no switch."""
CYCLES_TO_MISS = 2.5
SHORTEST_WAIT, LONGEST_WAIT = 1.9, 30
"""Seconds from a new form until the old frames count as gone: two cycles at the usual pace, three at the slowest."""
FRAMES_AT_A_STANDSTILL = 1000
"""If the clock does not move in so many frames, it is not waited for."""
SMALLEST_CYCLE = 3
"""Frames: limits, charge and measurements."""
MOST_FORMS = 32
"""An ID with more is noise, and its further forms are no news."""


class Novelties:
    def __init__(self) -> None:
        self.known: set[Form] = set()
        self._pending: dict[Form, list[Seen]] = {}
        """The first two sightings of each form that is not known yet, and the latest."""
        self._waits: dict[Form, float] = {}
        self._forms: defaultdict[FrameKey, set[Form]] = defaultdict(set)

    def is_settled(self, form: Form) -> bool:
        return form in self.known or (form not in self._forms[form.key] and len(self._forms[form.key]) >= MOST_FORMS)

    def is_new(self, form: Form) -> bool:
        return form not in self._pending and not self.is_settled(form)

    def pending(self) -> list[Seen]:
        """The first frame of each form that may yet come to stay, in order."""
        return sorted(sightings[0] for sightings in self._pending.values())

    def see(self, seen: Seen, frames_before: Callable[[Seen], Sequence[Seen]]) -> Seen | None:
        """If this frame shows that its form is there to stay: the first frame of that form."""
        form = seen.form
        if self.is_settled(form):
            return None
        if telltale(form.key) is None:  # the modules' and the inverter's frames start no switch
            self.known.add(form)
            return None
        self._forms[form.key].add(form)
        sightings = self._pending.setdefault(form, [])
        if len(sightings) > 1 and _is_afresh(sightings, seen):
            sightings.clear()
        sightings[SIGHTINGS - 1 :] = [seen]
        if len(sightings) < SIGHTINGS:
            return None
        first, second, _ = sightings
        if second.number - first.number > SIGHTINGS * (seen.number - second.number):
            del sightings[0]  # it was an odd frame, long before these
            return None
        if first.time is not None and seen.time is not None:
            if form not in self._waits:
                self._waits[form] = min(
                    max(CYCLES_TO_MISS * _cycle(frames_before(first), form.key), SHORTEST_WAIT), LONGEST_WAIT
                )
            stands_still = seen.time == first.time and seen.number - first.number > FRAMES_AT_A_STANDSTILL
            if abs(seen.time - first.time) < self._waits[form] and not stands_still:
                return None
        self.known.add(form)
        del self._pending[form]
        self._waits.pop(form, None)
        return first

    def forget(self, keys: Set[FrameKey], since: Sequence[Seen]) -> None:
        """After a switch, the old forms of these IDs would be news again. `since` are the frames after it."""
        forms = {seen.form for seen in since}
        self.known = {form for form in self.known if form.key not in keys or form in forms}
        self._pending = {form: own for form, own in self._pending.items() if own[0].number >= since[0].number}
        self._waits = {form: wait for form, wait in self._waits.items() if form in self._pending}
        for key in keys:
            self._forms[key] &= forms


def _is_afresh(sightings: Sequence[Seen], seen: Seen) -> bool:
    """Whether a form that came for a cycle or two has been away since. Pages that come in bursts have no such cycle."""
    cycle = sightings[1].number - sightings[0].number
    return cycle >= SMALLEST_CYCLE and seen.number - sightings[-1].number > SIGHTINGS * cycle


def _cycle(frames: Sequence[Seen], new: FrameKey) -> float:
    """The period of the slowest required frame: of the same battery if it has sent any, or else of all the others."""
    times = defaultdict(list)
    for seen in frames:
        if seen.time is not None:
            times[seen.form.key].append(seen.time)
    periods = {
        key: min(abs(later - time) for time, later in itertools.pairwise(own[-SIGHTINGS - 1 :]))  # so no pause counts
        for key, own in times.items()
        if len(own) > 1 and _requiring(key)
    }
    same = [period for key, period in periods.items() if _requiring(key) & messages_at(new).keys()]
    return max(same or periods.values(), default=0)


def _requiring(key: FrameKey) -> set[Definition]:
    return {definition for definition, message in messages_at(key).items() if message.required}
