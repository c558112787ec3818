"""A battery, an inverter or a fault is named only on evidence."""

import random

import pytest

import bmsdbc
from tests.analysis.packs import KEEPALIVE, SUNNY_ISLAND, pack, widened
from tests.detection.captures import DEYE_MODULE
from tests.detection.foreign_buses import KINDS, log_of
from tests.support import JK, PYLON, WECO, once, traffic

LIMITS, CHARGE, MEASURED, ALARMS, REQUESTS, NAME = PYLON
CELLS, CAPACITY = "373#CA0CCF0C1B011C01", "379#C800000000000000"
OPTIONAL = [CELLS, CAPACITY, "372#0600000000000000", "374#3031303100000000"]
BAD = ["355#70035E00", "356#01000000C800"]  # 880 %, and 0.01 V
SUNGROW_COPIES = ["001#9808A0062C012C01", "004#D0070A00D007C800"]  # optional frames, at 200 V
DALY = ["18904001#01070000753002BC", "18914001#0CE0010CDE04FFFF"]
# A limit of 56.8 V, with 53 V and with 80 V; and the capacity.
GROWATT = ["311#023803E805DC0063", "313#14B4000000EA3C63", "313#1F40000000EA3C63", "314#27102EE000050010"]
BYD_NAMES = ["151#00474F4F44574500", "250#03290066012C0209", "3D0#0042617474657279"]
BYD = ["110#0FB40BCC012C00FA", "150#184125E402110354", "1D0#0E79007B00E40308"]


def foreign(count):
    return [f"{0x7D0 + n:03X}#0102" for n in range(count)]


@pytest.fixture
def read(write):
    return lambda log: {frame.id: frame for frame in bmsdbc.decode_log(write(log)) if frame.message}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_a_foreign_bus_has_no_battery(write, kind):
    for seed in range(12):
        log = write(log_of(kind(random.Random(seed))))
        assert not any(frame.message for frame in bmsdbc.decode_log(log)), seed


# For each threshold of the table: cycles, foreign IDs, frames that just pass it, and frames that just fail.
THRESHOLDS = {
    "a paste needs no required frame, but a frame": (10, 0, [CELLS], ["701#05"]),
    "alone, a required frame": (11, 0, [CHARGE], [CELLS, CAPACITY]),
    "a paste beside little else, a required frame": (1, 2, [CHARGE], [CELLS]),
    "quiet, two frames": (11, 1, [MEASURED, NAME], [MEASURED]),
    "quiet, a required frame": (11, 2, GROWATT[1::2], SUNGROW_COPIES),
    "quiet, not far below them": (11, 1, [BYD[0], BYD[2]], [BYD[0], "1D0#07D0007B00E40308"]),
    "quiet, a voltage": (11, 1, [CHARGE, LIMITS], [CHARGE, REQUESTS]),
    "quiet, a voltage within the limits": (11, 1, GROWATT[:2], GROWATT[::2]),
    "busy, three frames": (11, 3, [LIMITS, MEASURED, NAME], [LIMITS, MEASURED]),
    "busy, in a paste too": (1, 3, [LIMITS, MEASURED, NAME], [LIMITS, MEASURED]),
    "busy, two required frames": (11, 8, [LIMITS, MEASURED, NAME], [MEASURED, NAME, CELLS]),
    "crowded, three required frames": (11, 9, [LIMITS, CHARGE, MEASURED], [LIMITS, MEASURED, NAME]),
    "crowded, two among plenty": (11, 9, [LIMITS, MEASURED, *OPTIONAL], [LIMITS, MEASURED, *OPTIONAL[1:]]),
    "a paste beside little else, no inverter's command": (1, 1, [MEASURED], ["300#0100000000000000"]),
    "crowded, three frames": (11, 20, JK, JK[:2]),
    "crowded, two 29-bit frames": (11, 20, DALY, DALY[:1]),
    "a paste, half wrong": (1, 0, [LIMITS, BAD[0]], [LIMITS, *BAD]),
    "alone, half wrong": (11, 0, [LIMITS, BAD[0]], [LIMITS, *BAD]),
    "quiet, half wrong": (11, 2, [LIMITS, REQUESTS, BAD[0]], [LIMITS, REQUESTS, *BAD]),
    "busy, a third wrong": (11, 3, [LIMITS, MEASURED, REQUESTS, BAD[0]], [LIMITS, ALARMS, REQUESTS, *BAD]),
    "crowded, a quarter wrong": (11, 9, [*PYLON[2:], LIMITS, BAD[0]], [LIMITS, MEASURED, REQUESTS, BAD[0]]),
}


