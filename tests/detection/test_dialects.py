"""Detection never mistakes one dialect for another."""

import random

import pytest

from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.frame import Frame
from bmsdbc.protocol.catalog import all_bundled
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.encode import encode
from tests.support import AUX, JK, PYLON, once, traffic

# Captures published by owners; the Sol-Ark frames are a Discover battery's.
DEYE = ["351#48026400FC08E001", "355#6400640000000000", "356#E614B0FFF0000000", "359#0000000000000000"]
DEYE += ["35C#C000000000000000", "35E#44593030311CFC08", "361#1E0D130DFA00F000", "364#0100000001000000"]
SOL_ARK = ["351#2E02040B040BB001", "355#3E00640000000000", "356#0A0211FFBE000000", "359#0000000001504E00"]
SMA_MODE = ["35E#50594C4F4E202020", "35A#A4AAA200A8AA0202", "351#20020000D007D601", "355#6400640010270000"]
SMA_MODE += ["356#5415F9FF45010000", "35B#0000000000000000", "35F#0000000018010000"]


VARIED = ("pack_current", -90, 90), ("pack_temperature", 0, 40), ("state_of_health", 70, 100)


def generated(definition, rng):
    """One cycle of a battery near the DBC's examples, at some address."""
    address = {f.name: rng.choice([f.first, rng.randint(f.first, f.last)]) for f in definition.address_fields.values()}
    for message in definition.messages.values():
        if message.role in ("status", "keepalive", "query", "event"):
            for example in message.examples:
                values = decode(message, example)
                for name, low, high in VARIED:
                    values |= {name: rng.randint(low, high)} if name in values else {}
                yield Frame(0, None, *message.key_at(address), encode(message, values) if values else example)


def decoded(frames):
    decoder = Decoder()
    return [reading for batch in decoder.run([frames]) for _, reading in batch], decoder.choices


@pytest.mark.parametrize("definition", all_bundled(), ids=lambda definition: definition.name)
def test_whole_traffic_is_recognised_without_a_doubt(definition):
    for seed in range(5):
        readings, (choice,) = decoded(list(generated(definition, random.Random(seed))))
        assert choice.best.definition is definition
        assert choice.best.objections == []
        assert all(reading.route.definition is definition for reading in readings)


@pytest.mark.parametrize("noise", [0, 12])
@pytest.mark.parametrize("definition", all_bundled(), ids=lambda definition: definition.name)
def test_with_frames_missing_it_is_right_or_a_tie_and_no_wrong_value_is_confident(definition, noise):
    rng = random.Random(7)
    for _ in range(60):
        whole = list(generated(definition, rng))
        frames = rng.sample(whole, rng.randint(1, len(whole)))
        foreign = [Frame(0, None, rng.randrange(0x80, 0x2F0), False, rng.randbytes(8)) for _ in range(noise)]
        readings, choices = decoded(frames + foreign)
        for choice in choices:
            assert definition in choice.candidates, frames
        for frame, reading in zip(frames, readings, strict=False):
            message, _ = definition.find((frame.id, frame.extended))
            truth = decode(message, frame.data)
            for name, value in reading.signals.items():
                signal = reading.route.message.signals[name]
                if name not in reading.uncertain and not signal.is_quiet(value) and not signal.is_constant:
                    assert truth[name] == value
                    assert not value or signal.charging_sign == message.signals[name].charging_sign


@pytest.fixture
def detect(cli, write):
    return lambda log: cli("detect", write(log), "--format", "json").records[0]


def test_a_voltage_in_tenths_is_not_read_as_5_volts(cli, write):
    records = cli("decode", write(once(SOL_ARK)), "--format", "jsonl").records
    assert (records[2]["protocol"], records[2]["signals"]["pack_voltage"]) == ("sol_ark", 52.2)


def test_the_runners_up_come_with_what_speaks_against_them(detect):
    (choice,) = detect(once(SOL_ARK))["choices"]
    against = {entry["protocol"]: entry["against"] for entry in choice["runners_up"]}
    assert choice["confidence"] == "high"
    assert "0x356: pack_voltage 5.22 V does not go with charge_voltage_limit 55.8 V" in against["pylon_lv_v1_3"]
    assert all(against.values())


def test_deyes_negative_current_charges(cli, write):
    assert "-8.0 A (charging)" in cli("decode", write(once(DEYE))).out


def test_a_name_decides_nothing(detect):
    assert detect(once(SMA_MODE))["protocols"] in (["victron"], ["sma_sunny_island"])
    assert detect(once([*PYLON[:5], DEYE[5]]))["protocols"] == ["pylon_lv_v1_3"]
    for name in PYLON[5], DEYE[5]:
        assert detect(once([name]))["choices"][0]["confidence"] == "tie"


def test_a_tie_marks_the_values_that_it_leaves_open(cli, write):
    log = write(once(DEYE[:3]))
    result = cli("decode", log, "--format", "jsonl")
    assert [record.get("uncertain") for record in result.records] == [None, None, ["pack_current", "pack_temperature"]]
    assert "-p chooses" in result.said
    assert "uncertain pack_current and pack_temperature (dialects that fit disagree)" in result.said
    assert len(result.err.splitlines()) <= 3
    assert "deye_lv fits as well; the sign may mean the opposite in pack_current" in cli("detect", log).out
    assert "-8.0 A (uncertain)" in cli("decode", log).out


def test_two_channels_and_two_protocols_on_one_bus_amid_other_traffic(detect):
    foreign = [f"{0x18FF0000 + n:08X}#0102030405060708" for n in range(20)]
    found = detect(once([*JK, *foreign, *PYLON]) + once(DEYE, "can1") + once(AUX, "can2"))
    assert {(choice["channel"], choice["protocol"]) for choice in found["choices"]} == {
        ("can0", "jk_v1"),
        ("can0", "pylon_lv_v1_3"),
        ("can1", "deye_lv"),
        ("can2", "aux_hv"),
    }


def test_traffic_between_modules_does_not_outvote_the_frames_for_the_inverter(detect):
    modules = [f"{base + n:03X}#0000000000000000" for base in (0x110, 0x550, 0x700, 0x750) for n in range(2)]
    assert detect(once([*PYLON, *modules]))["protocols"] == ["pylon_lv_v1_3"]


def test_one_stray_frame_does_not_flip_the_currents_sign(cli, write):
    records = cli("decode", write(once([*PYLON[:3], "123#00"])), "--format", "jsonl").records
    assert [record["protocol"] for record in records] == ["pylon_lv_v1_3"] * 3 + [None]


def test_a_few_garbled_frames_decide_nothing(detect):
    assert detect(traffic((0, 1, ["356#0A0211FFBE00"]), (1, 20, PYLON)))["protocols"] == ["pylon_lv_v1_3"]


def test_implausible_frames_are_not_decoded_and_the_reason_is_given(cli):
    result = cli("decode", "355#70035E00")
    assert result.status == 1
    assert "state_of_charge would be 880 %" in result.said
