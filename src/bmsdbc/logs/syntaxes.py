"""The known text formats, one `Syntax` each."""

import re

from bmsdbc.logs.clock import CARBUS, SLCAN
from bmsdbc.logs.syntax import Syntax

_H = "[0-9A-Fa-f]"
_S = r"[ \t]"
_NUMBER = r"-?[0-9]+(?:[.,][0-9]+)?"
_BYTES = rf"(?P<data>(?:{_S}+{_H}{{2}})*)"
_LOOSE_BYTES = rf"(?P<data>(?:[ \t,]*(?:0[xX])?{_H}{{1,2}}\b)*)"
_CHANNEL = r"[A-Za-z0-9_][A-Za-z0-9_./:-]{0,39}"
# After a stated length anything may follow. Without one, only punctuation tells a remark from damaged bytes.
_ANY_REMARK = rf"(?:{_S}.*)?$"
MARKED_REMARK = rf",?(?:{_S}+(?:[-#;(\[<|=]|//).*|{_S}*)$"
WORDS = rf"{_S}+(?:[aA] )?(?:[G-Zg-z][a-zA-Z]|[A-Fa-f]+[G-Zg-z]+[a-zA-Z])"  # which cannot be bytes
_STAMP = r"(?:[0-9]{4}-[0-9]{2}-[0-9]{2}[ T])?[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?|[0-9]+\.[0-9]+"
# What a serial monitor or a logging library puts before the words of the firmware.
_CONSOLE = rf"[ \t\[(]*(?:(?P<time>{_STAMP})\b)?.{{0,120}}?\b"

_ASC = rf"{_S}*(?P<time>{_NUMBER}){_S}+"
_ASC_BYTES = rf"(?P<data>(?:{_S}[0-9A-Fa-f \t]*{_H})?)"  # one run of characters is much faster than a repeated group
_ASC_FRAME = rf"{_S}+(?i:rx|tx){_S}+[dD]{_S}+(?P<length>{_H}{{1,2}}){_ASC_BYTES}"
_ASC_FD = rf"{_ASC}CANFD +(?P<channel>\d+) +(?i:rx|tx) +(?P<id>{_H}+)(?P<extended>[xX])? +(?:\S+ +)??[01] +[01] +"
_ASC_FD_REMOTE = rf"(?:[1-9a-fA-F] +0\b|0 +0 +\d+ +\d+ +{_H}*[13579bdfBDF]{_H}\b)"  # a length code but no data, or RTR
_DUMP_TIME = rf"\({_S}*(?P<time>{_NUMBER}|{_STAMP})\){_S}*"
_NO_CHANNEL = r"(?![RT]X\d\b|(?:\d+[.:][\d.:]*|\d{3,}:?|\d+[mu]?s:?)\s)"  # a direction, a time or a count
_DUMP = rf"{_S}*(?:{_DUMP_TIME})?{_NO_CHANNEL}(?P<channel>{_CHANNEL})\s+(?:[RT]X\s+[-B]\s+[-E]\s+)?"
_DUMP_ID = rf"(?P<id>{_H}{{3}}|{_H}{{8}})"
_DUMP_LENGTH = rf"{_DUMP}{_DUMP_ID}\s+[\[{{](?P<length>\d+|[A-F])[\]}}]"  # -8 has the length code in braces
_DUMP_START = rf"{_DUMP}{_DUMP_ID}\s+[\[{{]\d"
_SLCAN_DATA = "|".join(rf"(?<={size}){_H}{{{2 * size}}}" for size in range(9))
_D = r" *[,;\t] *"
DESTROYED = r"[0-9](?:[.,][0-9]+)?[eE][+-][0-9]+"
TRUE = "(?i:true|1|wahr|vrai|verdadero|vero|waar|verdadeiro|prawda|pravda|sant|sand|sann|tosi|igaz)"
FALSE = "(?i:false|0|falsch|faux|falso|onwaar|fa[l\u0142]sz|nepravda|falskt|falsk|usann|ep[a\u00e4]tosi|hamis)"
_BUSMASTER_TIME = r"\s*(?P<time>\d+:\d+:\d+:\d{1,4})\s+"
_BUSMASTER = rf"{_BUSMASTER_TIME}(?:Rx|Tx)\s+(?P<channel>\d+)\s+"
_BUSMASTER_TYPE = r"\s+(?:(?P<standard>s)|(?P<extended>x))(?P<remote>r)?\s+(?P<length>\d+)"
_CANUSB = r"(?:(?P<time>\d+\.\d{6}) +)?(?i:Frame ID): (?P<id>0[0-7][0-9a-f]{2})[ \t,;]+(?i:Data):"
_TRC_1 = rf"\s*\d+\)\s+(?P<time>{_NUMBER})\s+"
_TRC_2 = rf"\s*(?:\d+\s+)?(?P<time>{_NUMBER})\s+"


