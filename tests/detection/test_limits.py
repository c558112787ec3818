"""The cost of detection grows no faster than the log, and what is beyond its limits is refused."""

import polars as pl
import pytest

import bmsdbc
from bmsdbc.detection import channel
from tests.detection.captures import DEYE_AS_VICTRON, DEYE_OWN
from tests.support import PYLON, once, traffic


def alternating(stretches):
    """A charge of 9 A, which Deye's own dialect gives as -9 A."""
    return traffic(*((6 * n, 6 * n + 6, DEYE_OWN if n % 2 else DEYE_AS_VICTRON) for n in range(stretches)))


def test_many_switches_are_all_followed_without_a_choice_for_each(cli, write, monkeypatch):
    calls, choose = [], channel.choose
    monkeypatch.setattr(channel, "choose", lambda *arguments: calls.append(1) or choose(*arguments))
    log = write(alternating(200))
    currents = [frame.signals["pack_current"] for frame in bmsdbc.decode_log(log) if frame.id == 0x356]
    assert currents == ([9.0] * 6 + [-9.0] * 6) * 100
    assert len(calls) < 100
    cli("export", log, "-o", "wide.parquet")
    table = pl.read_parquet("wide.parquet")
    assert table["pack_current_victron"].to_list() == ([9.0] * 6 + [None] * 6) * 100
    assert table["pack_current_deye_lv"].to_list() == ([None] * 6 + [-9.0] * 6) * 100


def test_check_still_finds_an_alarm_among_many_switches_and_says_what_it_left_out(write):
    lines = alternating(100).splitlines(True)
    hot = [line.replace("35A#00", "35A#40") if 480 <= float(line[1:9]) < 510 else line for line in lines]
    result = bmsdbc.check_log(write("".join(hot)))
    (alarm,) = [finding for finding in result.findings if finding.rule == "alarm"]
    assert (round(alarm.start), alarm.count, len(result.findings)) == (480, 3, 3)
    assert any("78 short periods" in note for note in result.notes)


@pytest.mark.parametrize("command", [["decode"], ["check"], ["export", "-o", "out.parquet"]], ids=lambda c: c[0])
def test_too_many_channels_or_ids_are_refused(cli, write, command):
    channels = "".join(once(["123#00"], f"can{n}") for n in range(256)) + once(PYLON, "last")
    ids = "".join(f"(1.0) can0 {0x10000000 + n:08X}#00\n" for n in range(10_001))
    for log, words in (channels, "more than 256 channels"), (ids, "more than 10,000 distinct IDs"):
        result = cli(*command, write(log))
        assert (result.status, words in result.err) == (2, True)


def test_the_last_channel_within_the_limit_is_read(write):
    log = write("".join(once(["123#00"], f"can{n}") for n in range(255)) + once(PYLON, "last"))
    assert [frame.channel for frame in bmsdbc.decode_log(log) if frame.message] == ["last"] * 6
