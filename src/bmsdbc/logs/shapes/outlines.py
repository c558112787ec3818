"""The ways in which a line of an unknown shape could hold a frame. Which of them is right, only its log can say.

A frame's line is: anything, the ID, words and numbers among which may be the length, the bytes, anything.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from bmsdbc.logs.fields import size_of

FLAGS = re.IGNORECASE | re.ASCII
LENGTH = re.compile(r"(?<![a-z])(?:[a-z_]*(?:len|length|size)|dlc?|l)\W{0,8}(\d{1,2})\b", FLAGS)

_REACH = 200  # no logger puts more before a frame's ID, or between that and the bytes
_MOST_IDS = 4  # a date, a counter and flags may stand before the ID
_MOST_STARTS = 12  # numbers between the ID and the bytes
_MOST_STRANGE = 4  # words there that mean nothing to us; with more, it is prose
_MOST_SURPLUS = 3  # small numbers behind the bytes, such as a period and a count

_H = r"[\da-f]"
_ANYTHING = rf".{{0,{_REACH}}}?"
# ID: CANId= can_id: "id": eID: Identifier (hex):
_ID_LABEL = (
    r"(?<![a-z])(?:can|msg|message|frame|packet|arb[a-z]*|std|ext|cob|[rt]x|[sex])?_?id(?:ent[a-z]*)?"
    r"(?:\W{0,2}hex)?\W{0,16}"
)
_ID = re.compile(
    rf"(?:(?P<label>{_ID_LABEL})|(?<!\w)(?<!\d[.:/-]))(?P<prefix>0x)?(?P<id>{_H}{{1,10}})[hx]?\b(?<!\b0x)(?!\.\d)",
    FLAGS,
)
_OTHER_LABEL = re.compile(r"\b(?:len|length|size|offset|reg|register|crc)\W*$", FLAGS)
_BARE_LENGTH = re.compile(r"(?<!\w)(?<!\d[.:])(\d{1,2})\b(?=\D*$)")
_DATA_LABEL = re.compile(r"(?:(?<![a-z])(?:data|bytes|buf+(?:er)?|payload|hex|raw|msg)|\bd)\b(?:\[\d*\])?\W*$", FLAGS)
_NUMBERED = r"[\s,;]+(?:db?|b|byte|data) ?\[?\d\]?\s*[:=]\s*"  # each byte has a label: D0:88 D1:13
_FLAG = r"\b(?:ext|extended|ide|rtr|remote)[\s\"]*[:=]\W*"
# Directions, frame types and channels change from line to line, and do not make another shape.
_MARKER = (
    r"\b(?:[rt]x\d?|[rstx]|std|standard|ext|extended|xtd|[se]ff|ide|rtr|remote|(?:data )?frame|"
    r"received?|recv|sen[dt]|transmit|in|out|(?:v|sl)?can\d*)\b"
)
_MARKERS = rf"(?:{_MARKER}\W*){{0,6}}"
_LINE_START = rf"\W*{_MARKERS}"
_NUMBER = r"(?:\d\w*+(?:[.:/-]\d\w*+|,\d++(?=[;\t]))*+|[a-f]+\d\w*+)"
_TRUTH = r"(?:true|false|yes|no)\b"
_TOKEN = re.compile(
    rf"(?P<markers>(?:{_MARKER}\W*)+)|(?P<number>{_NUMBER})|(?P<truth>{_TRUTH})|(?P<word>\w+)|\S", FLAGS
)
# Flags, markers and times.
_HARMLESS = re.compile(
    rf"\b(?:ext|extended|ide|rtr)\W+(?:[01]\b|{_TRUTH})|{_MARKER}|\d+(?:[.:]\d+){{2,}}|\d+\.\d{{3,}}", FLAGS
)
_BYTE = rf"(?:0x{_H}{{1,2}}|\d{{3}}|{_H}{{1,2}}h?)\b"  # 0x88, 136, 88, A, 88h
_PACKED = rf"(?:0x)?(?:{_H}{{2}}){{2,64}}\b"
_WHOLE = r"(?![.:/-]\d)"  # not the start of 12.5 or 10:00
_SEPARATOR = re.compile(rf"""{_BYTE}['"]?(?:\s*(?P<mark>[,;|])\s*|(?P<joint>[:.-])|\s+)['"]?{_BYTE}""", FLAGS)
_DATA_START = re.compile(rf"\b(?:{_BYTE}|{_PACKED})", FLAGS)
_PACKED_START = re.compile(_PACKED, FLAGS)
_NUMBERED_START = re.compile(f"{_BYTE}{_NUMBERED}{_BYTE}(?!:)", FLAGS)
_FIRST_NUMBERED = re.compile(f"{_NUMBERED}$", FLAGS)
_NO_START = re.compile(rf"{_ID_LABEL}\d.|{_FLAG}[01]$", FLAGS)  # another ID stands nearer, or this is a flag's value
_FIELD = re.compile(r"\w+\"?\s*[:=]\s*\"?[\w.]+", FLAGS)
_BEFORE_TEXT = re.compile(rf"((?:\b{_H}{{2}} ){{1,64}}+)( +)", FLAGS)
JOINTS = (":", r"\.", r"\-")
"""Separators of bytes that also join the parts of readings, times and dates."""


