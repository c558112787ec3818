"""Which of the known syntaxes a log is written in. Only those can be damaged."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from bmsdbc.logs import fields
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.syntaxes import DESTROYED, SYNTAXES

EVENT = re.compile(r"\S+\s+\S+\s+(?:J1939TP|\S+\s+TxRq|TxRq|ST\s|EC\s|EV\s)")
"""Lines of ASC and TRC that begin like a frame, and are none."""

_CELLS = re.compile(r"(?:\w+[,;\t]){2}")
_SEVERAL = 3
_MOST_DAMAGE = 0.25  # where a syntax fails on more of its lines, they are more likely another logger's
_STARTS = [(syntax, re.compile(syntax.start)) for syntax in SYNTAXES if syntax.start]
_WITHOUT_DATA = [
    (syntax, kind, re.compile(pattern))
    for kind in ("error", "remote")
    for syntax in SYNTAXES
    if (pattern := getattr(syntax, kind))
]


def matching(line: str, first: Syntax | None = None) -> tuple[Syntax, re.Match[str]] | None:
    for syntax in [first, *SYNTAXES] if first else SYNTAXES:
        if match := syntax.regex.match(line):
            return syntax, match
    return None


def without_data(line: str) -> tuple[Syntax, fields.Groups] | None:
    """An error or remote frame that does not look like a data frame."""
    for syntax, kind, regex in _WITHOUT_DATA:
        if match := regex.match(line):
            return syntax, {"time": match["time"], kind: kind}
    return None


def is_sound(syntax: Syntax, groups: fields.Groups) -> bool:
    if groups.get("error") or groups.get("remote") or fields.is_error_id(groups):
        return True
    try:
        fields.identifier(syntax, groups, syntax.decimal)
        fields.payload(syntax, groups, syntax.decimal)
    except ValueError:
        return False
    return True


def known_cause(line: str) -> str | None:
    """What a program has done to a line that can no longer be read."""
    if number := re.search(rf"(?:^(?![\d.,]+E\+1)|[,;\t])({DESTROYED})(?:[,;\t]|$)", line):
        # One that begins the line and has ten digits or more was a time.
        return f"a spreadsheet turned a hex field into the number {number[1]}; use the original file"
    if re.match(r"[-\d.,]+\s+\d+\s+\w*[G-WYZg-wyz_]\w*\s+(?i:rx|tx)\s+[dD]\s", line):
        return "a name stands in place of the ID; export the log with numeric IDs"
    return None


class _Claim(NamedTuple):
    line: str
    syntax: Syntax | None
    matched: bool = False
    sound: bool = False

    @property
    def needs_judging(self) -> bool:
        return not self.sound or bool(self.syntax and self.syntax.is_guess(self.line))


class Formats:
    def __init__(self) -> None:
        self._read: set[str] = set()
        self._judged: set[str] = set()
        self._ruled_out: set[str] = set()
        self._misfits: dict[str, list[str]] = {}

    @property
    def any_read(self) -> bool:
        return bool(self._read - self._ruled_out)

    def add(self, syntax: Syntax) -> None:
        self._read.add(syntax.format)

    def __contains__(self, syntax: Syntax) -> bool:
        return syntax.format in self._read and not self.is_ruled_out(syntax)

    def is_judged(self, syntax: Syntax) -> bool:
        return syntax.format in self._judged

    def is_ruled_out(self, syntax: Syntax) -> bool:
        """Whether the lines that resemble this syntax are, too many of them, something else."""
        return syntax.format in self._ruled_out

    def beginning_like(self, line: str) -> tuple[Syntax, re.Match[str]] | None:
        found = [(syntax, match) for syntax, regex in _STARTS if (match := regex.match(line))]
        return max(found, key=lambda pair: pair[0] in self) if found and not EVENT.match(line) else None

    def _claim(self, line: str, has_header: bool) -> _Claim | None:
        plain = line.replace('"', "")
        if found := matching(plain):
            if sound := has_header or is_sound(found[0], found[1].groupdict()):
                self.add(found[0])
            return _Claim(line, found[0], True, sound)
        if without_data(plain) or EVENT.match(plain):
            return None
        return _Claim(line, like[0] if (like := self.beginning_like(plain)) else None)

    def study(self, lines: Iterable[str], has_header: bool) -> list[str]:
        """Judge each syntax by these lines, and give those back that none accounts for."""
        claims = [claim for line in lines if (claim := self._claim(line, has_header))]
        unclaimed = [claim.line for claim in claims if not claim.syntax and _CELLS.match(claim.line)]
        self._misfits = {}
        for name in {claim.syntax.format for claim in claims if claim.syntax and claim.needs_judging}:
            own = [claim for claim in claims if claim.syntax and claim.syntax.format == name]
            sound, failed = [claim for claim in own if claim.sound], [claim.line for claim in own if not claim.sound]
            if any(claim.syntax and claim.syntax.columns and claim.needs_judging for claim in sound):
                failed += unclaimed  # without their header, such rows are only numbers
            self._judged.add(name)
            if not has_header and len(failed) >= _SEVERAL and len(failed) > _MOST_DAMAGE * (len(failed) + len(sound)):
                self._ruled_out.add(name)
                self._misfits[name] = failed
        return [claim.line for claim in claims if not (claim.syntax and self.accounts_for(claim.syntax, claim.matched))]

    def review(self, can_be_read: Callable[[str], bool]) -> None:
        """Lines that cannot be read in another way either were damaged after all."""
        for name, lines in self._misfits.items():
            if sum(map(can_be_read, lines)) <= len(lines) / 2:
                self._ruled_out.remove(name)

    def accounts_for(self, syntax: Syntax, matched: bool) -> bool:
        """Whether a line that has `matched` the syntax, or only begins like it, is of that syntax."""
        return (matched or syntax.format in self._read) and not self.is_ruled_out(syntax)
