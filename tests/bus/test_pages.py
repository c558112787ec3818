"""Multiplexed frames are polled, simulated and told apart."""

import itertools

import pytest

import bmsdbc
from bmsdbc.bus.poll import queries
from bmsdbc.protocol.loader import parse
from tests.support import dbc

LAYOUT = [
    "BO_ 256 Query: 3 Inverter",
    ' SG_ command M : 0|8@1+ (1,0) [0|255] "" Battery',
    ' SG_ topic m1 : 8|8@1+ (1,0) [0|255] "" Battery',
    ' SG_ contactor m2 : 8|8@1+ (1,0) [0|1] "" Battery',
    ' SG_ tag : 16|8@1+ (1,0) [0|255] "" Battery',
    "",
    "BO_ 257 Measurements: 3 Battery",
    ' SG_ unit : 0|8@1+ (1,0) [0|8] "" Inverter',
    ' SG_ pack_voltage : 8|16@1+ (0.1,0) [0|100] "V" Inverter',
    "",
    "BO_ 258 Cells: 5 Battery",
    ' SG_ page M : 0|8@1+ (1,0) [1|3] "" Inverter',
    *(
        f' SG_ cell_voltage_{n + 1} m{n // 2 + 1} : {8 + 16 * (n % 2)}|16@1+ (0.001,0) [0|5] "V" Inverter'
        for n in range(6)
    ),
    "",
    "BO_ 259 Done: 0 Battery",
    "",
    *(f'BA_DEF_ BO_ "{name}" STRING ;' for name in ("Role", "ReplyTo", "ReplyWhen", "CommandPages")),
    *(f'BA_DEF_ BO_ "{name}" INT 0 9999;' for name in ("PollInterval", "PollEvery")),
    *(f'BA_DEF_ SG_ "{name}" STRING ;' for name in ("Constant", "PayloadAddress")),
    'VAL_ 256 command 1 "read" 2 "switch" 5 "identify" ;',
    'VAL_ 256 topic 0 "status" 2 "cells" ;',
    'BA_ "Role" BO_ 256 "query";',
    'BA_ "PollInterval" BO_ 256 500;',
    'BA_ "Constant" SG_ 256 tag "0x7";',
    'BA_ "PayloadAddress" SG_ 257 unit "module";',
]


def protocol(*replies):
    attributes = [f'BA_ "ReplyTo" BO_ {n} "Query";\nBA_ "ReplyWhen" BO_ {n} "{label}";' for n, label in replies]
    return dbc(*LAYOUT, *attributes, 'BA_ "CommandPages" BO_ 256 "2";', 'BA_ "PollEvery" BO_ 258 2;')


WHOLE = protocol((257, "status"), (258, "cells"), (259, "switch"))


@pytest.mark.parametrize(
    ("text", "sent"),
    [
        (WHOLE, ["010007", "010207", "010007", "010007", "010207"]),
        (protocol((257, "identify")), ["050007"] * 5),
        (protocol((257, "switch")), []),
        (protocol((257, "")), []),
        (protocol(), []),
    ],
    ids=range(5),
)
def test_only_the_pages_that_ask_are_polled(text, sent):
    assert [query.data.hex() for query in itertools.islice(queries(parse(text, "a")), 5)] == sent


@pytest.fixture
def simulated(cli, write):
    state = "[values]\npack_voltage = 51.2\ncell_voltage_1 = 3.3\ncell_voltage_2 = 3.4\ncell_voltage_3 = 3.2\n"
    state += "[[step]]\nat = 0\naddress = { module = 2 }\npack_voltage = 25.6\n"
    words = write(WHOLE, "a.dbc"), write(state, "a.toml"), "--address", "module=0,2", "--duration", 20
    assert cli("simulate", "-p", *words, "-o", "a.log").status == 0
    return "a.log"


def test_each_page_and_each_address_in_the_payload_is_simulated(simulated):
    frames = [f"{frame.id:X}#{frame.data.hex()}" for frame in bmsdbc.decode_log(simulated, "a.dbc")]
    # 51.2 V is 0x200 and 25.6 V is 0x100; 3.3 V is 0xCE4, 3.4 V is 0xD48 and 3.2 V is 0xC80.
    assert frames[:6] == ["100#010007", "101#000002", "101#020001", "100#010207", "102#01e40c480d", "102#02800c0000"]


def test_an_address_in_the_payload_is_a_battery_of_its_own(cli, simulated):
    result = cli("check", "-p", "a.dbc", simulated, "--format", "json")
    found = {battery["address"].get("module", 0): battery["ranges"] for battery in result.records[0]["batteries"]}
    assert (result.status, found) == (0, {0: {"pack_voltage": [51.2, 51.2]}, 2: {"pack_voltage": [25.6, 25.6]}})
    assert cli("decode", "-p", "a.dbc", simulated, "--changes", "--only", "pack_voltage").out.count("pack_voltage") == 2
