"""Shapes that are learnt from the log, and text that must give no frame. The lines are written for these tests."""

import random
import re
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmsdbc.logs.parser import JUDGED, Parser
from bmsdbc.logs.syntax import Options
from bmsdbc.logs.tally import Tally
from tests.support import AUX, JK, PYLON, parse, split

# Short frames without a hex letter come first: alone, they would be refused.
BATTERY = [split(frame) for frame in ["35C#40", "355#33006400", "351#3802E803E803C701", "356#881364000A01", *PYLON]]
TRAFFIC = {"11 bits": BATTERY, "29 bits": [split(frame) for frame in [*AUX, "1806E5F4#0348", *JK]] * 2}
JAN_15 = 1705276800


def written(shape, frames):
    lines = []
    for n, (frame_id, extended, data) in enumerate(frames):
        ms = 12005 + 11 * n
        forms = {"id": frame_id, "n": n, "ms": ms, "s": f"{ms / 1000:.3f}", "len": len(data), "ext": int(extended)}
        forms |= {"hex": data.hex(" ").upper(), "packed": data.hex(), "list": list(data), "type": "SX"[extended]}
        forms |= {"short": " ".join(f"{b:X}" for b in data), "dec": " ".join(map(str, data))}
        forms |= {"c": ", ".join(map(hex, data)), "colons": data.hex(":"), "commas": data.hex(",")}
        forms |= {
            "filled": data.ljust(8, b"\0").hex(" "),
            "named": " ".join(f"D{k}:{b:02X}" for k, b in enumerate(data)),
        }
        forms |= {"text": "".join(chr(b) if 32 <= b < 127 else "." for b in data)}
        lines.append(shape.format(**forms) + "\n")
    return "".join(lines)


def bodies(frames):
    return [(frame.id, frame.extended, frame.data) for frame in frames]


SHAPES = {  # and the time of the first line
    "{id:03X} {hex}": None,
    "{id:03X} {len:02} {hex}": None,
    "{id:03X} {hex:26} {n}": None,
    "0x{id:03X}\t{hex}\t{n}": None,
    "ID: {id:03X} Data: {hex:26} 10 ms": None,
    "{id:03X},{len},{commas},": None,
    "{type} {id:03X} {packed}": None,
    "{id:03X},00,0{ext},{packed}": None,
    "{ms}  {id:X}  {len}  {short} ": None,
    "{id:03X} {ms} {len} {hex}": None,
    "{ms} {id:X} {ext} 0 {len} {short}": None,
    "{id:03X} {len} {filled}": None,
    "{id:03X}h   {len}  {hex:24}  1000.0   {n}": None,
    "{id:03X}  {hex:24}  {text}": None,
    "| {id:03X} | {hex} |": None,
    "CANId=0x{id:X}, FrameLength={len}, Data={c}": None,
    "CAN MSG: 0x{id:X} [{len}] <{colons}>": None,
    "MB 0  OVERRUN: 0  LEN: {len} EXT: {ext} TS: {n} ID: {id:X} Buffer: {filled}": None,
    "ID:{id:X} {named}": None,
    "ID=0x{id:X} Data={hex} ok": None,
    "{{0x{id:X}, {len}, {{{c}}}}},": None,
    "ID: 0x{id:X} Data: {dec}": None,
    "ID: {id} DLC: {len} Data: {dec}": None,
    "can0 {id:03X} [{len}] {c}": None,
    "{s} {id:03X} {hex}": 12.005,
    "{s} {id:03X} [{len}] {hex}": 12.005,
    "{s} 1 {id:X} Rx {len} {hex}": 12.005,
    "[{ms} ms] RX ID=0x{id:X} DLC={len} DATA={hex}": 12.005,
    '{{"timestamp": {s}, "id": {id}, "dlc": {len}, "data": {list}}}': 12.005,
    '{{"id":"0x{id:X}","data":"{packed}","ts":{s}}}': 12.005,
    " 0    {id:08X} {type}  {len}  {hex:24} {s}000 R": 12.005,
    "< frame {id:03X} {s}000 {packed} >": 12.005,
    "10:00:{s} -> ID: {id:X} Len: {len} Data: {short}": 36012.005,
    "{n}\t10:00:{s}\t{id:08X}\t{len}\t{hex} ": 36012.005,
    "1/15/2024 10:00:{s} {id:03X} {hex}": JAN_15 + 36012.005,
    "15.01.2024 10:00:{s} bms: rx 0x{id:X} {packed}": JAN_15 + 36012.005,
}


