"""Tables with a header. They are written for these tests."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmsdbc.frame import frame_text
from tests.support import parse

FRAME = "356#881364000A01"
BYTES = "88 13 64 00 0A 01"
JAN_15 = 1705276800


def read(text):
    frames, tally = parse(text + "\n")
    assert tally.problems == []
    return [(frame.time, frame_text(frame.id, frame.extended, frame.data)) for frame in frames]


@pytest.mark.parametrize(
    ("header", "row", "time", "frame"),
    [
        ("ID,Data Bytes", "0000035C,40 ", None, "35C#40"),
        ("time,addr,bus,data", "12.005000.0,00000854,0,881364000a010000", 12.005, FRAME + "0000"),
        ("time,addr,bus,data", "12.005,0x356,0,0x881364000A01", 12.005, FRAME),
        (
            '"Time","Identifier (hex)","Format","Flags","Data (hex)"',
            '"0:0:2.5","356","Ext","","40 "',
            2.5,
            "00000356#40",
        ),
        ("Time (ms),ID,DLC,D0,D1,D2,D3,D4,D5,D6,D7", "2500,356,6,88,13,64,0,A,1,FF,FF", 2.5, FRAME),
        ("b2;b1;can_id;b0;time_us", ";13;356;8a;2500000", 2.5, "356#8A13"),
        ("id;data;time", f"356;{BYTES};2,5", 2.5, FRAME),
        (";time;id;data", f";2.5;356;{BYTES}", 2.5, FRAME),
        ("id,can_id,note,payload", '7,356,"hot, ""very""",881364000A01', None, FRAME),
        ("time,id,data,dlc", "2.5,0x356,88,13,64,00,0A,01,6", 2.5, FRAME),
        ("ID (dec),Data (dec)", '854,"[136, 19, 100, 0, 10, 1]"', None, FRAME),
        ("timestamp,id,len,data", f"1705276800500,356h,6,{BYTES} 00 00", JAN_15 + 0.5, FRAME),
        ("Abs Time(Sec),Er,Arb ID,Remote,Xtd,B1,B2,B3", "2.5,F,356,F,T,88,0A,", 2.5, "00000356#880A"),
        ("System Time,Frame ID,Format,DLC,Data", f'="00:00:02.5",0x0356,Standard,0x06,x| {BYTES}', 2.5, FRAME),
        ("\u65f6\u95f4\u6807\u8bc6,\u5e27ID,\u6570\u636e(HEX)", f"00:00:02.5,0x356,{BYTES}", 2.5, FRAME),
        ("frame.time_relative\tcan.id\tcan.len\tdata.data", "2.5\t756\t2\t1301", 2.5, "2F4#1301"),
        ("timestamp,arbitration_id,extended,remote,error,dlc,data", "2.5,0x356,0,0,0,2,3702", 2.5, "356#3702"),
        ("data,dlc,error,remote,extended,arbitration_id,timestamp", "iBNkAAoB,6,0,0,0,0x356,2.5", 2.5, FRAME),
        ("Timestamp,ID,Extended,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8", "2.5,356,0,0,1,40,0,0,0,0,0,0,0", 2.5, "356#40"),
        ("| ID | Data |\n|---|:-:|", f"| 356 | `{BYTES}` |", None, FRAME),
        ("Time   ID     DLC Data                    Comment", f"2,500 356  6 {BYTES}   a remark", 2.5, FRAME),
        ("ID DLC Data Time", f"356 6 {BYTES} 2.5", 2.5, FRAME),
        ("CAN ID   Data   Count", f"356   {BYTES}   12", None, FRAME),
        ("Time Flags ID Data", f"2.5       356 {BYTES}", 2.5, FRAME),
    ],
)
def test_a_row(header, row, time, frame):
    assert read(f"A title\n{header}\n{row}") == [(time, frame)]


@pytest.mark.parametrize(
    ("name", "cells", "times"),
    [
        ("Time", ["12", "12.5"], [12, 12.5]),
        ("Time", ["15/01/2024 00:00:01", "01/02/2024 12:00:01 AM"], [JAN_15 + 1, JAN_15 + 17 * 86400 + 1]),
        ("Time", ["1/15/2024 1:00:00 PM"], [JAN_15 + 13 * 3600]),
        ("Time", ["15-Jan-2024 00:00:01", "Jan 15, 2024 00:00:02"], [JAN_15 + 1, JAN_15 + 2]),
        ("Time", ["2024-01-15T00:00:01.5Z"], [JAN_15 + 1.5]),
        ("Time", ["45306.5", "45306.500011574"], [JAN_15 + 43200, JAN_15 + 43201]),
        ("Time", ["45306.5", "45306.505"], [45306.5, 45306.505]),
        ("Time", ["01:02.5"], [62.5]),
        ("Time [s]", ["1.012,5", "2"], [1012.5, 2]),
        ("Time [s]", ["1.25000e+01", "NaN"], [12.5, None]),
        ("millis", ["12,005", "999"], [12.005, 0.999]),
    ],
)
def test_times(name, cells, times):
    rows = "".join(f'\n"{cell}",356,0A' for cell in cells)
    assert [time for time, _ in read(f"{name},ID,Data{rows}")] == times


@pytest.mark.parametrize("date", ["2024-01-15", "15.01.2024", "45306"])
def test_a_date_in_a_column_of_its_own(date):
    assert read(f"Date;Time;ID;Data\n{date};00:00:01;356;0A") == [(JAN_15 + 1, "356#0A")]


