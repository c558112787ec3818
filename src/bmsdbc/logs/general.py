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


class GeneralRule:
    def __init__(self) -> None:
        self._trusted: set[tuple[str, str]] = set()
        """The wording of lines that have shown themselves to be frames in hex."""

    def match(self, line: str) -> Groups | None:
        """The groups of a frame, or None. Raises ValueError for a frame that can be read in two ways."""
        match = _LINE.search(re.sub(r"(?i)(?<=[a-z]{2}):(?=\w)", ": ", line))
        if not match:
            return None
        before, words = match.string[: match.start()], re.findall(r"(?:0x)?[0-9a-f]+", match["data"], re.IGNORECASE)
        length, stamp = match["length"], _TIME.match(before)
        if length is None and len(words) > 2 and words[0] == str(len(words) - 1) and min(map(len, words[1:])) > 1:
            length, words = words[0], words[1:]
        if match["separator"] in (".", ":", "-") and len(words) <= 4 and "".join(words).isdecimal():
            return None  # a reading, a time or a date
        marked = bool(match["label"] or match["prefix"] or match["suffix"])
        alone = not re.sub(r"(?i)\b(?:[rt]x|[a-z]*can\d*)\b|\W", "", before[stamp.end() if stamp else 0 :])
        if not marked and (len(match["id"]) not in (3, 8) or not (alone or length or match["data_label"])):
            return None
        text = " ".join(words)
        wording = re.sub(r"\d", "", before[-24:]), re.sub(r"\d", "", match["between"])
        trusted = wording in self._trusted
        in_hex = bool(re.search("[a-fx]", text, re.IGNORECASE)) and bool(re.search(r"\d", text) or len(words) > 3)
        padded = all(len(word) > 1 for word in words)
        zeros = padded and any(word[0] == "0" or (len(word) > 4 and "00" in word) for word in words)
        size = len(words) if len(words) > 1 else len(text.lower().removeprefix("0x")) // 2
        signs = [
            marked,
            length is not None,
            bool(match["data_label"]),
            in_hex and size > 1,
            zeros and size >= (4 if marked else 8),
            alone and not marked and padded and (in_hex or size == 8),
            trusted and (marked or padded),
        ]
        if sum(signs) < 2:
            return None
        if length is None and not match["data_label"] and not marked and words[0] == f"{size - 1:02}" != "07":
            raise ValueError(f"{words[0]} could be a length or a byte; say which with --pattern")
        if not (in_hex or zeros or trusted or "hex" in match["between"].lower() or all(len(w) == 1 for w in words)):
            raise ValueError("the bytes could be decimal or hex; say which with --pattern")
        if not match["prefix"] and len(match["id"]) == 3 and int(match["id"], 16) > 0x7FF:
            raise ValueError(f"the ID {match['id']} looks decimal; read it with --pattern and the group decimal_id")
        if (in_hex or zeros) and len(self._trusted) < 100:
            self._trusted.add(wording)
        markers = f"{before[-24:]} {match['between']}"
        return {
            "time": stamp and stamp[1],
            "id": match["id"],
            "length": length,
            "data": text,
            "extended": "x" if _EXTENDED.search(markers) or match["suffix"] in ("x", "X") else None,
            "remote": "r" if _REMOTE.search(markers) else None,
        }
