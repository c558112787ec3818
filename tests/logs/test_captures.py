"""pcap, pcapng and CAN-DO, in files that are put together here. Where Wireshark is installed, it reads them too."""

import shutil
import struct
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmsdbc import LogError
from bmsdbc.logs.source import LogFile

START = 1_700_000_000
# The ID with SocketCAN's flags, and the data.
PACKETS = [(0x356, b"\x88\x13"), (0x80000356, b""), (0x9806E5F4, b"12345678"), (0x123, bytes(range(12)))]
EXPECTED = [
    (0x356, False, b"\x88\x13"),
    (0x356, True, b""),
    (0x1806E5F4, True, b"12345678"),
    (0x123, False, bytes(range(12))),
]
REMOTE, ERROR = (0x40000351, b""), (0x20000004, bytes(8))


def packet(link_type, order, word, data, protocol=None):
    is_fd = len(data) > 8
    protocol = protocol or (0x0D if is_fd else 0x0C)
    frame = struct.pack(f"{'>' if link_type == 227 else order}IBB2x", word, len(data), 4 if is_fd else 0)
    frame += data.ljust(64 if is_fd else 8, b"\0")
    if link_type == 113:
        return struct.pack(">HHH8xH", 1, 280, 0, protocol) + frame
    return struct.pack(">H2xIHBB8x", protocol, 3, 280, 1, 0) + frame if link_type == 276 else frame


def pcap(link_type, order, packets, ticks=10**6):
    file = struct.pack(f"{order}IHH8xII", 0xA1B2C3D4 if ticks == 10**6 else 0xA1B23C4D, 2, 4, 262144, link_type)
    for n, content in enumerate(packets):
        file += struct.pack(f"{order}IIII", START + n, ticks // 4, len(content), len(content)) + content
    return file


def block(order, kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack(f"{order}II", kind, len(body) + 12) + body + struct.pack(f"{order}I", len(body) + 12)


def pcapng(link_type, order, packets, ticks=10**6):
    resolution = {10**6: 6, 10**9: 9, 2**10: 0x8A}[ticks]
    options = struct.pack(f"{order}HH5s3xHHB3xHHq4x", 2, 5, b"vcan1", 9, 1, resolution, 14, 8, 100)
    file = block(order, 0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))
    file += block(order, 1, struct.pack(f"{order}H2xI", link_type, 262144) + options)
    for n, content in enumerate(packets):
        time = divmod((START - 100 + n) * ticks + ticks // 4, 2**32)
        file += block(order, 6, struct.pack(f"{order}IIIII", 0, *time, len(content), len(content)) + content)
    return file + block(order, 5, bytes(12))


def read(name):
    source = LogFile(name)
    return [frame for batch in source.batches() for frame in batch], source.tally


kinds = pytest.mark.parametrize(
    ("container", "link_type", "order", "ticks"),
    [
        (pcap, 227, "<", 10**6),
        (pcap, 113, "<", 10**9),
        (pcap, 113, ">", 10**6),
        (pcap, 276, "<", 10**6),
        (pcapng, 227, ">", 2**10),
        (pcapng, 113, "<", 10**9),
        (pcapng, 276, ">", 10**6),
    ],
)


@kinds
def test_a_capture(write, container, link_type, order, ticks):
    packets = [packet(link_type, order, *content) for content in [*PACKETS, REMOTE, ERROR]]
    frames, tally = read(write(container(link_type, order, packets, ticks)))
    assert [(frame.id, frame.extended, frame.data) for frame in frames] == EXPECTED
    assert [frame.time for frame in frames] == [START + n + 0.25 for n in range(4)]
    assert frames[0].channel == ("3" if link_type == 276 else "vcan1" if container is pcapng else None)
    assert (tally.remote_frames, tally.error_frames, tally.damaged) == (1, 1, 0)


@kinds
@pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")
def test_wireshark_reads_the_same(write, container, link_type, order, ticks):
    name = write(container(link_type, order, [packet(link_type, order, *content) for content in PACKETS], ticks))
    fields = ["frame.time_epoch", "can.id", "can.flags.xtd", "data.data"]
    command = ["tshark", "-r", name, "-T", "fields", *(f"-e{field}" for field in fields)]
    rows = [line.split("\t") for line in subprocess.check_output(command, text=True).splitlines()]
    theirs = [
        (float(time), int(number), wide in ("1", "True"), bytes.fromhex(data)) for time, number, wide, data in rows
    ]
    assert [(frame.time, frame.id, frame.extended, frame.data) for frame in read(name)[0]] == theirs


def test_other_traffic_is_counted_and_alone_is_refused(write):
    ip = packet(113, "<", 0x45000000, b"", protocol=0x0800)
    frames, tally = read(write(pcap(113, "<", [ip, packet(113, "<", *PACKETS[0])])))
    assert (len(frames), tally.other_lines) == (1, 1)
    with pytest.raises(LogError, match="none of its packets is of SocketCAN"):
        read(write(pcap(1, "<", [bytes(60)])))


@pytest.mark.parametrize("container", [pcap, pcapng])
def test_a_short_packet_and_a_cut_off_end_cost_only_themselves(write, container):
    whole = packet(227, "<", *PACKETS[0])
    frames, tally = read(write(container(227, "<", [whole[:9], whole, whole])[:-30]))
    assert len(frames) == 1
    assert [problem.removeprefix("test.log: ") for problem in tally.problems] == [
        "packet 1: it is too short for its CAN frame; packet skipped",
        "the capture is cut off after packet 2",
    ]


def test_sections_follow_one_another(write):
    parts = [pcapng(kind, order, [packet(kind, order, *PACKETS[0])]) for kind, order in [(227, "<"), (113, ">")]]
    assert [frame.id for frame in read(write(b"".join(parts)))[0]] == [0x356, 0x356]


def test_a_text_may_begin_like_pcapng(write):
    assert len(read(write("\n\r\r\n356#8813\n"))[0]) == 1


@settings(max_examples=300)
@given(st.sampled_from([pcap, pcapng]), st.integers(4, 300), st.binary(min_size=1, max_size=4))
def test_a_mangled_capture_is_read_or_refused(write, container, start, noise):
    whole = container(113, "<", [packet(113, "<", *content) for content in PACKETS])
    try:
        frames, _ = read(write(whole[:start] + noise + whole[start + len(noise) :]))
    except LogError as error:
        assert "test.log" in str(error)
    else:
        assert len(frames) <= len(PACKETS)
        assert all(frame.data in whole or set(noise) & set(frame.data) for frame in frames)


def test_can_do(write):
    # 59.900 s is 59 << 2 with the high bits of 900 (0x384), then its low byte; the next frame is in the next minute.
    records = ["ef84 ffff 0000000000000000", "ef84 5623 8813ffffffffffff", "0064 5c13 40ffffffffffffff", "00"]
    frames, tally = read(write(bytes.fromhex("".join(records))))
    assert [(frame.time, frame.id, frame.data) for frame in frames] == [
        (59.9, 0x356, b"\x88\x13"),
        (60.1, 0x35C, b"\x40"),
    ]
    assert tally.problems == ["test.log: the last record is cut off"]
