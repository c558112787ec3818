"""Where a signal sits in its frame, in words and as a drawing."""

import itertools

from bmsdbc.protocol.bits import bit_positions
from bmsdbc.protocol.model import Message, Signal
from bmsdbc.protocol.pages import pages, signals_on
from bmsdbc.wording import listed

_CELL = 6


def position(signal: Signal) -> str:
    bits = sorted(bit for part in signal.parts for bit in bit_positions(part))
    if not bits:
        return "all bytes"
    first, last = bits[0] // 8, bits[-1] // 8
    if len(bits) == 8 * (last - first + 1):
        return f"byte {first}" if first == last else f"bytes {first}-{last}"
    if first == last:
        return (
            f"byte {first}, bit {bits[0] % 8}" if len(bits) == 1 else f"byte {first}, bits {bits[0] % 8}-{bits[-1] % 8}"
        )
    return f"{len(bits)} bits from DBC start bit {signal.parts[0].start}"


def drawings(message: Message) -> list[str]:
    """A row for each byte, with the signals numbered as in their table. Pages that are alike share a drawing."""
    numbers = {signal: number for number, signal in enumerate(message.signals.values(), 1)}
    titles: dict[tuple[Signal, ...], list[str]] = {}
    for page in pages(message):
        signals = tuple(signals_on(message, page))
        if signals and (not page or any(signal.parts[0].multiplexer_ids for signal in signals)):
            titles.setdefault(signals, []).append(", ".join(f"{switch} = {raw}" for switch, raw in page.items()))
    return [
        f"{listed(cases, 4)}\n{_drawing({s: numbers[s] for s in layer}, message.length)}".lstrip("\n")
        for signals, cases in titles.items()
        for layer in _layers(signals)
    ]


def _layers(signals: tuple[Signal, ...]) -> list[list[Signal]]:
    """Signals that overlap cannot be in one drawing."""
    layers: list[list[Signal]] = []
    for signal in signals:
        free = next((layer for layer in layers if not any(signal.mask & other.mask for other in layer)), None)
        if free is None:
            layers.append([signal])
        else:
            free.append(signal)
    return layers


def _drawing(numbered: dict[Signal, int], length: int) -> str:
    owner = {bit: signal for signal in numbered for part in signal.parts for bit in bit_positions(part)}
    rows = ["bit     " + " ".join(f"{bit:^{_CELL - 1}}" for bit in range(7, -1, -1)).rstrip()]
    for byte in range(length):
        cells = []
        for signal, run in itertools.groupby(owner.get(8 * byte + bit) for bit in range(7, -1, -1)):
            width = _CELL * len(list(run)) - 1
            labels = (
                [f"#{numbered[signal]} {signal.name}{_half(signal, byte)}", f"#{numbered[signal]}"] if signal else []
            )
            cells.append(next((label for label in labels if len(label) <= width), "").center(width))
        rows.append(f"byte {byte:<2}|{'|'.join(cells)}|")
    return "\n".join(rows)


def _half(signal: Signal, byte: int) -> str:
    bits = bit_positions(signal.parts[0])
    low, high = bits[0] // 8, bits[-1] // 8
    return "" if low == high else {low: " (low)", high: " (high)"}.get(byte, "")
