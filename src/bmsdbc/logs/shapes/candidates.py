"""The ways in which a line of an unknown shape could hold a frame. Which of them is right, only its log can say."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from bmsdbc.logs.fields import size_of
from bmsdbc.logs.shapes import tokens
from bmsdbc.logs.shapes.layout import Layout
from bmsdbc.logs.shapes.tokens import BYTE, BYTE_LABEL, FLAGS, HEX, ID_LABEL, REACH, generalised

_MOST_IDS = 4  # a date, a counter and flags may stand before the ID
_MOST_STARTS = 12  # numbers between the ID and the bytes
_MOST_STRANGE = 4  # words there that mean nothing to us; with more, it is prose
_MOST_NAME_WORDS = 2  # of a message's name, between its ID and a length that has no label
_MOST_SURPLUS = 3  # small numbers behind the bytes, such as a period and a count

_ID = re.compile(
    rf"(?:(?P<label>{ID_LABEL})|(?<!\w)(?<!\d[.:/-]))(?P<prefix>0x)?(?P<id>{HEX}{{1,10}})[hx]?\b(?<!\b0x)(?!\.\d)",
    FLAGS,
)
_SURE_ID = re.compile(rf"\b(?:0x(?:{HEX}{{3,4}}|[01]{HEX}{{7}})\b|7{HEX}{{2}}\[7{HEX}{{2}}\])", FLAGS)  # or 7e0[7e8]
_LENGTH_LABEL = re.compile(r"(?<![a-z])(?:length|len|size|dlc)\W*$", FLAGS)
_OTHER_LABEL = re.compile(r"\b(?:len|length|size|offset|reg|register|crc)\W*$", FLAGS)
_BRACKETED_LENGTH = re.compile(r"\s*[\[(]\d")
_BARE_LENGTH = re.compile(r"(?<![\w+])(?<!\d[.:])(\d{1,2})\b(?=\D*$)")  # not an offset, as in <buffer+8>
_MESSAGE_NAME = re.compile(r"(?:[a-z]\w{2,} ?){1,2}", FLAGS)
_REST_OF_NUMBER = re.compile(r"[^\w(]\d")  # `35,6` may be a garbled 356

_FLAG_VALUE = re.compile(r"\b0?[01]\b")
_FLAG_NAME = r"\b(?:ext|extended|ide|rtr|remote)[\s\"]*[:=]\W*"
_NAMED_FIELD = re.compile(r"\w+\"?\s*[:=]\s*\"?[\w.]+", FLAGS)
_FLAG_MARKER_OR_TIME = re.compile(
    rf"\b(?:ext|extended|ide|rtr)\W+(?:[01]\b|{tokens.TRUTH})|{tokens.MARKER}|\d+(?:[.:]\d+){{2,}}|\d+\.\d{{3,}}", FLAGS
)
_NEARER_ID_OR_FLAG = re.compile(rf"{ID_LABEL}\d.|{_FLAG_NAME}[01]$", FLAGS)

_DATA_LABEL = re.compile(r"(?:(?<![a-z])(?:data|bytes|buf+(?:er)?|payload|hex|raw|msg)|\bd)\b(?:\[\d*\])?\W*$", FLAGS)
_FIRST_BYTE_LABEL = re.compile(f"{BYTE_LABEL}$", FLAGS)
_DATA_START = re.compile(rf"\b(?:{BYTE}|{tokens.PACKED})", FLAGS)
_PACKED = re.compile(tokens.PACKED, FLAGS)
_TWO_LABELLED_BYTES = re.compile(f"{BYTE}{BYTE_LABEL}{BYTE}(?!:)", FLAGS)
_TWO_BYTES = re.compile(rf"""{BYTE}['"]?(?:\s*(?P<mark>[,;|])\s*|(?P<joint>[:.-])|\s+)['"]?{BYTE}""", FLAGS)


def layouts(line: str) -> Iterator[Layout]:
    """For each number that could be the ID, and each behind it that could be the first byte."""
    ids = [match for match in _ID.finditer(line, 0, REACH) if _could_be_id(match)]
    marked = [match for match in ids if match["label"]]
    if not marked and (sure := _SURE_ID.search(line)):  # what follows it is a count, a period or a register
        ids = [match for match in ids if match.start() <= sure.start() or match["prefix"]]
    for frame_id in (marked or ids)[:_MOST_IDS]:
        starts = _DATA_START.finditer(line, frame_id.end(), frame_id.end() + REACH)
        for start in itertools.islice(starts, _MOST_STARTS):
            yield from _layouts_at(frame_id, start.start())


