"""Whether the lines of a sample state their length. A number that agrees with the bytes may still be one of them."""

import re
from typing import Literal

from bmsdbc.logs.fields import FD_LENGTHS, size_of, words
from bmsdbc.logs.shapes.sample import FULL, MOST, SEVERAL, Sample, mostly
from bmsdbc.logs.shapes.tokens import FLAGS, NAMED_LENGTH

Role = Literal["length", "no length", "ambiguous"]

_COMMON_SIZES = (2, FULL)
_BYTE_LIKE = re.compile(r"(?<![\w.:])(?:0x)?[\da-f]{1,2}\b(?![.:]\d)", FLAGS)
_BRACKET_OR_WORD = re.compile(r"(?i)[\])>a-z]")
_DATA_WORD = re.compile(r"(?i)data|bytes|buf|hex|payload")


def learn_length(sample: Sample) -> bool:
    """Whether the lines state a length that agrees with their bytes. The shape is told in which way it does."""
    shape = sample.shape
    shape.length_elsewhere = True  # or it would not be looked for
    stated = [(shape.stated(match), match) for match in sample.matches]
    pairs = [(length, size_of(shape.data(match))) for length, match in stated if length is not None]
    if pairs and len(pairs) >= MOST * len(sample.matches):
        if _are_filled(sample, pairs):
            shape.filled = True
            return True
        if sample.bears_out(size in (length, FD_LENGTHS.get(length)) for length, size in pairs):
            return True
        if surplus := _steady_surplus(pairs):
            shape.surplus = surplus
            return True
    shape.length_elsewhere = False
    return False


def _are_filled(sample: Sample, pairs: list[tuple[int, int]]) -> bool:
    """Whether short frames are printed with eight bytes."""
    filled_up = sum(length < size == FULL for length, size in pairs)
    left_short = sum(length == size < FULL for length, size in pairs)
    return filled_up > left_short and sample.bears_out(length <= size == FULL for length, size in pairs)


def _steady_surplus(pairs: list[tuple[int, int]]) -> int:
    """How many numbers follow the bytes, if they are as many whatever the length; otherwise 0."""
    first_length, first_size = pairs[0]
    surplus = first_size - first_length
    lengths = [length for length, size in pairs if size - length == surplus]
    is_steady = len(set(lengths)) > 1 and len(lengths) >= MOST * len(pairs)
    return surplus if surplus > 0 and is_steady else 0


def role_of_number(sample: Sample) -> Role:
    """What the number before the bytes is, given that it agrees with them."""
    shape, typical = sample.shape, sample.typical
    lead, gap = sample.between("id", "length"), sample.between("length", "data")
    agreeing = [size for match, size in zip(sample.matches, sample.sizes, strict=True) if size == shape.stated(match)]
    if NAMED_LENGTH.search(lead + typical["length"]) or _BRACKET_OR_WORD.search(gap):
        return "length"
    if FULL in agreeing:  # as a byte it would be the ninth
        return "length"
    if shape.filled and not (max(agreeing, default=0) > 1 and _is_filled_with_zeros(sample)):
        return "no length"  # a flag or a channel before eight bytes
    if not shape.layout.separator:  # it is not packed as the bytes are
        return "length"

    all_bytes = [word for data in sample.data for word in words(data)]
    is_narrower = len(typical["length"]) == 1 and len(all_bytes) > 1 and all(len(word) > 1 for word in all_bytes)
    agrees = mostly(size == shape.stated(match) for match, size in zip(sample.matches, sample.sizes, strict=True))
    is_several = len(sample.matches) >= SEVERAL
    numbers_before = set(_BYTE_LIKE.findall(lead))
    if numbers_before or not agrees:  # among many bytes, one agrees by chance
        if is_narrower and any(word.startswith("0") for word in all_bytes):
            return "length"
        is_behind_flags = numbers_before <= {"0", "1"} and not sample.ids_marked
        return "ambiguous" if agrees and is_behind_flags and is_several else "no length"

    has_more_than_stated = shape.filled or shape.surplus
    is_set_off = len(all_bytes) > 1 and len(all_bytes[0]) > 1 and gap not in re.split(r"\w+", typical["data"])
    follows_size = len(set(agreeing)) > 1 and is_several and not has_more_than_stated
    if is_narrower or is_set_off or follows_size or typical["data"].startswith("0x"):
        return "length"
    size_with_it = len(words(typical["data"])) + 1
    is_likely_byte = size_with_it in _COMMON_SIZES or _DATA_WORD.search(lead)
    return "no length" if is_likely_byte or has_more_than_stated else "ambiguous"


def _is_filled_with_zeros(sample: Sample) -> bool:
    digits = ["".join(word.zfill(2) for word in words(match["data"])) for match in sample.matches]
    fillings = [text[2 * size :] for text, size in zip(digits, sample.sizes, strict=True)]
    return mostly(not filling.strip("0") for filling in fillings)
