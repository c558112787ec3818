"""The link, a second set, the modules and the inverter are each read in their own dialect."""

import json
import struct

import polars as pl
import pytest

import bmsdbc
from tests.detection.captures import BYD_LVS, DEYE_AS_VICTRON, DEYE_MODULE, POWERBRICK, US3000D, VALENCE, VICTRON_GX
from tests.support import PYLON, once, traffic


@pytest.fixture
def read(write):
    return lambda frames, protocol=None: {f.id: f for f in bmsdbc.decode_log(write(once(frames)), protocol)}


@pytest.mark.parametrize("modules", [1, 8])
def test_modules_do_not_decide_the_link(cli, write, read, modules):
    frames = [f"{int(frame[:3], 16) + n:03X}{frame[3:]}" for n in range(modules) for frame in DEYE_MODULE]
    frames += DEYE_AS_VICTRON + VICTRON_GX
    assert {frame.protocol for frame in read(frames).values()} == {"victron", "deye_lv"}
    shown = cli("decode", write(once(frames)), "--only", "pack_current").out
    assert (shown.count(" -9.0 A (charging)"), shown.count(" 9.0 A (charging)")) == (modules, 1)
    assert bmsdbc.check_log(write(traffic((0, 30, frames)))).healthy


@pytest.mark.parametrize("frames", [POWERBRICK, US3000D], ids=["Dyness", "Pylontech"])
@pytest.mark.parametrize("alarm", ["359#0800000002000000", "35A#4000000000000000", "35A#0000000040000000"])
def test_both_sets_are_read_and_no_alarm_is_overlooked(write, read, frames, alarm):
    found = read(frames)
    assert all(frame.message for frame in found.values())
    assert (found[0x35C].signals["charge_enable"], found[0x356].uncertain) == (True, ())
    alarm = alarm[:14] + next(frame for frame in frames if frame[:3] == alarm[:3])[14:]
    log = traffic((0, 20, frames), (20, 30, [alarm if frame[:3] == alarm[:3] else frame for frame in frames]))
    (finding,) = [finding for finding in bmsdbc.check_log(write(log)).findings if finding.level != "info"]
    assert (finding.signal.endswith("_overtemp"), round(finding.start)) == (True, 20)


def test_what_the_readers_of_a_second_set_disagree_on_is_marked(cli, write, read):
    frames = [*PYLON, "35F#0000100430010000"]
    assert "full_capacity" in read(frames)[0x35F].uncertain
    (choice,) = cli("detect", write(once(frames)), "--format", "json").records[0]["choices"]
    assert choice["beside"] == [{"protocol": "victron", "family": "link", "ids": [0x35F]}]


def test_a_clones_binary_0x370_is_no_name(read):
    # An Eco-Worthy in its Pylontech mode (finitor/power-system), whose 0x373 has 3.279 V too.
    signals = read([*PYLON, "370#76006C00CF0CCA0C", "373#CA0CCF0C1B011C01"])[0x370].signals
    assert (signals["cell_temperature_max"], signals["cell_voltage_max"]) == (11.8, 3.279)


def test_one_frame_of_a_dialect_with_another_sign_is_left_unread(read):
    assert read([*PYLON, "361#1E0D130DFA00F000"])[0x361].message is None


def test_an_inverter_of_another_make_is_read_in_its_own_dialect(read):
    # 52.0 V, 1.0 A, 20.0 degC and 80.0 %, as a Sunny Island reports them.
    found = read([*PYLON, "305#08020A00C8002003", "306#6400010200002C02"])
    assert (found[0x356].protocol, found[0x305].signals["inverter_battery_voltage"]) == ("pylon_lv_v1_3", 52.0)
    assert read([*PYLON, *VICTRON_GX])[0x307].message == "InverterIdentity"


def test_long_ids_are_believed_beside_another_battery_and_amid_a_motor_home(read):
    # Captures of a Daly BMS (Freensman) and of a Lithionics battery (oceanplanetenergy/lithionics).
    assert read([*BYD_LVS, "18904001#01070000753002BC", "18914001#0CE0010CDE04FFFF"])[0x18904001].protocol == "daly"
    lights = [f"19FE{n:02X}9A#0102030405060708" for n in range(0xD0, 0xE8)]
    found = read([*lights, "19FFFD45#0178140100943577", "19FFFC45#01788024C664F1C6"])
    assert found[0x19FFFD45].signals["pack_voltage"] == 13.8
    assert not any(frame.message for frame in read([*lights, "1806E5F4#029E017C00000000"]).values())


