"""Logs as people send them: in folders, archives and workbooks."""

import gzip
import io
import random
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bmsdbc
from bmsdbc.logs import archives
from bmsdbc.logs.source import LogFile, open_logs
from bmsdbc.logs.syntax import Options
from tests.support import PYLON, once, split, traffic

FILES = {
    "site/log10.txt": once(PYLON[3:]).encode(),
    "site/log9.gz": gzip.compress(once(PYLON[:3]).encode()),
    "site/photo.png": b"\x89PNG....",
    "site/.hidden": once(PYLON).encode(),
    "__MACOSX/site/log9": once(PYLON).encode(),
}


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(files, mode="w:gz"):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode=mode) as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def workbook(rows):
    """The least that makes an .ods."""
    kinds = {
        str: 'office:value-type="string"><text:p>{}</text:p>',
        float: 'office:value-type="float" office:value="{}">',
    }
    cells = ["".join(f"<table:table-cell {kinds[type(c)].format(c)}</table:table-cell>" for c in row) for row in rows]
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    content = f'<office:document-content><table:table table:name="Log">{table}</table:table></office:document-content>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def read(name):
    return [(frame.id, frame.extended, frame.data) for frame in bmsdbc.decode_log(name, "pylon_lv_v2_0")]


def folder(files):
    for name, data in files.items():
        Path("sent", name).parent.mkdir(parents=True, exist_ok=True)
        Path("sent", name).write_bytes(data)


@pytest.mark.parametrize(
    "pack", [zipped, tarred, lambda files: tarred(files, "w"), lambda files: tarred(files, "w:xz"), folder]
)
def test_the_logs_are_read_in_order_and_named(cli, write, pack):
    if content := pack(FILES):
        write(content, "sent")
    before = set(Path().rglob("*"))
    assert read("sent") == [split(frame) for frame in PYLON]
    assert [log.name for log in open_logs("sent", Options())][:2] == ["sent/site/log9.gz", "sent/site/log10.txt"]
    assert "passed over: sent/site/photo.png is a picture" in cli("check", "sent").said
    assert set(Path().rglob("*")) == before


def test_an_archive_within_another_and_the_place_of_damage(write):
    log = bmsdbc.decode_log(write(tarred({"in.zip": zipped({"a.log": once(PYLON) + "(9.0) can0 356#1\n"})}), "out.tgz"))
    assert (len(list(log)), log.problems[0].split(": ")[0]) == (6, "out.tgz/in.zip/a.log:7")


def test_a_wildcard_that_the_shell_left(cli, write):
    write(once(PYLON[3:]), "b10.log"), write(once(PYLON[:3]), "b9.log"), write(once(PYLON[:1]), "b[9].log")
    assert (read("b[0-9]*.log"), len(read("b[9].log"))) == ([split(frame) for frame in PYLON], 1)
    assert "No such file" in cli("decode", "c*.log").err


def test_a_log_in_a_folder_is_not_overwritten(cli):
    folder({"a.log": once(PYLON).encode()})
    assert (cli("decode", "sent", "-o", "sent/a.log").status, len(read("sent"))) == (2, 6)


def test_a_cut_off_tar_gives_its_whole_files(write):
    content = tarred({"a": once(PYLON).encode(), "b": traffic((0, 99, PYLON)).encode()}, "w")
    log = bmsdbc.decode_log(write(content[:9000]))
    assert (len(list(log)), "damaged or cut off" in log.problems[0]) == (6, True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({}), "it is empty"),
        (zipped({"a.txt": "Hello", "b.pdf": "%PDF"}), "no CAN frame in the 2 files of test.log"),
        (zipped(FILES)[:-30], "damaged or cut off"),
        (zipped({"a": "356#00"}).replace(b"PK\1\2\x14\3\x14\0\0", b"PK\1\2\x14\3\x14\0\1"), "password"),
    ],
    ids=range(4),
)
def test_an_archive_without_frames_is_refused_with_the_cause(cli, write, content, cause):
    result = cli("decode", write(content))
    assert (result.status, cause in result.err) == (2, True)


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize(("limit", "cause"), [("MOST_FILES", "holds more than 3 files"), ("MOST_BYTES", "unpacks to")])
def test_the_limits_are_checked_before_a_frame_is_read(write, monkeypatch, pack, limit, cause):
    monkeypatch.setattr(archives, limit, 3 if limit == "MOST_FILES" else 5000)
    with pytest.raises(bmsdbc.LogError, match=cause):
        open_logs(write(pack({f"{n}.log": traffic((0, 9, PYLON)).encode() for n in range(4)})), Options())


def test_noise_is_refused_by_its_start(write):
    log = LogFile(write(random.Random(1).randbytes(4_000_000)))
    with pytest.raises(bmsdbc.LogError, match="binary file"):
        list(log.batches())
    assert log.position < 600_000


@pytest.mark.parametrize(
    "rows",
    [
        [["Time", "ID", "D0", "D1", "D2"], [1.5, 356.0, 88.0, 0.0, "0A"], [2.0, "35C", 40.0]],
        [["(1.5) can0 356#88000A"], ["(2.0) can0 35C#40"]],
    ],
)
def test_a_workbook_with_columns_or_with_pasted_lines(write, rows):
    pytest.importorskip("python_calamine")
    frames = bmsdbc.decode_log(write(zipped({"a.ods": workbook(rows)})), "pylon_lv_v2_0")
    assert [(frame.time, frame.id, frame.data) for frame in frames] == [(1.5, 0x356, b"\x88\0\n"), (2, 0x35C, b"\x40")]


def test_a_workbook_without_the_extra_says_what_to_install(cli, write, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    assert 'pip install ".[sheets]"' in cli("decode", write(workbook([["356#00"]]))).err


@settings(max_examples=150)
@given(
    st.sampled_from([zipped(FILES), tarred(FILES), tarred(FILES, "w")[:4096], workbook([["356#00"]])]),
    st.integers(0, 2**32),
)
def test_a_mangled_archive_is_read_or_refused(write, content, seed):
    rng, data = random.Random(seed), bytearray(content)
    for _ in range(rng.randint(1, 4)):
        data[rng.randrange(len(data))] = rng.randrange(256)
    try:
        assert len(read(write(bytes(data)))) <= 18
    except bmsdbc.BmsdbcError as error:
        assert "test.log" in str(error)
