"""The package as a whole: its public names, the direction of its imports, and the wheel."""

import os
import re
import subprocess
import sys
import zipfile

import pytest

import bmsdbc
from tests.support import PYLON, ROOT, once

MAY_IMPORT = {
    "protocol": set(),
    "logs": set(),
    "makes": {"detection", "protocol"},
    "authoring": {"protocol"},
    "bus": {"battery", "detection", "logs", "protocol"},
    "detection": {"protocol"},
    "battery": {"detection", "protocol"},
    "analysis": {"battery", "detection", "logs", "makes", "protocol", "table"},
    "report": {"analysis", "battery", "detection", "logs", "protocol"},
    "table": {"battery", "detection", "logs", "protocol"},
    "live": {"battery", "detection", "protocol"},
}


def test_errors_share_a_base():
    errors = [getattr(bmsdbc, name) for name in bmsdbc.__all__ if name.endswith("Error")]
    assert len(errors) == 4
    assert all(issubclass(error, bmsdbc.BmsdbcError) for error in errors)


def test_decode_log_is_lazy_counts_what_it_skips_and_prints_nothing(write, capsys):
    log = bmsdbc.decode_log(write(once(PYLON) + "(1.0) can0 356#7A1\n(1.1) can0 351#R\n"), bmsdbc.load("pylon_lv_v2_0"))
    assert log.skipped["damaged"] == 0
    assert next(log).signals["charge_voltage_limit"] == 53.2
    assert len(list(log)) == 5
    assert log.skipped == {"error_frames": 0, "remote_frames": 1, "damaged": 1, "other_lines": 0}
    assert log.problems == ["test.log:7: the data '7A1' is not whole bytes in hex; line skipped"]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    for path in (ROOT / "src/bmsdbc" / package).rglob("*.py"):
        imported = set(re.findall(r"from bmsdbc\.(\w+)", path.read_text())) & {*MAY_IMPORT, "cli", "api"}
        assert imported <= {package, *MAY_IMPORT[package]}, path


def test_every_package_has_its_place_among_the_imports():
    assert {path.parent.name for path in ROOT.glob("src/bmsdbc/*/__init__.py")} == {*MAY_IMPORT, "cli"}


def test_no_protocol_is_named_in_python():
    for package in MAY_IMPORT:
        for path in (ROOT / "src/bmsdbc" / package).rglob("*.py"):
            assert not [name for name in bmsdbc.protocol_names() if re.search(rf"\b{name}\b", path.read_text())], path


def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    program = "from bmsdbc import load; from bmsdbc.protocol.catalog import FOLDER; "
    program += "print(FOLDER, load('jk_v1').decode(0x2F4, b'\\x13\\x01').signals)"
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True)
    assert printed == f"{tmp_path / 'site/bmsdbc/dbc'} {{'pack_voltage': 27.5}}\n"
    assert (tmp_path / "site/bmsdbc/py.typed").exists()

    simulate = [sys.executable, "-m", "bmsdbc", "simulate", "-p", "victron", "-o", "-"]
    options = {"cwd": tmp_path, "env": environment, "text": True, "capture_output": True}
    example = subprocess.run(simulate, **options).stderr.partition("a copy of ")[2].strip()
    assert example.startswith(str(tmp_path / "site"))
    assert " 355#50006200" in subprocess.run([*simulate, example], **options).stdout  # 80 % and 98 %
