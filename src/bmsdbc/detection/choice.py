"""The main dialect of each battery on a channel. docs/reference/detection.md gives the reasoning."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

from bmsdbc.detection.evidence import (
    PASTE,
    QUIET,
    Demands,
    demands_on,
    has_wrong_id_type,
    is_established,
    is_there_too,
    is_vouched_for,
)
from bmsdbc.detection.samples import Samples
from bmsdbc.detection.scoring import REGULAR, Fit, fits
from bmsdbc.detection.side_families import Share, contenders, side_shares
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.ties import differences
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.model import Definition

ENOUGH_FOR_CONFIDENCE = 3


class Choice(NamedTuple):
    channel: str | None
    best: Fit
    """The link to the inverter; another family only where no link was heard."""
    ties: Sequence[Fit]
    runners_up: Sequence[Fit]
    beside: Sequence[Share]
    """All the frames that `best` does not read."""
    samples: Samples
    demands: Demands
    settled_by_trend: bool
    sign_is_open: bool
    """Whether the frames fit both signs of the current, so that the trend of the charge is worth following."""

    @property
    def candidates(self) -> list[Definition]:
        return list(dict.fromkeys(fit.definition for fit in (self.best, *self.ties)))

    @property
    def confidence(self) -> str:
        if self.ties:
            return "tie"
        return "high" if len(self.best.verdicts) >= ENOUGH_FOR_CONFIDENCE and not self.best.objections else "low"

    def differences(self, rival: Fit) -> dict[str, str]:
        """The signals on which a rival differs on the frames sampled: by `value`, `sign`, `absent` or `extra`."""
        found: dict[str, str] = {}
        for key in self.best.verdicts | rival.verdicts:
            ours, theirs = (f.verdicts[key].message if key in f.verdicts else None for f in (self.best, rival))
            for data in self.samples[key]:
                if ours:
                    found = dict(differences(ours, decode(ours, data), theirs, data)) | found
                if theirs:
                    for name, how in differences(theirs, decode(theirs, data), ours, data):
                        found.setdefault(name, "extra" if how == "absent" else how)
        return found


def choose(
    channel: str | None, samples: Samples, undefined: int, charging_sign: int | None, taken: Collection[str]
) -> list[Choice]:
    """The best link, then the best of those that share no ID with it, and so on.

    A tie is narrowed by the `charging_sign` that the trend shows, and then to the dialects `taken` by the inverter.
    """
    everything = fits(samples)
    demands_for = partial(demands_on, everything=everything, samples=samples, undefined=undefined)
    mains = _mains([fit for fit in everything if _may_lead(fit, everything)], everything, demands_for)
    mains = [fit for fit in mains if not has_wrong_id_type(fit, samples)]
    mains = mains or _mains([fit for fit in everything if fit.family != "link"], everything, demands_for)
    demands = demands_for(mains)
    choices: list[Choice] = []
    for index, first in enumerate(mains):
        owned = {key for other in mains[index + 1 :] for key in other.verdicts}
        owned |= {key for choice in choices for key in choice.best.verdicts}
        owned |= {key for choice in choices for share in choice.beside for key in share.keys}
        others = [main.definition for main in mains if main is not first]
        own = [fit for fit in everything if not any(are_sisters(fit.definition, other) for other in others)]
        rivals = [fit for fit in own if fit is not first and fit.overlaps(first)]
        regular = _regular_keys([first, *rivals], samples)
        tied = _tied([first, *rivals], regular, demands.tie_margin)
        tied += [fit for fit in contenders(tied[0], own, regular, demands) if fit not in tied]
        # Physics only settles a tie. Where the frames are clear, a charge that moves against them is a fault.
        possible = [fit for fit in tied if not charging_sign or fit.charging_sign != -charging_sign] or tied
        trend = len(possible) < len(tied), {fit.charging_sign for fit in possible} >= {1, -1}
        possible = [fit for fit in possible if fit.name in taken] or possible
        best = _best_supported(possible, own, demands)
        ties = [fit for fit in possible if fit is not best]
        beside = side_shares(best, ties, own, samples.keys() - owned, demands)
        runners_up = [fit for fit in (first, *rivals) if fit not in possible]
        choices.append(Choice(channel, best, ties, runners_up, beside, samples, demands, *trend))
    return choices


def _regular_keys(rivals: Sequence[Fit], samples: Samples) -> set[FrameKey]:
    counts = {key: samples[key].total() for fit in rivals for key in fit.verdicts}
    required = [counts[key] for fit in rivals for key, verdict in fit.verdicts.items() if verdict.message.required]
    often = REGULAR * max(required, default=0)
    return {key for key, count in counts.items() if count >= often}


def _tied(rivals: Sequence[Fit], regular: set[FrameKey], margin: int) -> list[Fit]:
    """Only the frames of every cycle decide the sign and the scale: a few strays must not turn a whole log round."""
    first = rivals[0]
    sisters = [fit for fit in rivals if fit.family == first.family and are_sisters(fit.definition, first.definition)]
    top = max(fit.points_on(regular) for fit in sisters)
    likely = [fit for fit in sisters if fit.points_on(regular) >= top - margin]
    allowed = [fit for fit in rivals if fit not in sisters or not all(map(fit.contradicts, likely))]
    lead = next(fit for fit in allowed if fit in sisters)
    others = [fit for fit in allowed if fit.points >= lead.points - margin or (fit in likely and fit.contradicts(lead))]
    return [lead, *(fit for fit in others if fit is not lead)]


def _may_lead(fit: Fit, everything: list[Fit]) -> bool:
    """A link, unless its IDs are better explained as some other protocol's modules or inverter."""
    better = (other for other in everything if other.family != "link" and other.points > max(fit.points, 0))
    return fit.family == "link" and not any(
        other.overlaps(fit) and len(other.plausible & fit.verdicts.keys()) * 2 >= len(fit.plausible) for other in better
    )


def _mains(remaining: list[Fit], everything: list[Fit], demands_for: Callable[[Sequence[Fit]], Demands]) -> list[Fit]:
    mains: list[Fit] = []
    required = [fit for fit in remaining if fit.has_required]
    # Optional frames that fit some dialect by chance do not go before a link that has its required ones.
    remaining.sort(key=lambda fit: not any(fit is other or fit.overlaps(other) for other in required))
    for fit in remaining:
        if not any(fit.overlaps(main) or are_sisters(fit.definition, main.definition) for main in mains):
            demands = max(demands_for([*mains, fit]), QUIET if mains else PASTE)  # a second battery is never alone
            if is_established(fit, demands) or is_vouched_for(fit, everything, demands):
                mains.append(fit)
    return mains


def _best_supported(tied: list[Fit], everything: list[Fit], demands: Demands) -> Fit:
    """Of those that the link cannot tell apart, the one whose other families are there too."""

    def support(fit: Fit) -> int:
        own = [f for f in everything if f.definition is fit.definition and f is not fit]
        return sum(max(f.points, 0) for f in own if f.family == "inverter" or is_there_too(f, demands))

    return max(tied, key=lambda fit: fit.points + support(fit))
