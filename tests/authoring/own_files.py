"""Files of the kinds that users bring, and payloads for any message."""

from bmsdbc.protocol.bits import bit_positions
from bmsdbc.protocol.pages import pages
from tests.support import dbc


def kcd(signals, name="M", length=3):
    message = f'<Message id="0x1" name="{name}" length="{length}" interval="1000">{signals}</Message>'
    namespace = "http://kayak.2codeornot2code.org/1.0"
    return f'<NetworkDefinition xmlns="{namespace}"><Document/><Bus name="B">{message}</Bus></NetworkDefinition>'


def paged_kcd(*signals):
    groups = "".join(f'<MuxGroup count="{page}">{signal}</MuxGroup>' for page, signal in enumerate(signals))
    return kcd(f'<Multiplex name="page" offset="0" length="8">{groups}</Multiplex>')


OVERLAPPING = dbc(
    "BO_ 1 Good: 2 Battery",
    ' SG_ volts : 0|16@1+ (0.1,0) [0|100] "V" Inverter',
    "",
    "BO_ 2 Flags: 2 Battery",
    ' SG_ status : 0|8@1+ (1,0) [0|255] "" Inverter',
    ' SG_ hot : 1|1@1+ (1,0) [0|1] "" Inverter',
    ' SG_ beyond : 8|16@1+ (1,0) [0|65535] "" Inverter',
    'BA_DEF_ BO_  "GenMsgCycleTime" INT 0 9999;',
    'BA_DEF_DEF_  "GenMsgCycleTime" 1000;',
)
NESTED = dbc(
    "BO_ 1 M: 3 Battery",
    ' SG_ page M : 0|8@1+ (1,0) [0|255] "" Inverter',
    ' SG_ sub m0M : 8|8@1+ (1,0) [0|255] "" Inverter',
    ' SG_ volts m0 : 16|8@1+ (1,0) [0|255] "V" Inverter',
    ' SG_ heat m1 : 17|7@1+ (1,0) [0|127] "degC" Inverter',
    "SG_MUL_VAL_ 1 sub page 0-0;",
    "SG_MUL_VAL_ 1 volts sub 0-0;",
    "SG_MUL_VAL_ 1 heat page 1-1;",
)
ON_TWO_PAGES = paged_kcd(*['<Signal name="volts" offset="8" length="8"/>'] * 2)


def payloads(message, rng):
    """Random ones: at least three, and one for each page. None is all FF, or a text in place of the signals."""
    every_page = pages(message)
    for page in every_page * (3 if len(every_page) < 3 else 1):
        data = bytearray(rng.randrange(0x20 if message.text_alternative else 0xFF) for _ in range(message.length))
        for name, raw in page.items():
            for index, bit in enumerate(bit_positions(message.signals[name].parts[0])):
                data[bit // 8] = data[bit // 8] & ~(1 << bit % 8) | (raw >> index & 1) << bit % 8
        yield bytes(data)