SYNTAXES = [
    Syntax(
        "Vector ASC",
        "0.100000 1  356             Rx   d 6 88 13 64 00 0A 01",
        rf"{_ASC}(?P<channel>[0-9]+){_S}+(?P<id>[A-Fa-f]*[0-9]{_H}*)(?P<extended>[xX])?{_ASC_FRAME}{_ANY_REMARK}",
        head=_ASC,
        start=rf"{_ASC}\d+\s+(?:\S+\s+(?i:rx|tx)\b|{_H}+x?\s*$|{_H}+x?\s+[RT]$)",
        error=rf"{_ASC}(?:\d+|CANFD\s+\d+\s+\w+)\s+ErrorFrame",
        remote=rf"{_ASC}\d+\s+\S+\s+(?i:rx|tx)\s+[rR]\b",
        header="asc",
    ),
    Syntax(
        "Vector ASC with names",
        "0.100000 1  Measurements    Rx   d 6 88 13 64 00 0A 01  Length = 192000 BitCount = 99 ID = 854",
        # Letters alone, such as FF or ACC, are an ID in hex unless the end of the line gives one.
        rf"{_ASC}(?P<channel>\d+)\s+(?!{_H}*\d{_H}*[xX]?\s)(?:(?P<id>[A-F]+|[a-f]+)(?P<extended>x)?(?!.*\bID = \d)|\S+)"
        rf"{_ASC_FRAME}(?(id){_ANY_REMARK}|\s.*\bID = (?P<decimal_id>\d+[xX]?)\s*$)",
        header="asc",
    ),
    Syntax(
        "Vector ASC, CAN FD",
        "0.100000 CANFD   1 Rx  356  1 0 6  6 88 13 64 00 0A 01  102203  133  303000 e0006659 0 0 0 0",
        rf"{_ASC_FD}(?!{_ASC_FD_REMOTE}){_H}{{1,2}} +(?P<length>\d+)(?P<data>(?: {_H}{{1,3}}\b)*){_ANY_REMARK}",
        start=rf"{_ASC}CANFD\s+\d+\s+(?i:rx|tx)\b",
        remote=_ASC_FD + _ASC_FD_REMOTE,
        padded=True,
        header="asc",
    ),
    Syntax(
        "candump -L",
        "(1700000000.123456) can0 356#881364000A01",
        rf"{_S}*{_DUMP_TIME}(?P<channel>{_CHANNEL}){_S}+{_DUMP_ID}#(?:#{_H})?(?P<data>[0-9A-Fa-f.]*)(?:_{_H})?"
        rf"(?:{_S}+[RT])?(?:{MARKED_REMARK}|{WORDS}.*)",
        head=rf"{_S}*{_DUMP_TIME}",
        start=rf"\s*{_DUMP_TIME}(?:\S+\s+\w*#|\S*can\S*\s*\w*\s*$)",
        remote=rf"\s*(?:{_DUMP_TIME})?(?:\S+\s+)?{_H}{{3,8}}#R(?:\d(?:_{_H})?)?(?:\s|$)",
        wide_is_extended=True,
    ),
    Syntax(
        "cansend",
        "356#881364000A01",
        rf"\s*(?:(?:.{{0,120}}?\bcansend\s+)?(?P<channel>[a-z]*can\d*)\s+)?(?P<id>{_H}{{3,8}})#(?:#{_H})?"
        rf"(?P<data>[0-9A-Fa-f.]*)(?:;?{MARKED_REMARK}|(?<=[\w.]{{4}}){WORDS}.*)",
        start=rf"\s*(?:[a-z]*can\d*\s+)?{_H}{{3,8}}#",
        wide_is_extended=True,
    ),
    Syntax(
        "candump on screen",
        "(1700000000.123456)  can0  356   [6]  88 13 64 00 0A 01",
        rf"{_DUMP_LENGTH}(?!\s+(?:[01]{{8}}\b|{_H}{{2}}`))(?:\s+(?P<remote>remote request))?{_BYTES}{_ANY_REMARK}",
        head=rf"{_S}*(?:{_DUMP_TIME})?",
        start=_DUMP_START,
        wide_is_extended=True,
    ),
    Syntax(
        "candump -S",
        "can0  356   [6]  01`0A`00`64`13`88",
        rf"{_DUMP_LENGTH}\s+(?P<data>{_H}{{2}}(?:`{_H}{{2}})+){_ANY_REMARK}",
        start=_DUMP_START,
        last_first=True,
        wide_is_extended=True,
    ),
    Syntax(
        "candump -i",
        "can0  356   [6]  10001000 00010011 01100100 00000000 00001010 00000001",
        rf"{_DUMP_LENGTH}(?P<data>(?:\s+[01]{{8}})+){_ANY_REMARK}",
        start=_DUMP_START,
        data="bits",
        wide_is_extended=True,
    ),
    Syntax(
        "candump -i -S",
        "can0  356   [6]  00000001`00001010`00000000`01100100`00010011`10001000",
        rf"{_DUMP_LENGTH}\s+(?P<data>[01]{{8}}(?:`[01]{{8}})+){_ANY_REMARK}",
        start=_DUMP_START,
        data="bits",
        last_first=True,
        wide_is_extended=True,
    ),
    Syntax(
        "slcan",
        "t3566881364000A01",
        rf"[zZ\a]*(?:t|(?P<extended>T))(?P<id>(?(extended)[01]{_H}{{7}}|[0-7]{_H}{{2}})){_H}"
        rf"(?P<data>{_SLCAN_DATA})(?P<time>{_H}{{4}})?$",
        start=rf"[zZ\a]*[tT]{_H}{{3}}",
        remote=rf"(?:r[0-7]{_H}{{2}}|R[01]{_H}{{7}})[0-8](?P<time>{_H}{{4}})?$",
        time_unit=SLCAN,
    ),
    Syntax(
        "canusb",
        "12.005000 Frame ID: 0356, Data: 01 0a 00 64 13 88",
        rf"{_CANUSB}(?P<data>(?: [0-9a-f]{{2}})*)(?: *[,;\t].*|{MARKED_REMARK})$",
        start=f"(?i){_CANUSB}",
        last_first=True,
        note="read as the output of canusb, which prints the last byte first",
    ),
    Syntax(
        "SavvyCAN CSV",
        "2500000,00000356,false,Rx,0,6,88,13,64,00,0A,01,00,00,",
        rf" *(?P<time>-?[0-9]+|-?{DESTROYED}){_D}(?P<id>{_H}{{1,8}}){_D}"
        rf"(?:(?P<extended>{TRUE})|(?P<standard>{FALSE})){_D}(?:(?i:rx|tx){_D})?(?P<channel>[0-9]+){_D}"
        rf"(?P<length>[0-9]+)(?P<data>(?:{_D}{_H}{{1,2}})*)[ \t,;]*$",
        head=r' *"?(?P<time>-?[0-9]+)"? *[,;\t]',
        start=rf" *-?\d[\d.,E+]{{0,24}}{_D}[^,;\t]+(?:,\d+E[+-]\d+)?{_D}"
        rf"(?:[^\d,;\t]{{4,10}}|[01]){_D}(?:(?i:rx|tx)|\d+){_D}",
        data="loose",
        padded=True,
        time_unit="e-6",
        columns="timestamp id extended (?:dir )?bus (?:len|dlc) d1 d2 d3 d4 d5 d6 d7 d8",
    ),
    Syntax(
        "python-can CSV",
        "1.5,0x356,0,0,0,6,iBNkAAoB",
        rf" *(?P<time>{_NUMBER}(?:[eE]-\d+)?|{DESTROYED}){_D}0x(?P<id>{_H}+){_D}"
        rf"(?:(?P<extended>1)|(?P<standard>0)){_D}"
        rf"(?:(?P<remote>1)|0){_D}(?:(?P<error>1)|0){_D}(?P<length>\d+){_D}(?P<data>[A-Za-z0-9+/=]*)[ \t,;]*$",
        start=rf" *{_NUMBER}{_D}0x{_H}+{_D}[01]{_D}[01]{_D}[01]{_D}",
        data="base64",
        columns="timestamp arbitrationid extended remote error dlc data",
    ),
    Syntax(
        "SavvyCAN CRTD",
        "2.500000 1R11 00000356 88 13 64 00 0A 01",
        rf"\s*(?P<time>{_NUMBER})\s+(?P<channel>\d+)?[RT](?:(?P<standard>11)|(?P<extended>29))\s+(?P<id>{_H}+)"
        rf"{_BYTES}{MARKED_REMARK}",
        start=rf"\s*{_NUMBER}\s+\d*[RT](?:11|29)\s",
    ),
    Syntax(
        "Microchip",
        "2500;RX;0x00000356;6;0x88;0x13;0x64;0x00;0x0A;0x01;",
        rf"(?P<time>-?\d+){_D}[RT]X{_D}0x(?P<id>{_H}+){_D}(?P<length>\d+)(?P<data>(?:{_D}0x{_H}{{2}})*)[ \t,;]*$",
        start=rf"-?\d+{_D}[RT]X{_D}0x",
        data="loose",
        padded=True,
        time_unit="e-3",
    ),
    Syntax(
        "CarBus Analyzer",
        "12,005000  1  00000004  356  6  88 13 64 00 0A 01  00000000",
        rf"(?P<time>\d+,\d+)\s+(?P<channel>\d)\s+{_H}{{4,8}}\s+(?P<id>{_H}{{1,8}})\s+(?P<length>\d+){_BYTES}\s+{_H}{{8}}\b",
        start=rf"\d+,\d+\s+\d\s+{_H}{{4,8}}\s+{_H}{{3,8}}\s",
        time_unit=CARBUS,
        wide_is_extended=True,
    ),
    Syntax(
        "BUSMASTER",
        "00:42:35:6880 Rx 1 0x356 s 6 88 13 64 00 0A 01",
        rf"{_BUSMASTER}(?:0[xX])?(?P<id>{_H}+){_BUSMASTER_TYPE}{_BYTES}(?!\s+\d{{3}}\b){_ANY_REMARK}",
        head=_BUSMASTER_TIME,
        start=_BUSMASTER,
        header="busmaster",
    ),
    Syntax(
        "BUSMASTER in decimal",
        "00:42:35:6880 Rx 1 0854 s 6 136 019 100 000 010 001",
        rf"{_BUSMASTER}(?P<id>\d+){_BUSMASTER_TYPE}(?P<data>(?:\s+\d{{3}})+)\s*$",
        header="busmaster",
        decimal=True,
    ),
    Syntax(
        "PCAN TRC 1.0 to 1.3",
        "1)     17535.4  Rx         0356  6  88 13 64 00 0A 01",
        rf"{_TRC_1}(?:(?:(?P<channel>\d+)\s+)?(?:Rx|Tx)\s+)?(?P<id>{_H}{{4,8}})\s+(?:-\s+)?(?P<length>\d+)"
        rf"(?!\s+ERROR)(?:\s+(?P<remote>RTR))?{_BYTES}{_ANY_REMARK}",
        head=_TRC_1,
        start=rf"{_TRC_1}(?:(?:\d+\s+)?(?:Rx|Tx)\b|{_H}{{4,8}}\s+\d\b)",
        error=rf"{_TRC_1}(?:(?:\d+\s+)?(?:Warng|Error)\b|\S+\s+\d\s+ERROR)",
        wide_is_extended=True,
        time_unit="e-3",
        header="trc",
    ),
    Syntax(
        "PCAN TRC 2.0 and 2.1",
        "1     17535.400 DT 1      0356 Rx -  6    88 13 64 00 0A 01",
        rf"{_TRC_2}(?:DT|FD|FB|FE|BI|(?P<remote>RR))\s+(?:(?P<channel>\d+)\s+)?(?P<id>{_H}{{4,8}})\s+(?:Rx|Tx)\s+"
        rf"(?:-\s+)?(?P<length>\d+){_BYTES}{_ANY_REMARK}",
        start=rf"{_TRC_2}(?:DT|FD|FB|FE|BI)\s",
        error=rf"{_TRC_2}ER\s",
        wide_is_extended=True,
        time_unit="e-3",
        header="trc",
    ),
    Syntax(
        "python-can, printed",
        "Timestamp: 1700000000.123456    ID: 356    S Rx    DL:  6    88 13 64 00 0a 01    Channel: can0",
        rf".{{0,120}}?Timestamp:\s+(?P<time>{_NUMBER})\s+ID:\s+(?P<id>{_H}+)\s+(?:(?P<standard>S)|(?P<extended>X))\s+"
        rf"(?:[RT]x\s+)?(?:(?P<error>E)\s+)?(?:(?P<remote>R)\s+)?(?:(?:F|BS|EI)\s+)*DLC?:\s+(?P<length>\d+){_BYTES}"
        rf"(?:\s.*?Channel: (?P<channel>{_CHANNEL}))?{_ANY_REMARK}",
        start=r"\s*Timestamp:\s+[\d.]+\s+ID:",
    ),
    Syntax(
        "python-can, as repr",
        "can.Message(timestamp=1.5, arbitration_id=0x356, is_extended_id=False, dlc=6, "
        "data=[0x88, 0x13, 0x64, 0x0, 0xa, 0x1])",
        rf".{{0,120}}?Message\(timestamp=(?P<time>{_NUMBER}), arbitration_id=0x(?P<id>{_H}+), "
        r"is_extended_id=(?:(?P<extended>True)|False), (?:is_rx=\w+, )?(?P<remote>is_remote_frame=True, )?"
        rf"(?P<error>is_error_frame=True, )?(?:channel='?(?:(?P<channel>{_CHANNEL})|[^,]*)'?, )?"
        rf"dlc=(?P<length>\d+), data=\[{_LOOSE_BYTES}\]",
        start=r".{0,120}?Message\(timestamp=",
        data="loose",
    ),
    Syntax(
        # RX0 and TX1 are the two directions of one bus, so neither is taken for a channel.
        "Battery-Emulator",
        "(84215.921) RX0 356 [6] 88 13 64 00 0a 01",
        rf"\s*{_DUMP_TIME}[RT]X\d\s+(?P<id>{_H}{{1,8}})\s+\[(?P<length>\d+)\]{_BYTES}{_ANY_REMARK}",
        start=rf"\s*{_DUMP_TIME}[RT]X\d\s",
    ),
    Syntax(
        "Arduino mcp_can",
        "Standard ID: 0x356  DLC: 6  Data: 0x88 0x13 0x64 0x00 0x0A 0x01",
        rf"{_CONSOLE}(?:(?P<standard>Standard)|(?P<extended>Extended)) ID: *0x(?P<id>{_H}+)\s+DLC: *(?P<length>\d+)\s+"
        rf"Data:(?: *(?P<remote>REMOTE REQUEST FRAME))?(?P<data>(?:\s+0x{_H}{{1,2}})*){_ANY_REMARK}",
        start=rf"{_CONSOLE}(?:Standard|Extended) ID: *0x{_H}+\s+DLC:",
        data="loose",
    ),
    Syntax(
        "ESPHome",
        "[08:20:05.871][I][canbus:332]: send can_id: 0x356 hex: 88 13 64 0 a 1",
        rf"{_CONSOLE}can_id: *0x(?P<id>{_H}{{1,8}}) +hex:{_LOOSE_BYTES}{MARKED_REMARK}",
        start=rf"{_CONSOLE}can_id: *0x{_H}+ +hex:",
        data="loose",
    ),
    Syntax(
        "OpenDTU-OnBattery",
        "21:22:39.392 > [Battery] Received CAN message: 0x356 - 88 13 64 00 0A 01",
        rf"{_CONSOLE}CAN message: *0x(?P<id>{_H}{{1,8}}) +-{_BYTES}{MARKED_REMARK}",
        start=rf"{_CONSOLE}CAN message: *0x{_H}+ +-",
    ),
]

EVENT = re.compile(r"\s*\S+\s+\S+\s+(?:J1939TP|\S+\s+TxRq|TxRq|ST\s|EC\s|EV\s)")
"""Lines of ASC and TRC that begin like a frame, and are none."""
FRAME_START = rf"{_H}{{3}}#|\[[0-9]+\] +{_H}{{2}}|(?i:[rt]x{_S}+d{_S}+[0-9]|(?:hex|data|buffer): +(?:0x)?{_H})"
"""Where this stands in a frame's remark, a line end was lost and a second frame follows."""