@pytest.mark.parametrize("name", THRESHOLDS)
def test_each_threshold_parts_a_battery_from_something_else(read, name):
    cycles, count, enough, too_little = THRESHOLDS[name]
    assert read(traffic((0, cycles, enough + foreign(count))))
    assert not read(traffic((0, cycles, too_little + foreign(count))))


@pytest.mark.parametrize(("cycles", "count", "needed"), [(1, 0, 1), (11, 0, 1), (11, 1, 1), (11, 3, 2), (11, 9, 3)])
def test_a_second_set_needs_more_frames_amid_foreign_ones(read, cycles, count, needed):
    # Only Victron has these; Deye's 0x361 and its sign keep that dialect the main one.
    main = [LIMITS, CHARGE, MEASURED, "359#0000000000000000", REQUESTS, "361#1E0D130DFA00F000", "364#0100000001000000"]
    main += ["363#F005F00500000000", "358#0100000000000000", "371#E803FC0800000000"]
    second = ["380#4142434445464748", "381#4142434445464748", "378#400800002B070000"]
    alarms = ["35A#0400000000000000", *second]
    assert 0x35A in read(traffic((0, cycles, main + alarms[:needed] + foreign(count))))
    assert 0x35A not in read(traffic((0, cycles, main + alarms[: needed - 1] + foreign(count))))


@pytest.mark.parametrize(("cycles", "count", "is_tie"), [(1, 0, 0), (11, 0, 0), (11, 2, 0), (11, 3, 1), (11, 9, 1)])
def test_amid_foreign_ids_one_frame_does_not_decide_the_sign(read, cycles, count, is_tie):
    frames = [LIMITS, CHARGE, MEASURED, "35A#AAAAAAAAAAAAAAAA", *foreign(count)]
    assert ("pack_current" in read(traffic((0, cycles, frames)))[0x356].uncertain) == is_tie


@pytest.mark.parametrize(("cycles", "count"), [(1, 0), (11, 0), (11, 2)])
def test_the_length_of_two_frames_does_not_decide_the_sign(read, cycles, count):
    assert "pack_current" in read(traffic((0, cycles, [LIMITS, CHARGE, MEASURED, *foreign(count)])))[0x356].uncertain


def test_frames_that_are_plausible_one_by_one_are_noise_if_every_byte_changes(read):
    noise = [f"2F4#{n:02X}{n + 1:02X}{n:02X}{n + 8:02X}{n:02X}{n:02X}{n:02X}{n:02X}" for n in range(12)]
    assert read(once(noise[5:6]))
    assert not read(once(noise))


def test_an_unmistakable_inverter_vouches_for_the_ids_that_it_reads(read):
    swapped = pack(order=">")[:3]
    assert "state_of_charge" in read(traffic((0, 20, swapped + SUNNY_ISLAND)))[0x355].uncertain
    assert 0x355 not in read(traffic((0, 20, [*swapped, KEEPALIVE])))


@pytest.mark.parametrize(("count", "is_read"), [(7, True), (9, False)])
def test_one_29_bit_frame_of_another_makers_module_is_not_believed_in_a_crowd(read, count, is_read):
    assert (0x18F21111 in read(traffic((0, 20, [*PYLON, "18F21111#0CE40CE50CE60CE7", *foreign(count)])))) == is_read


def test_modules_alone_name_a_battery_only_amid_little_else(read):
    assert read(traffic((0, 20, DEYE_MODULE + foreign(2))))
    assert not read(traffic((0, 20, DEYE_MODULE + foreign(3))))


def test_what_passed_as_a_paste_is_given_up_when_the_log_goes_on(cli, write):
    log = write(traffic((0, 1, [CELLS]), (1, 5000, ["7D0#00"]), (5000, 9000, [CELLS, "7D1#00"])))
    assert cli("detect", log, "--format", "json").records[0]["protocols"] == []


@pytest.mark.parametrize("frames", [PYLON, WECO, pack()[:3]], ids=["Pylontech", "WeCo", "three"])
def test_a_48_volt_battery_with_29_bit_ids_is_no_sofar(write, read, frames):
    assert not read(once(widened(frames)))
    assert "with 29-bit IDs" in bmsdbc.check_log(write(traffic((0, 20, widened(frames))))).answer


@pytest.mark.parametrize("others", [0, 12], ids=["alone", "6,000 foreign frames later"])
def test_frames_from_before_the_dialect_was_known_are_read(cli, write, others):
    log = write(traffic((0, 1, BYD_NAMES), (2, 40, BYD[:1], 2), (10, 40, BYD[1:], 10), (0, 40, foreign(others), 0.02)))
    ours = [frame.protocol for frame in bmsdbc.decode_log(log) if frame.id < 0x7D0]
    assert ours == ["byd_hv"] * (3 + 19 + 6)
    assert "28 decoded" in cli("export", log, "-o", "out.parquet").said
