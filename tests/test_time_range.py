import datetime
from pathlib import Path

import can
import polars as pl
import pytest

import bmsdbc
from tests.support import JK, PYLON, traffic

HOT = [*PYLON[:3], "359#0800000006504E", *PYLON[4:]]
MIDNIGHT = 1764979200  # of 2025-12-06
HOUR = 3600
TWO_DAYS = "".join(f"({MIDNIGHT + 8 * HOUR + n * 1800}.25) can0 355#58005E00\n" for n in range(97))  # from 08:00


@pytest.fixture(params=["frame by frame", "in bulk"])
def either_way(request, monkeypatch):
    monkeypatch.setattr("bmsdbc.analysis.feed.BULK_FROM", 0 if request.param == "in bulk" else 1 << 40)


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("09:00", "10:00", 9, 10),
        ("09:00:01", "09:59", 9.5, 9.5),
        ("23:00", "01:00", 23, 25),
        ("06:00", "09:00", 8, 9),
        ("02:00", "03:00", 26, 27),
        ("07:30", None, 8, 56),
        ("02:00", None, 26, 56),
        (None, "08:00", 8, 8),
        ("2025-12-07", "2025-12-07", 24, 47.5),
        ("2025-12-07 09:00", "10:00", 33, 34),
        ("09:00", "2025-12-07T10:00:00.250", 33, 34),
        (datetime.datetime.fromisoformat("2025-12-06T10:00+01:00"), datetime.time(9, 30), 9, 9.5),
        (MIDNIGHT + 9 * HOUR + 0.25, f"{MIDNIGHT + 10 * HOUR}.250 s", 9, 10),
    ],
)
def test_each_way_to_write_a_time(write, start, end, first, last):
    expected = [MIDNIGHT + half * 1800 + 0.25 for half in range(int(first * 2), int(last * 2) + 1)]
    arguments, part = (write(TWO_DAYS), "pylon_lv_v2_0"), {"start": start, "end": end}
    assert [frame.time for frame in bmsdbc.decode_log(*arguments, **part)] == expected
    assert bmsdbc.read_tables(*arguments, **part)["StateOfCharge"]["time"].to_list() == expected


def test_a_rounded_time_finds_its_frame_and_whole_seconds_are_exact(cli, write):
    log = write(traffic((0, 9, PYLON)))
    assert len(cli("decode", log, "--from", "3.0", "--to", "3.0 s", "--format", "jsonl").records) == 6
    assert len(cli("decode", log, "--from", "3", "--to", "4", "--format", "jsonl").records) == 7


def test_dates_from_a_header_are_shown_and_chosen(cli, write):
    log = write("date Mon Jan 15 10:00:00 2024\n" + "".join(f"{n}.5 1 355 Rx d 2 1A 00\n" for n in (0, 60, 120)))
    lines = cli("decode", log, "-p", "victron", "--dates", "--from", "10:01", "--to", "61").out.splitlines()
    assert [line[:28] for line in lines] == ["2024-01-15 10:01:00.500  355"]


def test_a_part_is_read_in_the_dialect_of_the_whole(cli, write):
    log, whole = write(traffic((0, 9, PYLON))), ["--format", "jsonl"]
    assert cli("decode", log, "--from", "3.010", "--to", "3.010", *whole).records == [
        cli("decode", log, *whole).records[20]
    ]


def test_a_switch_outside_the_part_is_not_told(cli, write, either_way):
    log = write(traffic((0, 100, PYLON), (100, 200, JK)))
    found = cli("detect", log, "--to", "50", "--format", "json").records[0]
    assert ([name[:5] for name in found["protocols"]], found["switches"]) == (["pylon"], [])
    sister = [*PYLON[:3], "35A#AAAAAAAAAAAAAAAA", "35E#56696374726F6E", "35F#0000010064000000"]
    log = write(traffic((0, 100, PYLON), (100, 200, sister)))
    assert "dialect-switch" in [finding.rule for finding in bmsdbc.check_log(log).findings]
    assert "dialect-switch" not in [finding.rule for finding in bmsdbc.check_log(log, start=150).findings]


