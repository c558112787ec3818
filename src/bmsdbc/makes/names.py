"""From a name as somebody types it to the models that it may mean."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from bmsdbc.errors import BmsdbcError, suggest
from bmsdbc.makes.knowledge import Entry, Make, Model, knowledge

AnEntry = TypeVar("AnEntry", bound=Entry)
Runs = list[tuple[str, range]]

FILLERS = ("battery", "inverter", "BMS", "hybrid", "series", "with", "# kWh", "# kW")
"""Words that do not make it another model."""
SHORTEST_PREFIX = 4
"""Letters: `pylon` finds Pylontech, but `sol` would find too much."""
DISTINCT = re.compile("[a-z]{3}|.{5}")
"""What a model's name must have to stand without its make: many makers have a 15K or an H1."""


@dataclass(frozen=True)
class Named:
    typed: str
    models: list[Model]
    """Those that fit best."""
    exact: bool
    """Whether every word was understood. If not, the device may be one that we lack."""

    @property
    def name(self) -> str:
        return " or ".join(model.name for model in self.models)

    @property
    def voltage(self) -> str:
        """`low` or `high`, if all that it may be agree."""
        voltages = {max(m.voltage for m in knowledge().models if m.includes(own)) for own in self.models}
        return voltages.pop() if len(voltages) == 1 else ""

    @property
    def is_complete(self) -> bool:
        """Whether it is taken to speak no dialects but those that we list."""
        within = (model for model in knowledge().models for own in self.models if own.includes(model))
        return self.exact and not any(model.incomplete for model in within)

    def may_be(self, model: Model) -> bool:
        return any(own.includes(model) or model.includes(own) for own in self.models)

    def own(self, entries: Iterable[AnEntry]) -> list[AnEntry]:
        """Those that hold for it, or for some of the models that it includes."""
        return [entry for entry in entries if any(map(self.may_be, entry.models))]


def matching(typed: str, kind: str = "") -> Named:
    """The models that account for most of the words. The first word, mostly the make, must be among those."""
    runs, count = runs_in(typed), len(words_in(typed))
    models = [model for model in knowledge().models if kind in ("", model.kind)]
    whole = {model.path: _found([model.name, *model.called], runs) for model in models}
    fillers, scores = _found(FILLERS, runs), []
    for model in models:
        if found := whole[model.path] or _begun(model, runs) - fillers:
            make, *series = (other for other in models if other.includes(model))
            of_make = whole[make.path] or _begun(make, runs)
            understood = fillers.union(of_make, *(whole[other.path] for other in series))
            is_exact = len(understood) == count and bool(of_make or DISTINCT.search(squashed(typed)))
            # Half a model's name counts only if no other word is left over: a Force L2 is no Force-H2.
            if (0 in understood and found <= understood) or len(understood | found) == count:
                scores.append(((len(understood | found), len(understood), bool(whole[model.path])), model, is_exact))
    best = max((score for score, _, _ in scores), default=None)
    tied = [(model, is_exact) for score, model, is_exact in scores if score == best]
    narrowest = [one for one, _ in tied if not any(one is not other and one.includes(other) for other, _ in tied)]
    return Named(typed, narrowest, all(is_exact for _, is_exact in tied))


def named(typed: str, kind: str) -> Named:
    """A battery or an inverter of one maker."""
    found = matching(typed, kind)
    if not found.models:
        makes = (model.make for model in knowledge().models if model.kind == kind)
        raise BmsdbcError(f"no {kind} {typed!r} is known; {suggest(typed, makes)}")
    if len({model.file for model in found.models}) > 1:
        raise BmsdbcError(f"the {kind} {typed!r} may be {found.name}; name one, with its make first")
    return found


def makes_called(name: str) -> list[Make]:
    """A maker's name alone may stand for several."""
    keys = {model.make for model in named(name, "inverter").models}
    return [make for make in knowledge().makes.values() if make.key in keys]


def words_in(text: str) -> list[str]:
    """Letters and numbers apart, so that case, blanks and hyphens do not count."""
    return re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?|#", re.sub(r"(?<=\d),(?=\d)", ".", text.lower()))


def squashed(text: str) -> str:
    """Without what parts its words, unless it parts two numbers."""
    return re.sub(r"(?<![\d#]) | (?![\d#])", "", " ".join(words_in(text)))


def runs_in(text: str) -> Runs:
    """Each run of words that is short enough for a name, and the places of its words."""
    words = words_in(text)
    spans = (range(start, end) for start in range(len(words)) for end in range(start + 1, start + 16))
    return [(squashed(" ".join(words[span.start : span.stop])), span) for span in spans if span.stop <= len(words)]


def _found(names: Sequence[str], runs: Runs) -> set[int]:
    """The places of the words that make up one of the names, in which # stands for any number."""
    plain = set(map(squashed, names))
    patterns = "|".join(re.escape(name).replace(r"\#", r"[\d.]+") for name in plain if "#" in name)
    return {place for run, span in runs if run in plain or re.fullmatch(patterns, run) for place in span}


def _begun(model: Model, runs: Runs) -> set[int]:
    """The places of the words with which one of its names begins."""
    words = ((run, span.start) for run, span in runs if len(span) == 1 and len(run) >= SHORTEST_PREFIX)
    return {place for word, place in words if any(squashed(name).startswith(word) for name in model.called)}
