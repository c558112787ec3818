"""`guide`. The pins, settings and codes expected here are those of the makers' documents."""

import re

import pytest

from bmsdbc.makes.cable import Cable, port_of
from bmsdbc.makes.guide import guide
from bmsdbc.makes.names import named

PINS = {
    "inverter": {
        "victron|Cerbo GX|Victron GX": "7 8 3",
        "sunny island|SMA SI 6.0H-13": "4 5 2",
        "Sunny Boy Storage 3.7|sbs3.7": "E D C",
        "Sunny Tripower 10.0 Smart Energy": "1 3 ",
        "sunsynk combined port": "4 5 ",
        "Sol-Ark 5K": "4 5 ",
        "Sol-Ark 5K indoor": "4 5 2",
        "solark 15k|Sol Ark 15-K": "4 5 6",
        "RHI-3K-48ES-5G|Solis S5-EH1P6K-L": "4 5 ",
        "Fox ESS H1|FoxESS H1-3.7-E": "5 4 2",
        "SolaX X3-Hybrid G4": "4 5 ",
        "SH5.0RS": "1,4 2,5 ",
        "ZCS HYD3000-ZP1": "8 9 ",
        "Conext Gateway": "14 12 10",
    },
    "battery": {
        "US2000B|US3000|Force-H2 V2|pylontech force h3|Pylontech 336V|Dyness HV4": "4 5 2",
        "US5000|us 5000|Pylon US-5000 battery|SUN-BATT-5.12": "4 5 6",
        "Seplos V2|seplos v16": "4 5 3,6",
        "JK PB|JK-PB2A16S20P|RW-M6.1|SOK SK48v100": "4 5 ",
        "BYD Battery-Box HV (before Premium)": "6 8 ",
        "LV5200": "1,8 2,7 3,6",
        "MG Master LV": "7 8 3",
    },
}
NO_PINS = {
    "inverter": "deye|sma|sunny|solis|sol-ark|Sol-Ark 12K|15K|H1|FoxESS H1 G2|FoxESS H3|SUN-12K-SG04LP3-EU|Deye HV|"
    "Deye LV|Victron MultiPlus|Victron RS|Sunny Boy Storage 2.5|Sunny Tripower|SolaX X3|SolaX X1 G4|SH6.0RS|SH10RT|"
    "Solis S6|RHI-48ES|GoodWe HV|HYD 10KTL|XW Pro|Luxpower SNA|EG4 6000XP|SPF 5000 ES|studer",
    "battery": "pylontech|US2000|US2000C|US3000C|US 3000 C|US5000B|US500|US50000|US3000 US5000|Force-H2|Force-H1 V2|jk|"
    "JK B2A8S20P|seplos|Seplos V3|BYD HV|BYD HVS|BYD Battery-Box HV|RW-M6.1-B|SE-F12-C|Growatt ARK|B4850|pytes|daly",
}


def pins(name, kind):
    port = port_of(named(name, kind))
    return port and " ".join(",".join(map(str, own)) for own in (port.high, port.low, port.ground))


@pytest.mark.parametrize("kind", PINS)
def test_pins_are_those_of_the_very_model(kind):
    expected = {name: own for names, own in PINS[kind].items() for name in names.split("|")}
    assert {name: pins(name, kind) for name in expected} == expected


@pytest.mark.parametrize("kind", NO_PINS)
def test_no_pins_for_a_brand_a_near_name_or_a_single_source(cli, kind):
    for name in NO_PINS[kind].split("|"):
        cable = cli("guide", f"--{kind}", name).out.partition("\nCable\n")[2]
        assert not re.search(r"CAN-H on|--- pin", cable) and "established" in cable and "T568" in cable, name


def test_a_us5000_on_a_gx(cli):
    result = cli("guide", "--battery", "US5000", "--inverter", "victron")
    assert re.findall(r"pin (\d) -+ (\S+) -+ pin (\d)", result.out) == [
        ("4", "CAN-H", "7"),
        ("5", "CAN-L", "8"),
        ("6", "ground", "3"),
    ]
    for words in "both speak it", "CAN-bus BMS LV", "will not do", "Console", "60 ohms", "manual", "--record":
        assert words in result.out
    assert (result.status, "compatib" in result.out) == (0, False)


