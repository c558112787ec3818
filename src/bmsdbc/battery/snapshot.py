"""What one device says at one moment."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from bmsdbc.battery.derived import formula
from bmsdbc.battery.trust import INWARDS, Checked, Reason, charging_sign, check, preference
from bmsdbc.detection.plausibility import COMPARED, contradictions
from bmsdbc.detection.reading import Reading
from bmsdbc.protocol.model import Signal


class Snapshot:
    def __init__(self, frames: Iterable[tuple[Reading, bool]], stated_sign: int | None = None) -> None:
        """`frames` are the last of each stream, each with whether it is stale."""
        self._frames = sorted(frames, key=lambda frame: preference(frame[0].route))
        self._stated_sign = stated_sign

    @cached_property
    def signals(self) -> dict[str, Signal]:
        return {name: r.route.message.signals[name] for r, _ in reversed(self._frames) for name in r.signals}

    def __getitem__(self, name: str) -> Any:
        """A value that may be used, a derived one too; or else None."""
        if derived := formula(name, self.signals):
            return derived[0]({one: self[one] for one in derived[1]})
        return found.trusted if (found := self.checked(name)) else None

    def checked(self, name: str) -> Checked | None:
        found = self._first(name)
        if found and not found.why_not and name in COMPARED and name in self._contradicted:
            return found._replace(reason=Reason("contradiction", f"implausible: {self._contradicted[name]}"))
        return found

    def why_not(self, name: str) -> Reason | None:
        return found.why_not if (found := self.checked(name)) else None

    def shown(self, name: str) -> Any:
        """However old or uncertain."""
        return found.shown if (found := self.checked(name)) else None

    def charging_sign(self) -> int | None:
        return next((charging_sign(r, self._stated_sign) for r, _ in self._frames if "pack_current" in r.signals), None)

    def _first(self, name: str) -> Checked | None:
        """The first that can be trusted; or else the first, with the reason why not."""
        first, sent_as = None, "pack_current" if name == INWARDS else name
        for reading, is_stale in self._frames:
            if sent_as in reading.signals and (found := check(reading, name, self._stated_sign)):
                if not is_stale and not found.reason:
                    return found
                first = first or found._replace(is_stale=is_stale)
        return first

    @cached_property
    def _contradicted(self) -> dict[str, str]:
        found = {name: self._first(name) for name in COMPARED.intersection(self.signals)}
        return dict(contradictions({name: one.trusted for name, one in found.items() if one}))
