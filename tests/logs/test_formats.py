"""The forms that each format takes. The lines are written for these tests."""

import pytest

from bmsdbc import LogError
from bmsdbc.frame import frame_text
from tests.support import parse

BYTES = "88 13 64 00 0A 01"
FRAME = "356#881364000A01"
JAN_15 = 1705276800  # 19,737 days after 1970


def read(text, pattern=None):
    frames, tally = parse(text + "\n", pattern)
    assert tally.problems == []
    return [(frame.time, frame_text(frame.id, frame.extended, frame.data)) for frame in frames]


@pytest.mark.parametrize(
    ("text", "time", "frame"),
    [
        (f"-0.5 1 356 Rx d 6 {BYTES}", -0.5, FRAME),
        (f"0,25 1 356 rx d 6 {BYTES}", 0.25, FRAME),
        (f"3\t1\t356x\tTx\td\t6\t{BYTES}", 3, "00000" + FRAME),
        ("1.0 1 4355 Rx d 0", 1, "00004355#"),
        ("1.0 1 FF Rx d 1 02", 1, "0FF#02"),
        ("1.0 1 FF Rx d 1 02  Length = 0 BitCount = 0 ID = 255", 1, "0FF#02"),
        ("1.0 1 Face Rx d 1 02  Length = 0 BitCount = 0 ID = 16912x", 1, "00004210#02"),
        ("1.0 1 356 Rx d F 01 02 03 04 05 06 07 08", 1, "356#0102030405060708"),
        ("1.0 CANFD 1 Rx 356 Name_1 1 0 9 12" + " 11" * 12 + " 102203 13 303000 0", 1, "356##0" + "11" * 12),
        ("1.0 CANFD 1 Rx 356 0 0 0 0 140000 73 200040 7a60", 1, "356#"),
        ("date x\nbase DEC  timestamps absolute\n1.0 1 854 Rx d 3 136 19 5", 1, "356#881305"),
        ("(1.5) can0 00000356#88.13 T", 1.5, "00000356#8813"),
        ("can0  356   {F}  01 02 03 04 05 06 07 08", None, "356#0102030405060708"),
        ("can0  00000356   [2]  13`88   `..`", None, "00000356#8813"),
        ("T000003562881303E8", 1, "00000356#8813"),
        ("12049ms: 35E [2] 50 59", 12.049, "35E#5059"),
        ("zt3560", None, "356#"),
        ("ID: 356 Buffer: 88 13 64 0 10 1 - a remark", None, "356#881364001001"),
        ("(1.5) can0 356##A8813", 1.5, "356#8813"),
        ("(1.5) can0 356#0102030405060708_B", 1.5, "356#0102030405060708"),
        (f"  can0  00004210   [6]  {BYTES}", None, "00004210#881364000A01"),
        (f"(1.5)  vcan0  TX B -  356  [06]  {BYTES}   '..d...'", 1.5, FRAME),
        (f"(2024-01-15 10:00:00.25)  can0  356   [6]  {BYTES}", JAN_15 + 36000.25, FRAME),
        (f"can0\xa0356\xa0\xa0[6]\xa0{BYTES}  \u2190 the voltage", None, FRAME),
        ("CAN message: 0\u00d7356 \u2013 88 13", None, "356#8813"),
        ("10:00:01.5 -> Extended ID: 0x00000356  DLC: 1  Data: 0x88", 36001.5, "00000356#88"),
        ("Standard ID: 0x00000356  DLC: 1  Data: 0x88", None, "356#88"),
        ("Standard ID: 0x356  DLC: 2  Data: 0x0 0xA", None, "356#000A"),
        ("166064000,0000021a,0,0,2,e,36,0,0,0,0,0,0", 166.064, "21A#0E36"),
        ('"-1500000","356","WAHR","Rx","0","1","88","0"', -1.5, "00000356#88"),
        ("2500000\t356\tFALSE\tRx\t0\t2\t88\t0\t0", 2.5, "356#8800"),
        ("Note;D2;D1;LEN;Bus;Extended;ID;Time Stamp\nhot;13;88;2;0;FALSE;356;2500000", 2.5, "356#8813"),
        ("22:20:14:992 Rx 0 0000021A s 1 FE ", 80414.992, "21A#FE"),
        ("00:00:01:0010 Tx 1 0x100 x 1 FE", 1.001, "00000100#FE"),
        ("1)  17535  00000100  1  FE", 17.535, "00000100#FE"),
        ("1)  17535.4 1  Rx  0100  1  FE", 17.5354, "100#FE"),
        ("1)  17535.400 1  Rx  0100 -  1  FE", 17.5354, "100#FE"),
        ("1  17535.400 DT 0100 Rx 1  FE", 17.5354, "100#FE"),
        ("1  17535.400 FD 1 0100 Rx - 9 " + " 11" * 12, 17.5354, "100##0" + "11" * 12),
    ],
)
def test_a_line(text, time, frame):
    assert read(text) == [(time, frame)]


