r"""Text fields. A byte that is not printable ASCII is written `\xNN`, and so is the backslash."""

import re

PADDING = b"\x00 \xff"
_ESCAPES = {code: f"\\x{code:02x}" for code in range(256) if not 0x20 <= code < 0x7F or code == 0x5C}


def starts_as_text(data: bytes) -> bool:
    return bool(data) and 0x20 <= data[0] < 0x7F


def to_text(data: bytes) -> str:
    return data.rstrip(PADDING).decode("latin-1").translate(_ESCAPES)


def to_bytes(text: str) -> bytes:
    """The inverse of `to_text`, for ASCII."""
    return re.sub(r"\\x([0-9a-fA-F]{2})", lambda match: chr(int(match[1], 16)), text).encode("latin-1")
