"""Rules on the file as text. What each tool does was tried on the loaders of SavvyCAN V213-V220 and BUSMASTER 3.2.2."""

import re
from collections.abc import Iterator

from bmsdbc.authoring.lint.statements import NUMBER, Complaint, Convention, DbcText, Line

_SIGNAL_FORM = (
    r" *SG_ +\w+ +(?:(?:M|m\d+M?) +)?: +\d+\|\d+@\d[-+] +"
    rf'\({NUMBER},{NUMBER}\) +\[{NUMBER}\|{NUMBER}\] +".*" +\w+(?:,\w+)*'
)
FORMS = {
    "BU_": (r"BU_:(?: \w{2,})*", "SavvyCAN loses nodes", "BU_: Battery Inverter, with names of two letters or more"),
    "NS_ item": (r"\t+\w+", "BUSMASTER takes this for a statement and finds no messages", "it with a TAB in front"),
    "BO_": (r"BO_ \d+ \w+: \d+ \w+", "SavvyCAN drops or misreads this message", "BO_ 854 Name: 8 Sender, in decimal"),
    "SG_": (
        _SIGNAL_FORM,
        "SavvyCAN or BUSMASTER drops this signal",
        'SG_ name : 0|16@1+ (0.1,0) [0|100] "V" Receiver, with no TAB, and blanks only where this has them',
    ),
    "CM_": (r'CM_ .*";', "SavvyCAN drops this comment, and BUSMASTER reads on past it", 'it on one line that ends ";'),
    "BA_DEF_": (
        r'BA_DEF_ (?:\w+ +| )"\w{1,249}" +(?:STRING ;|(?!STRING)\w.*;)',
        "SavvyCAN or BUSMASTER drops this definition",
        'BA_DEF_  "Name" STRING ; with two blanks where no BO_ or SG_ follows, and one before the semicolon',
    ),
    "BA_DEF_DEF_": (r'BA_DEF_DEF_  "\w+" .*;', "BUSMASTER loses this default", "two blanks after BA_DEF_DEF_"),
    "BA_": (r'BA_ "\w+" .*;', "SavvyCAN drops this attribute", 'BA_ "Name" BO_ 854 1; on one line'),
    "VAL_": (
        r'VAL_ \d+ \w+(?: -?\d+ "[^"\\]{0,299}")* ;',
        "SavvyCAN or BUSMASTER garbles this value table",
        'VAL_ 854 name 0 "off" 1 "on" ; on one line, with single blanks, and no label that is long or has a quote',
    ),
    "VAL_TABLE_": (
        r'VAL_TABLE_ \w+(?: +-?\d+ +"[^"]{0,64}")* *;',
        "BUSMASTER overflows on this table",
        "it on one line, with labels of at most 64 characters",
    ),
}
"""For each statement: its one safe form, what goes wrong otherwise, and what to write."""

_ATTRIBUTES = ("BA_DEF_", "BA_DEF_DEF_", "BA_")
"""No tool decodes a frame otherwise for the loss of these."""
_READ_TO_THE_SEMICOLON = ("VAL_", "VAL_TABLE_", "CM_")
_ORDER = ["BO_", "CM_", "BA_DEF_", "BA_DEF_DEF_", "BA_", "VAL_"]
_TRAILING_REMARK = re.compile(r'((?:[^"/]|"[^"]*"|/(?!/))*+)//.*')


def encoding(file: DbcText) -> Iterator[Complaint]:
    if file.raw.startswith(("\xef\xbb\xbf", "\xff\xfe", "\xfe\xff")):
        yield 1, "plain cantools refuses a byte-order mark; save the file as ASCII"
    for line in file.lines:
        if not line.text.isascii():
            said = "each tool shows a character outside ASCII differently; write degC and the like"
            yield Convention(line.number, said) if line.keyword in ("//", *_ATTRIBUTES) else (line.number, said)
    if stray := re.search("\r(?!\0?\n)", file.raw):
        yield file.raw.count("\n", 0, stray.start()) + 1, "a stray CR makes BUSMASTER join lines; save with LF or CRLF"


def opening(file: DbcText) -> Iterator[Complaint]:
    statements = [line.keyword for line in file.lines if line.keyword not in ("", "//", "NS_ item")]
    if statements[:4] != ["VERSION", "NS_", "BS_", "BU_"]:
        yield 1, "BUSMASTER skips line 1 and needs the usual opening; begin with VERSION, NS_ :, BS_: and BU_:"
    for line in file.of("BU_"):
        following = file.lines[line.number].text if line.number < len(file.lines) else ""
        if following.strip() and following.startswith(("\t", "   ")):
            yield line.number, "SavvyCAN takes the next line for a node; put a blank line after BU_:"
        elif following.strip():
            yield Convention(line.number, "the nodes are not set apart; put a blank line after BU_:")


def forms(file: DbcText) -> Iterator[Complaint]:
    for line in file.lines:
        text = line.text
        if len(text) >= 6000:
            yield line.number, "BUSMASTER stops reading at a line of 6000 characters; shorten it"
        if line.keyword in ("", "//", "continued"):
            continue
        if remark := _TRAILING_REMARK.fullmatch(text):
            text = remark[1]
            yield line.number, "BUSMASTER takes a trailing // remark for data; move it to a line of its own"
        elif text != text.rstrip() and line.keyword in _READ_TO_THE_SEMICOLON:
            yield line.number, "a trailing blank can make BUSMASTER swallow the next line; remove it"
        elif text != text.rstrip() and line.keyword != "NS_":  # Vector's own tools end NS_ : with a blank
            yield Convention(line.number, "the line has a trailing blank; remove it")
        if re.search(r";\s*[A-Z][A-Z_]+_\s", re.sub(r'"(?:[^"\\]|\\.)*"', "", text)):
            yield line.number, "SavvyCAN and BUSMASTER read one statement to a line; split it"
        elif line.keyword in FORMS:
            yield from _form(line, text.rstrip())


def _form(line: Line, text: str) -> Iterator[Complaint]:
    pattern, harm, example = FORMS[line.keyword]
    if re.fullmatch(pattern, text):
        return
    if line.keyword in _ATTRIBUTES:
        yield Convention(line.number, f"{harm}; write {example}")
    elif line.keyword in ("BU_", "BO_", "CM_") and re.fullmatch(pattern, re.sub(" +", " ", text)):
        yield Convention(line.number, "this run of blanks has not been tried in other tools; write single blanks")
    else:
        yield line.number, f"{harm}; write {example}"


def order(file: DbcText) -> Iterator[Complaint]:
    furthest = 0
    for line in file.of(*_ORDER):
        rank = _ORDER.index(line.keyword)
        if rank < furthest:
            what = f"{line.keyword} stands after {_ORDER[furthest]}, and other tools read in one pass"
            yield Convention(line.number, f"{what}; keep the order {', '.join(_ORDER)}")
            return
        furthest = rank


RULES = [encoding, opening, forms, order]