@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("error", "2.5 1 ErrorFrame Flags = 0xe CodeExt = 0x20a2 Code = 0x82 ID = 0 DLC = 0"),
        ("error", "2.5 CANFD 5 Tx ErrorFrame Not Acknowledge error"),
        ("error", "(1.0) can0 20000004#0004000000000000"),
        ("error", "can0  20000020   [8]  00 00 00 00 00 00 00 00   ERRORFRAME"),
        ("error", "2)  17540  FFFFFFFF  4  00 00 00 08 -- -- -- -- BUSHEAVY"),
        ("error", "2)  17540.3  Warng  FFFFFFFF  4  00 00 00 08  BUSHEAVY"),
        ("error", "2  17540.3 ER 1 - Rx - 5 04 00 02 00 00"),
        ("error", "1.5,0x0,1,0,1,0,"),
        ("error", "Timestamp: 1.5    ID: 00000000    X Rx E     DL:  0"),
        ("remote", "r3518"),
        ("remote", "2.5 2 100 Rx r 8"),
        ("remote", "2.5 CANFD 3 Tx 50005x 0 0 5 0 140000 73 200050 7a60"),
        ("remote", "(1.0) can0 351#R8"),
        ("remote", "can0  351   [8]  remote request"),
        ("remote", "14:15:18:4909 Tx 1 0x200 xr 8"),
        ("remote", "12)  48937.6  Rx  0704  1  RTR"),
        ("remote", "12  48937.6 RR 0704 Rx 1"),
        ("remote", "Standard ID: 0x356  DLC: 0  Data: REMOTE REQUEST FRAME"),
    ],
)
def test_error_and_remote_frames_are_counted(kind, line):
    frames, tally = parse(f"{line}\n{line}\n")
    assert (frames, getattr(tally, f"{kind}_frames"), tally.damaged) == ([], 2, 0)


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("0.4 1 356 Rx d 6 88 13 64", "3 readable data bytes, but the length says 6"),
        ("0.4 1 356 Rx d 2 88 1", "not whole bytes"),
        ("(1.0) can0 356#8.813", "not whole bytes"),
        ("0.4 1 Limits Rx d 1 88", "numeric IDs"),
        ("(1.0) can0 356#" + "00" * 9, "9 data bytes"),
        ("(1.0) can0 7FFFFFFF#00", "more than 29 bits"),
        ("(2024-02-31 10:00:00.1) can0 356 [1] 00", "no date 2024-02-31"),
        ("2500000,3.50E+01,FALSE,Rx,0,1,88", "spreadsheet turned a hex field into the number 3.50E+01"),
        ("2500000;4,20E+01;WAHR;Rx;0;1;88", "the number 4,20E+01"),
        ("1.5,0x356,0,0,0,2,3702", "3 readable data bytes"),
        ("0.4 1 356 Rx d 1 88 " + "x" * 5000, "longer than 4096"),
    ],
)
def test_a_damaged_line_says_why(line, why):
    frames, tally = parse(line + "\n")
    assert frames == []
    assert why in tally.problems[0]


def test_the_first_few_damaged_lines_are_shown_and_all_counted():
    _, tally = parse("(1.0) can0 356#1\n" * 100)
    assert (tally.damaged, [problem.split(": ")[0] for problem in tally.problems]) == (
        100,
        [f"log:{n}" for n in range(1, 6)],
    )