def _could_be_id(match: re.Match[str]) -> bool:
    line = match.string
    if match["label"]:
        return not match["label"][-1].isalpha() or match["id"][0].isdigit()  # `idea` is a word
    if _OTHER_LABEL.search(line, 0, match.start()) or line.startswith(" bytes", match.end()):
        return False
    is_longer_than_byte = len(match["id"]) > 2
    if match["prefix"]:
        return is_longer_than_byte or bool(_BRACKETED_LENGTH.match(line, match.end()))
    return is_longer_than_byte and not match["id"].isalpha()


def _layouts_at(frame_id: re.Match[str], start: int) -> Iterator[Layout]:
    """Those in which the bytes begin at `start`: one with a length before them, and one without."""
    line = frame_id.string
    between, separator = line[frame_id.end() : start], _separator(line, start)
    data = tokens.byte_run(separator).match(line, start)
    if not data or _NEARER_ID_OR_FLAG.search(line, frame_id.end(), start + 1):
        return
    is_amid_bytes = separator in tokens.JOINTS and re.search(rf"\b{HEX}{{2}}{separator}$", between, FLAGS)
    if is_amid_bytes or _LENGTH_LABEL.search(between):
        return
    if len(_strange_words(_NAMED_FIELD.sub("", between))) > _MOST_STRANGE:
        return

    data_label = (_FIRST_BYTE_LABEL if separator == BYTE_LABEL else _DATA_LABEL).search(between)
    named_length = tokens.NAMED_LENGTH.search(between)
    plain = Layout(
        before=_up_to_id(frame_id, has_labels_behind=bool(named_length or data_label)),
        up_to_length=None,
        up_to_data=generalised(between),
        separator=separator,
        labelled=bool(frame_id["label"]),
        prefixed=bool(frame_id["prefix"]),
        data_labelled=bool(data_label),
    )
    length = named_length or _BARE_LENGTH.search(between)
    if length and not between.endswith("[1] = ") and _could_count(int(length[1]), data[0]):  # an index, in source code
        head, tail = between[: length.start(1)], between[length.end(1) :]
        is_prose = not named_length and sum(word[0].isalpha() for word in _strange_words(head)) > _MOST_NAME_WORDS
        if data_label or not (is_prose or _strange_words(tail)):
            up_to_length = generalised(head, any_name=not named_length)
            yield replace(plain, up_to_length=up_to_length, up_to_data=generalised(tail))
    if not named_length and _may_stand_before_bytes(between, plain):
        yield plain


def _up_to_id(frame_id: re.Match[str], has_labels_behind: bool) -> str:
    """Where labels show the ID, anything may stand before it. Otherwise only its place in the line does."""
    if frame_id["label"]:
        return tokens.ANYTHING + ID_LABEL
    if frame_id["prefix"] and has_labels_behind:
        return rf"{tokens.ANYTHING}\b"
    lead = re.sub(r"^\W+", "", frame_id.string[: frame_id.start()])
    return rf"{tokens.LINE_START}{generalised(lead)}\b"


def _could_count(length: int, data: str) -> bool:
    """The bytes may be filled up to eight, and a few numbers behind them may look like more."""
    return length <= size_of(tokens.without_byte_labels(data)) <= max(length, 8) + _MOST_SURPLUS


def _may_stand_before_bytes(between: str, layout: Layout) -> bool:
    """Whether this text, which holds no length, may part an ID from its bytes."""
    # Packed bytes cannot be mistaken for the flags before them.
    strange = _strange_words(between if layout.separator else _FLAG_VALUE.sub("", between))
    if not strange:
        return True
    if _REST_OF_NUMBER.match(between):
        return False
    is_id_marked = layout.labelled or layout.prefixed
    return layout.data_labelled or (is_id_marked and bool(_MESSAGE_NAME.fullmatch(" ".join(strange))))


def _strange_words(text: str) -> list[str]:
    """All but directions, frame types, flags and times."""
    return re.findall(r"\w+(?:-\d+\))?", _FLAG_MARKER_OR_TIME.sub("", text))


def _separator(line: str, start: int) -> str:
    """A pattern for what stands between the bytes that begin at `start`."""
    if _PACKED.match(line, start):
        return ""
    if _TWO_LABELLED_BYTES.match(line, start):
        return BYTE_LABEL
    if not (pair := _TWO_BYTES.match(line, start)):
        return r"\s+"
    if pair["mark"]:
        separator = rf"\s*{re.escape(pair['mark'])}\s*"
    elif pair["joint"]:
        separator = re.escape(pair["joint"])
    else:
        separator = r"\s+"
    is_quoted = re.search("['\"]", pair[0])
    return rf"\W{separator}\W" if is_quoted else separator
