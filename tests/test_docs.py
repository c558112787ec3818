"""The examples in the README and the manual do what they show."""

import doctest
import os
import re
import shutil
import subprocess
import sys

import pytest

from bmsdbc.protocol.attributes import ATTRIBUTES
from bmsdbc.protocol.vocabulary import VOCABULARY
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "dbc/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))
    ]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in "docs/examples", "dbc":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


def shell(command):
    script = f'python() {{ "{sys.executable}" "$@"; }}; bmsdbc() {{ python -m bmsdbc "$@"; }}; {command}'
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "env": environment}
    return subprocess.run(["bash", "-c", script], **options).stdout


@pytest.mark.parametrize("block", blocks("console"))
def test_a_console_example_prints_what_it_shows(checkout, block):
    examples = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)
    assert examples
    if "$ cc " in block and not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    for command, output in examples:
        # The README's first command also installs; .ci/run runs that part.
        assert shell(re.sub(r"^python3 -m venv .* && \.venv/bin/", "", command)) == output


@pytest.mark.parametrize("block", blocks("pycon"))
def test_a_python_example_gives_what_it_shows(checkout, block):
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(block, {}, "example", None, 0))
    assert result.attempted and not result.failed


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("d*/*/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], name


def test_the_authoring_guide_has_every_attribute_and_the_whole_vocabulary():
    guide = (ROOT / "dbc/README.md").read_text()
    assert [name for name in ATTRIBUTES if f"`{name}`" not in guide] == []
    rows = re.findall(r"^\| (V|A|degC|%|Ah|count|flag|text) \| (.*) \|$", guide, re.MULTILINE)
    assert {name: unit for unit, names in rows for name in re.findall(r"`(\w+)`", names)} == VOCABULARY
