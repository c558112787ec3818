import random

import pytest

import bmsdbc
from bmsdbc.detection import index
from bmsdbc.protocol.catalog import all_bundled
from tests.support import AUX, JK, PYLON, WECO, all_keys, once, traffic


@pytest.fixture
def detect(cli, write):
    return lambda log: cli("detect", write(log), "--format", "json").records[0]


@pytest.mark.parametrize(
    ("frames", "name"),
    [
        (PYLON, "pylon_lv_v1_3"),
        ([*PYLON, "00004355#32006300"], "pylon_lv_v1_3"),
        ([*PYLON, "373#CA0CCF0C1B011C01", "379#C800000000000000"], "pylon_lv_v2_0"),
        (JK, "jk_v1"),
        (WECO, "weco_hesu"),
        (AUX, "aux_hv"),
    ],
)
def test_real_traffic(detect, frames, name):
    assert detect(once(frames))["protocols"] == [name]


def test_the_quick_index_has_the_ids_that_the_definitions_have():
    expected = {}
    for definition in all_bundled():
        for key in (key for message in definition.messages.values() for key in all_keys(message)):
            expected.setdefault(key, []).append(definition.name)
    assert index._index() == expected


def test_a_late_frame_is_decoded_by_the_candidate_that_defines_it(cli, write):
    log = write(traffic((0, 1000, PYLON), (999.5, 1000.5, ["04010101#E40CF80C0A006013"])))
    result = cli("decode", log, "--format", "jsonl")
    assert len(result.records) == 6001
    assert result.records[-1]["address"] == {"group": 1, "module": 1}
    assert "frames as pylon_lv_v1_3" in result.said


def test_a_battery_that_starts_late_is_decoded_from_its_first_frame(write):
    log = write(traffic((0, 5000, ["123#00"]), (5000, 5010, JK)))
    assert [frame.protocol for frame in bmsdbc.decode_log(log)][5000:] == ["jk_v1"] * 30


def test_each_file_is_detected_on_its_own(write):
    frames = list(bmsdbc.decode_log([write(once(WECO), "a.log"), write(once(PYLON), "b.log")]))
    assert [frame.protocol for frame in frames] == ["weco_hesu"] * 7 + ["pylon_lv_v1_3"] * 6


@pytest.mark.parametrize("seed", range(30))
def test_a_cars_traffic_is_not_forced_into_a_protocol(detect, seed):
    rng = random.Random(seed)
    ids = {*rng.sample(range(0x800), 80), 0x351, 0x356, 0x2F4, 0x20, 0x60}
    payloads = [bytes(rng.choice([0, 0, 1, rng.randrange(256)]) for _ in range(8)) for _ in ids]
    assert detect(once([f"{i:03X}#{data.hex()}" for i, data in zip(ids, payloads, strict=True)]))["protocols"] == []


@pytest.mark.parametrize("data", ["00" * 8, "01" + "00" * 7])
def test_a_sofar_inverters_two_queries_are_no_deye_module(detect, data):
    assert detect(once([f"605#{data}", f"705#{data}"]))["protocols"] == []


def test_foreign_traffic_is_answered_with_its_ids(cli, write):
    result = cli("decode", write(once(["180#6A00", "18EBFF00#01"])))
    assert result.status == 1
    assert "none detected" in result.said
    assert "0x180 and 0x18EBFF00" in result.said