def test_a_time_that_a_spreadsheet_rounded_is_left_out_and_said():
    frames, tally = parse("1.7E+15,356,FALSE,Rx,0,1,88\n" * 2)
    assert [frame.time for frame in frames] == [None, None]
    assert "spreadsheet rounded" in tally.notes[0]


def times(text):
    return [frame.time for frame in parse(text)[0]]


def test_relative_asc_times_count_every_event():
    events = ["356 Rx d 1 00", "ErrorFrame", "Statistic: D 0 R 0", "356 Rx d 2 00", "356 Rx d 1 00", "356 Rx d 1 00"]
    assert times("base hex  timestamps relative\n" + "".join(f"0.1 1 {event}\n" for event in events)) == [0.1, 0.5, 0.6]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ([0, 0.01, 0.02, 1, 1.01], [0, 0.01, 0.02, 1, 1.01]),
        ([0, 0.01, 0.01, 0.98, 0.01], [0, 0.01, 0.02, 1, 1.01]),
        ([0, 1, 1, 1], [0, 1, 2, 3]),
    ],
)
def test_candump_tz_and_td_are_told_apart(written, expected):
    assert times("".join(f" ({time:010.6f})  can0  356   [1]  00\n" for time in written)) == expected


def test_a_time_of_day_runs_on_past_midnight():
    assert times("[23:59:59] can_id: 0x356 hex: 88\n[00:00:01] can_id: 0x356 hex: 88\n") == [86399, 86401]


def test_the_time_of_slcan_runs_on_past_the_minute():
    assert times("t356188EA5F\nt3561880001\n") == [59.999, 60.001]


def test_busmaster_sessions_each_have_their_base_and_mode():
    log = """***BUSMASTER Ver 3.2.2***
***DEC***
***RELATIVE MODE***
00:00:01:0000 Rx 1 0854 s 1 016
00:00:01:5000 Rx 1 0854 s 0
***BUSMASTER Ver 3.2.2***
***HEX***
***ABSOLUTE MODE***
00:00:01:0000 Rx 1 0x356 s 1 16"""
    assert read(log) == [(1, "356#10"), (2.5, "356#"), (1, "356#16")]


@pytest.mark.parametrize(
    ("log", "origin"),
    [
        ("date Mon Jan 15 10:00:00.500 am 2024\n0.1 1 356 Rx d 0", JAN_15 + 36000.5),
        ("date Mon Jan 15 12:00:00 pm 2024\n0.1 1 356 Rx d 0", JAN_15 + 43200),
        ("date Mon Jan 15 15:00:00 pm 2024\n0.1 1 356 Rx d 0", JAN_15 + 54000),
        ("date Die M\u00e4r 5 00:00:00.000 2024\n0.1 1 356 Rx d 0", JAN_15 + 50 * 86400),
        ("date 2024-01-15 00:00:01\n0.1 1 356 Rx d 0", JAN_15 + 1),
        ("date \u5468\u4e8c \u4e09\u6708 5 10:00:00 2024\n0.1 1 356 Rx d 0", None),
        (";$FILEVERSION=1.1\n;$STARTTIME=45306.25\n1) 1.0 Rx 0356 0", JAN_15 + 21600),
        ("***START DATE AND TIME 15:1:2024 9:0:0:0***\n***SYSTEM MODE***\n09:00:01:0000 Rx 1 0x356 s 0", JAN_15),
    ],
)
def test_the_date_of_a_header(log, origin):
    assert parse(log)[0][0].origin == origin


@pytest.mark.parametrize(
    "line",
    [
        f"356 {BYTES}",
        f"356 6 {BYTES}",
        f"00000356,{BYTES}",
        f"<0x356> [6] {BYTES}",
        f"356   [6]  {BYTES}",
        f"RX: 0x356 (6) {BYTES}",
        f"I (5123) twai: ID: 0x356, DLC: 6, Data: {BYTES}",
        "CAN ID:0x356 Len:6 Data:0x88,0x13,0x64,0x00,0x0A,0x01,",
        "frame id=356 std data=[88, 13, 64, 00, 0a, 01]",
        "ID: 356 Data: 881364000A01",
        "id 356h | 88:13:64:00:0A:01 // volts",
        '{"id": "0x356", "data": "88 13 64 00 0A 01"}',
        "[D][can:041]: Received 0x356: 88.13.64.00.0A.01 (6)",
        "MsgID 0x00000356 EXT: 0 RTR: 0 DLC: 6 Bytes: 88 13 64 0 A 1",
        "Received packet with id 0x356 and length 6: 88 13 64 0 A 1",
        f"ID: 0x356\tDLC: 6\t{BYTES}",
    ],
)
def test_a_single_line_that_shows_enough_is_read(line):
    assert read(line) == [(None, FRAME)]
    assert "was learnt" in parse(line)[1].notes[0]


