"""The Python that the page carries, and the licences of all that it carries."""

import io
import json
import re
import tomllib
import zipfile
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

from bmsdbc.errors import missing_extra
from codegen.page.npm import PYODIDE

LIBRARIES = [
    *("cantools", "bitstruct", "crccheck", "textparser"),
    *("python-can", "packaging", "typing_extensions", "wrapt"),
    *("jinja2", "markupsafe"),
]
"""What `report` and `guide` import. bitstruct, wrapt and MarkupSafe do without their compiled modules."""

IN_PYODIDE = {
    f"Pyodide {PYODIDE.version}, unchanged; its source is at https://github.com/pyodide/pyodide": "MPL-2.0",
    "In Pyodide: CPython, copyright Python Software Foundation": "Python-2.0.1",
    "In Pyodide: Emscripten, musl, Expat, libffi and HACL*, each copyright its authors": "MIT",
    "In Pyodide: hiwire": "MPL-2.0",
    "In Pyodide: zlib, copyright Jean-loup Gailly and Mark Adler": "Zlib",
    "In Pyodide: bzip2": "bzip2-1.0.6",
    "In Pyodide: liblzma, of XZ Utils": "0BSD",
    "In Pyodide: Zstandard, copyright Meta Platforms, Inc. and affiliates": "BSD-3-Clause",
    "In Pyodide: mpdecimal, copyright Stefan Krah": "BSD-2-Clause",
    "In Pyodide: SQLite": "blessing",
}
"""The names of their licences in the SPDX list."""


def archive(root: Path) -> bytes:
    """A zip of what goes on Python's path. It is not compressed, as gzip does better on the whole."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        for name, data in sorted([*_own_files(root), *_library_files(), ("plotly.js", _plotly_js())]):
            packed.writestr(zipfile.ZipInfo(name), data)  # with no date, so that equal checkouts give equal pages
    return content.getvalue()


def version(root: Path) -> str:
    return str(tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]["version"])


def _own_files(root: Path) -> Iterator[tuple[str, bytes]]:
    folders = {"bmsdbc": "src/bmsdbc", "bmsdbc/dbc": "dbc", "codegen/page/in_browser": "codegen/page/in_browser"}
    for inside, folder in folders.items():
        for path in (root / folder).rglob("[!.]*"):
            name = path.relative_to(root / folder)
            if path.is_file() and not {"__pycache__", "stubs", "generated"}.intersection(name.parts):
                yield f"{inside}/{name.as_posix()}", path.read_bytes()
    yield f"bmsdbc-{version(root)}.dist-info/METADATA", f"Name: bmsdbc\nVersion: {version(root)}\n".encode()


def _library_files() -> Iterator[tuple[str, bytes]]:
    for library in LIBRARIES:
        for file in metadata.files(library) or []:
            if (file.suffix == ".py" and ".." not in file.parts) or file.name == "METADATA":
                yield file.as_posix(), file.read_binary()


def _plotly_js() -> bytes:
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        raise missing_extra("the page", "report") from None
    return str(get_plotlyjs()).encode()


def licences(spdx: Mapping[str, bytes]) -> dict[str, str]:
    """The texts, by what they are for. `spdx` has the files of the SPDX list."""

    def standard(name: str) -> str:
        return str(json.loads(spdx[f"licenses/{name}.json"])["licenseText"])

    def shipped(library: str) -> str:
        files = (file for file in metadata.files(library) or [] if file.parts[0].endswith(".dist-info"))
        return "\n\n".join(file.read_text() for file in files if re.match("LICEN[CS]E|COPYING", file.name))

    texts = {f"{title} ({name})": standard(name) for title, name in IN_PYODIDE.items()}
    texts |= {f"{library} {metadata.version(library)}": shipped(library) for library in LIBRARIES}
    texts["The GNU GPL, on which the licence of python-can builds"] = standard("GPL-3.0-only")
    notices = re.findall(r"\A/\*\*.*?\*/|/\*! Bundled license.*?\*/", _plotly_js().decode(), re.DOTALL)
    return texts | {"plotly.js": "\n\n".join([shipped("plotly"), *notices])}
