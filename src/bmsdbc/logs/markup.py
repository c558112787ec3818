"""Take off what forums, mail and terminals put round a line."""

import re

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\xa0\u2002\u2003\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u201c\u201d\x1a", "")
    | dict.fromkeys("\u2502\u2503\u2551", "|")  # the bars of a drawn table
    | {"\xd7": "x"}  # forums take the x of 0x356 for a multiplication sign
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_BACKTICK = re.compile(r"(?<![0-9A-F]{2})`|`(?![0-9A-F]{2})")  # candump -S has them between its bytes
_MARKUP = re.compile(r"^(?:[ \t]*(?:>|&gt;))+|\^C|\[/?(?:code|quote)[^\]\n]{0,80}\]|^[ \t]*[-*] ", re.MULTILINE)
_MARKUP_STARTS = [*"\x1b\x1a`>&^*", "- ", "code", "quote"]


def strip_markup(text: str) -> str:
    """The same lines without quoting, fences, colours and typography."""
    if text.isascii() and not any(start[0] in text and start in text for start in _MARKUP_STARTS):  # fast
        return text
    return _MARKUP.sub("", _BACKTICK.sub("", _COLOUR.sub("", text).translate(_TYPOGRAPHY)))
