"""What this field's loggers print, and documents that must give no frame. All is written for these tests."""

import random
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmsdbc.logs import sections
from bmsdbc.logs.parser import Parser
from bmsdbc.logs.syntax import Options
from bmsdbc.logs.tally import Tally
from tests.logs.test_shapes import BATTERY, TRAFFIC, bodies, written
from tests.support import parse


def socketcan(frame_id, extended, data):
    return struct.pack("<IB3x8s", frame_id | extended << 31, len(data), data)


def usb_can(frame_id, extended, data):
    middle = struct.pack("<BBBIB8sx", 1, 1 + extended, 1, frame_id, len(data), data)
    return b"\xaa\x55" + middle + bytes([sum(middle) % 256])


LOGGERS = {
    "two lines": lambda f: written("Received packet with id 0x{id:X} and length {len}\n{hex}\n", [f]),
    "a rule": lambda f: (
        written("-----\nGet data from ID: 0x{id:X}\n{short}", [f])
        .replace(" ", "\t")
        .replace("Get\tdata\tfrom\tID:\t", "Get data from ID: ")
    ),
    "three lines": lambda f: written("ID: 0x{id:X}\nDLC: {len}\nData: {c}", [f]),
    "spaced out": lambda f: written("ID: 0x{id:X}\n\nLength: {len}\n\n{hex}\n", [f]),
    "a monitor's times": lambda f: written("10:00:01.500 -> CAN ID: {id:X} Data:\n10:00:01.500 -> {hex}", [f]),
    "ESP32": lambda f: f"ID: {f[0]:x}\nByte:" + "".join(f" {n} = {byte:02x}," for n, byte in enumerate(f[2])) + "\n",
    "bytes": lambda f: f"DEBUG id=0x{f[0]:X} data={f[2]!r}\n",
    "bytearray": lambda f: f"[can0] Received: ID={f[0]:#x}, Daten={bytearray(f[2])!r}\n",
    "SocketCAN": lambda f: f"12:00:00.710 | read: [{', '.join(f'0x{byte:02X}' for byte in socketcan(*f))}]\n",
    "SocketCAN as bytes": lambda f: f"{socketcan(*f)!r}\n",
    "SocketCAN packed": lambda f: f"{socketcan(*f).hex()}\n",
    "USB-CAN": lambda f: usb_can(*f).hex("-").upper() + "\n",
    "cansend's dots": lambda f: f"pi@pi:~ $ cansend can0 {f[0]:03X}#{f[2].hex('.')}\n",
    "quoted": lambda f: f"  '{f[0]:03X}#{f[2].hex()}',\n",
    "a remark": lambda f: written("\u201c0x{id:03X} - {hex}\u201d is what I see", [f]),
}


@pytest.mark.parametrize("traffic", TRAFFIC)
@pytest.mark.parametrize("logger", LOGGERS)
def test_every_frame_is_read_however_the_text_arrives(logger, traffic):
    text = "CAN init ok\n" + "".join(map(LOGGERS[logger], TRAFFIC[traffic]))
    frames, tally = parse(text)
    assert (bodies(frames), tally.damaged) == (TRAFFIC[traffic], 0)
    parser = Parser("log", Tally(), Options())
    early = [frame for line in text.splitlines(True) for frame in parser.parse(line)] + parser.hurry()
    late = [frame for line in text.splitlines(True) for frame in parser.parse(line)]
    assert bodies(early) == bodies(late) == TRAFFIC[traffic], "once the reader is known, no frame waits"


@given(st.lists(st.binary(max_size=8), max_size=5))
def test_any_payload_as_python_prints_it(payloads):
    sent = [BATTERY[2], *((0x356, False, data) for data in [b"\\'\"`^C> ", b"12345678", *payloads])]
    assert bodies(parse("".join(map(LOGGERS["bytes"], sent)))[0]) == sent


def test_hex_digits_in_a_literal_are_not_taken_for_their_characters():
    assert parse(written("id=0x{id:X} data=b'{packed}'", BATTERY))[0] == []


@pytest.mark.parametrize("width", [16, 20, 33, 80])
def test_a_terminal_breaks_the_adapters_packets_anywhere(width):
    stream = b"".join(usb_can(*frame) for frame in BATTERY)
    text = "".join(stream[n : n + width].hex(" ") + "\n" for n in range(0, len(stream), width))
    assert bodies(parse(text)[0]) == BATTERY


def test_a_wrong_checksum_costs_its_packet():
    frames, tally = parse("".join(map(LOGGERS["USB-CAN"], BATTERY)).replace("88-13", "89-13"))
    assert (bodies(frames), "checksum" in tally.problems[0]) == (BATTERY[:3] + BATTERY[4:], True)


def test_a_frame_that_a_program_logs_in_several_layers_is_one_frame():
    sent = [BATTERY[2], BATTERY[2], BATTERY[3]]
    frames, tally = parse(
        "".join(f"{layer} {socketcan(*f).hex(' ')}\n" for f in sent for layer in ("read", "RECEIVED"))
    )
    assert (bodies(frames), tally.other_lines) == (sent, 3)


def test_a_lost_line_joins_no_other_frame():
    lines = "".join(map(LOGGERS["three lines"], BATTERY)).splitlines(True)
    assert bodies(parse("".join(lines[:8] + lines[9:]))[0]) == BATTERY[:2] + BATTERY[3:]


def test_a_frame_before_a_remark():
    assert bodies(parse("356#881364000A01 the voltage\n356#88 13\n356#8813 bad\n")[0]) == [BATTERY[3]]


