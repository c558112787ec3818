"""The closing summary: which protocol, what was decoded, and all that was not."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence

from bmsdbc.detection.detector import Choice
from bmsdbc.detection.index import defining
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.frame import FrameKey, id_text
from bmsdbc.logs.source import Source, skipped_in
from bmsdbc.wording import counted, listed, printable

_SKIPPED = {
    "damaged": "damaged line",
    "error_frames": "error frame",
    "remote_frames": "remote frame",
    "other_lines": "other line",
}


def labelled(label: str, text: str, width: int = 10) -> str:
    return textwrap.fill(
        printable(text), 100, initial_indent=label.ljust(width), subsequent_indent=" " * width, break_on_hyphens=False
    )


def lines(decoder: Decoder, sources: Sequence[Source]) -> Iterator[str]:
    yield from damaged_places(sources)
    yield from (labelled(label, text) for label, text in rows(decoder, sources))


def damaged_places(sources: Sequence[Source]) -> list[str]:
    return [problem for source in sources for problem in source.tally.problems]


def rows(decoder: Decoder, sources: Sequence[Source]) -> Iterator[tuple[str, str]]:
    yield from _protocol_rows(decoder)
    yield from frame_rows(decoder, sources)


def tie_rows(choice: Choice) -> Iterator[str]:
    """What a tie means for the values shown. Protocols that differ in the same way share a sentence."""
    groups = defaultdict(list)
    for rival in choice.ties:
        groups[describe_differences(choice.differences(rival))].append(rival.name)
    for text, names in groups.items():
        yield f"{listed(names, 14)} {'fits' if len(names) == 1 else 'fit'} as well; {text}"


def describe_differences(differences: dict[str, str]) -> str:
    phrases = {
        "sign": "the sign may mean the opposite in",
        "value": "the value differs in",
        "absent": "there is no",
        "extra": "there is also",
    }
    parts = [
        f"{phrase} {listed(names, 3)}"
        for how, phrase in phrases.items()
        if (names := [name for name in differences if differences[name] == how])
    ]
    return "; ".join(parts) or "the values are the same"


def nearest_rows(decoder: Decoder) -> Iterator[tuple[str, str]]:
    for fit in decoder.detector.nearest()[:3]:
        yield "nearest", f"{fit.name}, but {'; '.join(fit.doubts[:2]) or 'too few of the IDs are its own'}"


def _protocol_rows(decoder: Decoder) -> Iterator[tuple[str, str]]:
    choices = decoder.choices
    if decoder.given:
        yield "protocol", f"{', '.join(definition.name for definition in decoder.given)} (given)"
    elif not choices:
        yield "protocol", "none detected; if this is a battery's traffic, name its protocol with -p"
    yield from nearest_rows(decoder)
    several_channels = len({choice.channel for choice in choices}) > 1
    for choice in choices:
        where = f" on channel {choice.channel}" if several_channels else ""
        how = {"high": "detected", "low": "detected, on weak evidence", "tie": "detected in a tie; -p chooses"}
        yield "protocol", f"{choice.best.name}{where} ({how[choice.confidence]})"
        yield from (("tie", text) for text in tie_rows(choice))
        yield from (("doubt", text) for text in choice.doubts[:3])
    if decoder.uncertain:
        yield "uncertain", f"{listed(list(decoder.uncertain), 8)}: the tied protocols do not agree on these"
    final = {choice.best.name for choice in choices}
    if not decoder.given and (others := [name for name in decoder.decoded if name not in final]):
        counts = [f"{counted(decoder.decoded[name], 'frame')} as {name}" for name in others]
        yield "also read", f"{listed(counts, 14)}, which fitted as well at the time; -p reads all frames alike"


def frame_rows(decoder: Decoder, sources: Sequence[Source]) -> Iterator[tuple[str, str]]:
    yield (
        "frames",
        f"{decoder.decoded.total():,} decoded" + (f", {decoder.unknown:,} unknown" if decoder.unknown else ""),
    )
    groups: dict[str, list[FrameKey]] = defaultdict(list)
    for key in sorted(decoder.unknown_ids):
        groups[", ".join(defining(key))].append(key)
    for names, keys in sorted(groups.items())[:8]:
        ids = listed([f"0x{id_text(*key)}" for key in keys], 24)
        yield "unknown", f"{ids} (defined in {names})" if names else ids
    skipped = skipped_in(sources)
    if parts := [counted(skipped[kind], noun) for kind, noun in _SKIPPED.items() if skipped[kind]]:
        yield "skipped", ", ".join(parts)
    for source in sources:
        if count := source.tally.general_rule:
            how = "read by the general rule (an ID, then its bytes); compare one with the log"
            yield "note", f"{source.name}: {counted(count, 'frame')} {how}"
        yield from (("note", text) for text in source.tally.notes)
