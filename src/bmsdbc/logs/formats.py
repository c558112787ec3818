"""The readers of the known formats, and of a user's pattern."""

import re
from collections import Counter
from collections.abc import Sequence

from bmsdbc.logs import fields
from bmsdbc.logs.lookalikes import has_second_frame, known_cause
from bmsdbc.logs.reader import Found, Reader
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.syntaxes import EVENT, SYNTAXES

_CELLS = re.compile(r"(?:\w+[,;\t]){2}")


def recognise(line: str, syntaxes: Sequence[Syntax] = SYNTAXES) -> Found | None:
    """The fields of a line that has the form of one of these syntaxes from its start to its end."""
    line = line.replace('"', "").strip()
    for syntax in syntaxes:
        if match := syntax.regex.match(line):
            return syntax, match.groupdict() | {"second": "frame" if has_second_frame(match) else None}
    for syntax in syntaxes:
        for kind, pattern in (("error", syntax.error), ("remote", syntax.remote)):
            if pattern and (match := re.match(pattern, line)):
                return syntax, {"time": match["time"], kind: kind}
    return None


def is_beyond_doubt(line: str) -> bool:
    """Whether a line shows by itself that it is a frame of a known format."""
    found = recognise(line)
    return bool(found and fields.is_sound(*found) and not found[0].is_guess(line))


def begins_like_one(line: str) -> bool:
    return any(syntax.start and re.match(syntax.start, line.replace('"', "").strip()) for syntax in SYNTAXES)


class Format(Reader):
    """The syntaxes that one program writes side by side."""

    def __init__(self, name: str) -> None:
        self.syntaxes = [syntax for syntax in SYNTAXES if syntax.format == name]
        self.unit, self.notes = self.syntaxes[0].time_unit, (self.syntaxes[0].note,)

    @classmethod
    def commonest(cls, lines: Sequence[str]) -> "Format | None":
        names = Counter(found[0].format for line in lines if (found := recognise(line)))
        return cls(names.most_common(1)[0][0]) if names else None

    def read(self, line: str) -> list[Found] | None:
        if found := recognise(line, self.syntaxes):
            return [found]
        line = line.replace('"', "").strip()
        for syntax in self.syntaxes:
            if syntax.start and re.match(syntax.start, line) and not EVENT.match(line):
                raise ValueError(known_cause(line) or f"it begins like {syntax.name}, but is damaged or cut off")
        return None

    def fits(self, line: str) -> bool | None:
        """False for a line that only resembles the format, and None for one that does not."""
        if (found := self.attempt(line)) and fields.is_sound(*found[0]):
            return True
        resembles = found is not None or (self.syntaxes[0].columns and _CELLS.match(line))  # any row of numbers does
        return False if resembles and not is_beyond_doubt(line) else None


class Pattern(Reader):
    def __init__(self, syntax: Syntax) -> None:
        self.syntax, self.unit = syntax, ""

    def read(self, line: str) -> list[Found] | None:
        match = self.syntax.regex.search(line)
        return [(self.syntax, match.groupdict())] if match else None
