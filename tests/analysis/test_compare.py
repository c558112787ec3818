"""Mistakes of a firmware against a working battery, and healthy logs of one battery against each other."""

import random
import re
import struct

import pytest

import bmsdbc
from tests.analysis.packs import CHARGE_ONLY, DISCHARGE_ONLY, FULL_CHARGE, pack, widened, without
from tests.support import JK, ROOT, traffic


def log(change=list, seconds=60, start=0, period=1, rise=0.1, **values):
    """A charge with noise. 0x3F0 is unknown: a marker, a counter, and a voltage of its own."""
    rng, blocks = random.Random(start + seconds), []
    for n in range(round(seconds / period)):
        now = {"soc": 60, "volts": 53, "amperes": 30} | values
        now["soc"] += rise * n * period
        now["volts"] += rng.uniform(-0.1, 0.1)
        now["amperes"] *= rng.uniform(0.9, 1.1)
        own = "3F0#" + struct.pack("<2sBxH", b"\xaa\x55", n % 256, round(now["volts"] * 100)).hex().upper()
        blocks.append((start + n * period, start + (n + 1) * period, change([*pack(**now), own]), period))
    return traffic(*blocks)


def swap(old, new):
    return lambda frames: [re.sub(old, new, frame) for frame in frames]


@pytest.fixture
def compare(cli, write):
    def compare(a, b):
        result = cli("compare", write(a, "a.log"), write(b, "b.log"), "--format", "json")
        serious = [one for one in result.records[0]["differences"] if one["level"] != "info"]
        assert result.status == bool(serious)
        return serious

    return compare


