"""Rules on the file as text. What each tool does was tried on the loaders of SavvyCAN V213-V220 and BUSMASTER 3.2.2."""

import re
from collections.abc import Iterator

from bmsdbc.authoring.lint.statements import NUMBER, Complaint, DbcText

_SIGNAL_FORM = (
    rf' +SG_ \w+ (?:(?:M|m\d+M?) )?: \d+\|\d+@\d[-+] \({NUMBER},{NUMBER}\) \[{NUMBER}\|{NUMBER}\] ".*" +\w+(?:,\w+)*'
)
FORMS = {
    "BU_": (r"BU_:(?: \w{2,})*", "SavvyCAN loses nodes", "BU_: Battery Inverter, with names of two letters or more"),
    "NS_ item": (r"\t+\w+", "BUSMASTER takes this for a statement and finds no messages", "it with a TAB in front"),
    "BO_": (r"BO_ \d+ \w+: \d+ \w+", "SavvyCAN drops or misreads this message", "BO_ 854 Name: 8 Sender, in decimal"),
    "SG_": (
        _SIGNAL_FORM,
        "SavvyCAN or BUSMASTER drops this signal",
        'a blank, then SG_ name : 0|16@1+ (0.1,0) [0|100] "V" Receiver, spaced just so',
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

_ORDER = ["BO_", "CM_", "BA_DEF_", "BA_DEF_DEF_", "BA_", "VAL_"]
_TRAILING_REMARK = re.compile(r'((?:[^"/]|"[^"]*"|/(?!/))*+)//.*')


def encoding(file: DbcText) -> Iterator[Complaint]:
    if file.raw.startswith(("\xef\xbb\xbf", "\xff\xfe", "\xfe\xff")):
        yield 1, "plain cantools refuses a byte-order mark; save the file as ASCII"
    for line in file.lines:
        if not line.text.isascii():
            yield line.number, "each tool shows a character outside ASCII differently; write degC and the like"
    if stray := re.search("\r(?!\0?\n)", file.raw):
        yield file.raw.count("\n", 0, stray.start()) + 1, "a stray CR makes BUSMASTER join lines; save with LF or CRLF"


def opening(file: DbcText) -> Iterator[Complaint]:
    statements = [line.keyword for line in file.lines if line.keyword not in ("", "//", "NS_ item")]
    if statements[:4] != ["VERSION", "NS_", "BS_", "BU_"]:
        yield 1, "BUSMASTER skips line 1 and needs the usual opening; begin with VERSION, NS_ :, BS_: and BU_:"
    for line in file.of("BU_"):
        if any(following.text.strip() for following in file.lines[line.number : line.number + 1]):
            yield line.number, "SavvyCAN may take the next line for a node; put a blank line after BU_:"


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
        elif text != text.rstrip() and line.keyword != "NS_":  # Vector's own tools end NS_ : with a blank
            yield line.number, "a trailing blank can make BUSMASTER swallow the next line; remove it"
        if re.search(r";\s*[A-Z][A-Z_]+_\s", re.sub(r'"(?:[^"\\]|\\.)*"', "", text)):
            yield line.number, "SavvyCAN and BUSMASTER read one statement to a line; split it"
        elif line.keyword in FORMS and not re.fullmatch(FORMS[line.keyword][0], text.rstrip()):
            yield line.number, "{}; write {}".format(*FORMS[line.keyword][1:])


def order(file: DbcText) -> Iterator[Complaint]:
    furthest = 0
    for line in file.of(*_ORDER):
        rank = _ORDER.index(line.keyword)
        if rank < furthest:
            what = f"{line.keyword} stands after {_ORDER[furthest]}, and other tools read in one pass"
            yield line.number, f"{what}; keep the order {', '.join(_ORDER)}"
            return
        furthest = rank


RULES = [encoding, opening, forms, order]
