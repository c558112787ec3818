"""One function says whether a value may be used, and one rule which frame gives it. All traffic is made up."""

import json
import random

import pytest

import bmsdbc
from bmsdbc.battery.history import Block, History, Readings
from bmsdbc.battery.systems import Systems
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.frame import Frame, frame_text
from bmsdbc.live.state import FLAGS, state_of
from bmsdbc.protocol.catalog import bundled
from bmsdbc.protocol.vocabulary import VOCABULARY
from tests.analysis.packs import HIGH_VOLTAGE, pack
from tests.support import dbc, split, traffic

# 113.3 V and 93 % in the required frame, and 40 % in a later one.
SOLAX = ["00001872#8A04520300005E01", "00001873#6D04FBFF5D00A301", "0000187E#9411000063280000"]


def own(*signals, labels=()):
    lines = [f' SG_ {name} : {place}@1+ (1,0) [0|0] "{unit}" Inverter' for name, place, unit in signals]
    return dbc("BO_ 256 All: 8 Battery", *lines, "", *(f"VAL_ 256 {table} ;" for table in labels))


@pytest.fixture
def said(cli, write):
    return lambda command, log, *words: " ".join(cli(command, write(log), *words).out.split())


def test_a_required_frame_goes_before_another(said):
    log = traffic((0, 70, SOLAX))
    checked = said("check", log)
    assert ("it is at 93 %" in checked, "state_of_charge 93 %" in checked, "at 40 %" in checked) == (True, True, False)
    assert "Charge 93 %" in said("monitor", log)


def test_the_other_frame_serves_once_the_required_one_is_stale(said):
    assert "Charge 40 %" in said("monitor", traffic((0, 5, SOLAX[1:2]), (0, 30, SOLAX[::2])), "-p", "solax_hv")


@pytest.mark.parametrize(("unit", "spread", "found"), [("mV", 10, []), ("mV", 150, ["150 mV"]), ("cV", 150, [])])
def test_a_users_unit_is_converted_or_not_used(write, unit, spread, found):
    cells = own(
        ("cell_voltage_max", "0|16", unit), ("cell_voltage_min", "16|16", unit), ("state_of_charge", "32|8", "%")
    )
    data = (3300 + spread).to_bytes(2, "little") + (3300).to_bytes(2, "little") + b"\x32"
    result = bmsdbc.check_log(write(traffic((0, 70, [f"100#{data.hex()}"]))), write(cells, "own.dbc"))
    assert [words for f in result.findings for words in found if words in f.text] == found
    assert len(result.findings) == len(found)
    assert ("does not give it in V" in " ".join(result.notes)) == (unit == "cV")


def test_kelvin_is_no_heat(write):
    signals = ("pack_temperature", "0|16", "K"), ("state_of_charge", "16|8", "%"), ("charge_enable", "24|1", "")
    log = write(traffic((0, 70, ["100#25013200"])))  # 293 K
    (finding,) = bmsdbc.check_log(log, write(own(*signals), "own.dbc")).findings
    assert (finding.rule, finding.level) == ("blocked", "warning")


def test_a_temperature_outside_its_range_excuses_nothing(write):
    """24.5 degC for the pack; the cells' 21.1 and 24.5 degC come without their offset of 100."""
    frames = [HIGH_VOLTAGE[0], "00004210#660E3075DD043E61", "00004220#C80FB80B30752477", "00004240#F500D30011000300"]
    (finding,) = [f for f in bmsdbc.check_log(write(traffic((0, 70, frames)))).findings if f.rule == "blocked"]
    assert (finding.level, "cold" in finding.text) == ("warning", False)


def test_a_code_without_a_label_is_neither_on_nor_off(write):
    blocks = [(n, n + 1, [*HIGH_VOLTAGE, f"00004280#{['00', '01', 'AA'][n % 3 * (n < 4)]}"]) for n in range(70)]
    found = bmsdbc.check_log(write(traffic(*blocks))).findings
    assert [(f.rule, round(f.start), round(f.end)) for f in found if f.signal] == [("blocked", 2, 3)]


def test_a_negative_limit_is_used_nowhere(said):
    log = traffic((0, 70, pack(dcl=-100)))
    assert "allows 100 A of charge, and is idle" in said("check", log)
    assert "May give -100.0 A?" in said("monitor", log)


def test_a_value_outside_its_range_is_marked_in_every_format(cli, write, said):
    log = write(
        traffic((0, 300, pack()), *((300 + n, 301 + n, pack(soc=101 + n, volts=50 + n / 99)) for n in range(150)))
    )
    records = cli("decode", log, "--format", "jsonl", "-p", "pylon_lv_v1_3").records
    assert [r["signals"]["state_of_charge"] for r in records if "uncertain" in r] == list(range(101, 251))
    assert ",state_of_charge,250,%,true" in cli("decode", log, "--format", "csv").out
    assert bmsdbc.read_tables(log).uncertain == ("state_of_charge",)
    assert bmsdbc.load("victron").decode(0x355, b"\x65\x00").uncertain == ("state_of_charge",)
    assert "Charge 250 %?" in " ".join(cli("monitor", log).out.split())


def test_a_frame_in_the_wrong_byte_order_is_marked_as_a_whole():
    decode = bmsdbc.load("victron").decode
    assert len(decode(*split(pack(order=">", ccl=30)[0])[::2]).uncertain) == 4  # 1126.5 A would be in range
    in_celsius = bytes.fromhex("E40CEE0C19001A00")  # and not in kelvin, which is no matter of order
    assert decode(0x373, in_celsius).uncertain == ("cell_temperature_min", "cell_temperature_max")


