"""The decoded frames of a log, to be searched and shown a page at a time."""

import io
import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import replace

from bmsdbc.cli.formats import Text
from bmsdbc.detection.reading import AnyRoute, Batch
from bmsdbc.frame import id_text, is_date
from bmsdbc.protocol.model import address_label
from bmsdbc.wording import date_text, printable

PAGE = 50

Marks = tuple[tuple[str, str], ...]
"""The uncertain signals, with the reasons. Some come from other frames, and so cannot be found again."""


class Frames:
    """A payload that repeats is kept once, and decoded again only when it is shown or searched."""

    def __init__(self) -> None:
        self._times, self._payload_numbers = array("d"), array("I")
        self._payloads: dict[tuple[AnyRoute, bytes, Marks], int] = {}
        self._channels: set[str | None] = set()
        self._text = Text(io.StringIO(), show_all=False, dates=False)
        self._searched_texts: list[str] = []
        self._words: list[str] = []
        self._found: Sequence[int] = ()

    def __len__(self) -> int:
        return len(self._times)

    def add(self, batch: Batch) -> None:
        numbers = {
            one: self._payloads.setdefault((one.route, one.data, tuple(one.uncertain.items())), len(self._payloads))
            for one in dict.fromkeys(reading for _, reading in batch)
        }
        self._times.extend([math.nan if frame.time is None else frame.time for frame, _ in batch])
        self._payload_numbers.extend([numbers[reading] for _, reading in batch])
        self._channels.update(frame.channel for frame, _ in batch)

    def page(self, search: str, number: int) -> dict[str, object]:
        """Of the frames that have every word. Pages count from 1."""
        found = self._matching(search.lower().split())
        pages = max(1, math.ceil(len(found) / PAGE))
        number = min(max(number, 1), pages)
        payloads = list(self._payloads)
        shown = found[(number - 1) * PAGE : number * PAGE]
        rows = [[self._time(n), *self._cells(*payloads[self._payload_numbers[n]])] for n in shown]
        return {"rows": rows, "page": number, "pages": pages, "found": len(found), "total": len(self)}

    def _matching(self, words: list[str]) -> Sequence[int]:
        if not words:
            return range(len(self))
        if not self._searched_texts:  # the data also without blanks, as most logs write it
            self._searched_texts = [" ".join([*self._cells(*one), one[1].hex()]).lower() for one in self._payloads]
        if words != self._words:
            found: Sequence[int] = range(len(self))
            for word in words:
                has, numbers = [word in text for text in self._searched_texts], self._payload_numbers
                may_be_time = re.fullmatch(r"[\d.:-]+", word)
                found = array("I", (n for n in found if has[numbers[n]] or (may_be_time and word in self._time(n))))
            self._words, self._found = words, found
        return self._found

    def _time(self, number: int) -> str:
        time = self._times[number]
        return "" if math.isnan(time) else date_text(time) if is_date(time) else f"{time:.3f}"

    def _cells(self, route: AnyRoute, data: bytes, marks: Marks) -> list[str]:
        """The ID, the message, the data, and the values as `decode` prints them."""
        reading = replace(route.read(data), uncertain=dict(marks))
        channel = f"{printable(route.channel or '-')} " if len(self._channels) > 1 else ""
        return [
            f"{channel}0x{id_text(route.id, route.extended)}",
            f"{route.message.name if route.message else 'unknown'} {address_label(route.address)}".rstrip(),
            data.hex(" ").upper(),
            "\n".join(self._text.values(reading)) if route.message else "",
        ]
