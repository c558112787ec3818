import base64
import hashlib
import io
import sys
import tarfile
import zipfile

import pytest

from codegen.__main__ import main
from codegen.page import npm, packages
from tests.support import ROOT


@pytest.fixture
def fake_npm(tmp_path, monkeypatch):
    """The only program on the PATH is an npm that runs this Python."""

    def install(code):
        (tmp_path / "npm").write_text(f"#!{sys.executable}\nimport shutil, sys\n{code}\n")
        (tmp_path / "npm").chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    return install


def test_without_npm_it_says_what_is_needed(fake_npm, tmp_path, capsys):
    assert main(["--page", str(tmp_path / "page.html")]) == 2
    assert "install Node.js with npm" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_failure_of_npm_is_passed_on(fake_npm, tmp_path, capsys):
    fake_npm("sys.exit('no route to the registry')")
    assert main(["--page", str(tmp_path / "page.html")]) == 2
    assert "no route to the registry" in capsys.readouterr().err


def test_only_the_pinned_bytes_are_used(fake_npm, tmp_path, capsys):
    (tmp_path / "pyodide.mjs").write_text("something else")
    with tarfile.open(served := tmp_path / "served", "w:gz") as tar:
        tar.add(tmp_path / "pyodide.mjs", "package/pyodide.mjs")
    fake_npm(f"shutil.copy({str(served)!r}, 'pyodide.tgz')")
    (page := tmp_path / "page.html").write_text("the page before")
    assert main(["--page", str(page)]) == 2
    assert "checksum" in capsys.readouterr().err
    assert page.read_text() == "the page before"

    integrity = "sha512-" + base64.b64encode(hashlib.sha512(served.read_bytes()).digest()).decode()
    assert npm.fetch(npm.PYODIDE._replace(integrity=integrity)) == {"pyodide.mjs": b"something else"}


def test_the_package_goes_in_unchanged_and_nothing_compiled_does():
    archive = zipfile.ZipFile(io.BytesIO(packages.archive(ROOT)))
    for path in (ROOT / "src").glob("bmsdbc/**/*.py"):
        assert "stubs" in path.parts or archive.read(path.relative_to(ROOT / "src").as_posix()) == path.read_bytes()
    assert not [name for name in archive.namelist() if name.endswith((".so", ".pyd", ".pyc", "direct_url.json"))]