@pytest.mark.parametrize(
    ("name", "labels", "on_at"),
    [
        ("alarm_line", '0 "tripped" 1 "ok"', 0),
        ("alarm_line", '0 "OK" 1 "Tripped"', 1),
        ("fault_fuse", '0 "blown" 1 "No fault"', 0),
        ("fault_link", '0 "up" 1 "no link"', 1),
        ("protection_x", '0 "active" 1 "inactive"', 0),
    ],
)
@pytest.mark.parametrize("bits", [1, 2])
def test_a_bits_own_labels_say_what_it_means(cli, write, name, labels, on_at, bits):
    file = write(own((name, f"0|{bits}", ""), labels=[f"{name} {labels}"]), "own.dbc")
    for raw in 0, 1:
        is_on = raw == on_at or (bits == 2 and "up" in labels)  # among several codes, one that is not known is a fault
        assert ("<<<" in cli("decode", "-p", file, f"100#0{raw}").out) == is_on
        assert bool(bmsdbc.check_log(write(f"100#0{raw}"), file).findings) == is_on
        value = cli("decode", "-p", file, f"100#0{raw}", "--format", "jsonl").records[0]["signals"][name]
        assert value is bool(raw) if bits == 1 else f'{raw} "{value}"' in labels
    if bits == 1:
        assert bmsdbc.load(file).encode("All").data[0] == 1 - on_at


def test_a_permission_that_is_given_at_0(said, write):
    file = write(own(("charge_enable", "0|1", ""), labels=['charge_enable 0 "allowed" 1 "forbidden"']), "own.dbc")
    assert "charge_enable no (forbidden)" in said("decode", "100#01", "-p", file)
    assert ["allows no charge" in said("check", f"100#0{raw}", "-p", file) for raw in (0, 1)] == [False, True]


@pytest.mark.parametrize(
    ("frames", "protocol", "words"),
    [
        (["702#4C18E425E4483075", *(f"71F#0{n}01414243444546" for n in range(1, 9))], "sungrow_sbr", "a battery"),
        ([*HIGH_VOLTAGE, *(frame.replace("0#", "1#") for frame in HIGH_VOLTAGE[1:])], "pylon_hv", "a battery"),
        (["00004211#A00F1A74E2045062", "00007330#50594C4F4E"], "pylon_hv", "a battery named PYLON"),
        (["00004211#A00F1A74E2045062", "00004212#A00F1A74E2045062"], "pylon_hv", "2 batteries"),
        (["2F4#1301D71133006400", "2F5#1301D71134006400"], "jk_v1", "2 batteries"),
    ],
)
def test_how_many_batteries_there_are(said, frames, protocol, words):
    assert said("check", traffic((0, 3, frames)), "-p", protocol).startswith(f"This is {words} speaking")


def unexpected(definition, rng):
    """Half a minute of a dialect's examples, in which bytes take any value now and then, and frames are cut short."""
    frames = [(m.key_at({}), data) for m in definition.messages.values() for data in m.examples]
    for second in range(30):
        for place, (key, data) in enumerate(frames):
            if data and rng.random() < 0.5:
                changed = bytearray(data)
                for _ in range(rng.choice([1, 1, 3, 8])):
                    changed[rng.randrange(len(data))] = rng.choice([0, 1, 2, 3, 0x80, 0xAA, 0xFF, rng.randrange(256)])
                data = bytes(changed[: rng.choice([8, 8, 8, 8, rng.randrange(8)])])
            if second < 20 or place % 3:
                yield Frame(second + place / 1000, "can0", *key, data)


@pytest.mark.parametrize("name", bmsdbc.protocol_names())
def test_unexpected_values_pass_through_every_command(cli, write, name, monkeypatch):
    monkeypatch.setattr("plotly.offline.get_plotlyjs", str)
    frames = list(unexpected(bundled(name), random.Random(name)))
    log = write("".join(f"({f.time:.3f}) can0 {frame_text(f.id, f.extended, f.data)}\n" for f in frames))
    assert cli("check", log, "-p", name, "--format", "json").records[0]["answer"].startswith("This is")
    assert cli("report", log, "-p", name, "-o", "report.html").status == 0
    assert f"decoded {len(frames):,} " in cli("monitor", log, "-p", name).out
    systems = Systems()
    for frame, reading in (pair for batch in Decoder([bundled(name)]).run([frames]) for pair in batch):
        device = systems.see(frame.time, reading).device
        if round(frame.time * 1000) % 7 == 0:
            state = state_of(device, frame.time, None)
            json.dumps(state.values, allow_nan=False)
            assert state.values.keys().isdisjoint(state.withheld)
            assert all(isinstance(value, bool) == (key in [*FLAGS, "problem"]) for key, value in state.values.items())
            assert 0 <= state.values.get("state_of_charge", 0) <= 100
            assert state.values.get("charge_current_limit", 0) >= 0


@pytest.mark.parametrize("name", bmsdbc.protocol_names())
def test_the_rules_columns_are_what_a_snapshot_gives(name):
    history, frames = History(), list(unexpected(bundled(name), random.Random(name)))
    for batch in Decoder([bundled(name)]).run([frames]):
        list(history.add(Readings.of(batch)))
    (block,) = [step for step in history.flush() if isinstance(step, Block)]
    names = [*VOCABULARY, "charging_current", "charge_stop", "forced_by", "discharge_allowed"]
    for cycles in (cycles for devices in block.systems.values() for cycles in devices.values()):
        for row in range(0, len(cycles.times), 4):
            snapshot = cycles.snapshot(row)
            assert {name: cycles[name][row] for name in names} == {name: snapshot[name] for name in names}
