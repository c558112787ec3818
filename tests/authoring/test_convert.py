"""The files for other tools give the runtime's numbers, through plain cantools and through canmatrix."""

import os
import random
from pathlib import Path

import canmatrix.formats
import cantools
import pytest
from lxml import etree

import bmsdbc
from bmsdbc.protocol.catalog import bundled
from tests.authoring.own_files import NESTED, ON_TWO_PAGES, payloads
from tests.support import ROOT, USER_DBC, dbc

GENERATED = sorted([*ROOT.glob("dbc/generated/*.dbc"), *ROOT.glob("dbc/generated/*.kcd")])


def read_with_cantools(path):
    for message in cantools.database.load_file(path).messages:
        yield message.frame_id, message.is_extended_frame, lambda data, m=message: m.decode(data, decode_choices=False)


def read_with_canmatrix(path):
    for frame in canmatrix.formats.loadp_flat(str(path)).frames:

        def decode(data, frame=frame):
            return {name: signal.phys_value for name, signal in frame.decode(data).items()}

        yield frame.arbitration_id.id, bool(frame.arbitration_id.extended), decode


@pytest.mark.parametrize("read", [read_with_cantools, read_with_canmatrix])
@pytest.mark.parametrize(
    "path", [*sorted(ROOT.glob("dbc/*.dbc")), *GENERATED], ids=lambda p: f"{p.parent.name}-{p.name}"
)
def test_other_parsers_give_the_same_numbers(path, read):
    definition, protocol, rng = bundled(path.stem), bmsdbc.load(path.stem), random.Random(3)
    seen = set()
    for frame_id, extended, decode in read(path):
        message, _ = definition.find((frame_id, extended))
        seen.add(message.name)
        for data in payloads(message, rng):
            theirs = decode(data)
            for name, ours in protocol.decode(frame_id, data, extended=extended).signals.items():
                signal = message.signals[name]
                if signal.kind == "text":
                    text = bytes(int(theirs[part.name]) for part in signal.parts).rstrip(b"\0 \xff")
                    assert ours.encode().decode("unicode_escape").encode("latin-1") == text
                elif signal.kind == "version":
                    assert int("".join(map(str.zfill, ours.split("."), signal.version_digits))) == theirs[name]
                elif isinstance(ours, str):
                    assert signal.labels[int(theirs[name])] == ours
                elif ours is not None:
                    assert float(theirs[name]) == pytest.approx(float(ours), abs=1e-6)
    assert seen == set(definition.messages)


@pytest.mark.parametrize("path", [path for path in GENERATED if path.suffix == ".dbc"], ids=lambda path: path.name)
def test_the_usual_range_is_practical(path):
    assert len(bundled(path.stem).messages) < path.read_text().count("\nBO_ ") <= 500


@pytest.mark.parametrize("name", ["out.dbc", "out.kcd"])
def test_the_command_writes_the_addresses_asked_for(cli, write, name):
    assert cli("dbc", "pylon_lv_v1_3", "--address", "string=0,6-7", "-o", name).status == 0
    limits = [m for m in cantools.database.load_file(name).messages if m.name.startswith("Limits")]
    assert [(m.name, m.frame_id, m.is_extended_frame) for m in limits] == [
        ("Limits_s0", 0x351, False),
        ("Limits_s6", 0x6351, True),
        ("Limits_s7", 0x7351, True),
    ]
    assert cli("lint", name).status == 0


def test_a_kcd_has_the_bit_rate():
    assert bmsdbc.load(ROOT / "dbc/generated/jk_v1.kcd").bitrate == 250000


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--address", "string=0-8", "-o", "a.dbc"], "0 to 7"),
        (["--address", "module=1", "-o", "a.dbc"], "choose from string"),
        (["--address", "string=3-1", "-o", "a.dbc"], "above the last"),
        (["-o", "a.txt"], ".dbc or .kcd"),
        (["-o", ROOT / "dbc/pylon_lv_v1_3.dbc"], "is an input"),
    ],
)
def test_the_command_refuses(cli, write, words, complaint):
    result = cli("dbc", "pylon_lv_v1_3", *words)
    assert (result.status, complaint in result.err, list(Path().iterdir())) == (2, True, [])


def test_a_multiplexed_file_survives_as_kcd(cli, write):
    cli("dbc", write(USER_DBC, "own.dbc"), "-o", "own.kcd")
    assert bmsdbc.load("own.kcd").decode(0x100, bytes.fromhex("01ffe0")).signals == {"page": 1, "heat": -11.0}
    assert etree.parse("own.kcd").findall(".//{*}Multiplex/{*}Consumer") == []


@pytest.mark.skipif("KCD_SCHEMA" not in os.environ, reason="set KCD_SCHEMA to the path of Kayak's Definition.xsd")
def test_every_kcd_is_valid(cli, write):
    late_multiplexer = dbc(
        "BO_ 1 M: 12 Battery",
        ' SG_ first : 0|8@1+ (1,0) [0|0] "" Inverter',
        ' SG_ page M : 8|8@1+ (1,0) [0|0] "" Inverter',
        ' SG_ last m1 : 16|8@1+ (1,0) [0|0] "" Inverter',
        'BA_DEF_ BO_  "GenMsgCycleTime" INT 0 0;',
        'BA_ "GenMsgCycleTime" BO_ 1 90000;',
    )
    for number, text in enumerate([USER_DBC, NESTED, ON_TWO_PAGES, late_multiplexer]):
        assert cli("dbc", write(text, "own.dbc"), "-o", f"{number}.kcd").status == 0
    schema = etree.XMLSchema(etree.parse(os.environ["KCD_SCHEMA"]))
    for path in [*Path().glob("*.kcd"), *ROOT.glob("dbc/generated/*.kcd")]:
        assert schema.validate(etree.parse(path)), (path, schema.error_log)


def test_the_manual_names_the_addresses_that_the_shipped_files_lack():
    rows = []
    for name in bmsdbc.protocol_names():
        fields = [
            f for f in bundled(name).address_fields.values() if (f.usual_first, f.usual_last) != (f.first, f.last)
        ]
        shipped = ", ".join(f"`{f.name}={f.usual_first}-{f.usual_last}`" for f in fields)
        rows += [f"| `{name}` | {shipped} | {', '.join(f'{f.first}-{f.last}' for f in fields)} |"] if fields else []
    assert "\n".join(["|---|---|---|", *rows, "", ""]) in (ROOT / "docs/other-tools.md").read_text()
