"""Whether the lines of a sample are frames. Prose, decoded values and dumps also hold numbers in a row."""

import re

from bmsdbc.logs.bases import base_hint
from bmsdbc.logs.fields import words
from bmsdbc.logs.shapes.sample import FULL, SEVERAL, Sample, mostly
from bmsdbc.logs.shapes.shape import after, before
from bmsdbc.logs.shapes.tokens import JOINTS

_ENOUGH = 2  # any one of them occurs in other text
_COUNTED = 12  # so many numbers that only rise and have no hex letter are a counter, and no list of IDs
_ID_LIMIT = 0xA0000000  # 29 bits, and SocketCAN's flag for them
_MOST_SHORT_IDS = 2 / 3  # where a greater share has only two digits, they are bytes
_MOST_HEX_WORDS = 3  # so many words without a digit may be prose: `a be ad`
_MOST_JOINED = 4  # the parts of a reading, a time or a date: 10:00:01:50
_SENTENCE = re.compile(r"[a-z]+ [a-z]+ $")
_PLACEHOLDER = re.compile(r"(?i)[ ,]+(?:0x)?(?:xx|\?\?|\.\.+)(?!\w)")
_WORD_SIZE = 4  # fewer bytes may be one number, such as 0x1000, or have a leading zero by chance


def are_frames(sample: Sample, has_length: bool) -> bool:
    if not has_length and mostly(map(_is_fragment, sample.matches, sample.sizes)):
        return False
    return (sample.ids_marked or _are_ids(sample, has_length)) and _count_evidence(sample, has_length) >= _ENOUGH


def _is_fragment(match: re.Match[str], size: int) -> bool:
    """Source code, sentences and tables of a frame's layout name a few of its bytes."""
    lead, rest = match.string[match.end("id") : match.start("data")], after(match)
    is_in_sentence = size < _WORD_SIZE and _SENTENCE.search(match.string, 0, match.start("id")) and "  " not in rest
    is_one_of_them = size == 1 and (len(match["data"]) == 1 or re.search(r"\[\d\]\s*=", lead))
    goes_on = _PLACEHOLDER.match(rest) or (re.search(r"[\[{]\s*$", lead) and re.match(r",\s*\w", rest))
    is_row_of_eight = re.match(r"\s*\|\s*\w", rest) and match.string.count("|", match.end("id")) >= FULL
    return size < FULL and bool(
        (is_in_sentence and re.search("[a-z]", rest)) or is_one_of_them or goes_on or is_row_of_eight or ");" in rest
    )


def _are_ids(sample: Sample, has_length: bool) -> bool:
    """A number without a label or 0x must show in other ways that it is an ID."""
    ids, layout = sample.ids, sample.shape.layout
    is_stamp = re.match(r"(?i)\] *[a-z]{2}", sample.between("id", "data")) and len(ids) > 1  # [123] TX:
    is_counter = (len(ids) >= _COUNTED or is_stamp) and sample.ids_rise
    are_bytes = sum(len(text) <= 2 for text in ids) > len(ids) * _MOST_SHORT_IDS
    are_in_range = mostly(text.isdecimal() or int(text, 16) < _ID_LIMIT for text in ids)
    are_all_zero = not "".join(ids).strip("0")
    if is_counter or are_bytes or are_all_zero or not are_in_range:
        return False
    if sample.ids_of_usual_width and (layout.id_leads or has_length or layout.data_labelled):
        return True
    has_full_frame = FULL in sample.sizes
    sizes_are_likely = has_full_frame or len(set(sample.sizes)) > 1
    ids_repeat = len(set(ids)) <= len(ids) / 2
    ids_are_likely = sample.ids_of_usual_width or ids_repeat or (has_full_frame and not sample.ids_rise)
    return sample.has_several_ids and (has_length or (sizes_are_likely and ids_are_likely))


def _count_evidence(sample: Sample, has_length: bool) -> int:
    layout = sample.shape.layout
    letters, zeros = _has_hex_letters(sample), _has_leading_zeros(sample, has_length)
    if max(sample.sizes) <= _MOST_JOINED and layout.separator in JOINTS and not letters:
        return 0
    if max(sample.sizes) < _WORD_SIZE and all(re.fullmatch(r"0x\w{4,}", data) for data in sample.data):
        letters = False
    has_full_frame, has_hex_ids = FULL in sample.sizes, not sample.ids_all_digits
    is_regular = len(sample.ids) >= SEVERAL or all(len(word) > 1 for data in sample.data for word in words(data))
    is_bare = layout.id_leads and not sample.ids_marked and is_regular

    bytes_are_announced = layout.data_labelled or (has_length and before(sample.typical).rstrip().endswith("]"))
    bytes_are_hex = letters or zeros
    is_only_id_and_bytes = is_bare and (letters or has_full_frame or (zeros and has_hex_ids))
    is_traffic = sample.has_several_ids and (bytes_are_hex or (has_full_frame and (has_hex_ids or has_length)))
    return sum([sample.ids_marked, has_length, bytes_are_announced, bytes_are_hex, is_only_id_and_bytes, is_traffic])


def _has_hex_letters(sample: Sample) -> bool:
    return any(size > 1 for size in _sizes_showing("letters", sample))


def _has_leading_zeros(sample: Sample, has_length: bool) -> bool:
    """Dates and times have them too. If nothing else speaks for frames, it takes a full one."""
    may_be_a_length = all(
        data.startswith(f"{size - 1:02} ") for data, size in zip(sample.data, sample.sizes, strict=True)
    )
    if may_be_a_length and not (sample.ids_marked or has_length or FULL in sample.sizes):
        return False
    is_likely = sample.ids_marked or not sample.ids_all_digits or has_length or sample.has_several_ids
    needed = _WORD_SIZE if is_likely else FULL
    return any(size >= needed for size in _sizes_showing("zeros", sample))


def _sizes_showing(hint: str, sample: Sample) -> set[int]:
    """Of the lines whose bytes show this hint of hex, and cannot be prose."""
    return {
        size
        for data, size in set(zip(sample.data, sample.sizes, strict=True))
        if base_hint(data) == hint and (size > _MOST_HEX_WORDS or re.search(r"\d", data))
    }
