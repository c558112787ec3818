"""The general rule, for a line that shows an ID followed by its bytes in a shape that no row knows.

Prose, dates and decoded values also hold numbers in a row. So the bytes must run to the end of the line or to a
remark, only known words may stand between the ID and them, and there must be two separate signs that it is a frame.
"""

import re

from bmsdbc.logs.fields import Groups
from bmsdbc.logs.syntaxes import MARKED_REMARK, STAMP, Syntax

GENERAL = Syntax("an ID and its bytes", "rx id=0x356 len=6 data: 88,13,64,00,0A,01", "", data="loose")

_H = "[0-9a-f]"
_GAP = r"""[\s:=,;|>()\[\]{}<"'-]"""
_TYPE = r"(?:std|standard|ext|extended|sff|eff|[sx])\b"
_FLAG = r"(?:ext|ide|rtr|extended)[:= ]+(?:[01]|true|false|yes|no)\b"
_ID = (
    rf"(?<![\w.:/-])(?P<label>(?:can|msg|frame|packet|arbitration)?[ _-]?id(?:entifier)?{_GAP}{{0,8}})?"
    rf"(?P<prefix>0x)?(?P<id>(?={_H}*\d){_H}{{2,8}})(?P<suffix>[hx])?"
)
_MARKERS = rf"(?:{_GAP}{{1,16}}(?:{_TYPE}|[rt]x\b|frame\b|{_FLAG})){{0,4}}"
_LENGTH = (
    rf"(?:{_GAP}{{1,16}}(?:and\s)?(?:dlc?|len|length|size|l)[\s:=]{{0,8}}|[\s:,>]{{0,16}}[\[(<]\s?)"
    r"(?P<length>\d{1,2})(?:\sbytes)?(?=\s?[\])>]|[\s,;|:])"
)
_DATA_LABEL = rf"{_GAP}{{1,16}}(?P<data_label>data|bytes|buf|buffer|payload|hex|raw|msg|d)\b(?:\s?\(hex\))?"
_BYTE = rf"(?:0x)?{_H}{{1,2}}"
_DATA = rf"{_BYTE}(?P<separator>[,\s:.;-])\s*+(?:{_BYTE}(?P=separator)\s*+){{0,62}}{_BYTE}|(?:0x)?(?:{_H}{{2}}){{1,8}}"
_LINE = re.compile(
    rf"{_ID}(?P<between>{_MARKERS}(?:{_LENGTH})?{_MARKERS}(?:{_DATA_LABEL})?{_GAP}{{1,16}})"
    rf"(?P<data>{_DATA})[\]}})>']{{0,2}}{MARKED_REMARK}",
    re.IGNORECASE | re.ASCII,
)
_TIME = re.compile(rf"[\s\[(]*({STAMP})\b(?!\s*[VA%])")
_EXTENDED = re.compile(r"\b(?:(?:ext|extended|eff|x)\b(?![:= ]+(?:0|false|no)\b)|ide[:= ]+(?:1|true|yes)\b)", re.I)
_REMOTE = re.compile(r"\brtr[:= ]+(?:1|true|yes)\b", re.I)


class _Candidate:
    """A line that matches the form of the rule, and what can be said about it."""

    def __init__(self, match: re.Match[str]) -> None:
        self.match = match
        self.before = match.string[: match.start()]
        self.stamp = _TIME.match(self.before)
        self.length, words = match["length"], re.findall(r"(?:0x)?[0-9a-f]+", match["data"], re.IGNORECASE)
        if not self.length and len(words) > 2 and words[0] == str(len(words) - 1) and min(map(len, words[1:])) > 1:
            self.length, words = words[0], words[1:]
        self.words, self.data = words, " ".join(words)
        self.size = len(words) if len(words) > 1 else len(self.data.lower().removeprefix("0x")) // 2
        self.marked = bool(match["label"] or match["prefix"] or match["suffix"])
        self.padded = all(len(word) > 1 for word in words)
        self.letters = bool(re.search("(?i)[a-fx]", self.data) and (re.search(r"\d", self.data) or len(words) > 3))
        self.zeros = self.padded and any(word[0] == "0" or (len(word) > 4 and "00" in word) for word in words)
        self.wording = re.sub(r"\d", "", self.before[-24:]), re.sub(r"\d", "", match["between"])

    def is_frame(self, trusted: bool) -> bool:
        match = self.match
        if match["separator"] in (".", ":", "-") and len(self.words) <= 4 and "".join(self.words).isdecimal():
            return False  # a reading, a time or a date
        if len(match["id"]) < 3 and not match["label"]:
            return False  # the first of a row of bytes
        after_time = self.before[self.stamp.end() if self.stamp else 0 :]
        alone = not re.sub(r"(?i)\b(?:[rt]x|[a-z]*can\d*)\b|\W", "", after_time)
        if not self.marked and (len(match["id"]) not in (3, 8) or not (alone or self.length or match["data_label"])):
            return False
        signs = [
            self.marked,
            bool(self.length),
            bool(match["data_label"]),
            self.letters and self.size > 1,
            self.zeros and self.size >= (4 if self.marked else 8),
            alone and not self.marked and self.padded and (self.letters or self.size == 8),
            trusted and (self.marked or self.padded),
        ]
        return sum(signs) >= 2

    def ambiguity(self, trusted: bool) -> str | None:
        match, first = self.match, self.words[0]
        if (
            not (self.length or match["data_label"] or self.marked)
            and first == f"{self.size - 1:02}"
            and self.size != 8
        ):
            return f"{first} could be a length or a byte; say which with --pattern"
        in_hex = self.letters or self.zeros or trusted or "hex" in match["between"].lower()
        if not in_hex and any(len(word) > 1 for word in self.words):
            return "the bytes could be decimal or hex; say which with --pattern"
        if not match["prefix"] and len(match["id"]) == 3 and int(match["id"], 16) > 0x7FF:
            return f"the ID {match['id']} looks decimal; read it with --pattern and the group decimal_id"
        return None

    def groups(self) -> Groups:
        markers = f"{self.before[-24:]} {self.match['between']}"
        return {
            "time": self.stamp[1] if self.stamp else None,
            "id": self.match["id"],
            "length": self.length,
            "data": self.data,
            "extended": "x" if _EXTENDED.search(markers) or self.match["suffix"] in ("x", "X") else None,
            "remote": "r" if _REMOTE.search(markers) else None,
        }


class GeneralRule:
    def __init__(self) -> None:
        self._trusted: set[tuple[str, str]] = set()
        """The wording of lines that have shown themselves to be frames in hex."""

    def match(self, line: str) -> Groups | None:
        """The groups of a frame, or None. Raises ValueError for a frame that can be read in two ways."""
        match = _LINE.search(re.sub(r"(?i)(?<=[a-z]{2}):(?=\w)", ": ", line))
        if not match:
            return None
        candidate = _Candidate(match)
        trusted = candidate.wording in self._trusted
        if not candidate.is_frame(trusted):
            return None
        if ambiguity := candidate.ambiguity(trusted):
            raise ValueError(ambiguity)
        if (candidate.letters or candidate.zeros) and len(self._trusted) < 100:
            self._trusted.add(candidate.wording)
        return candidate.groups()
