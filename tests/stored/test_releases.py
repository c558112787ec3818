"""No public name of a release is ever lost, and what a release wrote still opens. The files are never edited."""

import json
from pathlib import Path

import polars as pl
import pytest

import bmsdbc
from tests.stored.surface import surface
from tests.support import ROOT

HERE = Path(__file__).parent
RELEASES = [HERE / f"release_{commit}.json" for commit in ("f42fb9d", "97c0455")]


def lost(released, current, above=()):
    for name, inner in released.items():
        if name in current:
            yield from lost(inner, current[name], (*above, name))
        else:
            yield " > ".join((*above, name))


@pytest.fixture(scope="module")
def current():
    return surface()


def test_no_released_name_is_lost(current):
    assert [name for path in RELEASES for name in lost(json.loads(path.read_text()), current)] == []


@pytest.mark.parametrize(
    "path",
    [
        "api > decode_log > pattern",
        "api > Finding > count",
        "commands > decode > --format > csv",
        "outputs > check > findings > channel",
        "rules > heartbeat-lapse",
        "mqtt > homeassistant/device/bmsdbc_garage/module_1/config > bmsdbc:garage:module_1:pack_voltage",
        "protocol victron > AlarmStates > protection_general > cleared",
        "stub jk_v1 > MeasurementsSignals > pack_voltage > float",
    ],
)
def test_a_name_that_is_removed_is_noticed(path):
    released, mutilated = (json.loads(RELEASES[-1].read_text()) for _ in range(2))
    *above, last = path.split(" > ")
    tree = mutilated
    for name in above:
        tree = tree[name]
    del tree[last]
    assert list(lost(released, mutilated)) == [path]


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "csv", "trc"])
@pytest.mark.parametrize("release", ["1", "97c0455"])
def test_a_recording(release, suffix):
    """`--record` wrote them from an emulated adapter that sent the README's six frames and one with 29 bits."""
    log = bmsdbc.decode_log(HERE / f"recording_{release}.{suffix}", "pylon_lv_v1_3")
    frames = list(log)
    assert [frame.id for frame in frames] == [0x351, 0x355, 0x356, 0x359, 0x35C, 0x35E, 0x4355]
    assert frames[2].signals == {"pack_voltage": 49.86, "pack_current": -27.0, "pack_temperature": 36.3}
    assert (frames[6].address, frames[6].signals["state_of_charge"]) == ({"string": 4}, 26)
    assert 0 <= frames[6].time - frames[0].time < 1
    assert (log.problems, log.skipped["damaged"]) == ([], 0)


@pytest.mark.parametrize(
    ("stored", "words", "written"),
    [
        ("format_1_message.parquet", ["-o", "out/"], "out/Measurements.parquet"),
        ("format_1_wide.parquet", ["-o", "out.parquet", "--every", "1m"], "out.parquet"),
    ],
)
def test_a_parquet_file_opens_and_todays_export_has_all_that_it_has(cli, write, stored, words, written):
    """Both releases wrote these very bytes."""
    old = pl.read_parquet(HERE / stored)
    assert old["pack_temperature"][0] == (43.0 if "message" in stored else 47.4)
    cli("export", ROOT / "docs/examples/hot.log", *words)
    assert pl.read_parquet(written).select(old.columns).equals(old)
    before, now = (pl.read_parquet_metadata(path) for path in (HERE / stored, written))
    facts = {key: fact for key, fact in before.items() if key.startswith("bmsdbc.")}
    assert len(facts) == 5
    assert facts.items() <= now.items()