def test_a_batterys_spare_frames_are_no_second_battery(read):
    sma = ["358#12400C8001000100", "3D8#04062710001900FA", "4D8#1062000000780208"]
    found = read([*sma, "250#0316006600330209", "290#0637100000000000", "2D0#004C470000000000"])
    assert {frame.protocol for frame in found.values()} == {"sma_hv", None}


def test_a_given_protocol_reads_only_what_it_defines(read):
    assert [key for key, frame in read(US3000D, "pylon_lv_v1_3").items() if frame.message] == [*read(PYLON)]


@pytest.mark.parametrize("letters", [b"pN", b"MR"])
def test_a_clones_marker_is_no_capacity(read, letters):
    frames = [
        "351#20020000D007D601",
        "355#6300640000000000",
        "356#DB15F9FF4C010000",
        f"359#0200000001{letters.hex()}00",
    ]
    found = read(frames)
    assert "installed_capacity" not in found[0x359].signals
    assert (found[0x356].signals["pack_temperature"], found[0x356].uncertain) == (33.2, ())


@pytest.mark.parametrize("start", range(6))
def test_a_foreign_battery_on_the_same_ids_stays_foreign(read, start):
    assert not any(frame.message for frame in read(VALENCE[start:] if start < 5 else VALENCE[:-1]).values())


@pytest.mark.parametrize("protocol", [None, "victron"])
def test_fields_on_which_makers_differ_are_marked_in_every_output(cli, write, read, protocol):
    marked = {"state_of_charge_precise", "full_capacity", "energy_charged", "energy_discharged"}
    assert {name for frame in read(BYD_LVS, protocol).values() for name in frame.uncertain} == marked
    log, given = write(once(BYD_LVS)), ["-p", protocol] if protocol else []
    assert "105 Ah (uncertain: some makers send the remaining capacity)" in cli("decode", log, *given).out
    assert "full_capacity,105,Ah,true" in cli("decode", log, *given, "--format", "csv").out
    cli("export", log, *given, "-o", "wide.parquet")
    assert set(json.loads(pl.read_parquet_metadata("wide.parquet")["bmsdbc.uncertain"])) == marked


def test_a_byte_left_at_zero_is_marked_and_a_filled_one_is_not(cli):
    victron, seplos = bmsdbc.load("victron"), bmsdbc.load("seplos")
    assert victron.decode(0x355, bytes.fromhex("430064000000")).uncertain == ("state_of_charge_precise",)
    assert victron.decode(0x355, bytes.fromhex("3C0064008417")).uncertain == ()
    assert len(seplos.decode(0x359, bytes.fromhex("0000000003480300")).uncertain) == 8
    assert seplos.decode(0x359, bytes.fromhex("0000000003480307")).uncertain == ()
    assert "online" not in cli("decode", "-p", "seplos", "359#0000000003480300").out


def charging(amperes, percents, seconds=200):
    """Only the three frames that say nothing of the sign."""
    measurements = f"356#{struct.pack('<hhh', 5280, amperes * 10, 200).hex()}"
    stretches = [["351#3002E803E803CC01", f"355#{percent:02X}006400", measurements] for percent in percents]
    return traffic(*((n * seconds, (n + 1) * seconds, frames) for n, frames in enumerate(stretches)))


@pytest.mark.parametrize(
    ("log", "said"),
    [
        (charging(50, range(30, 36)), "50.0 A (charging)"),
        (charging(-50, range(30, 36)), "-50.0 A (charging)"),
        (charging(50, range(36, 30, -1)), "50.0 A (discharging)"),
        (charging(-50, range(30, 34), seconds=2000), "-50.0 A (charging)"),
        (
            traffic(*((3600 * n, 3600 * n + 3, [f"355#{50 + 2 * n:02X}006400", "356#A014CEFFC800"]) for n in range(4))),
            "-5.0 A (uncertain)",
        ),
        (charging(1, range(36, 30, -1)), "1.0 A (uncertain)"),
        (charging(50, [30, 30, 60, 98, 100]), "50.0 A (uncertain)"),
        (charging(50, [30, 31, 30, 31, 30]), "50.0 A (uncertain)"),
    ],
    ids=range(8),
)
def test_the_trend_of_the_charge_settles_the_sign(cli, write, log, said):
    assert cli("decode", write(log), "--only", "pack_current").out.endswith(f" {said}\n")
