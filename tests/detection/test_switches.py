"""A change of dialect is found wherever it comes, and nothing else is taken for one."""

import json

import polars as pl
import pytest

import bmsdbc
from bmsdbc.detection import log_decoder
from bmsdbc.frame import Frame
from bmsdbc.protocol.catalog import bundled
from tests.detection.captures import DEYE_AS_VICTRON, DEYE_MODULE, DEYE_OWN, HUNDREDTHS, TENTHS, US3000D, VICTRON_GX
from tests.support import JK, PYLON, split, traffic

OWN, AS_VICTRON = DEYE_OWN + DEYE_MODULE + VICTRON_GX, DEYE_AS_VICTRON + DEYE_MODULE + VICTRON_GX
GROWATT = ["311#023803E805DC0062", "312#0000000001000010", "313#14BE003200EA3E63"]


@pytest.fixture
def switches(cli, write):
    def switches(log):
        found = cli("detect", write(log), "--format", "json").records[0]["switches"]
        return [(switch["from"], switch["to"], switch["time"] and round(switch["time"])) for switch in found]

    return switches


# A block of 4096 frames ends in the 241st cycle of 17.
@pytest.mark.parametrize("at", [2, 100, 238, 239, 240, 241, 242, 1500])
def test_a_short_excursion_is_found_at_its_cycle(switches, at):
    log = traffic((0, at, OWN), (at, at + 6, AS_VICTRON), (at + 6, at + 20, OWN))
    assert switches(log) == [("deye_lv", "victron", at), ("victron", "deye_lv", at + 6)]
    frames = [frame for frame in bmsdbc.decode_log("test.log") if frame.id == 0x356]
    assert [frame.protocol for frame in frames] == ["deye_lv"] * at + ["victron"] * 6 + ["deye_lv"] * 14
    assert sum("pack_current" in frame.uncertain for frame in frames) <= 2
    tables = bmsdbc.read_tables("test.log")
    assert tables["victron.Measurements"]["pack_current"].to_list() == [9.0] * 6


@pytest.mark.parametrize("pause", [0, 40])
@pytest.mark.parametrize("period", [0.2, 1, 10])
@pytest.mark.parametrize(
    ("before", "after", "names"),
    [
        (HUNDREDTHS, TENTHS, ("pylon_lv_v1_3", "sol_ark")),
        (TENTHS, HUNDREDTHS, ("sol_ark", "pylon_lv_v1_3")),
        (HUNDREDTHS, GROWATT, ("pylon_lv_v1_3", "growatt_lv")),
    ],
    ids=range(3),
)
def test_a_switch_of_scale_or_of_all_ids(switches, before, after, names, period, pause):
    log = traffic((0, 100, before, period), (100 + pause, 200 + pause, after, period))
    assert switches(log) == [(*names, 100 + pause)]
    assert {frame.signals.get("pack_voltage") for frame in bmsdbc.decode_log("test.log")} == {None, 53.1}


def test_a_switch_in_a_log_without_times(cli, write):
    said = cli("decode", write("\n".join(DEYE_OWN * 10 + DEYE_AS_VICTRON * 10))).said
    assert "switch from deye_lv to victron at frame 101" in said


@pytest.mark.parametrize(
    "log",
    [
        traffic((0, 30, OWN), (90, 120, OWN)),
        traffic((0, 30, OWN), (30, 60, VICTRON_GX), (60, 90, OWN)),
        traffic((0, 30, HUNDREDTHS), (30, 32, TENTHS), (32, 60, HUNDREDTHS)),
        traffic((0, 90, OWN), (10.5, 70.5, ["35A#0000000000000000"], 20)),
        traffic((0, 30, PYLON), (30, 60, US3000D)),
        traffic((0, 30, US3000D), (30, 60, US3000D[:3] + US3000D[5:])),
        traffic((0, 200, PYLON, 10), (101, 200, JK, 0.1)),
        traffic((0, 30, HUNDREDTHS), (30, 60, [*HUNDREDTHS[:4], "356#90010000BE000000"])),  # it sinks to 4 V
        traffic((0, 30, HUNDREDTHS), (30, 60, [*HUNDREDTHS[:4], "356#00000000BE000000"])),
    ],
    ids=["pause", "silence", "odd", "stray", "more", "fewer", "a second", "4 V", "0 V"],
)
def test_this_is_no_switch(switches, log):
    assert switches(log) == []


def directions(write, log):
    """For each cycle: whether its 9 A read as a charge, or None if they are marked."""
    frames = [frame for frame in bmsdbc.decode_log(write(log)) if frame.id == 0x356]
    signs = [bundled(frame.protocol).messages["Measurements"].signals["pack_current"].charging_sign for frame in frames]
    return [
        None if "pack_current" in f.uncertain else f.signals["pack_current"] * s > 0
        for f, s in zip(frames, signs, strict=True)
    ]