@dataclass(frozen=True)
class Outline:
    """The parts of a shape, as regular expressions."""

    before: str
    up_to_length: str | None
    """From the ID to the length, if there is one."""
    up_to_data: str
    separator: str
    """Of the bytes; empty if they are packed."""
    labelled: bool
    prefixed: bool
    data_labelled: bool

    @property
    def alone(self) -> bool:
        """Nothing but numbers, directions and frame types stands before the ID."""
        rest = self.before.replace(_MARKERS, "").replace(_NUMBER, "")
        return not re.search(r"(?<!\\)[a-z]", rest, FLAGS)

    @cached_property
    def regex(self) -> re.Pattern[str]:
        frame_id = rf"(?P<id>{'0x' if self.prefixed else ''}{_H}{{1,10}})(?P<suffix>[hx])?\b(?<!\b0x)"
        data = rf"(?:\b(?P<data>{_run(self.separator).pattern}))"
        if self.up_to_length is not None:
            rest = rf"{self.up_to_length}(?P<length>{_H}{{1,2}})\b(?:{self.up_to_data}{data})?"
        else:
            rest = self.up_to_data + data + ("?" if self.data_labelled else "")
        return re.compile(rf"{self.before}{frame_id}\s*+{_MARKERS}{rest}", FLAGS)

    def as_pattern(self, decimal_id: bool, decimal_data: bool, time: str | None) -> str:
        """The shape in the words of `--pattern`, short enough to be read and corrected. `time` is a pattern."""
        before = self.before.replace(_ANYTHING, ".*?").replace(_ID_LABEL, r"id\W*").replace(_LINE_START, r"\W*")
        start = rf"(?=.*?(?P<time>{time}))" if time else ""
        frame_id = r"(?P<decimal_id>\d+)" if decimal_id else rf"(?P<id>{'0x' if self.prefixed else ''}{_H}+)h?"
        length = "" if self.up_to_length is None else rf"{self.up_to_length}(?P<length>\d+)"
        byte = r"\d+" if decimal_data else r"[\da-fx]+"
        more = f"(?:{self.separator}{byte})*" if self.separator else ""
        data = f"(?P<{'decimal_data' if decimal_data else 'data'}>{byte}{more})"
        pattern = rf"(?i)^{start}{before}{frame_id}\b{length}{self.up_to_data}{data}\b"
        number = r"\w+(?:[.:/-]\d+|,\d+(?=;))*\b"
        return pattern.replace(_MARKERS, r"(?:[a-z]\w*\W+)*?").replace(_NUMBER, number).replace("*+", "*")


def outlines(line: str) -> Iterator[Outline]:
    ids = [match for match in _ID.finditer(line, 0, _REACH) if _could_be_id(match)]
    for frame_id in ([match for match in ids if match["label"]] or ids)[:_MOST_IDS]:
        starts = _DATA_START.finditer(line, frame_id.end(), frame_id.end() + _REACH)
        for start in itertools.islice(starts, _MOST_STARTS):
            yield from _outlines(frame_id, start.start())


def _could_be_id(match: re.Match[str]) -> bool:
    if match["label"]:
        return not match["label"][-1].isalpha() or match["id"][0].isdigit()  # `idea` is a word
    if _OTHER_LABEL.search(match.string, 0, match.start()) or match.string.startswith(" bytes", match.end()):
        return False
    is_longer_than_byte = len(match["id"]) > 2
    if match["prefix"]:
        return is_longer_than_byte or bool(re.match(r"\s*[\[(]\d", match.string[match.end() :]))
    return is_longer_than_byte and not match["id"].isalpha()


