"""The checklist for a side that is not heard, and the code that the inverter would show."""

import json
import re

import pytest

import bmsdbc
from tests.analysis.packs import SUNNY_ISLAND, VICTRON_GX, pack, steady, story, without
from tests.support import traffic

SMA_SET = [*pack()[:3], "35A#AAAAAAAAAAAAAAAA"]
TOO_HOT = [*pack()[:3], "35A#6AAAAAAAAAAAAAAA"]  # bit 6 raises SMA's fourth alarm, F923


def flat(text):
    return " ".join(text.split())


@pytest.mark.parametrize("text", ["", "\n", "date Mon Jun 15 04:00:00 2024\nbase hex timestamps absolute\n"])
def test_an_empty_log_is_an_error_with_a_checklist(cli, write, text):
    result = cli("check", write(text), "--format", "json", "--inverter", "victron")
    assert (result.status, result.out) == (2, "")
    assert re.search(r"(?s)no CAN frame.*1\. Switch on.*bit rate.*CAN-H on 7, CAN-L on 8.*T568.*60 ohms", result.err)


def test_check_log_raises_the_same(write):
    with pytest.raises(bmsdbc.LogError, match=r"(?s)it is empty.*bit rate"):
        bmsdbc.check_log(write(""))


def test_other_logs_without_frames_get_none(cli, write):
    assert "in order" not in cli("check", write("a letter, and no log\n")).err
    assert "in order" not in cli("check", write(steady(), "one.log"), write("", "two.log")).err
    assert "in order" not in cli("decode", write("")).err


@pytest.mark.parametrize(
    ("log", "name", "heading", "pins"),
    [
        (traffic((0, 20, VICTRON_GX)), None, "get the battery heard", "CAN-H on 7"),
        (traffic((0, 20, SUNNY_ISLAND)), None, "get the battery heard", "CAN-H on 4, CAN-L on 5, ground on 2"),
        (traffic((0, 20, ["305#0000000000000000"])), None, "get the battery heard", None),
        (steady(inverter=[]), "Sol-Ark 15K", "does not see the battery", "ground on 6"),
        (steady(inverter=[]), "sol-ark", "does not see the battery", None),
        (traffic((0, 20, SMA_SET)), "sma", "does not see the battery", None),
        ("(1.0) can0 20000020#0000000000000000\n", None, "No data frame", None),
    ],
    ids=range(7),
)
def test_one_side_alone_gets_its_steps_and_pins_only_for_a_known_model(cli, write, log, name, heading, pins):
    out = flat(cli("check", write(log), *(["--inverter", name] if name else [])).out)
    assert heading in out and "termination" in out
    assert pins in out if pins else "CAN-H on" not in out


@pytest.mark.parametrize(
    ("first", "then", "is_told"),
    [
        ({}, {}, True),
        ({}, {"amperes": -0.2, "soc": 59}, True),
        ({}, {"amperes": -12}, False),
        ({"amperes": 12}, {"amperes": 12, "alarms": "08000000"}, False),
        ({"amperes": -0.4}, {"amperes": -1.6}, False),
        ({}, {"soc": 58}, False),
        ({}, {"soc": 58, "alarms": "08000000"}, True),
    ],
)
def test_an_inverter_that_is_not_heard_gets_one_only_beside_an_idle_battery(cli, write, first, then, is_told):
    out = flat(cli("check", write(story((40, first), (40, then), inverter=[]))).out)
    assert "no-inverter" in out and ("does not see the battery" in out) == is_told


def test_a_hazard_is_told_without_pins_too(cli, write):
    assert "110 V" in flat(cli("check", write(""), "--inverter", "solax").err)


def test_a_silent_bus_gets_one(cli):
    assert "No data frame is heard" in cli("check", "-i", "virtual", "-c", "silent", "--duration", "0.1").out


def test_a_working_link_and_foreign_traffic_get_none_and_json_has_no_key_for_it(cli, write):
    assert "in order" not in cli("check", write(steady(inverter=VICTRON_GX))).out
    assert "in order" not in cli("check", write(traffic((0, 20, ["7E8#0341", "7DF#0201"])))).out
    assert "checklist" not in json.loads(cli("check", write(steady(inverter=[])), "--format", "json").out)


@pytest.mark.parametrize(
    ("log", "name", "codes"),
    [
        (traffic((0, 20, VICTRON_GX)), None, ["#67"]),
        (traffic((0, 20, pack(inverter=[])), (0, 99, VICTRON_GX)), None, ["#67"]),
        (traffic((0, 20, ["305#0000000000000000"])), "deye", ["F58"]),
        (traffic((0, 20, ["305#0000000000000000"])), "Sofar HYD 3600-ES", ["ID52"]),
        (traffic((0, 20, ["305#0000000000000000"])), "goodwe", []),
        (traffic((0, 20, ["305#0000000000000000"])), None, []),
        (steady(volts=5.3), "deye", ["W31"]),
        (traffic((0, 20, TOO_HOT + SUNNY_ISLAND)), None, ["F923"]),
        (traffic((0, 20, TOO_HOT + VICTRON_GX)), None, []),
        (traffic((0, 20, [*SMA_SET[:3], "35A#AAAAAAAA6AAAAAAA", *SUNNY_ISLAND])), None, ["W939"]),
        (traffic((0, 20, without(SMA_SET, "355") + SUNNY_ISLAND)), None, ["F952"]),
        (story((30, {}), (90, None), (9, {}), inverter=VICTRON_GX), None, []),
        (steady(inverter=VICTRON_GX), None, []),
    ],
    ids=range(13),
)
def test_a_finding_names_the_code_of_this_inverter(check, log, name, codes):
    findings = check(log, inverter=name).findings
    assert re.findall(r"the code (\S+)[:.]", " ".join(finding.text for finding in findings)) == codes
    assert all(finding.text.endswith(finding.advice) for finding in findings)


def test_smas_dialect_names_no_code_on_another_inverter(cli, write):
    out = cli("check", write(traffic((0, 20, TOO_HOT))), "-p", "sma_sunny_island", "--inverter", "solis").out
    assert "Alarm-BMS" in out and "F923" not in out
