import ast
import html
import re
import shutil
from pathlib import Path

from markdown_it import MarkdownIt

from codegen.__main__ import main
from tests.authoring.own_files import NESTED, OVERLAPPING, kcd
from tests.support import ROOT, USER_DBC


def rendered(path):
    return MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(path.read_text(encoding="utf-8"))


def test_the_committed_files_are_up_to_date():
    assert main(["--check"]) == 0


def test_check_names_each_fault_and_the_fix(tmp_path, capsys):
    (tmp_path / "dbc").mkdir()
    shutil.copy(ROOT / "dbc/jk_v1.dbc", tmp_path / "dbc")
    assert main([], tmp_path) == 0
    (tmp_path / "docs/protocols/jk_v1.md").write_text("edited")
    (tmp_path / "docs/protocols/gone.md").write_text("old")
    (tmp_path / "dbc/generated/jk_v1.kcd").unlink()
    capsys.readouterr()
    assert main(["--check"], tmp_path) == 1
    out, err = capsys.readouterr()
    assert re.findall(r"\w+\.\w+: .*", out) == ["gone.md: left over", "jk_v1.md: stale", "jk_v1.kcd: missing"]
    assert err == "Run: python -m codegen\n"
    assert (main([], tmp_path), main(["--check"], tmp_path)) == (0, 0)


def test_a_users_file_with_markup_in_its_comments(write):
    comment = "a | b <script>x</script> *c* `d` [e](f) _g_ ~~h~~ &amp; # i"
    text = USER_DBC + f'CM_ "{comment}";\nCM_ BO_ 256 "{comment}";\nCM_ SG_ 256 mode "{comment}";\n'
    assert main(["--dbc", write(text, "my-pack.dbc"), "--out", "out"]) == 0
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "my-pack.dbf",
        "my-pack.kcd",
        "my-pack.md",
        "my_pack.pyi",
    ]
    page = rendered(Path("out/my-pack.md"))
    for tag in "h1", "p", "td":
        assert f"<{tag}>{html.escape(comment, quote=False)}</{tag}>" in page
    assert "page = 1" in page


def test_a_users_odd_file_is_drawn_whole_and_its_losses_are_told(write, capsys):
    assert main(["--dbc", write(NESTED, "nested.dbc"), "--out", "out"]) == 0
    assert "nested.kcd: left out, as KCD has no pages within a page: M.volts" in capsys.readouterr().err
    assert re.search(r"page = 0, sub = 0\n.*\n.*#1 page.*\n.*#2 sub.*\n.*#3 volts", Path("out/nested.md").read_text())
    assert main(["--dbc", write(OVERLAPPING, "overlap.dbc"), "--out", "out"]) == 0
    page = Path("out/overlap.md").read_text()
    assert re.search(r"byte 0 \| +#1 status +\|", page) and "runs past the message's end" in page
    kcd_text = kcd('<Signal name="cell 1" offset="0" length="8"><Value min="1"/></Signal>', name="2nd pack")
    assert main(["--dbc", write(kcd_text, "open.kcd"), "--out", "out"]) == 0
    assert "1&nbsp;to&nbsp;255" in Path("out/open.md").read_text()
    ast.parse(Path("out/open.pyi").read_text())


def test_a_users_file_is_never_overwritten(write, capsys):
    shutil.copy(ROOT / "dbc/jk_v1.dbc", "jk.dbc")
    assert main(["--dbc", "jk.dbc", "--out", "."]) == 2
    assert "would be overwritten" in capsys.readouterr().err


def test_a_page_says_what_the_document_says():
    page = (ROOT / "docs/protocols/jk_v1.md").read_text(encoding="utf-8").replace("&nbsp;", " ").replace("&#8209;", "-")
    assert "| Bit rate | 250 kbit/s |" in page
    assert "| `pack_current` | bytes 2-3 | u16 | 0.1 | -400 | -400 to 1000 | A | **Disputed.**" in page
    assert "ID = 0x2F4 + battery, for battery 0-11." in page
    assert "0 = none, 1 = serious, 2 = important, 3 = general" in page
    assert re.search(r"byte 3 \| +#2 pack_current \(high\) +\|", page)
    assert re.search(r"4F4#\w+\n +cell_voltage_max +\d\.\d{3} V", page)


def test_every_link_to_a_frame_finds_its_heading():
    pages = {path.name: rendered(path) for path in ROOT.glob("docs/protocols/*.md")}
    links = [
        (target or name, to) for name, page in pages.items() for target, to in re.findall(r'"([\w.]*)#(\S+)"', page)
    ]
    assert len(links) > 100
    for target, to in links:
        assert f"<h2>{to.replace('-', ' ')}</h2>" in pages[target].lower()
