"""The trial of one outline against the lines of a log: what they say about it, and whether they are frames.

Prose, decoded values and dumps also hold numbers in a row, so it takes two separate signs.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from bmsdbc.logs.bases import data_sign
from bmsdbc.logs.fields import FD_LENGTHS, size_of, words
from bmsdbc.logs.lookalikes import is_dump
from bmsdbc.logs.shapes.outlines import FLAGS, JOINTS, LENGTH, Outline
from bmsdbc.logs.shapes.shape import Shape, after, before, channel
from bmsdbc.logs.stamps import Notation, about_date, are_times, time_among
from bmsdbc.logs.syntaxes import MARKED_REMARK

MOST = 0.8  # the share of its lines that must bear a shape out; the rest may be damaged
SEVERAL = 3  # lines, for a sign that one line could show by chance
_DEBRIS = 0.05  # the share of a log that a bad cable or card may garble in one and the same way
_COUNTED = 12  # so many numbers that only rise and have no hex letter are a counter, and no list of IDs
_BYTE_LIKE = re.compile(r"(?<![\w.:])(?:0x)?[\da-f]{1,2}\b(?![.:]\d)", FLAGS)


class Trial:
    def __init__(self, outline: Outline, lines: Sequence[str]) -> None:
        self.shape = Shape(outline)
        matches = {n: match for n, line in enumerate(lines) if (match := self.shape.match(line)) and match["data"]}
        self.numbers = set(matches)
        """Those of the lines that have this outline, and bytes in it."""
        self._matches = list(matches.values())
        self._ids = [match["id"].lower() for match in self._matches]
        self._marked = outline.labelled or outline.prefixed or any(match["suffix"] for match in self._matches)
        self._usual_width = _mostly(len(text) in (3, 8) for text in self._ids)
        self._has_length = self._learn_length()
        self._data = [self.shape.data(match) for match in self._matches]
        self._sizes = [size_of(data) for data in self._data]

    @cached_property
    def _typical(self) -> re.Match[str]:
        """A capture often begins in the middle of a line."""
        pairs = zip(self._matches, self._sizes, strict=True)
        return next((match for match, size in pairs if self.shape.stated(match) in (None, size)), self._matches[0])

    def is_passed(self) -> bool:
        """A dump passes too, so that no other outline gets its lines."""
        shape, outline = self.shape, self.shape.outline
        if not self._matches or (outline.up_to_length is not None and not (self._has_length and self._is_length())):
            return False
        shape.is_dump = not (outline.labelled or self._has_length) and is_dump(self._ids, self._sizes)
        if shape.is_dump:
            return True
        self._learn_form()
        if not self._enough(map(shape.is_sound, self._matches)) or not self._has_ids() or self._signs() < 2:
            return False
        self._learn_bases()
        self._learn_time()
        shape.channels = len({channel(match) for match in self._matches} - {None}) > 1
        return True

    def is_debris(self, known: int) -> bool:
        """Whether these may be what damage left of lines in a known syntax, of which there are so many."""
        shape, first = self.shape, self._typical
        if not known or len(self.numbers) >= max(SEVERAL, known * _DEBRIS):
            return False
        lead, between = first.string[: first.start("id")], first.string[first.end("id") : first.start("data")]
        if "#" in between or re.search(r"\d{3}|^\W\d\s", between):  # the ID may be another
            return True
        has_fields = shape.filled or (shape.trailed and not re.match(MARKED_REMARK, after(first)))
        return not shape.outline.labelled and (has_fields or len(re.findall(r"\b\d[\w.:]*", lead)) > 1)

    def likely_pattern(self) -> str | None:
        """For lines that failed the trial only because they show too little."""
        if not self._matches or not all(map(self.shape.is_sound, self._matches)):
            return None
        self._learn_bases()
        self._learn_time()
        return self.shape.likely_pattern()

    def merit(self) -> tuple[int, ...]:
        """What decides between outlines that fit about the same lines, weightiest first."""
        return (
            self._marked,
            self._has_length,
            self._usual_width or not self._is_rising(),
            len(set(self._ids)) > 1,
            self._usual_width,
            self.shape.outline.data_labelled,
            sum(self._sizes),
            self._typical.start("id"),
        )

    def _enough(self, sound: Iterable[bool]) -> bool:
        """A serial port that cannot keep up garbles many lines. The rest still show the shape."""
        known = list(sound)
        is_spelt_out = self._marked and self.shape.outline.data_labelled
        return _mostly(known) or ((is_spelt_out or sum(known) >= SEVERAL) and sum(known) >= len(known) / 2)

    def _learn_length(self) -> bool:
        """Whether the lines state a length that agrees with their bytes."""
        shape = self.shape
        shape.length_elsewhere = True
        pairs = [(n, size_of(shape.data(match))) for match in self._matches if (n := shape.stated(match)) is not None]
        if pairs and len(pairs) >= MOST * len(self._matches):
            longer = sum(length < size == 8 for length, size in pairs)
            is_filled = self._enough(length <= size == 8 for length, size in pairs)
            if is_filled and longer > sum(length == size < 8 for length, size in pairs):
                shape.filled = True
                return True
            if self._enough(size in (length, FD_LENGTHS.get(length)) for length, size in pairs):
                return True
            surplus = pairs[0][1] - pairs[0][0]
            lengths = [length for length, size in pairs if size - length == surplus > 0]
            if len(set(lengths)) > 1 and len(lengths) >= MOST * len(pairs):
                shape.surplus = surplus
                return True
        shape.length_elsewhere = False
        return False

    def _is_length(self) -> bool:
        """A number that agrees with the bytes behind it may still be one of them."""
        shape, first = self.shape, self._typical
        lead = first.string[first.end("id") : first.start("length")]
        gap = first.string[first.end("length") : first.start("data")]
        lengths = {size for match, size in zip(self._matches, self._sizes, strict=True) if size == shape.stated(match)}
        is_named = LENGTH.search(lead + first["length"]) or re.search(r"(?i)[\])>a-z]", gap)
        if is_named or 8 in lengths:
            return True
        if shape.filled and not (max(lengths, default=0) > 1 and self._is_filled_with_zeros()):
            return False  # a flag or a channel before eight bytes
        if not shape.outline.separator:
            return True
        found = [word for data in self._data for word in words(data)]
        is_narrower = len(first["length"]) == 1 and len(found) > 1 and all(len(word) > 1 for word in found)
        agrees = _mostly(size == shape.stated(match) for match, size in zip(self._matches, self._sizes, strict=True))
        if _BYTE_LIKE.search(lead) or not agrees:  # among many bytes, one agrees by chance
            if is_narrower and any(word[0] == "0" for word in found):
                return True
            is_behind_flags = set(_BYTE_LIKE.findall(lead)) <= {"0", "1"} and not self._marked
            shape.length_in_doubt = agrees and is_behind_flags and len(self._matches) >= SEVERAL
            return shape.length_in_doubt
        is_set_off = len(found) > 1 and len(found[0]) > 1 and gap not in re.split(r"\w+", first["data"])
        varies = len(lengths) > 1 and len(self._matches) >= SEVERAL and not (shape.filled or shape.surplus)
        if is_narrower or is_set_off or varies or first["data"].startswith("0x"):
            return True
        shape.length_in_doubt = True
        is_likely_byte = len(words(first["data"])) + 1 in (2, 8) or re.search(r"(?i)data|bytes|buf|hex|payload", lead)
        return not (is_likely_byte or shape.filled or shape.surplus)

    def _is_filled_with_zeros(self) -> bool:
        return _mostly(
            not "".join(word.zfill(2) for word in words(match["data"]))[2 * size :].strip("0")
            for match, size in zip(self._matches, self._sizes, strict=True)
        )

    def _learn_form(self) -> None:
        found = [words(data) for data in self._data]
        has_zero = any(len(word) == 2 and word[0] == "0" for own in found for word in own)
        self.shape.padded = has_zero and _mostly(all(len(word) > 1 for word in own[1:]) for own in found)
        # One alone is more likely what is left of a line whose start was lost.
        short = [text for text in self._ids if len(text) <= 2]
        outline = self.shape.outline
        self.shape.short_ids = (
            outline.labelled or outline.prefixed or len(short) > (1 if self._has_length else len(set(short)))
        )
        self.shape.trailed = max(self._sizes) > 1 and _mostly(map(self.shape.has_more_fields, self._matches))

    def _learn_bases(self) -> None:
        bases, first = self.shape.bases, self._typical
        wording = first.string[first.end("id") : first.start("data")].lower()
        if "hex" in wording:
            bases.of_data = "hex"
        if first["suffix"] in ("h", "H") or re.search(r"(?i)hex\W*$", first.string[: first.start("id")]):
            bases.of_id = "hex"
        elif "".join(self._ids).isdecimal() and re.search(r'":\s*$', first.string[: first.start("id")]):
            bases.of_id = "decimal"  # a number in JSON
        for match, data in zip(self._matches, self._data, strict=True):
            bases.see({"id": match["id"], "data": data, "length": self.shape.length(match)})
        # Those who copy FlexCAN's example or candump keep to hex, unless the bytes show otherwise.
        if re.search(r"buffer:|\[\d\]\s*$", wording) and not bases.likely_decimal_data:
            bases.of_data = "hex"
        bases.settle()

    def _learn_time(self) -> None:
        texts = [text for match in self._matches if (text := time_among(before(match), after(match)))]
        notation = Notation.of(texts)
        if are_times(times := [notation.time(text) for text in texts]):
            self.shape.times, self.shape.note = notation, about_date(texts[0], times[0])
            if re.fullmatch(r"(?:\d{4}-\d\d-\d\d[ T])?\d+:\d+:[\d.,]+|\d{1,10}[.,]\d+", texts[0]):
                self.shape.time_pattern = re.sub(r"\d+", r"\\d+", re.escape(texts[0]))

    def _is_rising(self) -> bool:
        return "".join(self._ids).isdecimal() and all(int(a) < int(b) for a, b in itertools.pairwise(self._ids))

    def _is_several(self) -> bool:
        return len(self._ids) >= SEVERAL and len(set(self._ids)) > 1

    def _has_ids(self) -> bool:
        """A number without a label or 0x must show in other ways that it is an ID."""
        ids, outline = self._ids, self.shape.outline
        if self._marked:
            return True
        is_counter = len(ids) >= _COUNTED and self._is_rising()
        in_range = _mostly(text.isdecimal() or int(text, 16) < 0xA0000000 for text in ids)  # with SocketCAN's flag
        are_bytes = sum(len(text) <= 2 for text in ids) > len(ids) * 2 / 3
        if is_counter or are_bytes or not in_range or not "".join(ids).strip("0"):
            return False
        if self._usual_width and (outline.alone or self._has_length or outline.data_labelled):
            return True
        are_varied = 8 in self._sizes or len(set(self._sizes)) > 1
        are_likely = self._usual_width or len(set(ids)) <= len(ids) / 2 or (8 in self._sizes and not self._is_rising())
        return self._is_several() and (self._has_length or (are_varied and are_likely))

    def _signs(self) -> int:
        outline, marked = self.shape.outline, self._marked
        # Three words without a digit may be prose: `a be ad`.
        signs = {(data_sign(data), size_of(data)) for data in self._data if re.search(r"\d", data) or size_of(data) > 3}
        letters = any(sign == "letters" and size > 1 for sign, size in signs)
        has_hex_ids = not "".join(self._ids).isdecimal()
        is_likely = marked or has_hex_ids or self._has_length or self._is_several()
        zeros = any(sign == "zeros" and size >= (4 if is_likely else 8) for sign, size in signs)
        if not marked and all(data.startswith(f"{size_of(data) - 1:02} ") for data in self._data):
            zeros = zeros and (self._has_length or 8 in self._sizes)  # that zero may be a length's
        if max(self._sizes) <= 4 and outline.separator in JOINTS and not letters:
            return 0  # readings, times or dates
        if max(self._sizes) < 4 and all(re.fullmatch(r"0x\w{4,}", data) for data in self._data):
            letters = False  # a number such as 0x1000
        full = 8 in self._sizes
        is_regular = len(self._ids) >= SEVERAL or all(len(word) > 1 for data in self._data for word in words(data))
        is_bare = outline.alone and not marked and is_regular
        return sum(
            [
                marked,
                self._has_length,
                outline.data_labelled or (self._has_length and before(self._typical).rstrip().endswith("]")),
                letters or zeros,
                is_bare and (letters or full or (zeros and has_hex_ids)),
                self._is_several() and (letters or zeros or (full and (has_hex_ids or self._has_length))),
            ]
        )


def _mostly(facts: Iterable[bool]) -> bool:
    """In a short paste, one line of three may be damaged too."""
    known = list(facts)
    return sum(known) >= min(MOST * len(known), max(len(known) - 1, 2))