MISTAKES = {
    "a frame is missing": (log(lambda frames: without(frames, "35C")), "frames", 0x35C),
    "a frame too many": (log(lambda frames: [*frames, "3F1#00"]), "frames", 0x3F1),
    "an unknown frame is missing": (log(lambda frames: without(frames, "3F0")), "frames", 0x3F0),
    "29 bits": (log(widened), "id-type", 0x351),
    "padded": (log(swap("35C#C000", "35C#C000000000000000")), "length", 0x35C),
    "cut short": (log(swap("(351#.{12}).*", r"\1")), "length", 0x351),
    "slow": (log(period=5), "pace", 0x356),
    "fast": (log(period=0.1, seconds=20), "pace", 0x3F0),
    "another order": (log(lambda frames: frames[::-1]), "order", None),
    "another name": (log(swap("50594C4F4E", "50796C6F6E")), "name", 0x35E),
    "a name padded with zeros": (log(swap("4E202020", "4E000000")), "bytes", 0x35E),
    "no marker": (log(swap("01504E", "010000")), "bytes", 0x359),
    "no modules": (log(swap("01504E", "00504E")), "scale", 0x359),
    "an unknown marker": (log(swap("3F0#AA55", "3F0#55AA")), "bytes", 0x3F0),
    "a counter stands": (log(swap("3F0#AA55..", "3F0#AA5500")), "bytes", 0x3F0),
    "never enabled": (log(flags=0), "flag", 0x35C),
    "a forced charge for ever": (log(flags=0xE0), "flag", 0x35C),
    "an alarm bit is stuck": (log(alarms="00000200"), "flag", 0x359),
    "bytes swapped": (log(order=">"), "scale", 0x351),
    "volts in tenths": (log(volts=5.3), "scale", 0x356),
    "limits in whole amperes": (log(ccl=10, dcl=10), "scale", 0x351),
    "a negative limit": (log(dcl=-100), "scale", 0x351),
    "the limit of 14 cells": (log(cvl=49), "scale", 0x351),
    "the charge in tenths": (log(soc=600), "scale", 0x355),
    "kelvin": (log(degrees=293), "scale", 0x356),
    "the sign of the current": (log(amperes=-30, seconds=600, rise=0.02), "finding", None),
    "another dialect": (traffic((0, 60, JK)), "dialect", None),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_found_either_way_round(compare, name):
    faulty, kind, frame_id = MISTAKES[name]
    found = compare(log(), faulty)
    assert [one for one in found if one["kind"] == kind and frame_id in (None, *one["ids"])]
    assert compare(faulty, log())


def test_one_mistake_is_one_difference(compare):
    for name in "padded", "another order", "an unknown marker", "the limit of 14 cells", "slow":
        assert len(compare(log(), MISTAKES[name][0])) == 1, name


HEALTHY = {
    "another hour": log(start=1765000000, soc=35, volts=51.2, amperes=-45, rise=-0.02, degrees=31),
    "idle": log(amperes=0, rise=0),
    "long": log(seconds=900, rise=0.01),
    "one cycle": log(seconds=1),
    "cut within a cycle": "".join(log(seconds=3).splitlines(keepends=True)[3:-2]),
    "no timestamps": re.sub(r"\(.*\) can0 ", "", log()),
    "whole seconds": re.sub(r"\.\d+\)", ")", log()),
    "another channel": log().replace("can0", "slcan1"),
    "full": log(soc=100, rise=0, volts=55.9, amperes=0, ccl=0, cvl=54.4, flags=DISCHARGE_ONLY),
    "nearly full": log(soc=95, rise=0, amperes=5, ccl=10, flags=FULL_CHARGE),
    "empty": log(soc=8, rise=0, volts=46.5, amperes=0, dcl=0, flags=CHARGE_ONLY | 0x20),
    "winter": log(degrees=2, ccl=10, amperes=8, rise=0),
    "without the inverter": log(inverter=[]),
    "the logger paused": log(seconds=30, rise=0) + log(start=600, rise=0),
    "the logger paused, without the inverter": log(inverter=[], rise=0) + log(inverter=[], start=600, rise=0),
    "lost lines": "".join(line for n, line in enumerate(log().splitlines(keepends=True)) if n % 97),
    "a greeting": traffic((0, 3, ["3F7#01"])) + log(start=3),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_healthy_logs_of_one_battery_differ_in_nothing(compare, name):
    assert compare(log(), HEALTHY[name]) == compare(HEALTHY[name], log()) == []


@pytest.mark.parametrize("name", bmsdbc.protocol_names()[::4])
def test_in_other_dialects_too(cli, compare, write, name):
    state = (ROOT / "docs/examples/battery.toml").read_text().partition("[[step]]")[0]
    later = state.replace("= 80", "= 45").replace("-12.5", "31").replace("50.1", "49.2").replace("= 24", "= 30")
    a, b = (
        cli("simulate", "-p", name, write(text, "state.toml"), "-o", "-", "--duration", seconds).out
        for text, seconds in [(state, "40"), (later, "15")]
    )
    assert compare(a, b) == []


def test_the_text_is_most_serious_first(cli, write):
    faulty = log(lambda frames: swap("01504E", "010000")(without(frames, "35C", "305")), cvl=49)
    assert cli("compare", write(log(), "a.log"), write(faulty, "b.log"), "-p", "pylon_lv_v2_0").out.splitlines() == [
        "error    frames: 0x35C: sent in A, never in B.",
        "error    scale: 0x351 charge_voltage_limit: 56.0 V in A, 49.0 V in B.",
        "warning  bytes: 0x359 bytes 5 to 6: 50 4E in A, 00 00 in B.",
        "info     frames: 0x305 from the inverter: sent in A, never in B.",
        "",
        "3 differences that an inverter could mind.",
    ]


@pytest.mark.parametrize("words", [["a.log"], ["a.log", "absent.log"], ["-", "-"], ["a.log", "errors.log"]])
def test_an_error_is_no_difference(cli, write, words):
    write(log(), "a.log")
    write("(1.0) can0 20000004#00\n", "errors.log")
    assert cli("compare", *words).status == 2
