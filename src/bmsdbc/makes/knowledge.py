"""What is known of makes: the files of dbc/makes as plain data. The README there describes their keys."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from bmsdbc.frame import FrameKey
from bmsdbc.protocol.catalog import FOLDER

Ids = tuple[int, ...]
Pins = Sequence[int | str]
CONFIDENCE = {"vendor": "its maker", "capture": "a capture", "several": "several reports", "single": "a single report"}


@dataclass(frozen=True, kw_only=True)
class Model:
    """All of a make's batteries or inverters, a series of them, or one product."""

    path: str
    """Such as `battery/pylontech/us/us5000/`. It begins with the path of each that includes it."""
    file: str
    name: str
    called: Sequence[str] = ()
    voltage: str = ""
    incomplete: bool = False

    @property
    def kind(self) -> str:
        return self.path.split("/")[0]

    @property
    def make(self) -> str:
        return self.path.split("/")[1]

    def includes(self, other: "Model") -> bool:
        return other.path.startswith(self.path)


@dataclass(frozen=True, kw_only=True)
class Entry:
    models: Sequence[Model]
    """None if it holds for every make."""
    text: str = ""
    source: str
    confidence: str
    inferred: bool = False

    @property
    def holds_for(self) -> str:
        """The models, with their make named once."""
        first, *others = [model.name for model in self.models] or ["Any make"]
        return ", ".join([first, *(name.removeprefix(f"{first.split()[0]} ") for name in others)])

    def cited(self, lead: str) -> str:
        """Its text after a lead, and how far it can be trusted."""
        by = "a maker" if self.confidence == "vendor" else CONFIDENCE[self.confidence]  # SMA describes BYD's port too
        basis = f"({'Inferred from' if self.inferred else 'From'} {by}.)"
        return " ".join(filter(None, [lead, self.text, basis]))


@dataclass(frozen=True, kw_only=True)
class Setting(Entry):
    setting: str = ""
    dialects: Sequence[str] = ()
    made_for: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Port(Entry):
    plug: str = ""
    label: str = ""
    high: Pins = ()
    low: Pins = ()
    ground: Pins = ()
    others: Mapping[str, Pins] = field(default_factory=dict)
    keep_open: Pins = ()


@dataclass(frozen=True, kw_only=True)
class Code(Entry):
    code: str
    also: Sequence[str] = ()
    causes: Sequence[str] = ()
    shown_for: Sequence[str] = ()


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
class Fact(Entry):
    topic: str
    when: Trigger | None = None
    needs: tuple[Ids, ...] = ()
    wants: tuple[Ids, ...] = ()
    timeouts: Mapping[str, float] = field(default_factory=dict)
    length: int = 0
    only_answers: bool = False
    explains: Sequence[str] = ()

    def with_source(self, name: str) -> str:
        """The fact, with how far it can be trusted. The page on its make names the source."""
        return f"Known of the {name} from {CONFIDENCE[self.confidence]}: {self.text}"


@dataclass(frozen=True, kw_only=True)
class Make:
    """A make of inverter, as `check` tells them apart."""

    key: str
    name: str
    dialects: list[str]
    aliases: list[str]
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
    strength: str = ""
    source: str
    confidence: str


@dataclass(frozen=True)
class Knowledge:
    sources: Mapping[str, str]
    advice: Mapping[str, Any]
    models: list[Model] = field(default_factory=list)
    settings: list[Setting] = field(default_factory=list)
    ports: list[Port] = field(default_factory=list)
    codes: list[Code] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    makes: dict[str, Make] = field(default_factory=dict)
    signs: list[Sign] = field(default_factory=list)


@cache
def knowledge() -> Knowledge:
    files = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in sorted(FOLDER.glob("makes/*.toml"))}
    known = Knowledge(files["_sources"]["sources"], files["_any"]["advice"])
    for file, data in files.items():
        for kind in "battery", "inverter":
            for key, make in data.get(kind, {}).items():
                _add_make(known, file, kind, key, **make)
    known.facts.extend(_fact(**row) for row in _with_models(files["_any"]["fact"], {"all": []}))
    known.signs.extend(_sign(known.makes, **sign) for sign in files["_signs"]["sign"])
    return known


def dialects_of(settings: Sequence[Setting]) -> list[str]:
    return list(dict.fromkeys(dialect for setting in settings for dialect in setting.dialects))


def makes_within(text: str) -> list[Make]:
    """Those whose maker's name is in what an inverter calls itself."""
    makes = knowledge().makes.values()
    return [make for make in makes if any(_plain(name) in _plain(text) for name in (make.key, *make.aliases))]


def key_of(text: str) -> FrameKey:
    return int(text, 16), len(text) > 3


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _add_make(known: Knowledge, file: str, kind: str, key: str, **make: Any) -> None:
    rows = {table: make.pop(table, []) for table in ("setting", "port", "code", "fact")}
    aliases, dialects, parts = make.pop("aliases", []), make.pop("dialects", []), make.pop("models", {})
    called = [key, *aliases, *make.pop("called", [])]
    models = {"all": [Model(path=f"{kind}/{key}/", file=file, called=called, **make)]}
    models |= {part: [Model(path=f"{kind}/{key}/{part}/", file=file, **model)] for part, model in parts.items()}
    facts = [_fact(**row) for row in _with_models(rows["fact"], models)]
    known.models.extend(model for (model,) in models.values())
    known.settings.extend(Setting(**row) for row in _with_models(rows["setting"], models))
    known.ports.extend(Port(**row) for row in _with_models(rows["port"], models))
    known.codes.extend(Code(**row) for row in _with_models(rows["code"], models))
    known.facts.extend(facts)
    if kind == "inverter":
        known.makes[key] = Make(key=key, name=make["name"], dialects=dialects, aliases=aliases, facts=facts)


def _with_models(rows: list[dict[str, Any]], models: Mapping[str, list[Model]]) -> list[dict[str, Any]]:
    for row in rows:
        row["models"] = [model for key in row.pop("model") for model in models[key]]
    return rows


def _fact(when: dict[str, Any] | None = None, **rest: Any) -> Fact:
    for kind in rest.keys() & {"needs", "wants"}:
        rest[kind] = tuple(tuple(int(one, 16) for one in group.split("|")) for group in rest[kind])
    return Fact(when=None if when is None else Trigger(**when), **rest)


def _sign(makes: Mapping[str, Make], frames: list[str], **rest: Any) -> Sign:
    patterns = {key_of(frame_id): re.compile(data) for frame_id, data in (frame.split("#") for frame in frames)}
    also, of = [key_of(text) for text in rest.pop("also", [])], [makes[key] for key in rest.pop("of", [])]
    return Sign(frames=patterns, also=also, of=of, **rest)
