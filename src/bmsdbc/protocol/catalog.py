"""The bundled protocols, and finding a protocol by name or path."""

import os
from functools import cache
from pathlib import Path

from bmsdbc.errors import ProtocolError, suggest
from bmsdbc.protocol.loader import load_file
from bmsdbc.protocol.model import Definition

# A wheel has the DBCs inside the package. An editable install reads those of the checkout.
_PACKAGE = Path(__file__).resolve().parents[1]
FOLDER = _PACKAGE / "dbc" if (_PACKAGE / "dbc").is_dir() else _PACKAGE.parents[1] / "dbc"


def protocol_names() -> list[str]:
    """The names of the bundled protocols."""
    return sorted(path.stem for path in FOLDER.glob("*.dbc"))


@cache
def bundled(name: str) -> Definition:
    return load_file(FOLDER / f"{name}.dbc")


def all_bundled() -> list[Definition]:
    return [bundled(name) for name in protocol_names()]


def is_file_name(name: str | os.PathLike[str]) -> bool:
    path = Path(name)
    return os.path.isfile(path) or path.suffix.lower() in (".dbc", ".kcd") or len(path.parts) > 1  # noqa: PTH113


def find_definition(name: str | os.PathLike[str]) -> Definition:
    if isinstance(name, str) and name in protocol_names():
        return bundled(name)
    if is_file_name(name):
        return load_file(Path(name))
    raise ProtocolError(f"no protocol or file {str(name)!r}; {suggest(str(name), protocol_names())}")
