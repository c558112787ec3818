"""The lines of a log repeat, but for their time and perhaps their bytes. What repeats is parsed once."""

import re

from bmsdbc.frame import Body
from bmsdbc.logs import fields, formats
from bmsdbc.logs.syntax import Syntax

_MOST = 8192


class Repeats:
    def __init__(self, syntax: Syntax, decimal: bool) -> None:
        self.syntax, self.decimal = syntax, decimal
        self.head = re.compile(syntax.head, re.ASCII).match
        self.bodies: dict[str, Body] = {}
        """By the rest of their line, behind its head."""
        self._spans: dict[int, tuple[int, int]] = {}
        """Where the bytes stood in the last rest of this length."""
        self._around: dict[tuple[str, str, int], Body] = {}
        """By the text before and behind the bytes, and the length of the rest."""

    def parse(self, line: str, rest: str) -> Body | None:
        """None for all but a sound data frame."""
        if len(self.bodies) >= _MOST:
            self.bodies.clear()
            self._around.clear()
        start, end = self._spans.get(len(rest), (0, 0))
        try:
            like = self._around.get((rest[:start], rest[end:], len(rest)))
            if like and len(data := bytes.fromhex(rest[start:end])) == len(like[3]):
                return self.bodies.setdefault(rest, (like[0], like[1], like[2], data))
            found = formats.recognise(line, [self.syntax])
            if not found or found[1].get("second") or isinstance(body := fields.body(*found, self.decimal), str):
                return None
        except ValueError:
            return None
        if self.syntax.data == "hex" and not self.decimal and (match := self.syntax.regex.match(line)) and body[3]:
            end = match.end("data") - len(line) + len(rest)
            start, _ = self._spans[len(rest)] = end - len(match["data"].lstrip()), end
            self._around[rest[:start], rest[end:], len(rest)] = body
        return self.bodies.setdefault(rest, body)
