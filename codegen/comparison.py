"""The index pages: the protocols, which quantity is in which frame, and where one ID means different things."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from bmsdbc.frame import FrameKey, id_text
from bmsdbc.protocol.model import Definition, Message, Signal
from bmsdbc.protocol.vocabulary import VOCABULARY
from bmsdbc.wording import counted
from codegen.layout import position
from codegen.reference import anchor, current_sign, frame_types


@dataclass(frozen=True)
class Index:
    protocols: list[dict[str, str]]
    quantities: list[tuple[str, str, list[tuple[str, list[tuple[str, str]]]]]]
    """Name, unit, and for each ID that holds it the protocols, each with its anchor."""
    clashes: list[tuple[str, list[tuple[list[tuple[str, str]], str]]]]
    """An ID, and for each way to read it the protocols and what they read."""


def index(definitions: Sequence[Definition]) -> Index:
    protocols = [
        {
            "name": d.name,
            "title": d.title,
            "bitrate": f"{d.bitrate / 1000:g}",
            "ids": frame_types(d),
            "sign": current_sign(d),
        }
        for d in definitions
    ]
    frames = sorted(((m, d) for d in definitions for m in d.messages.values()), key=lambda pair: pair[0].id)
    holders: dict[str, dict[str, list[tuple[str, str]]]] = defaultdict(lambda: defaultdict(list))
    readings: dict[FrameKey, dict[str, list[tuple[str, str]]]] = defaultdict(lambda: defaultdict(list))
    for message, definition in frames:
        link = definition.name, anchor(message)
        readings[message.id, message.extended][_contents(message)].append(link)
        for name in message.signals:
            holders[name][f"0x{id_text(message.id, message.extended)}"].append(link)
    return Index(
        protocols,
        [(name, unit, list(holders[name].items())) for name, unit in VOCABULARY.items() if name in holders],
        [
            (f"0x{id_text(*key)}", [(links, contents) for contents, links in ways.items()])
            for key, ways in readings.items()
            if len(ways) > 1
        ],
    )


def _contents(message: Message) -> str:
    parts = [_describe(signal) for signal in message.signals.values() if not signal.severity]
    if conditions := [signal for signal in message.signals.values() if signal.severity]:
        first, last = ((conditions[end].mask.bit_length() - 1) // 8 for end in (0, -1))
        parts.insert(0, f"{counted(len(conditions), 'condition')} (bytes {first}-{last})")
    return ("" if message.from_battery else "from the inverter: ") + (", ".join(parts) or "no signals")


def _describe(signal: Signal) -> str:
    details = [position(signal)]
    if signal.unit:
        details.append(f"{signal.factor.normalize():f} {signal.unit}")
    if signal.positive_current:
        details.append(f"+ is {signal.positive_current.removeprefix('probably_')}")
    return f"{signal.name} ({', '.join(details)})"
