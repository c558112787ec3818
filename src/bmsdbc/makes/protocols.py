"""Find the protocol that a user names. People often give a brand, and are told which protocols to try."""

import os
import shlex

from bmsdbc.errors import ProtocolError
from bmsdbc.makes.brands import Brand, brands, matching
from bmsdbc.protocol.catalog import FOLDER, find_definition, is_file_name, protocol_names
from bmsdbc.protocol.model import Definition


def brands_named(name: str | os.PathLike[str]) -> list[Brand]:
    """None if it is the name of a protocol or of a file."""
    return [] if name in protocol_names() or is_file_name(name) else matching(str(name), brands(FOLDER))


def find_protocol(name: str | os.PathLike[str]) -> Definition:
    if found := brands_named(name):
        dialects = dict.fromkeys(dialect for brand in found for dialect in brand.dialects)
        raise ProtocolError(
            f"no protocol is named {str(name)!r}; for that make, try {' or '.join(dialects)}, or leave out -p to "
            f"detect it. `bmsdbc protocols {shlex.quote(str(name))}` tells which goes with which model and setting"
        )
    return find_definition(name)
