"""Files as users have stored them. Every release must open them, so they are never edited."""

from pathlib import Path

import bmsdbc

DBC, STATE = (Path(__file__).with_name(f"format_1.{suffix}") for suffix in ("dbc", "toml"))


def test_a_dbc_with_every_attribute(cli):
    protocol = bmsdbc.load(DBC)
    assert (cli("lint", DBC).status, protocol.bitrate) == (0, 250000)
    assert protocol.decode(0x112, b"").address == {"rack": 2, "slot": 2}
    assert protocol.decode(0x201, b"AB\x78").signals == {"serial_number": "AB", "firmware_version": "1.20"}
    assert protocol.decode(0x201, b"\xff\xff\xff").signals == {"serial_number": None, "firmware_version": None}
    assert protocol.decode(0x202, b"up").signals == {"place_name": "up"}


def test_a_state_file(cli):
    result = cli("simulate", "-p", DBC, STATE, "--address", "rack=1-2", "-o", "-", "--duration", 2)
    # 56 V is 0x230, 50 % is 0x32, and 2 A of charge is -20, or 0xEC.
    assert [line.split()[-1] for line in result.out.splitlines()] == [
        "100#300232EC00AA",
        "200#07",
        "201#414278",
        "110#300232EC00AA",
        "100#300232EC00AA",
        "110#3002FFEC01AA",
    ]


def test_the_attributes_and_the_state_file_of_97c0455(cli):
    dbc, state = (Path(__file__).with_name(f"format_1_97c0455.{suffix}") for suffix in ("dbc", "toml"))
    decoded = bmsdbc.load(dbc).decode(0x103, b"\x00\x02\xfe\x64\x00")
    assert (decoded.address, decoded.uncertain) == ({"rack": 3}, ("full_capacity", "state_of_health"))
    assert list(decoded.signals.values()) == [51.2, None, 100, 0]
    assert cli("lint", dbc).status == 0
    # 51.2 V is 0x200, and 3.3 V is 0xCE4. The first usual rack is 2.
    sent = cli("simulate", "-p", dbc, state, "-o", "-", "--duration", 2).out.split()[2::3]
    assert sent == ["102#0002326463", "200#00", "300#00E40C", "102#0002FF6463", "200#00", "300#00E40C"]