def test_a_single_line_gives_the_time_and_the_frame_type():
    assert read("[12.5] ID: 0x356 ext data: 88 0A") == [(12.5, "00000356#880A")]


@pytest.mark.parametrize(
    "line",
    [
        "Dear installer, the 2 packs were added on 12 03 2024.",
        "A bad cab face 12 ab.",
        "dead beef 00 ba be",
        "2024 01 15 10 00 00",
        "100 20 30 40 50 60",
        "Order ID 123 12 03 24",
        "ID 356: voltage 50 current 10",
        "0x355: 88 94",
        "0x356 50.00 10.00 26.60",
        "ID: 0x356 data: 50.00",
        "ID 0x351 at 10:00:05",
        "id 0x351 15-01-24",
        "SOC 100 99 98 97 96 95 94 93",
        "cells: 3301 3302 3299 3300",
        "MAC 24:0A:C4:00:01:10",
        "IP 192.168.10.10",
        "call 555 01 02 03 04",
        "see issue 123#45",
        "root@venus:~# candump can1",
        "ID: 0x355 Data: 88 0 94 0",
        "ID: 854 Data: 88 13 64 0A",
        "ID: 0x356 Data: 136 19 100 0 10 1",
        "ID: 0x356 DLC: 6 Data: 88 13 64",
        "355 04 58 00 5E 00",
        "35E 05 50 59 54 45 53",
        "buffer=[0x20, 0x0, 0x64, 0x0]",
    ],
)
def test_a_single_line_that_shows_too_little_is_refused(line):
    assert parse(f"{line}\n")[0] == []


def test_a_pattern():
    pattern = r"t=(?P<time>\S+) n=(?P<decimal_id>\d+)(?P<extended>!)? <(?P<data>.*)>"
    assert read("x t=1.5 n=854 <88-13>\nt=2 n=854! <8813>", pattern) == [(1.5, "356#8813"), (2, "00000356#8813")]
    assert "not whole bytes" in parse("t=2 n=854 <88 1G>", pattern)[1].problems[0]


@pytest.mark.parametrize("pattern", ["(", r"(?P<id>\w+)", r"(?P<id>\w+) (?P<data>\w+) (?P<tme>\w+)"])
def test_a_wrong_pattern(pattern):
    with pytest.raises(LogError, match="the pattern"):
        parse("", pattern)


@pytest.mark.parametrize("line", ["ID: 0x356 Data: 88 13 64 0 A 1", "can_id: 0x356 hex: 88 13 64 0 a 1"])
def test_a_last_line_cut_within_a_byte_is_known_by_the_lines_before(line):
    frames, tally = parse(f"{line}\n{line[: line.index(' 13') + 2]}")
    assert (len(frames), "middle of this line's last number" in tally.problems[0]) == (1, True)


@pytest.mark.parametrize(
    "line", [f"can0 356 [6] {BYTES}", f"(1.0) can0 {FRAME}", f"0.1 1 356 Rx d 6 {BYTES}", "[D] can_id: 0x356 hex: 88 a"]
)
def test_a_second_frame_on_a_line_is_counted(line):
    assert parse(f"{line}\n{line} {line}\n")[1].damaged == 1


def test_bytes_are_not_read_as_hex_once_the_log_has_shown_them_decimal():
    log = "ID: 351 Buffer: 20 2 100 0\nID: 355 Buffer: 55 0 99 0"
    frames, tally = parse(log)
    assert (frames, ["decimal_data" in problem for problem in tally.problems]) == ([], [True, True])
    assert read(log, r"ID: (?P<id>\w+) Buffer:(?P<decimal_data>.*)") == [(None, "351#14026400"), (None, "355#37006300")]
