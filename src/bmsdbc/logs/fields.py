"""The fields of a matched line to an ID and a payload. Each raises ValueError with the reason if it cannot."""

import base64
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal

from bmsdbc.frame import EXTENDED_FLAG, MAX_EXTENDED_ID, MAX_STANDARD_ID, Body
from bmsdbc.logs.syntax import Syntax

Groups = Mapping[str, str | None]

FD_LENGTHS = {9: 12, 10: 16, 11: 20, 12: 24, 13: 32, 14: 48, 15: 64}
_ERROR_ID = re.compile("(?:0[xX])?(?:[23][0-9A-Fa-f]{7}|FFFFFFFF)")  # SocketCAN sets a bit above the ID, and PCAN all


def words(data: str) -> list[str]:
    """The numbers in a text of bytes, without their 0x or h."""
    return re.findall(r"(?:0[xX])?([0-9A-Fa-f]+)", data)


def size_of(data: str) -> int:
    found = words(data)
    return len(found[0]) // 2 if len(found) == 1 and len(found[0]) > 3 else len(found)


def first_bytes(data: str, count: int) -> str:
    found = words(data)
    return found[0][: 2 * count] if len(found) == 1 else " ".join(found[:count])


def body(syntax: Syntax, groups: Groups, decimal: bool = False) -> Body | Literal["error", "remote"]:
    """All of a data frame but its time, or else the kind of the frame. `decimal` is what a header has said."""
    decimal, in_decimal = decimal or syntax.decimal, groups.get("decimal_id")
    text = in_decimal or groups.get("id") or ""
    if groups.get("error") or (len(text) >= 8 and not (decimal or in_decimal) and _ERROR_ID.fullmatch(text)):
        return "error"
    if groups.get("remote"):
        return "remote"
    frame_id = _identifier(text, decimal or bool(in_decimal), bool(groups.get("extended")), syntax.wide_is_extended)
    return groups.get("channel"), *frame_id, _payload(syntax, groups, decimal)


def is_sound(syntax: Syntax, groups: Groups) -> bool:
    try:
        return bool(body(syntax, groups))
    except ValueError:
        return False


@lru_cache(1024)
def _identifier(text: str, decimal: bool, marked: bool, wide_is_extended: bool) -> tuple[int, bool]:
    try:
        frame_id = int(text.rstrip("xX"), 10 if decimal else 16)
    except ValueError:
        raise ValueError(f"the ID {text!r} is not a {'decimal' if decimal else 'hex'} number") from None
    flagged = frame_id & ~MAX_EXTENDED_ID == EXTENDED_FLAG
    if not flagged and not 0 <= frame_id <= MAX_EXTENDED_ID:
        raise ValueError(f"the ID {text} has more than 29 bits")
    wide = text[-1] in "xX" or (wide_is_extended and len(text) > 4)
    # No standard frame has an ID above 0x7FF, whatever the logger claims.
    return frame_id & MAX_EXTENDED_ID, frame_id > MAX_STANDARD_ID or wide or marked


def _payload(syntax: Syntax, groups: Groups, decimal: bool) -> bytes:
    text, stated = groups.get("data") or "", groups.get("length")
    if in_decimal := groups.get("decimal_data"):
        text, decimal = re.sub("[,;:./|]", " ", in_decimal), True
    length = None if stated is None else _length(syntax, stated, decimal)
    if syntax.padded and length is not None:
        text = " ".join(text.replace(",", " ").replace(";", " ").split()[:length])
    data = _bytes(syntax, text, decimal)
    if syntax.last_first:
        data = data[::-1]
    size = len(data)
    # Some formats state the length code: 9 to 15 mean 8 bytes in classic CAN, and up to 64 in CAN FD.
    if length == size <= 8:
        return data
    if length not in (None, size) and not (
        length in FD_LENGTHS and size in (8, FD_LENGTHS[length]) and not syntax.padded
    ):
        raise ValueError(f"{size} readable data byte{'s' * (size != 1)}, but the length says {length}")
    if size > 8 and size not in FD_LENGTHS.values():
        raise ValueError(f"{size} data bytes, which no CAN frame has")
    return data


def _length(syntax: Syntax, text: str, decimal: bool) -> int:
    in_hex = (syntax.header == "asc" and not decimal and not syntax.padded) or re.fullmatch("[A-F]", text)
    try:
        return int(text, 16 if in_hex else 10)
    except ValueError:
        raise ValueError(f"the length {text!r} is not a number") from None


def _bytes(syntax: Syntax, text: str, decimal: bool) -> bytes:
    try:
        if decimal:
            return bytes(map(int, text.split()))
        if syntax.data == "base64":
            return base64.b64decode(text, validate=True)
        if syntax.data == "hex":
            return bytes.fromhex(text.replace(".", " ").replace("`", " "))
        if syntax.data == "bits":
            return bytes(int(word, 2) for word in words(text))
        parts = re.sub(r"""0[xX]|(?<=\w)[hH]\b|[,;:./|'"$\[\](){}-]""", " ", text).split()
        return bytes.fromhex(" ".join(part.zfill(2) for part in parts))
    except ValueError:
        form = "decimal bytes" if decimal else "base64" if syntax.data == "base64" else "whole bytes in hex"
        raise ValueError(f"the data {text.strip()[:40]!r} is not {form}") from None
