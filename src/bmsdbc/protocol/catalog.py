"""The bundled protocols, and finding a protocol by name or path."""

import os
import re
from functools import cache
from pathlib import Path

from bmsdbc.errors import ProtocolError, suggest
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.facade import Protocol
from bmsdbc.protocol.loader import load_file, read_text
from bmsdbc.protocol.model import Definition

# A wheel has the DBCs inside the package. An editable install reads those of the checkout.
_PACKAGE = Path(__file__).resolve().parents[1]
FOLDER = _PACKAGE / "dbc" if (_PACKAGE / "dbc").is_dir() else _PACKAGE.parents[1] / "dbc"
_ID_LINES = re.compile(r'^(?:BO_ |BA_[A-Z_ ]*"(?:Sub)?[aA]ddress).*', re.MULTILINE)


def protocol_names() -> list[str]:
    """The names of the bundled protocols."""
    return sorted(path.stem for path in FOLDER.glob("*.dbc"))


@cache
def bundled(name: str) -> Definition:
    return load_file(FOLDER / f"{name}.dbc")


def all_bundled() -> list[Definition]:
    return [bundled(name) for name in protocol_names()]


def find_definition(name: str | os.PathLike[str]) -> Definition:
    if isinstance(name, str) and name in protocol_names():
        return bundled(name)
    path = Path(name)
    if os.path.isfile(path) or path.suffix.lower() in (".dbc", ".kcd") or len(path.parts) > 1:  # noqa: PTH113
        return load_file(path)
    raise ProtocolError(f"no protocol or file {str(name)!r}; {suggest(str(name), protocol_names())}")


def load(name: str | os.PathLike[str]) -> Protocol:
    """Load a bundled protocol by its name, or a DBC or KCD by its path."""
    return Protocol(find_definition(name))


def defining(key: FrameKey) -> list[str]:
    """The names of the bundled protocols that define an ID."""
    return _index().get(key, [])


@cache
def _index() -> dict[FrameKey, list[str]]:
    """Loading a DBC is slow, and most logs need only a few. The lines that give IDs are a small part of each."""
    index: dict[FrameKey, list[str]] = {}
    for name in protocol_names():
        path = FOLDER / f"{name}.dbc"
        outline = load_file(path, "\n".join(_ID_LINES.findall(read_text(path))))
        for message in outline.messages.values():
            for key in message.all_keys():
                index.setdefault(key, []).append(name)
    return index
