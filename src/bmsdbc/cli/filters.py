"""`--only` and `--changes`: each is a function from a batch to what is left of it."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import lru_cache

from bmsdbc.cli.inputs import hex_id
from bmsdbc.detection.reading import CACHE_SIZE, AnyReading, Batch
from bmsdbc.errors import BmsdbcError, suggest
from bmsdbc.frame import channel_id_of
from bmsdbc.protocol.catalog import all_bundled
from bmsdbc.protocol.model import Definition
from bmsdbc.protocol.vocabulary import Value

Filter = Callable[[Batch], Batch]


def _narrowed(reading: AnyReading, signals: Mapping[str, Value]) -> AnyReading | None:
    """The page and an address in the payload stay, for they tell whose the values are."""
    uncertain = {name: why for name, why in reading.uncertain.items() if name in signals}
    return replace(reading, signals={**_whose(reading), **signals}, uncertain=uncertain) if signals else None


def _whose(reading: AnyReading) -> dict[str, Value]:
    selectors = reading.route.message.selectors if reading.route.message else ()
    return {signal.name: reading.signals[signal.name] for signal in selectors if signal.name in reading.signals}


def add_only(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", action="append", metavar="NAME", help="only this message, signal or ID (0x351); repeatable, takes *"
    )


def selection(words: Sequence[str], given: Sequence[Definition]) -> tuple[set[int | None], Callable[[str], bool]]:
    """The IDs that `--only` names, and whether it names a message or a signal. A name may hold `*`."""
    words = [word for listing in words for word in listing.split(",")]
    ids = set(map(hex_id, words)) - {None}
    patterns = [word for word in words if hex_id(word) is None]
    known = [name for d in given or all_bundled() for name in (*d.messages, *d.signal_names)]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in known):
            raise BmsdbcError(f"--only: no message or signal {pattern!r}; {suggest(pattern, known)}")

    return ids, lru_cache(CACHE_SIZE)(lambda name: any(fnmatchcase(name, pattern) for pattern in patterns))


def only(words: Sequence[str], given: Sequence[Definition]) -> Filter:
    ids, wanted = selection(words, given)

    @lru_cache(CACHE_SIZE)
    def narrow(reading: AnyReading) -> AnyReading | None:
        route = reading.route
        if route.id in ids or (route.message and wanted(route.message.name)):
            return reading
        return _narrowed(reading, {name: value for name, value in reading.signals.items() if wanted(name)})

    return lambda batch: [(frame, kept) for frame, reading in batch if (kept := narrow(reading))]


def changes(quiet_start: bool) -> Filter:
    """Keep what differs from the last frame of the same ID. With `quiet_start`, conditions count as off at first."""
    last: dict[tuple[object, ...], tuple[AnyReading, dict[str, Value]]] = {}

    def changed(key: tuple[object, ...], reading: AnyReading) -> AnyReading | None:
        before, values = last.get(key) or (None, {})
        if before is reading:
            return None
        if before is None and len(last) >= 4 * CACHE_SIZE:
            last.clear()  # only noise has this many IDs
        message = reading.route.message
        if not reading.signals or message is None:
            last[key] = reading, values
            return None if before and before.data == reading.data else reading
        news = {name: value for name, value in reading.signals.items() if name not in values or values[name] != value}
        if quiet_start:
            unseen = [message.signals[name] for name in news if name not in values]
            for signal in unseen:
                if signal.is_constant or signal.is_quiet(news[signal.name]):
                    del news[signal.name]
        last[key] = reading, {**values, **reading.signals}
        return _narrowed(reading, news)

    return lambda batch: [
        (frame, kept)
        for frame, reading in batch
        if (kept := changed((channel_id_of(frame), *_whose(reading).values()), reading))
    ]