def test_faults_and_error_frames_outside_do_not_count(write, either_way):
    log = write(traffic((0, 100, PYLON), (100, 110, [*HOT, "20000004#00", "351#R"]), (110, 200, PYLON)))
    for part in {"end": 99.5}, {"start": 110}:
        result = bmsdbc.check_log(log, **part)
        assert result.healthy
        assert not any(result.skipped.values())
    result = bmsdbc.check_log(log, start=107)
    assert (result.skipped["error_frames"], result.skipped["remote_frames"]) == (3, 3)
    assert {f.rule: round(f.start) for f in result.findings if f.level != "info"} == {"alarm": 107, "bus-errors": 107}


def test_error_frames_among_messages_and_the_day_that_is_meant():
    data = {"arbitration_id": 0x355, "data": b"X\0^\0", "is_extended_id": False}
    messages = [can.Message(MIDNIGHT + hour * HOUR, **data, is_error_frame=hour > 24) for hour in (8, 9, 33)]
    log = bmsdbc.decode_log(messages, start="09:00", end="09:10")
    assert (len(list(log)), log.skipped["error_frames"]) == (1, 0)


@pytest.mark.parametrize("command", ["decode", "detect", "check", "monitor", "report -o out.html", "export -o out.csv"])
def test_a_part_that_holds_nothing_says_what_the_log_has(cli, write, command, either_way):
    result = cli(*command.split(), write(TWO_DAYS), "--from", "2025-12-09")
    assert result.status == 2
    assert "the log has 2025-12-06 08:00:00.250 to 2025-12-08 08:00:00.250" in result.err
    assert not list(Path().glob("out.*"))


def test_export_and_monitor_take_a_part(cli, write):
    log = write(traffic((0, 100, PYLON), (100, 110, HOT), (110, 200, PYLON)))
    assert "protection_overtemp" in cli("monitor", log, "--to", "105").out
    assert "1,188 frames left out" in cli("export", log, "--from", "99", "--to", "100.5", "-o", "out.csv").err
    assert pl.read_csv("out.csv")["protection_overtemp"].to_list() == [False, True]


@pytest.mark.parametrize(
    ("words", "why"),
    [
        (["356#00", "--from", "25:00"], "'25:00' is no time"),
        (["356#00", "--to", "2025-02-30"], "is no time"),
        (["356#00", "--to", ""], "is no time"),
        (["356#00", "--to", "5"], "no timestamps"),
        (["test.log", "--to", "2025-12-06"], "the log has 0.000 s to 0.025 s"),
        (["-i", "virtual", "-c", "x", "--to", "5"], "are for logs"),
        (["356#00", "--dates", "--format", "csv"], "is for text"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, write, words, why):
    write(traffic((0, 1, PYLON)))
    result = cli("decode", *words)
    assert (result.status, why in result.err) == (2, True)


def test_with_several_logs_a_finding_names_its_file(write, either_way):
    calm, hot = write(traffic((0, 100, PYLON)), "a.log"), write(traffic((0, 40, PYLON), (40, 50, HOT)), "b.log")
    alarm = bmsdbc.check_log([calm, hot]).findings[0]
    assert alarm.files == ("b.log",)
    assert "b.log, from 40.0 s" in alarm.text
    assert bmsdbc.check_log(hot).findings[0].files == ()
    first = write(traffic((0, 10, HOT), (10, 20, PYLON)), "c.log")
    assert bmsdbc.check_log([calm, first, calm]).findings[0].files == ("c.log",)
    assert bmsdbc.check_log([hot, calm, first]).findings[0].files == ("b.log", "c.log")
    dated = [write(traffic((MIDNIGHT, MIDNIGHT + 20, own)), name) for name, own in [("d.log", PYLON), ("e.log", HOT)]]
    assert "d.log and e.log, which overlap" in bmsdbc.check_log(dated).findings[0].text
