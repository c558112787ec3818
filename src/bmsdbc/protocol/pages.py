"""Multiplexed frames. A page is one choice of a value for each multiplexer that is then in the frame."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from cantools.database import can as cantools_can

from bmsdbc.protocol.model import Message, Signal

Page = Mapping[str, int]


def pages(message: Message) -> list[dict[str, int]]:
    """Every page that the file defines. A message without a multiplexer has one, which is empty."""
    return _pages(message.source.signal_tree or [])


def _pages(tree: Iterable[Any]) -> list[dict[str, int]]:
    choices = [
        [{switch: raw, **inner} for raw, below in sorted(branches.items()) for inner in _pages(below)]
        for node in tree
        if not isinstance(node, str)
        for switch, branches in node.items()
    ]
    return [{name: raw for part in parts for name, raw in part.items()} for parts in itertools.product(*choices)]


def is_selected(message: Message, part: cantools_can.Signal, raws: Mapping[str, Any]) -> bool:
    """Whether the multiplexers above a DBC signal, if any, put it in the frame."""
    if part.multiplexer_signal is None:
        return True
    switch = message.source.get_signal_by_name(part.multiplexer_signal)
    return raws.get(switch.name) in (part.multiplexer_ids or ()) and is_selected(message, switch, raws)


def signals_on(message: Message, page: Page) -> list[Signal]:
    """Those that a frame of this page carries."""
    carried = (signal for signal in message.signals.values() if signal.parts and message.holds(signal))
    return [signal for signal in carried if is_selected(message, signal.parts[0], page)]


def page_numbers(message: Message, switch: cantools_can.Signal) -> set[int]:
    """The raw values of a multiplexer that have a signal or a label."""
    below = (part for part in message.source.signals if part.multiplexer_signal == switch.name)
    return {raw for part in below for raw in part.multiplexer_ids or ()} | set(switch.choices or ())


def page_values(message: Message, page: Page) -> dict[str, float]:
    """The multiplexers' values, as `encode` takes them."""
    return {
        name: float(raw * message.signals[name].factor + message.signals[name].offset) for name, raw in page.items()
    }


def is_command(message: Message, page: Page) -> bool:
    """Whether sending this page changes something."""
    outermost = [raw for name, raw in page.items() if message.signals[name].parts[0].multiplexer_signal is None]
    return message.role == "control" or not message.command_pages.isdisjoint(outermost)
