"""Two dialects whose IDs are also those of others, and whose alarms are not known bit by bit."""

import pytest

import bmsdbc
from tests.support import traffic

# Sent by the code of dalathegreat/Battery-Emulator: 404 V, 25 A, 30 A, 300 V; 62 %; 368.6 V, -8.7 A, 24.5 degC.
SOFAR = ["351#C80FFA002C01B80B", "355#3E00610000000000", "356#660EA9FFF5000000", "359#0201014F00000000"]
SOFAR += ["35E#42415478454D5500", "35F#010100004A000000", "30F#0003000000000000"]
# Sixteen modules, captured by jezza61 in issue 63 of ai-republic/bms-to-inverter. Here, all repeat the first's frames.
SAMSUNG = ["500#8F14E9FF3F64AA11", "502#4502601D601DC001", "503#BD0EC20EB60E8F04", "504#A014831416181500"]
MODULE = ["84146CFF3F640000", "0000BF0EB90E1818", "0000000001020000"]
NO_ALARM = "501#0000000010100000"


@pytest.fixture
def found(write):
    def found(*blocks):
        findings = bmsdbc.check_log(write(traffic(*blocks))).findings
        return {(finding.level, finding.rule) for finding in findings if finding.level != "info"}

    return found


def at(addresses, frames):
    return [f"{address:05X}{frame}" for address in addresses for frame in frames]


@pytest.mark.parametrize("addresses", [[0], [0, 1], [1, 2]])
def test_a_sofar_battery_passes_with_one_alarm_frame_and_a_silent_inverter(found, addresses):
    assert found((0, 1, at(addresses, ["35A#0000000000000000"])), (0.5, 40.5, at(addresses, SOFAR))) == set()


@pytest.mark.parametrize("prefix", ["", "00000"])
def test_a_sofar_inverter_may_ask_with_either_type_of_id_and_get_no_answer(found, prefix):
    queries = [f"{prefix}605#0001000000000000", f"{prefix}705#0001000000000000"]
    assert found((0, 40, at([0], SOFAR)), (10.5, 15.5, queries)) == set()


@pytest.mark.parametrize("modules", [range(16), range(0, 16, 2)])
def test_a_samsung_battery_passes_at_the_pace_of_its_capture(found, modules):
    own = [f"{0x510 + 4 * module + n:X}#{data}" for module in modules for n, data in enumerate(MODULE)]
    assert found((0, 35, [*SAMSUNG, NO_ALARM, *own], 0.7)) == set()


@pytest.mark.parametrize(("words", "level"), [("04000000", "warning"), ("00000180", "error")])
def test_any_code_in_a_samsung_alarm_word_is_reported(found, words, level):
    blocks = (0, 20, SAMSUNG, 0.5), (0.1, 10.1, [NO_ALARM], 0.5), (10.1, 20.1, [f"501#{words}10100000"], 0.5)
    assert found(*blocks) == {(level, "alarm")}


def test_a_samsung_module_with_a_fault_is_reported(found):
    assert found((0, 20, [*SAMSUNG, "501#00000000100F0100"], 0.5)) == {("warning", "alarm")}