@pytest.mark.parametrize("traffic", TRAFFIC)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_line_of_a_shape_is_a_frame(shape, traffic):
    frames, tally = parse("Setup done\n" + written(shape, TRAFFIC[traffic]) + "Voltage 53.2 V, 2 packs\n")
    assert bodies(frames) == TRAFFIC[traffic]
    assert (frames[0].time, frames[0].channel, tally.damaged, tally.other_lines) == (SHAPES[shape], None, 0, 2)
    assert "was learnt" in tally.notes[0]


def test_the_summary_shows_a_frame_to_check():
    assert parse(written("{id:03X} {hex}", BATTERY))[1].notes == [
        "log: the shape of its frames was learnt from the log; check that line 1 is 35C#40, without a time"
    ]


def test_two_shapes_keep_their_order_among_known_lines():
    shapes = ["rx {id:03X} {hex}", "(1.0) can0 {id:03X}#{packed}", "sent id={id:X} data={packed}"]
    log = "".join(written(shape, [frame]) for frame in BATTERY for shape in shapes)
    assert bodies(parse(log)[0]) == [frame for frame in BATTERY for _ in shapes]


def test_remote_and_empty_frames_types_and_channels():
    log = (
        "can0 id=0x351 ext=0 rtr=0 len=2 data=38 0A\ncan1 id=0x351 ext=1 rtr=0 len=0\ncan0 id=0x355 ext=0 rtr=1 len=4\n"
    )
    frames, tally = parse(log + "can1 id=0x356 ext=0 rtr=0 len=1 data=7F\n")
    assert bodies(frames) == [(0x351, False, b"\x38\x0a"), (0x351, True, b""), (0x356, False, b"\x7f")]
    assert ([frame.channel for frame in frames], tally.remote_frames) == (["can0", "can1", "can1"], 1)


def test_a_date_in_doubt_is_left_out_and_said():
    frames, tally = parse(written("01/02/2024 10:00:{s} {id:03X} {hex}", BATTERY))
    assert (frames[0].time, "the date 01/02/2024 is left out" in tally.notes[1]) == (36012.005, True)


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["11,5", "12"], [11.5, 12]),
        (["1.012,5", "1.013,25"], [1012.5, 1013.25]),
        (['"1,012.5"', '"1,013.25"'], [1012.5, 1013.25]),
        (["45306.5", "45306.500011574"], [JAN_15 + 43200, JAN_15 + 43201]),
    ],
)
def test_times_as_a_spreadsheet_saves_them(cells, times):
    assert [frame.time for frame in parse("".join(f"{cell};356;2;88;0A\n" for cell in cells))[0]] == times


@pytest.mark.parametrize("head", ["", "ID  Data  Comment\n"])
@pytest.mark.parametrize(
    "data", ["88 13 64 00  0A 01", "88 13 64  0  A  1", "88  13  64  00  0A  01", "88 13  64 00  0A 01"]
)
def test_a_gap_among_the_bytes_does_not_end_them(head, data):
    assert bodies(parse(head + f"0x356 {data}\n" * 3)[0]) == [BATTERY[3]] * 3


def test_a_lost_digit_does_not_end_the_bytes_at_its_gap():
    frames, tally = parse(written("0x{id:03X} {hex:26} 10", BATTERY) + "0x356 88 13 64 0  0A 01          10\n")
    assert (bodies(frames), tally.damaged) == (BATTERY, 1)


def test_bytes_between_tabs_may_fill_up_a_row():
    assert bodies(parse(written("{id:03X} {len} {filled}", BATTERY).replace(" ", "\t"))[0]) == BATTERY


@pytest.mark.parametrize("shape", ["{s} {id:03X} {len} {filled}", "{id:03X} {len} {hex}", "{id:03X} {hex}"])
@pytest.mark.parametrize("rest", ["51 8 38 02 E8 03 E8 03 C7 01", "8 38 02 E8 03 E8 03 C7 01", "E8 03 C7 01"])
def test_a_log_that_begins_in_the_middle_of_a_line(shape, rest):
    assert bodies(parse(f"{rest}\n{written(shape, BATTERY)}")[0]) == BATTERY


@pytest.mark.parametrize("shape", ["{id:03X} {len} {filled}", "ID: 0x{id:X} DLC: {len} Data: {hex}", "{id:03X} {hex}"])
def test_a_third_of_the_lines_may_be_garbled(shape):
    sound = written(shape, BATTERY).splitlines()
    garbled = written(shape, [BATTERY[2]] * 5).upper().replace("3 C7 01", "?").splitlines()
    frames, tally = parse("\n".join([*garbled, *sound, ""]))
    assert (bodies(frames), tally.damaged) == (BATTERY, 5)


@pytest.mark.parametrize("shape", ["{id:03X},00,00,{packed}", "{id:03X},00,01,{packed}", "{id:03X} 2 {hex}"])
def test_a_flag_before_eight_bytes_is_no_length(shape):
    full = [split(frame) for frame in JK] * 2
    assert bodies(parse(written(shape, full))[0]) == (full if "packed" in shape else [])