@pytest.mark.parametrize(("usual", "other"), [(OWN, AS_VICTRON), (AS_VICTRON, OWN)], ids=["Deye", "Victron"])
@pytest.mark.parametrize(("at", "cycles", "end"), [(5, 1, 12), (30, 2, 60), (600, 3, 1200), (58, 2, 60), (59, 1, 60)])
def test_a_cycle_or_three_in_another_dialect_is_marked_and_turns_nothing_round(write, usual, other, at, cycles, end):
    found = directions(write, traffic((0, at, usual), (at, at + cycles, other), (at + cycles, end, usual)))
    assert found.count(True) >= end - cycles - 1
    assert False not in found


def test_a_switch_is_found_after_a_false_start(write, switches):
    log = traffic((0, 20, OWN), (20, 22, AS_VICTRON), (22, 60, OWN), (60, 90, AS_VICTRON))
    assert switches(log) == [("deye_lv", "victron", 60)]
    assert False not in directions(write, log)


@pytest.mark.parametrize(("before", "after"), [(OWN, AS_VICTRON), (AS_VICTRON, OWN)], ids=["Deye", "Victron"])
def test_a_filtered_log_is_not_read_as_one_dialect_with_the_frames_of_both(write, before, after):
    kept = [[frame for frame in own if frame[:3] in ("351", "355", "356", "359", "35A")] for own in (before, after)]
    found = directions(write, traffic((0, 40, kept[0]), (40, 80, kept[1])))
    assert (False in found, found.count(True) >= 39) == (False, True)


def test_two_batteries_with_opposite_signs_on_the_same_ids_leave_the_sign_open(write):
    assert set(directions(write, traffic((0, 30, HUNDREDTHS), (0.5, 30.5, DEYE_OWN)))) == {None}


def test_the_doubt_of_a_battery_at_0_volts_ends_with_its_first_voltage(write):
    log = write(traffic((0, 100, [*HUNDREDTHS[:4], "356#00000000BE000000"]), (100, 110, HUNDREDTHS)))
    assert [frame.uncertain for frame in bmsdbc.decode_log(log) if frame.id == 0x356][-9:] == [()] * 9


def test_check_and_the_summary_say_when_and_blame_nothing_else(cli, write):
    log = write(traffic((0, 150, OWN), (150, 200, AS_VICTRON), (200, 300, OWN)))
    *findings, backwards = [finding for finding in bmsdbc.check_log(log).findings if finding.level != "info"]
    assert backwards.rule == "dialect-mismatch"  # it ends in Deye's own dialect, on a Victron
    assert [(finding.rule, round(finding.start)) for finding in findings] == [("dialect-switch", n) for n in (150, 200)]
    assert "switch from deye_lv to victron at 150.0 s" in cli("decode", log).said
    assert "STALE" not in cli("monitor", write(traffic((0, 20, OWN), (20, 50, AS_VICTRON)))).out


def test_the_wide_table_gives_each_sign_a_column(cli, write):
    cli("export", write(traffic((0, 20, OWN), (20, 30, AS_VICTRON), (30, 40, OWN))), "-o", "wide.parquet")
    table = pl.read_parquet("wide.parquet")
    assert table["pack_current_deye_lv"].to_list() == [-9.0] * 20 + [None] * 10 + [-9.0] * 10
    assert table["pack_current_victron"].to_list() == [None] * 20 + [9.0] * 10 + [None] * 10
    assert table["state_of_charge"].to_list() == [60] * 40
    signs = json.loads(pl.read_parquet_metadata("wide.parquet")["bmsdbc.positive_current"])
    assert (signs["pack_current_deye_lv"], signs["pack_current_victron"]) == ("discharging", "charging")


def test_on_a_bus_the_frames_are_marked_until_the_switch_is_sure(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(log_decoder.time, "monotonic", lambda: now[0])

    def batches():
        for second in range(60):
            for index, frame in enumerate(OWN if second < 40 else AS_VICTRON):
                now[0] = second + index * 0.05
                yield [Frame(now[0], "can0", *split(frame))]

    decoder = log_decoder.Decoder()
    heard = [(now[0] - f.time, r) for batch in decoder.run(batches(), live=True) for f, r in batch if f.id == 0x356]
    assert max(delay for delay, _ in heard) < 2
    wrong = [n for n, (_, r) in enumerate(heard) if r.route.definition.name != ("deye_lv" if n < 40 else "victron")]
    assert set(wrong) <= {40, 41, 42, 43}
    assert [n for n in wrong if "pack_current" not in heard[n][1].uncertain] in ([], [40])
    assert [switch.time for switch in decoder.switches] == [40]
