"""The closing summary: which protocol, what was decoded, and all that was not."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from bmsdbc.detection.choice import Choice
from bmsdbc.detection.index import defining
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import TIE
from bmsdbc.frame import FrameKey, id_text
from bmsdbc.logs.source import Source, skipped_in
from bmsdbc.protocol.vocabulary import VOCABULARY
from bmsdbc.wording import counted, listed, moment, printable

SWITCHES_SHOWN = 4
_SKIPPED = {
    "damaged": "damaged line",
    "error_frames": "error frame",
    "remote_frames": "remote frame",
    "other_lines": "other line",
}


def labelled(label: str, text: str, width: int = 10) -> str:
    """A unit stays on the line of its number."""
    text = re.sub(r"(?<=\d) (?=(?:s|min|h|A|Ah|m?V|%|degC)(?!\w))", "\0", printable(text))
    wrapper = textwrap.TextWrapper(100, label.ljust(width), " " * width, break_on_hyphens=False)
    return wrapper.fill(text).replace("\0", " ")


def lines(decoder: Decoder, sources: Sequence[Source]) -> Iterator[str]:
    yield from damaged_places(sources)
    yield from (labelled(label, text) for label, text in rows(decoder, sources))


def damaged_places(sources: Sequence[Source]) -> list[str]:
    return [problem for source in sources for problem in source.tally.problems]


def rows(decoder: Decoder, sources: Sequence[Source]) -> Iterator[tuple[str, str]]:
    yield from _protocol_rows(decoder)
    yield from frame_rows(decoder, sources)


def with_level(level: str, text: str, paint: Callable[[str, str], str]) -> str:
    return paint(level, level) + labelled(level, text, 9).removeprefix(level)


def nearest_rows(decoder: Decoder) -> Iterator[tuple[str, str]]:
    for fit in decoder.detector.nearest()[:3]:
        yield "nearest", f"{fit.name}, but {'; '.join(fit.objections[:2]) or 'too few of the IDs are its own'}"


def switch_rows(decoder: Decoder) -> Iterator[tuple[str, str]]:
    switches = decoder.switches
    several_channels = len({choice.channel for choice in decoder.choices}) > 1
    if earlier := switches[:-SWITCHES_SHOWN]:
        yield "switch", f"{counted(len(earlier), 'time')} before these"
    for switch in switches[-SWITCHES_SHOWN:]:
        when = f"frame {switch.number + 1:,}" if switch.time is None else moment(switch.time)
        where = f" on channel {switch.channel}" if several_channels else ""
        yield "switch", f"from {switch.before.name} to {switch.after.name} at {when}{where}"


def uncertain_groups(decoder: Decoder) -> dict[str, list[str]]:
    """The signals that were marked, by the reason. Those of the vocabulary matter most, and come first."""
    groups = defaultdict(list)
    for name, why in sorted(decoder.uncertain.items(), key=lambda item: (item[0] not in VOCABULARY, item)):
        groups[why].append(name)
    return dict(sorted(groups.items(), key=lambda group: group[0] != TIE))


def _protocol_rows(decoder: Decoder) -> Iterator[tuple[str, str]]:
    choices = decoder.choices
    if decoder.given:
        yield "protocol", f"{', '.join(definition.name for definition in decoder.given)} (given)"
        yield from (("note", definition.caveat) for definition in decoder.given if definition.caveat)
    elif not choices:
        yield "protocol", "none detected; if this is a battery's traffic, name its protocol with -p"
    yield from nearest_rows(decoder)
    several_channels = len({choice.channel for choice in choices}) > 1
    for choice in choices:
        where = f" on channel {choice.channel}" if several_channels else ""
        yield "protocol", f"{choice.best.name}{where} ({_how_chosen(choice)})"
        yield from (("doubt", text) for text in choice.best.objections[:2])
    yield from switch_rows(decoder)
    mains = {choice.best.name for choice in choices}
    if not decoder.given and (others := [name for name in sorted(decoder.decoded) if name not in mains]):
        yield "also read", listed([f"{counted(decoder.decoded[name], 'frame')} as {name}" for name in others], 6)
    if groups := uncertain_groups(decoder):
        yield "uncertain", "; ".join(f"{listed(names, 3)} ({why})" for why, names in groups.items())


def _how_chosen(choice: Choice) -> str:
    if not choice.ties:
        return "detected" if choice.confidence == "high" else "detected, on weak evidence"
    others = [definition.name for definition in choice.candidates[1:]]
    who = f"{others[0]} fits" if len(others) == 1 else f"{len(others)} others fit"
    if all(how == "extra" for rival in choice.ties for how in choice.differences(rival).values()):
        return f"detected; {who} too, with the same values; -p chooses"
    return f"detected; {who} too; -p chooses, and `detect` says how they differ"


def frame_rows(decoder: Decoder, sources: Sequence[Source]) -> Iterator[tuple[str, str]]:
    yield (
        "frames",
        f"{decoder.decoded.total():,} decoded" + (f", {decoder.unknown:,} unknown" if decoder.unknown else ""),
    )
    if not decoder.time_range.is_whole:
        yield "part", str(decoder.time_range)
    groups: dict[str, list[FrameKey]] = defaultdict(list)
    for key in sorted(decoder.unknown_ids):
        groups[listed(defining(key), 3)].append(key)
    for names, keys in sorted(groups.items())[:8]:
        ids = listed([f"0x{id_text(*key)}" for key in keys], 24)
        yield "unknown", f"{ids} (defined in {names})" if names else ids
    skipped = skipped_in(sources)
    if parts := [counted(skipped[kind], noun) for kind, noun in _SKIPPED.items() if skipped[kind]]:
        yield "skipped", ", ".join(parts)
    for source in sources:
        yield from (("note", text) for text in source.tally.notes)
