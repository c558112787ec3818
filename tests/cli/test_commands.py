import pytest

import bmsdbc
from bmsdbc.cli.main import COMMANDS


@pytest.mark.parametrize(
    ("words", "frame"),
    [
        ("-p pylon_lv_v1_3 --address string=4 0x355 state_of_charge=26 state_of_health=100", "00004355#1A006400"),
        ("-p pylon_lv_v2_0 0x359 module_count=4 protection_overtemp=active", "359#0800000004504E"),
        ("Requests charge_enable=true -p pylon_lv_v2_0 discharge_enable=1", "35C#C000"),
        ("-p pylon_lv_v2_0 Measurements pack_voltage=49.86 pack_current=-27 pack_temperature=36.3", "356#7A13F2FE6B01"),
        ("-p pylon_lv_v2_0 Manufacturer manufacturer=123", "35E#3132330000000000"),
        ("-p pylon_lv_v2_0 Keepalive", "305#0000000000000000"),
        ("-p jk_v1 Alarms alarm_low_state_of_charge=general", "7F4#0000300000000000"),
    ],
)
def test_encode(cli, words, frame):
    assert cli("encode", *words.split()).out == f"{frame}\n"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("0x355 state_of_charge=140 state_of_health=100", "state_of_charge is 140; it must be 0 to 100 %"),
        ("0x355 state_of_charge=2,5 state_of_health=100", "state_of_charge is '2,5'"),
        ("0x355 state_of_charge=1 state_of_charge=2", "given twice"),
        ("0x355 26", "SIGNAL=VALUE"),
        ("0x355 --address string=0-3", "one address"),
        ("0x355 --address 4", "FIELD=N"),
    ],
)
def test_encode_refuses(cli, words, complaint):
    result = cli("encode", "-p", "pylon_lv_v1_3", *words.split())
    assert (result.status, result.out) == (2, "")
    assert complaint in result.err


def test_protocols_lists_all_and_describes_one(cli):
    assert [line.split()[0] for line in cli("protocols").out.splitlines()[1:]] == bmsdbc.protocol_names()
    described = " ".join(cli("protocols", "jk_v1").out.split())
    assert "0x2F4 Measurements from the battery, every 0.02 s, battery 0-11 pack_voltage 0 to 1000 V" in described


@pytest.mark.parametrize("command", COMMANDS)
def test_help_ends_with_examples(cli, command):
    result = cli(command, "--help")
    assert result.status == 0
    assert f"bmsdbc {command}" in result.out.split("examples:")[1]


def test_no_command_or_a_wrong_one(cli):
    assert (cli().status, cli("dekode").status, cli("--version").status) == (2, 2, 0)
    assert "decode" in cli("dekode").err