def _outlines(frame_id: re.Match[str], start: int) -> Iterator[Outline]:
    """Those in which the bytes begin at `start`."""
    line, separator = frame_id.string, _separator(frame_id.string, start)
    between = line[frame_id.end() : start]
    data = _run(separator).match(line, start)
    if not data or _NO_START.search(line, frame_id.end(), start + 1):
        return
    if separator in JOINTS and re.search(rf"\b{_H}{{2}}{separator}$", between, FLAGS):
        return  # in the midst of the bytes
    labelled, prefixed = bool(frame_id["label"]), bool(frame_id["prefix"])
    data_labelled = bool((_FIRST_NUMBERED if separator == _NUMBERED else _DATA_LABEL).search(between))
    named_length = LENGTH.search(between)
    if len(_strange_words(_FIELD.sub("", between))) > _MOST_STRANGE:
        return
    if labelled:
        before = _ANYTHING + _ID_LABEL
    elif prefixed and (named_length or data_labelled):
        before = rf"{_ANYTHING}\b"
    else:
        before = _LINE_START + _general(re.sub(r"^\W+", "", line[: frame_id.start()])) + r"\b"

    if length := named_length or _BARE_LENGTH.search(between):
        head, tail = between[: length.start(1)], between[length.end(1) :]
        fits = int(length[1]) <= size_of(unlabelled(data[0])) <= max(int(length[1]), 8) + _MOST_SURPLUS
        is_prose = not named_length and sum(word[0].isalpha() for word in _strange_words(head)) > 2
        if fits and (data_labelled or not (is_prose or _strange_words(tail))):
            up_to_length = _general(head, any_name=not named_length)
            yield Outline(before, up_to_length, _general(tail), separator, labelled, prefixed, data_labelled)
    # Packed bytes cannot be mistaken for the flags before them, and only a marked ID may have its name behind it.
    strange = _strange_words(between if separator else re.sub(r"\b0?[01]\b", "", between))
    is_name = (labelled or prefixed) and re.fullmatch(r"(?:[a-z]\w{2,} ?){1,2}", " ".join(strange), FLAGS)
    is_split = strange and re.match(r"[^\w(]\d", between)  # `35,6` may be a garbled 356
    if not (named_length or is_split) and (data_labelled or is_name or not strange):
        yield Outline(before, None, _general(between), separator, labelled, prefixed, data_labelled)


def unlabelled(data: str) -> str:
    return re.sub(_NUMBERED, " ", data, flags=FLAGS) if ":" in data or "=" in data else data


def without_text_column(line: str) -> str:
    """Some sniffers end a line with its bytes as text, which could pass for more bytes."""
    for run in _BEFORE_TEXT.finditer(line):
        text = "".join(chr(byte) if 32 < byte < 127 else "." for byte in bytes.fromhex(run[1]))
        rest = line[run.end() :].replace(" ", ".")
        could_be_byte = len(run[2] + rest) <= 2  # `41  A` is two bytes in a column
        if rest and not could_be_byte and text.rstrip(".").endswith(rest.rstrip(".")):
            return line[: run.end(1)].rstrip()
    return line


def _strange_words(text: str) -> list[str]:
    """All but directions, frame types, flags and times."""
    return re.findall(r"\w+", _HARMLESS.sub("", text))


def _separator(line: str, start: int) -> str:
    if _PACKED_START.match(line, start):
        return ""
    if _NUMBERED_START.match(line, start):
        return _NUMBERED
    if not (match := _SEPARATOR.match(line, start)):
        return r"\s+"
    core = rf"\s*{re.escape(match['mark'])}\s*" if match["mark"] else re.escape(match["joint"] or "") or r"\s+"
    return rf"\W{core}\W" if re.search("['\"]", match[0]) else core


@cache
def _run(separator: str) -> re.Pattern[str]:
    """All the bytes that there are, but not the start of a number such as 12.5."""
    if not separator:
        return re.compile(f"(?:{_PACKED}|{_BYTE}){_WHOLE}", FLAGS)
    byte = _BYTE if separator in JOINTS else _BYTE + _WHOLE
    return re.compile(f"{byte}(?:{separator}{byte})*+{_WHOLE}", FLAGS)


def _general(text: str, any_name: bool = False) -> str:
    """A pattern for this text, and for what the same logger writes in its place on other lines."""
    forms = {"markers": _MARKERS, "number": _NUMBER, "truth": r"\w++"}
    if any_name:
        forms["word"] = r"[a-z_]\w*+"
    tokens = _TOKEN.finditer(text)
    parts = [forms.get(token.lastgroup or "") or re.sub(r"\d+", r"\\d+", re.escape(token[0])) for token in tokens]
    return r"\s*+".join(["", *parts, ""])
