"""Whether a log's IDs and bytes are hex or decimal. One line seldom says; its lines together nearly always do."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Literal

from bmsdbc.logs.fields import Groups, words

Base = Literal["hex", "decimal"]

_REMEMBERED = 2000


class Bases:
    """Gathers evidence until it is sure, and then keeps to what it found."""

    def __init__(self, of_id: Base | None = None, of_data: Base | None = None) -> None:
        self.of_id = of_id
        self.of_data = of_data
        self._seen: set[tuple[str, str]] = set()
        self._ids: Counter[str] = Counter()
        self._data: Counter[str] = Counter()

    def see(self, groups: Groups) -> None:
        frame = groups.get("id") or "", groups.get("data") or ""
        if frame not in self._seen:  # a repeat says nothing new
            if len(self._seen) < _REMEMBERED:
                self._seen.add(frame)
            self._ids[_id_hint(frame[0])] += 1
            self._data[base_hint(frame[1], groups.get("length"))] += 1

    def settle(self) -> None:
        """Decide what the frames so far allow. Decimal takes two, so that one damaged line cannot turn a log."""
        ids, data = self._ids, self._data
        if not self.of_data:
            if self.likely_decimal_data and (data["hundreds"] > 1 or (data.total() > 1 and not data["zeros"])):
                self.of_data = "decimal"
            elif data["letters"] or data["zeros"]:
                self.of_data = "hex"
        if not self.of_id:
            if ids["too high"] > 1 and ids["too high"] > 10 * ids["letters"]:
                self.of_id = "decimal"
            elif ids["letters"] or ids["padded"] or not (self.likely_decimal_id or self.likely_decimal_data):
                self.of_id = "hex"
            elif self.likely_decimal_id and self.of_data == "decimal" and ids.total() > 1:
                self.of_id = "decimal"

    @property
    def likely_decimal_data(self) -> bool:
        return self.of_data == "decimal" or (not self.of_data and self._data["hundreds"] > self._data["letters"])

    @property
    def likely_decimal_id(self) -> bool:
        """In decimal, 0x2F4 and 0x4F4 are 756 and 1268, and 0x4210 is 16912. Few buses have such IDs in hex."""
        ids = self._ids
        is_odd = ids["five digits"] or (ids["three digits"] and ids["four digits"]) or ids["too high"] > ids.total() / 2
        return self.of_id == "decimal" or (bool(is_odd) and not ids["letters"])

    def applied(self, groups: Groups, remedy: Callable[[], str]) -> Groups:
        """The groups under the names of their bases. Raises ValueError if the frame can be read in two ways."""
        if not (self.of_id and self.of_data):
            self.see(groups)
            self.settle()
        frame_id, data = groups.get("id") or "", groups.get("data") or ""
        if not self.of_data and any(len(word) > 1 for word in words(data)):
            raise ValueError(f"the bytes could be decimal or hex; {remedy()}")
        if not self.of_id or (self.of_id == "hex" and _id_hint(frame_id) == "too high"):
            raise ValueError(f"the ID {frame_id} could be decimal or hex; {remedy()}")
        return {
            **groups,
            "decimal_id": frame_id if self.of_id == "decimal" else None,
            "id": frame_id if self.of_id == "hex" else None,
            "decimal_data": " ".join(words(data)) if self.of_data == "decimal" else None,
        }


def _id_hint(text: str) -> str:
    if not text.isdecimal():
        return "letters"
    if len(text) > 8 or re.fullmatch("0?[89]..", text):
        return "too high"  # for hex: 29 bits have 8 digits, and 11 bits end at 7FF
    if text.startswith("0"):
        return "padded"
    if len(text) == 4 and int(text) > 0x7FF:
        return "other"
    return {3: "three digits", 4: "four digits", 5: "five digits"}.get(len(text), "other")


def base_hint(data: str, length: str | None = None) -> str:
    """What a line's bytes say of their base: `letters` and `zeros` speak for hex, and `hundreds` for decimal."""
    if re.search("(?i)[a-fhx]", data):
        return "letters"
    found = words(data)
    if any(len(word) == 3 for word in found):
        return "hundreds" if all(len(word) <= 3 and int(word) < 256 for word in found) else ""
    if len(found) == 1 and len(packed := found[0]) > 3:
        return "zeros" if packed[0] == "0" or (len(packed) > 4 and "00" in packed) or length else ""
    return "zeros" if any(len(word) == 2 and word[0] == "0" for word in found) else ""
