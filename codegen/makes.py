"""The reference pages on makes, as rows for their templates."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from bmsdbc.makes.knowledge import Code, Entry, Fact, Model, Port, Setting, Sign, Trigger, dialects_of, knowledge
from bmsdbc.makes.names import Named
from bmsdbc.protocol.catalog import FOLDER


@dataclass(frozen=True)
class Part:
    """A make's batteries, or its inverters."""

    make: Model
    models: list[Model]
    settings: list[Setting]
    ports: list[Port]
    codes: list[Code]
    facts: list[Fact]

    @property
    def dialects(self) -> list[str]:
        return dialects_of(self.settings)


@dataclass(frozen=True)
class MakePage:
    file: str
    title: str
    parts: list[Part]

    @property
    def entries(self) -> list[Entry]:
        return [entry for p in self.parts for entry in (*p.settings, *p.ports, *p.codes, *p.facts)]


def pages() -> list[MakePage]:
    makes = [model for model in knowledge().models if model.path == f"{model.kind}/{model.make}/"]
    return [
        MakePage(file, _title(file), [_part(make) for make in makes if make.file == file])
        for file in dict.fromkeys(make.file for make in makes)
    ]


def general() -> list[Fact]:
    return [fact for fact in knowledge().facts if not fact.models]


def sources(entries: Iterable[Entry | Sign]) -> Sequence[tuple[str, str]]:
    """Those that the entries cite, each with where it is found."""
    names = {re.sub(r" (#|topic).*", "", source) for entry in entries for source in entry.source.split("; ")}
    return [(name, knowledge().sources.get(name, f"github.com/{name}")) for name in sorted(names, key=str.lower)]


def _title(file: str) -> str:
    return str(tomllib.loads((FOLDER / f"makes/{file}.toml").read_text("utf-8"))["title"])


def _part(make: Model) -> Part:
    known, own = knowledge(), Named(make.name, [make], exact=True).own
    models = [model for model in known.models if make.includes(model) and model is not make]
    return Part(make, models, own(known.settings), own(known.ports), own(known.codes), own(known.facts))


def use(fact: Fact) -> str:
    """What `check` does with it."""
    uses = {
        "missing-frame": fact.needs or fact.wants,
        "late-frame": fact.timeouts,
        "short-frame": fact.length,
        "silence": fact.only_answers,
    }
    found = [f"applied in {rule}" for rule, applies in uses.items() if applies]
    return "; ".join([*found, _conditions(fact.when)] if fact.when else found)


def _conditions(when: Trigger) -> str:
    parts = [
        (when.shows, " or ".join(when.shows)),
        (when.name, f"the name {when.name}"),
        (when.dialect, when.dialect),
        (when.without, f"no 0x{when.without}"),
        (when.faster_than, f"frames under {when.faster_than:g} s apart"),
        *(
            (name, f"{name} {low:g}" + (f" to {high:g}" if high > low else ""))
            for name, (low, high) in when.value.items()
        ),
    ]
    conditions = [text for is_given, text in parts if is_given]
    return f"told on {', with '.join(conditions)}" if conditions else "always told"