@pytest.mark.parametrize(
    ("cell", "time", "note"),
    [("7604313", None, "--times ms"), ("01/02/2024 00:00:01", 1, "YYYY-MM-DD"), ("1.7E+15", None, "rounded")],
)
def test_a_time_in_doubt_is_left_out_and_said(cell, time, note):
    frames, tally = parse(f"Time,ID,Data\n{cell},356,0A\n")
    assert (frames[0].time, note in tally.notes[0]) == (time, True)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("ASCII", ["..d...", "3.d.", "@"]),
        ("Comment", ["2 packs", "a fault", "bad"]),
        ("Period", ["10 ms", "10 ms", "20 ms"]),
        ("Value", ["50", "51", "1"]),
    ],
)
def test_a_column_behind_a_gap_is_no_data(name, cells):
    rows = [
        f"1.5  {row}  {cell}" for row, cell in zip([f"356 {BYTES}", "355 33 00 64 00", "35C 40"], cells, strict=True)
    ]
    frames = [frame for _, frame in read("\n".join([f"Time  ID  Data  {name}", *rows]))]
    assert frames == [FRAME, "355#33006400", "35C#40"]


@pytest.mark.parametrize(
    "table",
    [
        "No.,Length,ID,Data\n1,16,0x356,881364000a01",
        "No. Length ID Data\n1 32 0x356 881364000a01",
        f"Length,ID,DLC,Data\n16,356,6,{BYTES} 00 00",
    ],
)
def test_the_length_of_the_packet_is_not_that_of_the_data(table):
    assert read(table) == [(None, FRAME)]


def test_a_drawn_table():
    assert read(f"┏━━┳━━┓\n┃ ID ┃ Data ┃\n┡━━╇━━┩\n│ 356 │ {BYTES} │\n└──┴──┘") == [(None, FRAME)]


def test_the_base_is_learnt_from_all_rows():
    assert read("id,data\n35C,40\n356,88 0A") == [(None, "35C#40"), (None, "356#880A")]
    assert read("id,b0,b1\n860,64,\n854,136,19") == [(None, "35C#40"), (None, "356#8813")]
    assert "write (hex) or (dec)" in parse("id,data\n355,88 94\n")[1].problems[0]


def test_channels_and_frame_types():
    rows = ["a,data,356,1,0A", "b,Extended,356,1,0A", "a,Remote frame,351,8,", "a,crc_error,,,"]
    frames, tally = parse("\n".join(["bus,type,id,dlc,data", *rows, ""]))
    assert [(frame.channel, frame.extended) for frame in frames] == [("a", False), ("b", True)]
    assert (tally.remote_frames, tally.error_frames, tally.damaged) == (1, 1, 0)


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("356,3,88,13,", "2 readable data bytes, but the length says 3"),
        ("356,3,88,,64", "does not fit the columns"),
        ("3.50E+01,1,88,,", "spreadsheet turned a hex field into the number 3.50E+01"),
    ],
)
def test_a_damaged_row_says_why(row, why):
    frames, tally = parse(f"ID,DLC,D0,D1,D2\n{row}\n356,1,0A,,\n")
    assert (len(frames), why in tally.problems[0]) == (1, True)


@pytest.mark.parametrize(
    "table",
    [
        "id,name,data\n1,Ann,hello\n2,Ben,world",
        "id,data\n1,5\n2,7\n3,9",
        "time,id,data\n1.5,0x356,52.3\n2.5,0x356,50.00",
        "Address,Data\n0x0100,41 42 43 4A\n0x0104,00 00 0A 00\n0x0108,FF",
        "id,data\n356,\n355,",
    ],
)
def test_other_tables_hold_no_frame_and_no_damage(table):
    frames, tally = parse(table + "\n")
    assert (frames, tally.damaged) == ([], 0)


def test_a_second_table_and_other_lines_behind_the_first():
    log = "id,data\n356,0A\nid,data\n355,10\n(1.5) can0 351#38\nData (dec);ID (hex)\n10;35C"
    assert read(log) == [(None, "356#0A"), (None, "355#10"), (1.5, "351#38"), (None, "35C#0A")]


COLUMNS = {
    "Time (s)": ["1.5", "2.5"],
    "Channel": ["1", "2"],
    "CAN ID": ["35C", "356"],
    "Type": ["Std", "Ext"],
    "Len": ["1", "2"],
    "Data": ["40", "88 0A"],
    "Comment": ['a "b"; c,\td|e', ""],
}


@given(st.permutations(list(COLUMNS)), st.sampled_from(",;\t|"), st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]))
def test_any_order_separator_and_quoting(names, separator, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n")
    writer.writerows([names, *zip(*(COLUMNS[name] for name in names), strict=True)])
    frames, _ = parse(text.getvalue())
    assert frames == [(1.5, "1", 0x35C, False, b"\x40", None), (2.5, "2", 0x356, True, b"\x88\x0a", None)]


@settings(max_examples=300)
@given(st.sampled_from(",; "), st.integers(0, 40), st.integers(0, 4), st.text("019aEx\"' .,;:-+\t\u00b2\r", max_size=3))
def test_a_mangled_row_is_counted_and_costs_no_other(separator, start, length, insert):
    header, row = "Time,ID,DLC,Data".replace(",", separator), f"1.5,356,6,{BYTES}".replace(",", separator)
    mangled = row[:start] + insert + row[start + length :]
    frames, tally = parse("\n".join([header, row, mangled, row, row, ""]))
    assert frames[0] == frames[-1] == frames[-2] == (1.5, None, 0x356, False, bytes.fromhex(BYTES), None)
    assert len(frames) + tally.damaged + tally.other_lines == 4 or mangled.strip(' \t"').startswith(";")