@pytest.mark.parametrize(
    ("battery", "inverter", "wires", "verdict"),
    [
        ("US3000", "Sol-Ark 5K indoor", 3, "will do"),
        ("SUN-BATT-5.12", "Sol-Ark 15K", 3, "will do"),
        ("US3000", "sunny island", 3, "joins pins 1, 3, 6, 7 and 8, whose use is known at one end only"),
        ("RW-M6.1", "RHI-48ES-5G", 2, "may do"),
        ("US3000", "Sol-Ark 5K", 2, "apart, on pins 2 and 6."),
        ("US3000", "Sol-Ark 15K", 3, "apart, on pin 2."),
        ("US5000", "Sol-Ark 15K", 3, "apart, on pins 1, 2 and 3."),
        ("Force-H3", "FoxESS H1", None, ""),
        ("Dyness HV4", "FoxESS H1", 3, "will not do: CAN is on other pins"),
        ("US5000", "Conext Gateway", 3, "not both ends are RJ45"),
    ],
)
def test_whether_a_straight_cable_will_do(battery, inverter, wires, verdict):
    sections = guide(battery, inverter).sections
    if wires is None:
        assert not any(isinstance(part, Cable) for part in sections["Cable"])
    else:
        cable, (text, _), *_ = sections["Cable"]
        assert isinstance(cable, Cable) and len(cable.wires) == wires and verdict in text


@pytest.mark.parametrize(
    ("battery", "inverter", "status", "words"),
    [
        ("jk", "deye", 0, "protocol 001"),
        ("pytes", "luxpower", 0, "001100"),
        ("B4850", "victron", 0, "switch 3 on"),
        ("BYD HVS", "sunny boy storage", 0, "(sma_hv): both speak it"),
        ("BYD HVS", "sunny island", 1, "high-voltage battery"),
        ("HVS", "Growatt SPF", 1, "high-voltage battery"),
        ("pytes", "Deye HV", 1, "low-voltage battery"),
        ("lithionics", "deye", 1, "share no dialect"),
        ("Sungrow SBR", "solax", 1, "share no dialect"),
        ("US5000", "sunny island", 0, "closely related"),
        ("SOK", "victron", 0, "too little"),
        ("BYD HVS", "fronius", 0, "Modbus"),
        ("Pylontech Force L2", "sunny island", 0, "by the very name"),
        ("BYD HVS", "Sol-Ark 30K", 0, "too little"),
        ("BYD HVS", "Sunny Island 5048", 0, "If yours are like these"),
    ],
)
def test_only_what_is_known_rules_a_pair_out(cli, battery, inverter, status, words):
    result = cli("guide", "--battery", battery, "--inverter", inverter)
    assert (result.status, words in result.out) == (status, True), result.out


@pytest.mark.parametrize(
    ("option", "name", "words"),
    [
        ("--inverter", "solax", "110 V"),
        ("--battery", "discover", "24 V"),
        ("--battery", "US5000B", "enable line puts 12 V"),
        ("--battery", "weco", "negative pole"),
    ],
)
def test_hazards_are_shown_whatever_their_confidence(cli, option, name, words):
    assert words in cli("guide", option, name).out


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("F58|f58|F 58|f-58|F058|58|fault 58|Error 58|F58 BMS communication fault|Deye: F58", "F58 F58"),
        ("#67|67|error 67|Error #67 - No BMS|Err 67", "#67"),
        ("CAN_Comm_FAIL|can comm fail|CAN-Comm-Fail|0x2012|2012", "CAN_Comm_FAIL"),
        ("Alarm2-BMS", "Alarm2-BMS"),
        ("952", "F952 W952"),
        ("W952|warning 952", "W952"),
        ("ID52|id052|ID 52", "ID52"),
        ("ID184", "ID183 to ID185"),
        ("W00|Warning 00|warning 0", "Warning 00"),
        ("20|fault 20|20 and 04", "20 and 04"),
        ("bms lost", "BMS Lost Fault"),
    ],
)
def test_a_code_however_it_is_typed(typed, expected):
    for code in typed.split("|"):
        assert " ".join(text.split(" on the ")[0] for text, _ in guide(code=code).sections["Code"]) == expected, code


def test_a_code_is_that_of_the_inverter_named(cli):
    out = cli("guide", "--code", "F58", "--inverter", "sunsynk").out
    assert "discharge limit" in out and "Sol-Ark" not in out
    assert "high voltage" in cli("guide", "--code", "F921").out and "low voltage" in cli("guide", "--code", "W938").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        *((["--code", code], f"no code {code!r}") for code in ("Z999", "F67", "F5", "F580", "W58", "fault 31", "")),
        (["--code", "F58", "--inverter", "victron"], "only F58 of the Deye"),
        (["--battery", "pilontech"], "pylontech"),
        (["--battery", "Felicity LV"], "no battery 'Felicity LV'"),
        (["--inverter", "high voltage"], "name one"),
        (["--inverter", ""], "no inverter ''"),
        ([], "name a battery"),
    ],
)
def test_what_is_not_known_is_refused(cli, words, message):
    result = cli("guide", *words)
    assert (result.status, result.out, message in result.err) == (2, "", True), result.err