def test_gaps_are_not_taken_for_times():
    log = "".join(f"0.{gap:03} 351 38 02 E8 03\n" for gap in [5, 900, 7, 850, 6, 870])
    assert [frame.time for frame in parse(log)[0]] == [None] * 6


@pytest.mark.parametrize(
    ("log", "why", "expected"),
    [
        ("ID: 0x355 Data: 88 0 94 0", "bytes could be decimal or hex", ["355#88009400"]),
        ("ID: 0x356 Data: 136 19 100", "bytes could be decimal or hex", ["356#881364"]),
        ("1.5 ID: 351 Buffer: 20 2 100\n1.6 ID: 355 Buffer: 55 0 99", "ID 351 could be", ["351#140264", "355#370063"]),
        ("ID: 756 Data: 13 D7\nID: 1268 Data: 8C 0A", "ID 756 could be", ["2F4#13D7", "4F4#8C0A"]),
        ("356 0 2 88 A\n" * 3, "2 could be a length or a byte", ["356#880A"] * 3),
        ("12:00:01 RX 355 04 58 00 5E 00", "04 could be a length or a byte", ["355#58005E00"]),
    ],
)
def test_a_doubt_offers_a_pattern_that_works(log, why, expected):
    frames, tally = parse(log + "\n")
    assert (frames, why in tally.problems[0]) == ([], True)
    (pattern,) = shlex.split(re.search("most likely (.*); line skipped", tally.problems[0])[1])
    assert bodies(parse(log, pattern)[0]) == [split(frame) for frame in expected]


def test_a_refusal_offers_a_pattern_that_works(cli, write):
    log = write("12.5 355 33 10\n")
    (pattern,) = shlex.split(cli("decode", log).err.rsplit("--pattern ", 1)[1])
    (record,) = cli("decode", log, "-p", "pylon_lv_v2_0", "--format", "jsonl", "--pattern", pattern).records
    assert (record["time"], record["id"], record["data"]) == (12.5, 0x355, "3310")


def test_one_damaged_line_does_not_turn_the_base():
    frames, tally = parse("ID: 351 Data: 14 2 C0\nID: 855 Data: 32 0\nID: 356 Data: 132 0\nID: 355 Data: 32 0\n")
    assert (bodies(frames), tally.damaged) == ([(0x351, False, b"\x14\x02\xc0"), (0x355, False, b"\x32\0")], 2)


def lines(make, count=30):
    rng = random.Random(1)
    return "".join(make(n, lambda size, separator=" ": rng.randbytes(size).hex(separator)) + "\n" for n in range(count))


@pytest.mark.parametrize(
    "text",
    [
        lines(lambda n, noise: f"0x{0x100 + 8 * n:03X}: {noise(8)}"),
        lines(lambda n, noise: f"0x{0x100 + 8 * (n % 4):03X}  {noise(8)}"),
        lines(lambda n, noise: f"{16 * n:08x}  {noise(8)}  {noise(8)}  |................|"),
        lines(lambda n, noise: f"0x{0x2000 + 8 * n:x} <buffer+{8 * n}>: {noise(8)}", count=2),
        lines(lambda n, noise: f"{8 * n:07o} {noise(8)}"),
        lines(lambda n, noise: f"{3 + 8 * n:06x} {noise(8)}"),
        lines(lambda n, noise: f"0x{0x100 + n:03X} = 0x{noise(1)}"),
        lines(lambda n, noise: f"{100 + 17 * n} {noise(6)}"),
        lines(lambda n, noise: f"Received {100 + n % 3} bytes: {noise(8)}"),
        lines(lambda n, noise: f"AP {100 + n % 3} {noise(6, ':')} -70 dBm"),
        lines(lambda n, _: f"10:00:{n:02} TX 01 03 00 00 00 0A C5 CD"),
        lines(lambda n, _: f"{330 + n % 4} 3 {n % 9} {80 + n % 5} 20"),
        lines(lambda n, _: f"ID: 0x{0x351 + n % 3:X} SOC: {50 + n} SOH: 100"),
        lines(lambda n, _: f"ID: 0x35{5 + n % 2} DLC: 8 Voltage: {50 + n}"),
        lines(lambda n, _: f"0x35{5 + n % 2} {5000 + n} {n} 266"),
        lines(lambda n, _: f"2024 01 {n % 28 + 1:02} 10 00 00"),
        "CAN ID: 0x359 + adr * 0x1000\n",
        "0x00B  0x79 0x30 0x01 0x0C\n0x03D  0x80 0x00 0x1A\n0x067 " + " 0x8E" * 11 + "\n",
    ],
    ids=range(18),
)
def test_dumps_values_and_prose_give_no_frame(text):
    frames, tally = parse(text)
    assert (frames, tally.damaged, tally.other_lines) == ([], 0, text.count("\n"))


