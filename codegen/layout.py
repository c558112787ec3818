"""Where a signal sits in its frame, in words and as a drawing."""

import itertools

from bmsdbc.protocol.model import Message, Signal, bit_positions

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
    """A row for each byte, with the signals numbered as in their table. A multiplexed frame has one per value."""
    numbered = {signal: n for n, signal in enumerate(message.signals.values(), 1) if signal.parts}
    cases = sorted({(p.multiplexer_signal, i) for p in message.source.signals for i in p.multiplexer_ids or ()})
    if not cases:
        return [_drawing(numbered, message.length)] if numbered else []
    drawn = []
    for switch, value in cases:
        present = {
            signal: number
            for signal, number in numbered.items()
            if not (part := signal.parts[0]).multiplexer_ids
            or (part.multiplexer_signal == switch and value in part.multiplexer_ids)
        }
        drawn.append(f"{switch} = {value}\n{_drawing(present, message.length)}")
    return drawn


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
