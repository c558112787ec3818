"""The files of dbc/makes keep to their rules."""

import re
import subprocess
import sys
import tomllib

import pytest

import bmsdbc
from bmsdbc.makes.knowledge import CONFIDENCE, knowledge
from bmsdbc.makes.names import named
from tests.support import ROOT

KNOWN = knowledge()
FILES = sorted(ROOT.glob("dbc/makes/*.toml"))


def faults(row):
    found = [key for key in ("model", "source", "confidence") if not row.get(key)]
    found += ["confidence"] * (row.get("confidence", "single") not in CONFIDENCE)
    sources = [re.sub(r" (#|topic).*", "", source) for source in row.get("source", "").split("; ") if source]
    found += [name for name in sources if name not in KNOWN.sources and not re.fullmatch(r"[\w.-]+/[\w.-]+", name)]
    if row.keys() & {"high", "low", "ground"}:
        is_sure = row["confidence"] in ("vendor", "several") and not row.get("inferred") and "all" not in row["model"]
        pins = [*row.get("high", []), *row.get("low", []), *row.get("ground", [])]
        is_whole = row.get("high") and row.get("low") and row.get("plug") and len(pins) == len(set(pins))
        fits = row.get("plug") != "RJ45" or set(pins) <= set(range(1, 9)) - set(row.get("keep_open", []))
        found += [] if is_sure and is_whole and fits else ["pins"]
    return found


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_row_has_its_model_source_and_confidence(path):
    data = tomllib.loads(path.read_text("utf-8"))
    makes = [data, *data.get("battery", {}).values(), *data.get("inverter", {}).values()]
    rows = [row for make in makes for table in ("setting", "port", "code", "fact") for row in make.get(table, [])]
    rows += [{"model": ["all"], **sign} for sign in data.get("sign", [])]
    assert rows or path.stem == "_sources"
    assert [(row, faults(row)) for row in rows if faults(row)] == []


def test_a_row_that_lacks_them_is_refused():
    port = {"model": ["x"], "source": "BE #1", "confidence": "several", "plug": "RJ45", "high": [4], "low": [5]}
    assert (faults(port), faults({"text": "x"})) == ([], ["model", "source", "confidence"])
    assert faults(port | {"source": "hearsay"}) == ["hearsay"]
    for change in {"confidence": "single"}, {"model": ["all"]}, {"low": [4]}, {"ground": [9]}, {"inferred": True}:
        assert faults(port | change) == ["pins"]


def test_every_protocol_has_a_name_on_a_box():
    assert {name for setting in KNOWN.settings for name in setting.dialects} == set(bmsdbc.protocol_names())


def test_check_accepts_the_dialects_of_the_settings():
    for make in KNOWN.makes.values():
        own = [s for s in KNOWN.settings if s.models[0].path.startswith(f"inverter/{make.key}/")]
        assert not make.dialects or set(make.dialects) == {name for s in own for name in s.dialects}, make.key


def test_every_model_is_found_by_its_name_and_follows_its_series():
    seen = {"battery/", "inverter/"}
    for model in KNOWN.models:
        found = named(model.name, model.kind)
        assert found.exact and [own.name for own in found.models] == [model.name]
        assert re.sub(r"[^/]+/$", "", model.path) in seen and model.voltage in ("", "low", "high")
        seen.add(model.path)
    assert {f"inverter/{key}/" for setting in KNOWN.settings for key in setting.made_for} <= seen


def test_no_file_says_compatible():
    assert [path.name for path in FILES if "compatib" in path.read_text("utf-8").lower()] == []


def test_decode_does_not_load_the_makes():
    program = "from bmsdbc.cli.main import main; main(['decode', '-p', 'victron', '356#7A13']); import sys; "
    program += (
        "known = sys.modules.get('bmsdbc.makes.knowledge'); sys.exit(known and known.knowledge.cache_info().misses)"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0


def test_no_file_has_a_name_that_windows_reserves():
    assert {path.stem for path in FILES}.isdisjoint({"aux", "con", "nul", "prn"})
