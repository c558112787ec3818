"""The bundled protocols, and finding a protocol by name or path."""

import os
import shlex
from functools import cache
from pathlib import Path

from bmsdbc.errors import ProtocolError, suggest
from bmsdbc.protocol.brands import Brand, brands, matching
from bmsdbc.protocol.facade import Protocol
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
    if found := brands_named(str(name)):
        raise ProtocolError(_what_to_try(str(name), found))
    raise ProtocolError(f"no protocol or file {str(name)!r}; {suggest(str(name), protocol_names())}")


def brands_named(name: str) -> list[Brand]:
    return matching(name, brands(FOLDER))


def _what_to_try(name: str, found: list[Brand]) -> str:
    dialects = list(dict.fromkeys(dialect for brand in found for dialect in brand.dialects))
    return (
        f"no protocol is named {name!r}; for that make, try {' or '.join(dialects)}, or leave out -p to detect it. "
        f"`bmsdbc protocols {shlex.quote(name)}` tells which goes with which model and setting"
    )


def load(name: str | os.PathLike[str]) -> Protocol:
    """Load a bundled protocol by its name, or a DBC or KCD by its path."""
    return Protocol(find_definition(name))
