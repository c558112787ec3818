"""The CAN protocols between home batteries and solar inverters. `__all__` is the API; all else is internal."""

from bmsdbc.api import DecodedLog, decode_log
from bmsdbc.errors import BmsdbcError, EncodeError, LogError, ProtocolError
from bmsdbc.protocol.catalog import load, protocol_names
from bmsdbc.protocol.facade import Decoded, Protocol

__all__ = [
    "BmsdbcError",
    "Decoded",
    "DecodedLog",
    "EncodeError",
    "LogError",
    "Protocol",
    "ProtocolError",
    "decode_log",
    "load",
    "protocol_names",
]
