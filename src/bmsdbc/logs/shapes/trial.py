"""The trial of one layout against the lines of a log: whether they are frames, and what they teach of their shape."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bmsdbc.logs.fields import words
from bmsdbc.logs.lookalikes import is_dump, shows_column_gap, without_last_column
from bmsdbc.logs.shapes.evidence import are_frames
from bmsdbc.logs.shapes.layout import Layout
from bmsdbc.logs.shapes.lengths import learn_length, role_of_number
from bmsdbc.logs.shapes.sample import SEVERAL, Sample, mostly
from bmsdbc.logs.shapes.shape import Shape, after, channel, time_text
from bmsdbc.logs.stamps import Notation, about_date
from bmsdbc.logs.syntaxes import MARKED_REMARK

_MOST_GARBLED = 0.05  # the share of a log that a bad cable or card may garble in one and the same way

_NUMBER = re.compile(r"\b\d[\w.:]*")
_PIECE_OF_ID = re.compile(r"#|\d{3}|^\W\d\s")
_TIME_LABEL = re.compile(r'(?i)(?<![a-z\d])(?:t|ts|time|timestamp|uptime)"?\s*[=:]')
_SAYS_HEX = re.compile(r"(?i)hex\W*$")
_JSON_KEY = re.compile(r'":\s*$')
_LIKE_FLEXCAN_OR_CANDUMP = re.compile(r"buffer:|\[\d\]\s*$")


class Rank(NamedTuple):
    """What decides between layouts that fit about the same lines, weightiest first."""

    ids_marked: bool
    has_length: bool
    is_no_counter: bool
    ids_vary: bool
    ids_of_usual_width: bool
    are_no_periods: bool
    data_labelled: bool
    bytes_read: int
    id_position: int


class Trial:
    def __init__(self, layout: Layout, lines: Sequence[str]) -> None:
        self.shape = Shape(layout)
        matches = {n: match for n, line in enumerate(lines) if (match := self.shape.match(line)) and match["data"]}
        self.line_numbers = set(matches)
        """Of the lines that have this layout, and bytes in it."""
        self.shape.lines = [match.string for match in matches.values()]
        self._sample = Sample(self.shape, list(matches.values()))
        self._has_length = learn_length(self._sample)
        self.shape.ends_at_gap = not self._has_length and self._has_column_behind()

    def passes(self) -> bool:
        """Hold the trial, and complete the shape. A dump passes too, so that no other layout gets its lines."""
        shape, sample = self.shape, self._sample
        if shape.layout.up_to_length is not None:
            if not self._has_length or (role := role_of_number(sample)) == "no length":
                return False
            shape.length_is_ambiguous = role == "ambiguous"
        shape.is_dump = not (shape.layout.labelled or self._has_length) and is_dump(sample.ids, sample.sizes)
        if shape.is_dump:
            return True
        self._learn_sound_line()
        if not (sample.bears_out(map(shape.is_sound, sample.matches)) and are_frames(sample, self._has_length)):
            return False
        self._learn_bases()
        self._learn_time()
        shape.channels = len({channel(match) for match in sample.matches} - {None}) > 1
        return True

    def may_be_damage(self, taken: int) -> bool:
        """Whether these may be what damage left of the lines of other readers, of which there are so many."""
        shape, sample = self.shape, self._sample
        if not taken or shape.is_dump or len(sample.matches) >= max(SEVERAL, taken * _MOST_GARBLED):
            return False
        if _PIECE_OF_ID.search(sample.between("id", "data")):
            return True
        has_more = shape.filled or (shape.has_fields_behind and not re.match(MARKED_REMARK, after(sample.typical)))
        has_fields_before = len(_NUMBER.findall(sample.before_id)) > 1  # more than a time
        return not shape.layout.labelled and (has_more or has_fields_before)

    def is_covered_by(self, other: "Trial") -> bool:
        """Whether the other has half of these lines, or more."""
        return len(self.line_numbers & other.line_numbers) >= len(self.line_numbers) / 2

    def likely_pattern(self) -> str | None:
        """For lines that failed the trial only because they show too little."""
        self._learn_bases()
        return self.shape.likely_pattern()

    def rank(self) -> Rank:
        sample = self._sample
        return Rank(
            ids_marked=sample.ids_marked,
            has_length=self._has_length,
            is_no_counter=sample.ids_of_usual_width or not sample.ids_rise,
            ids_vary=sample.ids_vary,
            ids_of_usual_width=sample.ids_of_usual_width,
            are_no_periods=not all(text.endswith(("00", "50")) for text in sample.ids),
            data_labelled=self.shape.layout.data_labelled,
            bytes_read=sum(sample.sizes),
            id_position=len(sample.before_id),
        )

    def _has_column_behind(self) -> bool:
        runs = [match["data"] for match in self._sample.matches]
        return any(map(shows_column_gap, runs)) and mostly(without_last_column(run) != run for run in runs)

    def _learn_sound_line(self) -> None:
        """What a sound line looks like, so that a damaged one can be told."""
        shape, sample = self.shape, self._sample
        frames = [words(data) for data in sample.data]
        has_leading_zero = any(len(byte) == 2 and byte.startswith("0") for frame in frames for byte in frame)
        shape.padded = has_leading_zero and mostly(all(len(byte) > 1 for byte in frame[1:]) for frame in frames)
        # One short ID alone is more likely what is left of a line whose start was lost.
        short = [text for text in sample.ids if len(text) <= 2]
        short_ids_recur = len(short) > 1 if self._has_length else len(short) > len(set(short))
        shape.short_ids = shape.layout.labelled or shape.layout.prefixed or short_ids_recur
        shape.has_fields_behind = max(sample.sizes) > 1 and mostly(map(shape.has_more_fields, sample.matches))

    def _learn_bases(self) -> None:
        bases, sample = self.shape.bases, self._sample
        wording = sample.between("id", "data").lower()
        if "hex" in wording:
            bases.of_data = "hex"
        if sample.typical["suffix"] in ("h", "H") or _SAYS_HEX.search(sample.before_id):
            bases.of_id = "hex"
        elif sample.ids_all_digits and _JSON_KEY.search(sample.before_id):
            bases.of_id = "decimal"
        for match, data in zip(sample.matches, sample.data, strict=True):
            bases.see({"id": match["id"], "data": data, "length": self.shape.length(match)})
        # Those who copy FlexCAN's example or candump keep to hex, unless the bytes show otherwise.
        if _LIKE_FLEXCAN_OR_CANDUMP.search(wording) and not bases.likely_decimal_data:
            bases.of_data = "hex"
        bases.settle()

    def _learn_time(self) -> None:
        shape = self.shape
        texts = [text for match in self._sample.matches if (text := time_text(match))]
        shape.times = Notation.of(texts)
        shape.notes = tuple(about_date(text, shape.times.time(text)) for text in texts[:1])
        shape.may_count = not _TIME_LABEL.search(self._sample.typical.string)
