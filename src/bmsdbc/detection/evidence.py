"""What a fit must show to beat "this is something else". The more foreign IDs, the likelier a match by chance."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bmsdbc.detection.samples import Samples
from bmsdbc.detection.scoring import A_DEVICE, Fit, fits
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.verdict import PLAUSIBLE, SHORT, Verdict
from bmsdbc.protocol.vocabulary import number


class Demands(NamedTuple):
    foreign: float
    """The row holds for up to so many foreign IDs."""
    required: int
    """Plausible required frames, if the dialect has so many."""
    frames: int
    """Plausible frames of one device."""
    wrong: float
    """The share of the IDs that may have impossible values, as a faulty battery's do."""
    second_set: int
    """The frames for which a sister is believed beside the main dialect."""
    tie_margin: int
    """Points. Amid other traffic it is those of a whole frame, which may be a foreign one."""

    @property
    def is_quiet(self) -> bool:
        return self.foreign <= QUIET.foreign


PASTE, ALONE, QUIET, BUSY, CROWDED = TABLE = [
    Demands(foreign=0, required=0, frames=1, wrong=1 / 2, second_set=1, tie_margin=2),
    Demands(foreign=0, required=1, frames=1, wrong=1 / 2, second_set=1, tie_margin=2),
    Demands(foreign=2, required=1, frames=2, wrong=1 / 2, second_set=1, tie_margin=2),  # makers add an ID or two
    Demands(foreign=8, required=2, frames=3, wrong=1 / 3, second_set=2, tie_margin=10),
    Demands(foreign=math.inf, required=3, frames=3, wrong=1 / 4, second_set=3, tie_margin=10),  # it may be a vehicle
]
PASTED_CYCLES = 10
"""Up to so many, amid little else, are frames that somebody picked out. They are judged by the row above their own."""
ON_LONG_IDS = 2
"""So many frames are always enough with 29-bit IDs, which other devices seldom use by chance."""
PLENTY = 6
"""Among so many plausible frames, two required ones are always enough: a maker may put bytes of its own in one."""
WITHIN_LIMITS = 0.75, 1.15
"""A pack's voltage, as shares of its lower and of its upper limit."""
UNPROMPTED = ("keepalive", "query", "heartbeat")


def demands_on(mains: Sequence[Fit], everything: Sequence[Fit], samples: Samples, undefined: int) -> Demands:
    """An ID is foreign unless it is of these dialects or their sisters, or plainly some inverter's call."""
    own = {key for main in mains if main.family == "link" for key in main.verdicts}
    for fit in everything:
        is_sister = any(are_sisters(fit.definition, main.definition) for main in mains)
        for key, verdict in fit.verdicts.items():
            if (is_sister and (verdict.message.required or verdict.is_clean)) or _is_a_call(verdict):
                own.add(key)
    foreign = undefined + len(samples.keys() - own)
    row = next(row for row in range(1, len(TABLE)) if foreign <= TABLE[row].foreign)
    little_else = QUIET.foreign if any(main.family == "link" for main in mains) else 0
    is_paste = foreign <= little_else and all(payloads.total() <= PASTED_CYCLES for payloads in samples.values())
    return TABLE[row - 1 if is_paste else row]


def is_established(fit: Fit, demands: Demands) -> bool:
    """Whether a fit may name the battery, or the inverter where there is none."""
    if fit.family != "link" and not demands.is_quiet:
        return False
    required = sum(m.required for m in fit.definition.messages.values() if m.family == fit.family)
    for device in _devices(fit, demands):
        needed = min(demands.required, required, 2 if len(device) >= PLENTY else required)
        has_required = sum(verdict.message.required or bool(verdict.marker_bits) for verdict in device) >= needed
        has_long_ids = all(verdict.message.extended for verdict in device)
        has_enough = len(device) >= (min(demands.frames, ON_LONG_IDS) if has_long_ids else demands.frames)
        is_distinct = not demands.foreign or any(v.marker_bits for v in device) or _has_a_voltage(device)
        if (has_required and has_enough and is_distinct) or (fit.family == "inverter" and has_long_ids):
            return True
    return False


def is_vouched_for(fit: Fit, everything: Sequence[Fit], demands: Demands) -> bool:
    """Whether an unmistakable inverter is there that reads this link's IDs, whatever they hold."""
    sisters = (one for one in everything if one.family == "inverter" and are_sisters(one.definition, fit.definition))
    proofs = ([v for v in one.verdicts.values() if v.is_clean and v.is_testable and any(v.data)] for one in sisters)
    return fit.has_required and demands.is_quiet and any(len(p) > 1 or any(v.marker_bits for v in p) for p in proofs)


def has_wrong_id_type(fit: Fit, samples: Samples) -> bool:
    """Whether its values are impossible, and all IDs of its type would be a flawless battery with the other type."""
    if fit.is_sound:
        return False
    _, extended = min(fit.verdicts)
    flipped = {(key[0], not extended): payloads for key, payloads in samples.items() if key[1] == extended}
    least = PLAUSIBLE + SHORT if extended else PLAUSIBLE  # short frames are usual only with 11-bit IDs
    return any(
        len(other.verdicts) == len(flipped) and all(verdict.points >= least for verdict in other.verdicts.values())
        for other in fits(flipped)
    )


def is_there_too(fit: Fit, demands: Demands) -> bool:
    """Whether modules or an inverter are believed beside a battery that is established."""
    on_long_ids = ON_LONG_IDS if demands is CROWDED else 1
    return any(len(own) >= (on_long_ids if own[0].message.extended else A_DEVICE) for own in _devices(fit, demands))


def _devices(fit: Fit, demands: Demands) -> list[list[Verdict]]:
    """For each address, the frames that speak for the fit. None do if too many speak against it."""
    tested = [verdict for verdict in fit.verdicts.values() if verdict.is_testable]
    if sum(bool(verdict.wrong) for verdict in tested) > demands.wrong * len(tested):
        return []
    groups = ([fit.verdicts[key] for key in keys if _counts(fit.verdicts[key], demands)] for keys in fit.by_address())
    return [group for group in groups if group]


def _counts(verdict: Verdict, demands: Demands) -> bool:
    if verdict.wrong or (verdict.unexplained and not demands.is_quiet and not verdict.message.extended):
        return False
    if (verdict.values and any(verdict.data)) or _is_a_call(verdict):
        return True
    # A frame without signals, or of nothing but zeros, fits anything: it counts only where there is nothing else.
    is_one_of_many = verdict.message.family == "modules" and not verdict.message.extended
    is_cut_short = verdict.message.signals and not verdict.values
    return not (demands.foreign or verdict.unexplained or is_one_of_many or is_cut_short)


def _is_a_call(verdict: Verdict) -> bool:
    message = verdict.message
    is_plain = message.extended or bool(verdict.marker_bits) or not any(verdict.data)
    return message.family == "inverter" and message.role in UNPROMPTED and verdict.is_clean and is_plain


def _has_a_voltage(device: Iterable[Verdict]) -> bool:
    """Whether it gives a voltage, and that lies within its own limits."""
    values = {name: number(value) for verdict in device for name, value in verdict.values.items()}
    low, volts, high = map(values.get, ("discharge_voltage_limit", "pack_voltage", "charge_voltage_limit"))
    if not volts:
        return bool(low and high)
    return WITHIN_LIMITS[0] * (low or 0) <= volts <= WITHIN_LIMITS[1] * (high or math.inf)
