"""An inverter, a mismatch or a repair is named only on evidence."""

import random
import struct

import pytest

from tests.analysis.packs import HIGH_VOLTAGE, KEEPALIVE, VICTRON_GX, pack, steady, story, widened, without
from tests.detection.captures import DEYE_AS_VICTRON, DEYE_OWN
from tests.detection.foreign_buses import KINDS, log_of
from tests.support import traffic

GROWATT_SPH, OTHER = "301#0102030405060708", ["7D0#01"]
THREE = pack()[:3]


def high_voltage(amperes, order="<", offset=0):
    """370 V, 24.5 degC, 62 % and 97 %; limits of 402 V and 302 V, 25 A and 30 A."""
    currents = [round(10 * (value + offset)) % 65536 for value in (amperes, 25, 30)]
    measured = struct.pack(f"{order}HHHBB", 3700, currents[0], 1245, 62, 97)
    limits = struct.pack(f"{order}HHHH", 4020, 3020, *currents[1:])
    return [HIGH_VOLTAGE[0], f"00004210#{measured.hex()}", f"00004220#{limits.hex()}"]


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_a_foreign_bus_has_no_battery_no_inverter_and_no_fault(check, kind):
    for seed in range(15):
        result = check(log_of(kind(random.Random(seed))))
        faults = [finding.text for finding in result.findings if finding.level != "info"]
        assert (result.protocols, result.inverter, faults) == ((), None, []), seed


@pytest.mark.parametrize(
    ("frames", "name"),
    [
        ([GROWATT_SPH], None),
        (pack(inverter=[GROWATT_SPH]), "Growatt LV"),
        (pack(inverter=[GROWATT_SPH, *OTHER]), None),
        (["301#0B16212C37424D58", *(f"{n:03X}#01" for n in range(0x7D0, 0x7E0))], "Growatt LV"),
        (["100#0100000000000000", "108#0100000000000000", "109#AADC050000000001"], "Sungrow"),
        (["100#0100000000000000", "108#0100000000000000", "109#AADC050000000001", *OTHER], None),
        (["100#06000000B301FF00", "108#00F40187B3010000", "109#017B01640105D724"], None),
    ],
    ids=range(7),
)
def test_a_sign_needs_as_much_support_as_it_is_weak(check, frames, name):
    assert check(traffic((0, 20, frames))).inverter == name


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (
            traffic((0, 20, high_voltage(12.3)), (20, 40, high_voltage(-8.7))),
            ["pack_current reads 3544.9 A and would be -8.7 A"],
        ),
        (traffic((0, 20, high_voltage(12.3, ">")), (20, 40, high_voltage(-8.7, ">"))), ["high byte", "the offset"]),
        (traffic((0, 20, high_voltage(-8.7, ">", 3000))), ["high byte"]),
        # 3300 A is 0x80E8 in steps of 0.1 A, which reads as -3253.6 A.
        (traffic((0, 20, [*without(pack(ccl=160), "356"), "356#B414E880C800"])), ["would be 300 A"]),
        (traffic((0, 20, widened(pack(order=">")[:-1]))), ["high byte", "29-bit"]),
        (steady(order=">", soc=600), ["high byte", "600 % and would be 60 %"]),
        (steady(cells=(0.33, 0.335)), ["0.33 V and would be 3.3 V"]),
        (steady(cells=(33, 33.5)), ["33 V and would be 3.3 V"]),
    ],
    ids=range(8),
)
def test_each_mistake_is_named(causes, log, words):
    found = causes(log)
    assert [finding.rule for finding in found] == ["wrong-encoding"] * len(words)
    assert all(any(part in finding.text for finding in found) for part in words), found


@pytest.mark.parametrize(
    "log",
    [steady(soc=600, cvl=46, dvl=56), steady(cells=(34, 32)), steady(cells=(0.33, 3.35))],
    ids=["the limits stay crossed", "the cells stay crossed", "one dead cell"],
)
def test_no_repair_is_offered_that_leaves_no_coherent_battery(check, log):
    assert "wrong-encoding" not in {finding.rule for finding in check(log).findings}


@pytest.mark.parametrize(
    "frames",
    [
        [HIGH_VOLTAGE[0], "00004210#F1F2F3F4F5F6F7F8", "00004220#F1F2F3F4F5F6F7F8"],
        ["351#F1F2F3F4F5F6F7F8", "355#F1F2F3F4", "356#F1F2F3F4F5F6", KEEPALIVE],
    ],
    ids=["asked", "unasked"],
)
def test_a_battery_that_cannot_be_read_is_no_fault_of_power_or_cable(check, frames):
    result = check(traffic((0, 40, frames)))
    assert [finding.rule for finding in result.findings if finding.level != "info"] == ["dialect-mismatch"]
    assert not any("pinout" in finding.text for finding in result.findings)


def test_fewer_frames_earn_no_better_verdict(causes):
    assert causes(traffic((0, 90, THREE))) == []
    assert [(f.rule, f.id) for f in causes(traffic((0, 90, THREE)), inverter="deye")] == [("missing-frame", 0x359)]
    too_much = pack(amperes=80, ccl=25)[:3]
    assert causes(traffic((0, 90, too_much))) == []
    for found in causes(traffic((0, 90, too_much + VICTRON_GX))), causes(traffic((0, 90, too_much)), inverter="solis"):
        assert "limit-exceeded" in [finding.rule for finding in found]


def test_a_current_that_the_inverter_reads_backwards_is_a_mismatch(causes):
    (finding,) = causes(traffic((0, 70, DEYE_OWN + VICTRON_GX)))
    assert (finding.rule, "backwards" in finding.text) == ("dialect-mismatch", True)
    assert causes(traffic((0, 70, DEYE_OWN)), inverter="deye") == []
    assert causes(traffic((0, 70, DEYE_AS_VICTRON + VICTRON_GX))) == []


def test_the_trend_of_the_charge_goes_before_the_inverter_in_a_tie(causes):
    rising = story(*((60, {"soc": soc, "amperes": -50}) for soc in range(30, 36)), inverter=VICTRON_GX)
    log = "".join(line for line in rising.splitlines(True) if line.split()[2][:3] not in ("359", "35C", "35E"))
    assert "dialect-mismatch" in [finding.rule for finding in causes(log)]
