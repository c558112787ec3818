"""What is known of inverters: dbc/inverters.toml as plain data. docs/inverters.md describes its keys."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from bmsdbc.errors import BmsdbcError, suggest
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.catalog import FOLDER

Ids = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """What a log must show for a habit to bear on it. All that is given must hold."""

    shows: list[str] = field(default_factory=list)
    name: str = ""
    dialect: str = ""
    value: Mapping[str, list[float]] = field(default_factory=dict)
    without: str = ""
    faster_than: float = 0


@dataclass(frozen=True, kw_only=True)
class Fact:
    topic: str
    text: str
    source: str
    confidence: str
    when: Trigger | None = None
    needs: tuple[Ids, ...] = ()
    wants: tuple[Ids, ...] = ()
    timeouts: Mapping[str, float] = field(default_factory=dict)
    length: int = 0
    only_answers: bool = False

    def with_source(self, name: str) -> str:
        """The fact, with how far it can be trusted."""
        by = {"vendor": "its maker", "several": "several reports", "single": "a single report"}[self.confidence]
        return f"Known of the {name} from {by} ({self.source}): {self.text}"


@dataclass(frozen=True, kw_only=True)
class Make:
    key: str
    name: str
    dialects: list[str]
    aliases: list[str] = field(default_factory=list)
    facts: list[Fact]


@dataclass(frozen=True, kw_only=True)
class Sign:
    """Frames by which an inverter shows in a log."""

    text: str
    frames: Mapping[FrameKey, re.Pattern[str]]
    also: list[FrameKey]
    of: list[Make]
    speaks: str = ""
    in_any_dialect: bool = False
    source: str
    confidence: str


@dataclass(frozen=True)
class Knowledge:
    sources: Mapping[str, str]
    signs: list[Sign]
    makes: Mapping[str, Make]
    facts: list[Fact]
    """Those of no one make."""


@cache
def knowledge() -> Knowledge:
    data = tomllib.loads((FOLDER / "inverters.toml").read_text(encoding="utf-8"))
    makes = {key: _make(key, **make) for key, make in data["inverter"].items()}
    signs = [_sign(makes, **sign) for sign in data["sign"]]
    return Knowledge(data["sources"], signs, makes, [_fact(**fact) for fact in data["fact"]])


def makes_called(name: str) -> list[Make]:
    """A maker's name alone may stand for several."""
    makes = knowledge().makes.values()
    found = [make for make in makes if _plain(name) in map(_plain, [make.key, make.name, *make.aliases])]
    if not found:
        raise BmsdbcError(f"no inverter {name!r} is known; {suggest(name, (make.key for make in makes))}")
    return found


def makes_within(text: str) -> list[Make]:
    """Those whose maker's name is in what an inverter calls itself."""
    makes = knowledge().makes.values()
    return [make for make in makes if any(_plain(name) in _plain(text) for name in (make.key, *make.aliases))]


def key_of(text: str) -> FrameKey:
    return int(text, 16), len(text) > 3


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _make(key: str, fact: list[dict[str, Any]], **rest: Any) -> Make:
    return Make(key=key, facts=[_fact(**one) for one in fact], **rest)


def _fact(when: dict[str, Any] | None = None, **rest: Any) -> Fact:
    for kind in rest.keys() & {"needs", "wants"}:
        rest[kind] = tuple(tuple(int(one, 16) for one in group.split("|")) for group in rest[kind])
    return Fact(when=None if when is None else Trigger(**when), **rest)


def _sign(makes: Mapping[str, Make], frames: list[str], **rest: Any) -> Sign:
    patterns = {key_of(frame_id): re.compile(data) for frame_id, data in (frame.split("#") for frame in frames)}
    also, of = [key_of(text) for text in rest.pop("also", [])], [makes[key] for key in rest.pop("of", [])]
    return Sign(frames=patterns, also=also, of=of, **rest)
