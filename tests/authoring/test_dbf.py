import random
from pathlib import Path

import pytest

import bmsdbc
from bmsdbc.protocol.catalog import bundled
from tests.authoring.dbf_reader import read_dbf
from tests.authoring.own_files import payloads
from tests.support import ROOT, dbc


@pytest.mark.parametrize("name", bmsdbc.protocol_names())
def test_a_bundled_dbf_gives_the_values_of_cantools(name):
    definition, rng = bundled(name), random.Random(5)
    written = read_dbf((ROOT / f"dbc/generated/{name}.dbf").read_text())
    keys = set()
    for message in definition.messages.values():
        source = message.source
        for address in message.addresses(
            {f.name: range(f.usual_first, f.usual_last + 1) for f in message.address_fields}
        ):
            keys.add(message.key_at(address))
            ours = written[message.key_at(address)]
            assert (ours.length, list(ours.signals)) == (source.length, [part.name for part in source.signals])
            for data in payloads(message, rng):
                for signal, value in source.decode(data, decode_choices=False).items():
                    part, copy = source.get_signal_by_name(signal), ours.signals[signal]
                    if copy.bits == part.length or part.minimum <= value <= part.maximum:
                        assert abs(copy.value(data) - value) < 1e-6, (ours.name, signal)
                        assert copy.shown(data) == pytest.approx(value, rel=5e-7, abs=abs(part.scale) / 2)
        for part in source.signals:
            signal = ours.signals[part.name]
            ends = sorted(raw * signal.factor + signal.offset for raw in signal.raw_range)
            assert ends == pytest.approx([part.minimum, part.maximum], abs=abs(part.scale) * 0.501), part.name
            assert (signal.unit, signal.labels) == (part.unit or "", dict(part.choices or {}))
    assert keys == written.keys()


@pytest.mark.parametrize("milliamps", [-3_000_000, -50, 0, 1, 12_345, 3_000_000])
def test_busmaster_shows_a_small_current_with_its_sign(milliamps):
    current = read_dbf((ROOT / "dbc/generated/rv_c.dbf").read_text())[0x19FFFD45, True].signals["pack_current"]
    data = bytes(4) + (2_000_000_000 + milliamps).to_bytes(4, "little")  # RV-C: 0x77359400 is 0 A
    assert current.shown(data) == pytest.approx(milliamps / 1000, abs=0.0005)


def test_a_large_offset_is_made_small_or_warned_of(cli, write):
    text = dbc(
        "BO_ 1 Mended: 8 Battery",
        ' SG_ big_endian : 7|32@0+ (0.001,-2000000) [-3000|3000] "A" Inverter',
        ' SG_ signed_now : 32|32@1+ (0.001,-2013265.92) [-30|30] "A" Inverter',
        "",
        "BO_ 2 Left: 8 Battery",
        ' SG_ no_range : 0|32@1+ (0.001,-2000000) [0|0] "A" Inverter',
        ' SG_ usual : 32|16@1+ (0.1,-3000) [-3000|3000] "A" Inverter',
    )
    said = cli("dbc", write(text, "own.dbc"), "-o", "own.dbf").err
    assert "only within its range: Mended.big_endian and Mended.signed_now\n" in said
    assert "32-bit floats: Left.no_range by +0.095 A\n" in said  # as measured in BUSMASTER's library
    signals = read_dbf(Path("own.dbf").read_text())[1, False].signals.values()
    for milliamps in -30_000, -1, 0, 50, 30_000:
        data = (2_000_000_000 + milliamps).to_bytes(4, "big") + (0x7800_0000 + milliamps).to_bytes(4, "little")
        assert [signal.shown(data) for signal in signals] == pytest.approx([milliamps / 1000] * 2, abs=0.0005)


def test_each_field(cli, write):
    text = dbc(
        "BO_ 2147483939 Pack: 8 Battery",
        ' SG_ page M : 0|2@1+ (1,0) [0|0] "" Inverter',
        ' SG_ fan m2 : 6|1@1+ (1,0) [0|1] "" Inverter',
        ' SG_ heat : 15|10@0+ (0.5,-50) [-50|120] "degC" Inverter',
        ' SG_ drain : 24|8@1- (-2,0) [-100|900] "A" Inverter',
        ' SG_ energy : 32|32@1+ (0.00001,0) [0|42949.67] "kWh" Battery,Inverter',
        'VAL_ 2147483939 fan 0 "off" 1 "on, fast" ;',
    )
    assert cli("dbc", write(text, "pack.dbc"), "-o", "pack.DBF").status == 0
    assert Path("pack.DBF").read_text().split("\n\n")[4:] == [
        "[START_MSG] Pack,291,8,5,1,X,Battery\n"
        "[START_SIGNALS] page,2,1,0,U,3,0,1,0,1,,M,Inverter\n"
        "[START_SIGNALS] fan,1,1,6,B,1,0,1,0,1,,m2,Inverter\n"
        '[VALUE_DESCRIPTION] "off",0\n'
        '[VALUE_DESCRIPTION] "on; fast",1\n'
        "[START_SIGNALS] heat,10,3,6,U,340,0,0,-50,0.5,degC,,Inverter\n"
        "[START_SIGNALS] drain,8,4,0,I,50,-128,1,0,-2,A,,Inverter\n"
        "[START_SIGNALS] energy,32,5,0,U,4294967000,0,1,0,0.00001,kWh,,Battery,Inverter\n"
        "[END_MSG]",
        "[NODE] Battery,Inverter\n",
    ]


def test_the_command_writes_the_addresses_asked_for(cli, write):
    assert cli("dbc", "pylon_lv_v1_3", "--address", "string=0,7", "-o", "a.dbf").status == 0
    limits = {key: m.name for key, m in read_dbf(Path("a.dbf").read_text()).items() if m.name.startswith("Limits")}
    assert limits == {(0x351, False): "Limits_s0", (0x7351, True): "Limits_s7"}
