"""One contract that every row passes, and fuzzing."""

import base64
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmsdbc.logs.shapes.shape import LEARNT
from bmsdbc.logs.syntaxes import SYNTAXES
from tests.support import ROOT, parse

ROWS = [*SYNTAXES, LEARNT]
DATA = bytes.fromhex("881364000A01")
rows = pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)


@rows
@pytest.mark.parametrize(
    "dressing", ["{}\n", "{}", "  {}  \n", "> > {}\n", "`{}`\n", "\x1b[32m{}\x1b[0m\n", "{}\n^C\n"]
)
def test_the_sample_is_read_whether_first_or_repeated(row, dressing):
    frames, tally = parse(f"{row.sample}\n{dressing.format(row.sample)}")
    assert [(f.id, f.extended, f.data) for f in frames] == [(0x356, False, DATA)] * 2
    assert frames[0] == frames[1]
    assert (tally.damaged, tally.other_lines) == (0, 0)


@rows
def test_no_other_row_claims_the_sample(row):
    assert [other.name for other in SYNTAXES if other.regex.match(row.sample)] == [row.name] * (row is not LEARNT)


@rows
def test_a_damaged_byte_costs_only_its_line(row):
    damaged = re.sub("13(?=[,;]? ?(0x)?64|[` ]88)|019|iBN|00010011", "1?", row.sample, count=1)
    assert damaged != row.sample
    frames, tally = parse(f"{row.sample}\n{damaged}\n{row.sample}\n")
    assert [frame.data for frame in frames] == [DATA, DATA]
    assert tally.damaged + tally.other_lines == 1
    assert row is LEARNT or tally.problems[0].startswith("log:2: ")


@rows
def test_a_file_cut_anywhere_gives_no_wrong_byte(row):
    for end in range(len(row.sample)):
        frames, _ = parse(f"{row.sample}\n{row.sample[:end]}")
        for frame in frames:
            # Without a stated length or two digits to a byte, the last byte cannot be known to be whole.
            sure = frame.data[:-1] if row.data == "loose" and "DLC" not in row.sample else frame.data
            assert DATA.startswith(sure), row.sample[:end]
            assert frame.id == 0x356, row.sample[:end]


@rows
def test_the_manual_shows_the_sample(row):
    sample = f"`` {row.sample} ``" if "`" in row.sample else f"`{row.sample}`"
    assert f"| {row.name} | {sample} |" in (ROOT / "docs/reference/logs.md").read_text()


def is_in(frame, line, row):
    plain = re.sub('["`]', "", line).lower()
    orders = [frame.data, frame.data[::-1]] if row.last_first else [frame.data]
    forms = [".*".join(f"{byte:02x}".replace("0", "0?") for byte in data) for data in orders]
    forms += [".*".join(format(byte, form) for byte in data) for data in orders for form in ("d", "08b")]
    has_data = re.search("|".join(forms), plain) or base64.b64encode(frame.data).decode()[:-3] in line
    return has_data and (f"{frame.id:x}" in plain or str(frame.id) in plain)


@settings(max_examples=1500)
@given(
    st.sampled_from(ROWS),
    st.lists(
        st.tuples(st.integers(0, 99), st.integers(0, 4), st.text("0189aEFGx #[]().,;:-+\t\u00b2\x00", max_size=3)),
        max_size=3,
    ),
)
def test_a_mangled_line_gives_no_frame_that_is_not_in_it(row, edits):
    line = row.sample
    for start, length, insert in edits:
        line = line[:start] + insert + line[start + length :]
    frames, tally = parse(f"{row.sample}\n{line}\n")
    assert all(is_in(frame, line, row) for frame in frames[1:])
    counted = len(frames) + tally.damaged + tally.other_lines + tally.error_frames + tally.remote_frames
    assert counted >= 2 or not line.strip(" ,;\t") or line.strip().startswith(";")


@settings(max_examples=300)
@given(st.text(max_size=200))
def test_random_text_holds_no_frame(text):
    assert parse(text.replace("#", ""))[0] == []


@settings(max_examples=400)
@given(
    st.sampled_from([row for row in SYNTAXES if row.head]),
    st.integers(0, 70),
    st.sampled_from("07aFG .#"),
    st.booleans(),
)
def test_a_line_that_differs_little_from_a_known_one_is_read_as_it_would_be_by_itself(row, place, letter, ends):
    line = (row.sample[:place] + letter + row.sample[place + 1 :]) + " 01" * ends
    slowly, quickly = (parse(f"{row.sample}\n" * 3 + f"{before}\n{line}\n")[0] for before in ("// x\n;x", ""))
    assert quickly == slowly
