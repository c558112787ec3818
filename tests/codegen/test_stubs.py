import random
import re
import subprocess
import sys
import typing

import pytest

import bmsdbc
from bmsdbc.protocol.catalog import find_definition
from codegen.outputs import for_own_file
from tests.support import ROOT, USER_DBC

PROGRAM = """
from typing import Literal, assert_type

import bmsdbc

pylon = bmsdbc.load("pylon_lv_v2_0")
pylon.encode("StateOfCharge", {"state_of_charge": 26, "state_of_health": 100})
pylon.encode("Requests")
pylon.encode("AlarmStates", {"protection_overvoltage": "active"})
pylon.encode("StateOfCharg", {"state_of_charge": 26, "state_of_health": 100})  # wrong
pylon.encode("StateOfCharge", {"state_of_charg": 26, "state_of_health": 100})  # wrong
pylon.encode("StateOfCharge", {"state_of_charge": 26})  # wrong
pylon.encode("Requests", {"charge_enabled": True})  # wrong
pylon.encode("AlarmStates", {"protection_overvoltage": "activ"})  # wrong

frame = pylon.decode(0x356, b"")
if frame.message == "Measurements":
    assert_type(frame.signals["pack_voltage"], float)
    frame.signals["state_of_charge"]  # wrong
if frame.message == "Capacity":
    assert_type(frame.signals["installed_capacity"], int | None)
if frame.message == "Measurement":  # wrong
    pass
for jk in bmsdbc.decode_log("log.asc", "jk_v1"):
    if jk.message == "Alarms":
        assert_type(jk.signals["alarm_cell_overvoltage"], Literal["none", "serious", "important", "general"] | int)


def by_name(name: str) -> None:
    anything: bmsdbc.Protocol = pylon
    anything.encode(name, {})
    for decoded in bmsdbc.decode_log("log.asc", [pylon, bmsdbc.load(name)]):
        print(decoded.signals["pack_voltage"] + 1)
"""


def test_mypy_passes_right_names_and_fails_wrong_ones(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "manual.py").write_text(
        re.search("```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[1]
    )
    command = [sys.executable, "-m", "mypy", "--strict", "program.py", "manual.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    wrong = {f"program.py:{n}" for n, line in enumerate(PROGRAM.split("\n"), 1) if line.endswith("# wrong")}
    assert set(re.findall(r"^(\S+:\d+): error", said, re.MULTILINE)) == wrong, said


def has_type(value, annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return value in typing.get_args(annotation)
    return type(value) is annotation or any(has_type(value, one) for one in typing.get_args(annotation))


@pytest.mark.parametrize("name", [*bmsdbc.protocol_names(), "own.dbc"])
def test_the_types_hold_for_real_decodes(name, write):
    write(USER_DBC.replace("mode", "class"), "own.dbc")
    definition, protocol, rng, stub = find_definition(name), bmsdbc.load(name), random.Random(4), {}
    exec(for_own_file(definition)[f"./{definition.name}.pyi"], stub)
    for message in definition.messages.values():
        signals = stub[f"{message.name}Signals"]
        types = typing.get_type_hints(signals)
        assert not signals.__required_keys__
        for data in [b"\xff" * 8, bytes(8), b"ABCDEFGH", *(rng.randbytes(rng.randint(0, 8)) for _ in range(50))]:
            for signal, value in protocol.decode(message.id, data, extended=message.extended).signals.items():
                assert has_type(value, types[signal]), (message.name, signal, value)


def test_the_stubs_are_not_imported():
    program = "import bmsdbc, sys; bmsdbc.load('jk_v1'); print([m for m in sys.modules if 'bmsdbc.stubs' in m])"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
