import csv
import io
import os
import pty
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support import BMSDBC, JK, PYLON, dbc, once, process, traffic

V2 = ("-p", "pylon_lv_v2_0")


def test_text_is_aligned_and_shows_only_the_active_alarms(cli, write):
    log = write(once(["356#7A13F2FE6B01", "359#0800020006504E", "355#FF00", "0A3#0102", "35A#AAAAAA02"]))
    result = cli("decode", *V2, log)
    assert result.out == (
        "0.000  356  Measurements   pack_voltage         49.86 V\n"
        "                           pack_current         -27.0 A (discharging)\n"
        "                           pack_temperature     36.3 degC\n"
        "0.005  359  Alarms         protection_overtemp  ACTIVE <<<\n"
        "                           alarm_overvoltage    ACTIVE <<<\n"
        "                           module_count         6\n"
        "0.010  355  StateOfCharge  state_of_charge      255 % (out of range: 0 to 100 %)\n"
        "0.015  0A3  unknown        01 02\n"
        "0.020  35A  AlarmStates    nothing active\n"
    )
    assert result.err == (
        "protocol  pylon_lv_v2_0 (given)\n"
        "uncertain state_of_charge (outside its range)\n"
        "frames    4 decoded, 1 unknown\n"
        "unknown   0x0A3\n"
    )


def test_json_lines_follow_the_contract(cli, write):
    log = write("(12.5) can0 00004355#1A006400\n(13.0) can0 351#R\n(13.5) can0 123#FF\n")
    result = cli("decode", log, "--format", "jsonl")
    assert result.out == (
        '{"time": 12.5, "channel": "can0", "id": 17237, "extended": true, "data": "1a006400", '
        '"protocol": "pylon_lv_v1_3", "message": "StateOfCharge", "address": {"string": 4}, '
        '"signals": {"state_of_charge": 26, "state_of_health": 100}}\n'
        '{"time": 13.5, "channel": "can0", "id": 291, "extended": false, "data": "ff", '
        '"protocol": null, "message": null, "address": {}, "signals": {}}\n'
    )
    assert "1 remote frame" in result.err


def test_csv_has_a_row_per_value_and_no_formula(cli):
    result = cli("decode", *V2, "--format", "csv", "35E#3D312B312C2231", "356#7A13F2FE", "123#1E10")
    rows = [(row["id"], row["signal"], row["value"], row["unit"]) for row in csv.DictReader(io.StringIO(result.out))]
    assert rows == [
        ("0x35E", "manufacturer", "'=1+1,\"1", ""),
        ("0x356", "pack_voltage", "49.86", "V"),
        ("0x356", "pack_current", "-27.0", "A"),
        ("0x123", "", "0x1E10", ""),
    ]


def test_changes_shows_an_alarm_come_and_go(cli, write):
    calm, hot = "359#0000000006504E", "359#0800000006504E"
    log = write(traffic((0, 3, [calm]), (3, 6, [hot]), (6, 9, [calm])))
    assert cli("decode", *V2, log, "--changes").out == (
        "0.000  359  Alarms  module_count         6\n"
        "3.000  359  Alarms  protection_overtemp  ACTIVE <<<\n"
        "6.000  359  Alarms  protection_overtemp  inactive\n"
    )
    assert cli("decode", *V2, log, "--changes", "--format", "jsonl").records[2]["signals"] == {
        "protection_overtemp": False
    }


def test_changes_keeps_addresses_apart(cli):
    frames = ["2F4#1301", "2F5#1401", "2F4#1301", "2F5#1501"]
    records = cli("decode", "-p", "jk_v1", *frames, "--changes", "--format", "jsonl").records
    assert [record["signals"]["pack_voltage"] for record in records] == [27.5, 27.6, 27.7]


def test_only(cli):
    only = ["--only", "StateOfCharge", "--only", "pack_v*,0x35E"]
    assert [list(r["signals"]) for r in cli("decode", *PYLON, *only, "--format", "jsonl").records] == [
        ["state_of_charge", "state_of_health"],
        ["pack_voltage"],
        ["manufacturer"],
    ]
    wrong = cli("decode", *PYLON, "--only", "pack_volt")
    assert (wrong.status, "pack_voltage" in wrong.err) == (2, True)


def test_several_protocols_can_be_named(cli):
    records = cli("decode", *V2, "-p", "jk_v1", PYLON[0], JK[0], "--format", "jsonl").records
    assert [record["protocol"] for record in records] == ["pylon_lv_v2_0", "jk_v1"]


def test_an_output_file_is_whole_or_absent_and_never_an_input(cli, write, tmp_path):
    log = write(once(PYLON))
    assert cli("decode", log, "-o", "out.jsonl").out == ""
    whole = Path("out.jsonl").read_text()
    assert whole.count('{"time"') == 6
    assert cli("decode", log, write("", "empty.log"), "-o", "out.jsonl").status == 2
    assert Path("out.jsonl").read_text() == whole
    Path("link.log").symlink_to(log)
    assert "is an input" in cli("decode", log, "-o", "link.log").err
    assert "cannot write" in cli("decode", log, "-o", "nowhere/out.txt").err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["empty.log", "link.log", "out.jsonl", "test.log"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["no-such-log.asc"], "no-such-log.asc: No such file"),
        (["356#7A1"], "not whole bytes"),
        (["356#XY"], "write a frame as"),
        (["-p", "pylon", "356#7A13"], "pylon_lv_v2_0"),
        (["--format", "xml", "356#7A13"], "invalid choice"),
    ],
)
def test_mistakes(cli, words, complaint):
    result = cli("decode", *words)
    assert (result.status, result.out) == (2, "")
    assert complaint in result.err


def test_stdin_with_detection():
    result = process("decode", "--format", "jsonl", input=once(JK).encode())
    assert result.stdout.count(b'"jk_v1"') == 3


def test_an_open_pipe_is_decoded_as_it_comes_and_ctrl_c_ends_it():
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*BMSDBC, "decode", "-"], **pipes, text=True) as child:
        child.stdin.write(once(JK))
        child.stdin.flush()
        assert "27.5 V" in child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.wait(30) == 0
        assert child.stderr.read().endswith("frames    3 decoded\n")


def test_a_closed_pipe_is_no_error(write):
    log = write(traffic((0, 3000, PYLON)))
    with subprocess.Popen([*BMSDBC, "decode", log], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.readline()
        child.stdout.close()
        assert (child.wait(30), child.stderr.read()) == (0, b"")


def test_a_terminal_gets_colour_but_no_bytes_from_the_bus():
    master, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": ""}
    subprocess.run([*BMSDBC, "decode", *V2, "359#08", "35E#411B5B324A"], stdout=terminal, env=environment, check=True)
    shown = os.read(master, 4096)
    os.close(master)
    os.close(terminal)
    assert b"\x1b[1;31mprotection_overtemp" in shown
    assert rb"A\x1b[2J" in shown


def test_text_marks_an_implausible_voltage_and_shows_a_telling_label(cli, write):
    assert "5.22 V (implausible)" in cli("decode", *V2, "356#0A02").out
    relay = dbc(
        "BO_ 1 One: 1 Battery", ' SG_ relay : 0|1@1+ (1,0) [0|1] "" Inverter', 'VAL_ 1 relay 0 "Shut" 1 "Open" ;'
    )
    assert "yes (Open)" in cli("decode", "-p", write(relay, "own.dbc"), "001#01").out
