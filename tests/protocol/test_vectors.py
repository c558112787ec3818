"""Frames whose values come from a vendor's example, a capture or arithmetic: tests/vectors/ says which."""

import tomllib

import pytest

import bmsdbc
from tests.support import ROOT, split

FILES = {path.stem: tomllib.loads(path.read_text())["vector"] for path in sorted(ROOT.glob("tests/vectors/*.toml"))}
VECTORS = [pytest.param(name, v, id=f"{name}-{v['frame']}") for name, vectors in FILES.items() for v in vectors]
ON = (True, "active", "serious", "important", "general", "minor")


def test_every_protocol_has_vectors_for_every_message():
    assert list(FILES) == bmsdbc.protocol_names()
    assert len(FILES) >= 28
    for name, vectors in FILES.items():
        assert {vector["message"] for vector in vectors} == set(bmsdbc.load(name).message_names)


@pytest.mark.parametrize(("name", "vector"), VECTORS)
def test_vector(name, vector):
    frame_id, extended, data = split(vector["frame"])
    decoded = bmsdbc.load(name).decode(frame_id, data, extended=extended)
    assert vector["source"]
    assert decoded.message == vector["message"]
    assert decoded.address == vector.get("address", decoded.address)
    for signal, expected in vector.get("signals", {}).items():
        value = decoded.signals[signal]
        assert value == (None if expected == "null" else expected), signal
        assert isinstance(value, bool) == isinstance(expected, bool), signal
    assert not decoded.signals.keys() & vector.get("absent", [])
    if "on" in vector:
        on = {signal for signal, value in decoded.signals.items() if value in ON and isinstance(value, bool | str)}
        assert on == set(vector["on"])