@pytest.mark.parametrize("form", ["text", "csv", "jsonl"])
def test_decoded_output_is_no_log(cli, form):
    unknown = [f"{0x180 + n:X}#0101FFFB7EFE08{n:02X}" for n in range(5)]
    assert parse(cli("decode", "-p", "pylon_lv_v2_0", "--format", form, *PYLON, *unknown).out)[0] == []


def test_ids_that_follow_by_chance_are_no_dump():
    assert len(parse("351 38 02 E8 03 E8 03 C7 01\n359 00 00 00 00 06 50 4E\n" * 20)[0]) == 40


def test_lines_that_may_hold_a_frame_are_counted_and_shown():
    _, tally = parse("(1.0) can0 351#38\nall is well\n" + "Get data from ID: 0x355\n33\t0\t64\t0\n35C 40\n" * 2)
    assert tally.notes == ["log: passed over 2 lines that may hold a frame, such as line 5: '35C 40'"]


@pytest.mark.parametrize("line", ["0.4 1 356 Rx", "1829 35 40", "12:00:00:1 Rx 1 hello", "t123 is a word"])
def test_only_a_format_that_was_read_is_called_damaged(line):
    assert parse(f"{line}\n")[1].damaged == 0


def test_a_damaged_first_line_is_known_by_those_behind_it():
    assert "begins like Vector ASC" in parse("0.4 1 356 Rx\n0.5 1 356 Rx d 1 00\n")[1].problems[0]


@pytest.mark.parametrize(
    ("sound", "garbled"),
    [
        ("(1700000000.123456) can0 356#881364000A01", "(17000 0000.123456) can0 356#881364000A01"),
        ("2.500000 1R11 00000356 88 13 64 00 0A 01", "2.5 00000 1R11 00000356 88 13 64 00 0A 01"),
        ("1.5,0x356,0,0,0,6,iBNkAAoB", "1.5,0x356,0,0,00,6,iBNkAAoB"),
    ],
)
def test_no_shape_is_learnt_from_a_garbled_line(sound, garbled):
    frames, tally = parse("\n".join([garbled, sound, sound, garbled, ""]))
    assert (len(frames), tally.damaged + tally.other_lines) == (2, 2)


@pytest.mark.parametrize("cut", ["356#881", "356#88136", "356#88G3"])
def test_a_badly_damaged_log_keeps_its_format(cut):
    frames, tally = parse(f"(1.0) can0 00000356#881364000A01\n(1.1) can0 {cut}\n" * 4)
    assert ([(frame.channel, frame.extended) for frame in frames], tally.damaged) == ([("can0", True)] * 4, 4)


def test_numbers_that_happen_to_fit_a_known_row_are_read_like_their_neighbours():
    assert (
        bodies(parse(written("{id},{len},{list}", BATTERY[::-1]).translate(dict.fromkeys(b"[] ")))[0]) == BATTERY[::-1]
    )


def test_another_logger_with_the_words_of_canusb_is_not_reversed():
    assert bodies(parse(written("Frame ID: {id:04X}, Data: {hex}", BATTERY[1:]))[0]) == BATTERY[1:]


@pytest.mark.parametrize("size", [1, 7, JUDGED + 1])
def test_the_frames_do_not_depend_on_how_the_text_arrives(size):
    text = (written("{id:03X} {hex}", BATTERY) * 110 + written("ID: 0x{id:X} Data: {dec}", BATTERY)).splitlines(True)
    parser, frames = Parser("log", Tally(), Options()), []
    for start in range(0, len(text), size):
        frames += parser.parse("".join(text[start : start + size]))
        assert len(parser.waiting) < JUDGED
    assert bodies(frames + parser.finish()) == BATTERY * 111


@settings(max_examples=150)
@given(
    st.sampled_from(list(SHAPES)),
    st.integers(0, len(BATTERY) - 1),
    st.integers(0, 80),
    st.integers(0, 3),
    st.text("0189aEFGx #[]().,;:-\t\u00b2", max_size=2),
)
def test_a_mangled_line_costs_no_other(shape, n, start, length, insert):
    text = written(shape, BATTERY * 2).splitlines()
    text[n] = text[n][:start] + insert + text[n][start + length :]
    frames, tally = parse("\n".join(text) + "\n")
    others = BATTERY[:n] + BATTERY[n + 1 :] + BATTERY
    assert others in (bodies(frames), bodies(frames[:n] + frames[n + 1 :]))
    assert len(frames) + tally.damaged + tally.other_lines + tally.error_frames >= len(others) + text[n][:1].isalnum()