DOCUMENTS = {
    "positions": "| ID | Bytes | Meaning |\n|---|---|---|\n| 0x351 | 0-1 | volts |\n| 0x351 | 2-3, 4-5 | amperes |",
    "sizes": "| ID | Bytes | Meaning |\n|---|---|---|\n| 0x351 | 8 | limits |\n| 0x355 | 4 | charge |",
    "a layout": "| ID | b0 | b1 | b2 |\n|---|---|---|---|\n| 0x1873 | V | 0x0A | 0x00 |\n| 0x1878 | 0xAC | 0x0B | V |",
    "a layout without names": "| 0x1877 | 0x0A | 0x00 | 0x00 | 0x00 | type | 0x00 | version | pack |\n" * 3,
    "a header": "| 0x1873 | b0 | b1 | b2 | b3 | b4 | b5 | b6 | b7 |\nFrame 0x351: D1 D2 D3 D4 D5 D6 D7 D8",
    "padded sizes": "ID,Bytes,Period\n0x351,08,1000\n0x355,04,1000",
    "Modbus": "[123] TX: 01 03 00 00 00 0A C5 CD\n[223] RX: 01 03 02 00 0A 38 43\n[323] TX: 01 03 00 00 00 0A C5 CD",
    "placeholders": "ID 0x4210 data: 0A 00 XX XX 00 00 XX XX",
    "a sentence": "After a minute without 0x355: F952, and it shuts down.",
    "a test in C": "if (rx.id == 0x305 && rx.data[0] == 0x00) {\ncase 0x356: data[1] = 0x1B; break;",
    "calls in C": "writeRegister(0x100, 0xFF, 0x0A);\nwriteRegister(0x104, 0x1F, 0x0B);",
    "a struct in C": "frame = {.ID = 0x351, .data = {0x14, 0x02, volts, 0x00}};",
    "diagnosis": "7e0[7e8]:0355 3c 00 64 00\n7e0[7e8]:0356 b4 14 00 00 c8 00\n7e0[7e8]:0359 00 0b",
    "small integers": "".join(struct.pack("<4I", n, 2, n + 2, 7).hex(" ") + "\n" for n in range(300, 309)),
    "a byte to a line": "ID: 0x356\n7A\n13\nF2\n" * 4,
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_document_gives_no_frame(name):
    assert parse(DOCUMENTS[name] + "\n")[0] == []


def test_a_table_ends_at_the_header_of_another_and_an_empty_row_is_no_frame():
    text = "| ID | Data |\n|--|--|\n| 350 | |\n| 356 | 88 13 64 00 0A 01 |\n\n| Port | Pin |\n|--|--|\n| 485 | 7 |\n"
    assert bodies(parse(text)[0]) == [BATTERY[3]]


def test_a_count_behind_the_id_is_not_the_id():
    assert bodies(parse(written("0x{id:X}  13{n}0  44{n} (0-900)  {len}  {hex}", BATTERY))[0]) == BATTERY


@pytest.mark.parametrize("shape", ["{id:X} 100 {len} {hex}", "1000 ms 0x{id:X} {hex}", "0x{id:X} {hex}  0.250"])
def test_a_period_is_neither_the_id_nor_the_time(shape):
    frames, _ = parse(written(shape, BATTERY[1:4]).replace("100 4", "250 4"))
    assert (bodies(frames), {frame.time for frame in frames}) == (BATTERY[1:4], {None})


def test_frames_are_found_behind_much_other_text(monkeypatch):
    monkeypatch.setattr(sections, "_MOST_IN_VAIN", 50)
    text = "0x355: 88 94\n" + "".join(f"step {n} of w{'xyz'[n % 3] * (n % 97)}\n" for n in range(1200))
    assert bodies(parse(text + written("id={id:X} data={hex}", BATTERY))[0]) == BATTERY


def test_the_rejects_of_one_shape_are_judged_for_the_next():
    assert (
        bodies(parse(written("0x{id:X}\t{hex}\t{n}", BATTERY) + written("{s} {id:X} {hex}", BATTERY[1:5]))[0])
        == BATTERY + BATTERY[1:5]
    )


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("[D][canbus:072]: received can message (#1) std can_id=0x111 size=8", "no data"),
        ("Received packet with id 0x351 and length 8", "no data"),
        ("0x355 5000 12 266", "describe them with --pattern"),
    ],
)
def test_no_pattern_is_offered_that_finds_no_sound_frame(cli, write, line, says):
    result = cli("decode", write(f"{line}\n" * 3))
    assert (result.status, says in result.err, "(?P<" in result.err) == (2, True, False)


@settings(max_examples=200)
@given(st.sampled_from(list(LOGGERS)), st.integers(0, 2**32))
def test_mangled_text_raises_nothing(logger, seed):
    rng, text = random.Random(seed), "".join(map(LOGGERS[logger], BATTERY))
    for _ in range(rng.randint(1, 6)):
        start = rng.randrange(len(text))
        text = (
            text[:start]
            + rng.choice(["", "\n", "'", "\\", "0x", " ", "\u00b2", "9" * 30])
            + text[start + rng.randint(0, 3) :]
        )
    assert len(parse(text)[0]) <= len(BATTERY) + 1


@pytest.mark.parametrize("line", ["b'\\x0\u0663'", "5c0x03" + "00" * 14 + "\n356 88 13"])
def test_what_fuzzing_found(line):
    assert parse(line + "\n")[1].damaged == 0
