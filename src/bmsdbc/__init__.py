"""The CAN protocols between home batteries and solar inverters. `__all__` is the API; all else is internal."""

from typing import TYPE_CHECKING

from bmsdbc.analysis.findings import Finding
from bmsdbc.api import CheckResult, DecodedLog, check_log, read_tables
from bmsdbc.errors import BmsdbcError, EncodeError, LogError, ProtocolError
from bmsdbc.protocol.catalog import protocol_names
from bmsdbc.protocol.facade import Decoded, Protocol

if TYPE_CHECKING:  # the same two functions, with the types of each protocol
    from bmsdbc.stubs import decode_log, load
else:
    from bmsdbc.api import decode_log, load

__all__ = [
    "BmsdbcError",
    "CheckResult",
    "Decoded",
    "DecodedLog",
    "EncodeError",
    "Finding",
    "LogError",
    "Protocol",
    "ProtocolError",
    "check_log",
    "decode_log",
    "load",
    "protocol_names",
    "read_tables",
]
