"""Take off what forums, mail and terminals put round a line."""

import codecs
import re

from bmsdbc.logs.lookalikes import looks_like_frame

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\xa0\u2002\u2003\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
    | dict.fromkeys("\u2502\u2503\u2551", "|")  # the bars of a drawn table
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | {"\xd7": "x"}  # forums take the x of 0x356 for a multiplication sign
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_BACKTICK = re.compile(r"(?<![0-9A-F]{2})`|`(?![0-9A-F]{2})")  # candump -S has them between its bytes
_MARKUP = re.compile(r"^(?:[ \t]*(?:>|&gt;))+|\^C|\[/?(?:code|quote)[^\]\n]{0,80}\]|^[ \t]*[-*] ", re.MULTILINE)
_CHARACTER = r"""\\(?:x[0-9a-f]{2}|[\\'"nrt])|(?!\2)[ -\[\]-~]"""
_LITERAL = re.compile(rf"""(?<!\w)(bytearray\()?b(['"])((?:{_CHARACTER}){{0,1024}})\2(?(1)\))""")
_QUOTED = re.compile(r"""(?m)^[ \t]*(?:(["'`])(.{1,200}?)\1|[\u2018\xab](.{1,200}?)[\u2019\xbb])[,.;]?(?= |$)""")
_MARKUP_STARTS = [*"'\"\x1b\x1a`>&^*", "- ", "code", "quote"]


def strip(text: str) -> str:
    """The same lines without quoting, fences, colours and typography."""
    if text.isascii() and not any(start[0] in text and start in text for start in _MARKUP_STARTS):  # fast
        return text
    text = _MARKUP.sub("", _COLOUR.sub("", text).translate(_TYPOGRAPHY))
    return _BACKTICK.sub("", _QUOTED.sub(_unquoted, text))


def _unquoted(match: re.Match[str]) -> str:
    """Behind a frame in quotation marks, the rest of the line is a remark."""
    inside, is_all = match[2] or match[3], match.string[match.end() : match.end() + 1] != " "
    is_frame = '"' not in inside and (looks_like_frame(inside) or re.fullmatch(r"\w+#[\w.]*", inside))
    return match[0] if not is_frame else inside if is_all else f"{inside} #"


class ByteLiterals:
    """Payloads as Python prints them. Hex digits alone count as one only behind a payload that has other bytes."""

    def __init__(self) -> None:
        self._seen = False

    def in_hex(self, text: str) -> str:
        return _LITERAL.sub(self._one, text) if "'" in text and ("b'" in text or 'b"' in text) else text

    def _one(self, match: re.Match[str]) -> str:
        data = codecs.decode(match[3], "unicode_escape").encode("latin-1")
        is_text = len(data) > 8 and "\\x" not in match[3]  # a whole line, read from a serial port
        if is_text or not (self._seen or match[1] or re.search(rb"[^\da-fA-F]", data)):
            return match[0]
        self._seen = True
        return f"[{' '.join(f'0x{byte:02X}' for byte in data)}]"
