"""The same sound and faulty batteries, played by the simulator in every dialect and found by detection."""

import json
import tomllib

import pytest

import bmsdbc
from bmsdbc.protocol.catalog import bundled
from tests.support import ROOT

AT_REST = tomllib.loads((ROOT / "docs/examples/battery.toml").read_text())["values"] | {"pack_current": 0}
AT_REST |= {"module_voltage_min": 50.1, "module_voltage_max": 50.1}  # Samsung has them in its frame of temperatures
# A battery that sends every 10 s is the slowest, so each step lasts a few times as long.
SOUND = {
    0: {"state_of_charge": 93, "pack_current": 45, "pack_voltage": 52.4},
    10: {"pack_current": -60, "pack_voltage": 50.4},
    20: {"pack_current": 9, "pack_voltage": 53.1, "cell_voltage_min": 3.42, "cell_voltage_max": 3.6},
    30: {"state_of_charge": 100, "pack_current": 0, "charge_enable": False, "charge_voltage_limit": 51},
}
FAULTY = {
    0: {"state_of_charge": 60},
    20: {"state_of_charge": 30, "charge_enable": False, "cell_voltage_max": 3.6},
    50: {"charge_enable": True, "charge_voltage_limit": 0},
}
NEEDS = {
    "jump": {"state_of_charge"},
    "blocked": {"charge_current_limit", "charge_mosfet_on"},
    "voltage-limit": {"charge_voltage_limit"},
    "cell-imbalance": {"cell_voltage_max"},
}


@pytest.fixture(params=bmsdbc.protocol_names())
def name(request):
    return request.param


@pytest.fixture
def play(cli, write, name):
    def table(values):
        return "".join(f"{signal} = {json.dumps(value)}\n" for signal, value in values.items())

    def play(steps):
        state = f"format = 1\n[values]\n{table(AT_REST | steps[0])}"
        state += "".join(f"[[step]]\nat = {time}\n{table(values)}" for time, values in steps.items() if time)
        result = cli("simulate", "-p", name, write(state, "state.toml"), "-o", "out.log", "--duration", 72)
        assert result.status == 0, result.err
        return {finding.rule for finding in bmsdbc.check_log("out.log").findings if finding.level != "info"}

    return play


def test_clouds_and_a_full_charge_pass(play):
    assert play(SOUND) == set()


def test_a_cold_morning_passes(play):
    assert play({0: {"pack_temperature": 1, "charge_enable": False, "pack_current": -5}}) == set()


def test_each_fault_is_found_that_the_dialect_can_show(play, name):
    messages = bundled(name).messages.values()
    sent = {signal for m in messages if m.family == "link" or m.cycle_time for signal in m.signals}
    assert play(FAULTY) == {rule for rule, signals in NEEDS.items() if signals & sent}
