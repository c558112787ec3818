"""The lines of a log that fit one layout, and the plain facts about them."""

import itertools
import re
from collections.abc import Iterable
from functools import cached_property

from bmsdbc.logs.fields import size_of
from bmsdbc.logs.shapes.shape import Shape

MOST = 0.8  # the share of its lines that must bear a shape out; the rest may be damaged
SEVERAL = 3  # lines, for evidence that one line could show by chance
FULL = 8  # the bytes of a full classic frame, which most frames of a battery are

_ID_WIDTHS = (3, 8)  # the hex digits of 11 and of 29 bits


class Sample:
    def __init__(self, shape: Shape, matches: list[re.Match[str]]) -> None:
        self.shape = shape
        self.matches = matches
        self.ids = [match["id"].lower() for match in matches]
        self.ids_marked = shape.layout.labelled or shape.layout.prefixed or any(match["suffix"] for match in matches)
        """By a label, 0x, or a letter behind them."""
        self.ids_of_usual_width = mostly(len(text) in _ID_WIDTHS for text in self.ids)
        self.ids_all_digits = "".join(self.ids).isdecimal()
        self.ids_vary = len(set(self.ids)) > 1
        self.has_several_ids = len(matches) >= SEVERAL and self.ids_vary

    @cached_property
    def ids_rise(self) -> bool:
        """As a counter does."""
        return self.ids_all_digits and all(int(a) < int(b) for a, b in itertools.pairwise(self.ids))

    @cached_property
    def data(self) -> list[str]:
        """The bytes of each line. Where they end depends on the length, so that must be learnt first."""
        return [self.shape.data(match) for match in self.matches]

    @cached_property
    def sizes(self) -> list[int]:
        return [size_of(data) for data in self.data]

    @cached_property
    def typical(self) -> re.Match[str]:
        """The first sound line. A capture often begins in the middle of one."""
        pairs = zip(self.matches, self.sizes, strict=True)
        return next((match for match, size in pairs if self.shape.stated(match) in (None, size)), self.matches[0])

    @property
    def before_id(self) -> str:
        """In the typical line."""
        return self.typical.string[: self.typical.start("id")]

    def between(self, left: str, right: str) -> str:
        """The text between two parts of the typical line."""
        return self.typical.string[self.typical.end(left) : self.typical.start(right)]

    def bears_out(self, facts: Iterable[bool]) -> bool:
        """A serial port that cannot keep up garbles many lines. Half will do, if they are several or labelled."""
        known = list(facts)
        is_spelt_out = self.ids_marked and self.shape.layout.data_labelled
        return mostly(known) or ((is_spelt_out or sum(known) >= SEVERAL) and sum(known) >= len(known) / 2)


def mostly(facts: Iterable[bool]) -> bool:
    """In a short paste, one line of three may be damaged too."""
    known = list(facts)
    is_all_but_one = len(known) >= SEVERAL and sum(known) == len(known) - 1
    return is_all_but_one or sum(known) >= MOST * len(known)
