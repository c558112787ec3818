"""SocketCAN frames in pcap and pcapng, as tcpdump and Wireshark write them."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass

from bmsdbc.frame import ERROR_FLAG, EXTENDED_FLAG, MAX_EXTENDED_ID, MAX_STANDARD_ID, REMOTE_FLAG, Frame
from bmsdbc.logs.error_frames import socketcan_kind
from bmsdbc.logs.streams import ByteStream
from bmsdbc.logs.tally import Tally

_PCAP = {  # the byte order, and the ticks to a second
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
_SECTION = b"\n\r\r\n"
_SECTION_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE_BLOCK, _OLD_PACKET_BLOCK, _SIMPLE_PACKET_BLOCK, _PACKET_BLOCK = 1, 2, 3, 6
_NAME, _RESOLUTION, _OFFSET = 2, 9, 14
_LARGEST = 1 << 24  # Wireshark's own limit; a larger size is damage, and must not be allocated

_SOCKETCAN, _COOKED, _COOKED_2 = 227, 113, 276
_CAN_PROTOCOLS = (0x0C, 0x0D)  # classic and FD


@dataclass(frozen=True)
class _Interface:
    link_type: int
    order: str
    ticks: int
    name: str | None = None
    offset: int = 0

    def seconds(self, ticks: int) -> float:
        return (self.offset * self.ticks + ticks) / self.ticks


_Packet = tuple[_Interface, float | None, bytes]


def is_capture(head: bytes) -> bool:
    # The mark of pcapng is four line ends, as a text may begin too. The size that follows it holds a NUL.
    return head[:4] in _PCAP or (head.startswith(_SECTION) and 0 in head[4:8])


def frames(stream: ByteStream, name: str, tally: Tally) -> Iterator[Frame]:
    file = io.BufferedReader(stream)
    packets = _pcapng(file) if stream.head.startswith(_SECTION) else _pcap(file)
    number = 0
    try:
        for number, packet in enumerate(packets, 1):
            try:
                if frame := _frame(*packet, tally):
                    yield frame
            except (ValueError, struct.error):
                tally.damage(f"{name}: packet {number}", "it is too short for its CAN frame; packet skipped")
    except EOFError:
        tally.damage(name, f"the capture is cut off after packet {number}", always_shown=True)
    except (ValueError, LookupError, struct.error):
        tally.damage(name, f"the capture is damaged after packet {number}, and the rest is lost", always_shown=True)


def _frame(interface: _Interface, time: float | None, packet: bytes, tally: Tally) -> Frame | None:
    # A cooked capture has the ID as it lay in memory, and SocketCAN's own link type has its high byte first.
    channel, order = interface.name, interface.order
    if interface.link_type == _COOKED:
        (protocol,) = struct.unpack_from(">14xH", packet)
        packet, is_can = packet[16:], protocol in _CAN_PROTOCOLS
    elif interface.link_type == _COOKED_2:
        protocol, index = struct.unpack_from(">H2xI", packet)
        packet, is_can, channel = packet[20:], protocol in _CAN_PROTOCOLS, str(index)
    else:
        order, is_can = ">", interface.link_type == _SOCKETCAN and packet[4:5] < b"\x80"  # that bit marks CAN XL
    if not is_can:
        tally.other_lines += 1
        return None
    word, length = struct.unpack_from(f"{order}IB3x", packet)
    frame_id, data = word & MAX_EXTENDED_ID, packet[8 : 8 + length]
    is_wanted = tally.wants(time)
    if word & ERROR_FLAG and is_wanted:
        tally.error_frame(time, socketcan_kind(frame_id, data))
    elif word & (ERROR_FLAG | REMOTE_FLAG):
        tally.remote_frames += is_wanted
    elif len(data) != length or length > 64:
        raise ValueError
    else:
        return Frame(time, channel, frame_id, bool(word & EXTENDED_FLAG) or frame_id > MAX_STANDARD_ID, data)
    return None


def _take(file: io.BufferedIOBase, size: int) -> bytes:
    if not 0 <= size <= _LARGEST:
        raise ValueError
    if len(data := file.read(size)) < size:
        raise EOFError
    return data


def _pcap(file: "io.BufferedReader[ByteStream]") -> Iterator[_Packet]:
    order, ticks = _PCAP[_take(file, 4)]
    (link_type,) = struct.unpack(f"{order}16xI", _take(file, 20))
    interface = _Interface(link_type & 0xFFFF, order, ticks)
    while file.peek(1):
        seconds, fraction, size = struct.unpack(f"{order}III4x", _take(file, 16))
        yield interface, interface.seconds(seconds * ticks + fraction), _take(file, size)


def _pcapng(file: "io.BufferedReader[ByteStream]") -> Iterator[_Packet]:
    order = "<"
    interfaces: list[_Interface] = []
    while file.peek(1):
        start = _take(file, 12)
        if start.startswith(_SECTION):
            order, interfaces = _SECTION_ORDERS[start[8:]], []
        kind, size = struct.unpack_from(f"{order}II", start)
        block = start + _take(file, size - len(start))
        if block[-4:] != block[4:8]:  # a block ends with its size again
            raise ValueError
        body = block[8:-4]
        if kind == _INTERFACE_BLOCK:
            interfaces.append(_interface(body, order, len(interfaces)))
        elif kind in (_PACKET_BLOCK, _OLD_PACKET_BLOCK):
            layout = "IIII" if kind == _PACKET_BLOCK else "H2xIII"
            index, high, low, length = struct.unpack_from(order + layout, body)
            yield interfaces[index], interfaces[index].seconds((high << 32) + low), body[20 : 20 + length]
        elif kind == _SIMPLE_PACKET_BLOCK:
            yield interfaces[0], None, body[4:]


def _interface(body: bytes, order: str, index: int) -> _Interface:
    (link_type,) = struct.unpack_from(f"{order}H", body)
    options, position = {}, 8
    while position < len(body):
        code, size = struct.unpack_from(f"{order}HH", body, position)
        options[code] = body[position + 4 : position + 4 + size]
        position += 4 + size + -size % 4
    in_binary, exponent = divmod(options.get(_RESOLUTION, b"\6")[0], 0x80)
    (offset,) = struct.unpack(f"{order}q", options.get(_OFFSET, bytes(8)))
    name = options.get(_NAME, b"").rstrip(b"\0").decode(errors="replace")[:40] or str(index)
    return _Interface(link_type, order, (2 if in_binary else 10) ** exponent, name, offset)
