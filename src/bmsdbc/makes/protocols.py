"""Find the protocol that a user names. People often give a brand, and are told which protocols to try."""

import os
import shlex
from typing import TYPE_CHECKING

from bmsdbc.errors import ProtocolError
from bmsdbc.protocol.catalog import find_definition, is_file_name, protocol_names
from bmsdbc.protocol.model import Definition

if TYPE_CHECKING:
    from bmsdbc.makes.knowledge import Setting


def settings_named(name: str | os.PathLike[str]) -> "list[Setting]":
    """Those of a brand, or else those that have these words. None for a protocol or a file."""
    if name in protocol_names() or is_file_name(name):
        return []
    from bmsdbc.makes.knowledge import knowledge
    from bmsdbc.makes.names import matching, words_in

    settings = [setting for setting in knowledge().settings if setting.dialects]
    words = set(words_in(str(name)))
    by_words = (one for one in settings if words and words.issubset(words_in(f"{one.holds_for} {one.setting}")))
    return matching(str(name)).own(settings) or list(by_words)


def find_protocol(name: str | os.PathLike[str]) -> Definition:
    if found := settings_named(name):
        from bmsdbc.makes.knowledge import dialects_of

        dialects = dialects_of(found)
        raise ProtocolError(
            f"no protocol is named {str(name)!r}; for that make, try {' or '.join(dialects)}, or leave out -p to "
            f"detect it. `bmsdbc protocols {shlex.quote(str(name))}` tells which goes with which model and setting"
        )
    return find_definition(name)
