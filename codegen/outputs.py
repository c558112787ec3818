"""Which files are generated, and from which template."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import jinja2

from bmsdbc.authoring.convert import Converted, convert
from bmsdbc.makes.knowledge import knowledge
from bmsdbc.protocol.model import Definition
from codegen import comparison, makes, reference, stubs

PAGES, MAKES, STUBS, TOOLS = OWNED = ("docs/protocols", "docs/makes", "src/bmsdbc/stubs", "dbc/generated")
"""Everything in these folders is generated."""


def markdown(text: str) -> str:
    """Text from a DBC, made inert for Markdown. An underscore within a word is no markup, and stays as it is."""
    escaped = re.sub(r"[\\`*\[\]<>|&~$#]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])|^[-+=]", r"\\\g<0>", " ".join(text.split()))
    return re.sub(r"^(\d+)([.)])(?= )", r"\1\\\2", escaped)


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.globals |= {"use": makes.use, "sources": makes.sources}
_TEMPLATES.filters |= {"md": markdown, "quoted": json.dumps}


def _render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(f"{template}.j2").render(values)


def _files(definition: Definition, pages: str = ".", types: str = ".") -> dict[str, str]:
    name = definition.name
    module = re.sub(r"\W|^(?=\d)", "_", name)
    return {
        f"{pages}/{name}.md": _render("protocol.md", page=reference.page(definition), bundled=pages != "."),
        f"{types}/{module}.pyi": _render("protocol.pyi", name=name, messages=stubs.messages(definition)),
    }


def _copies(definition: Definition) -> dict[str, Converted]:
    """A DBC without addresses serves other tools as it is."""
    suffixes = [".kcd", ".dbf", ".dbc"] if definition.address_fields else [".kcd", ".dbf"]
    return {definition.name + suffix: convert(definition, suffix) for suffix in suffixes}


def for_own_file(definition: Definition) -> dict[str, str]:
    return _files(definition) | {name: copy.text for name, copy in _copies(definition).items()}


def warnings(definition: Definition) -> list[str]:
    """What the files of `for_own_file` lack."""
    losses = [f"{name}: {loss}" for name, copy in _copies(definition).items() for loss in copy.losses]
    return [definition.caveat, *losses] if definition.caveat else losses


def for_project(definitions: Sequence[Definition]) -> dict[str, str]:
    index, pages = comparison.index(definitions), makes.pages()
    files = {
        f"{PAGES}/README.md": _render("index.md", index=index),
        f"{PAGES}/quantities.md": _render("quantities.md", index=index),
        f"{PAGES}/shared-ids.md": _render("shared-ids.md", index=index),
        f"{MAKES}/README.md": _render("makes.md", pages=pages, general=makes.general()),
        **{
            f"{MAKES}/{page.file}.md": _render("make.md", page=page, counting=knowledge().advice["counting"])
            for page in pages
        },
        "docs/inverters.md": _render("inverters.md", known=knowledge(), pages=pages),
        f"{STUBS}/__init__.pyi": _render("overloads.pyi", names=[definition.name for definition in definitions]),
    }
    for definition in definitions:
        files |= _files(definition, PAGES, STUBS)
        files |= {f"{TOOLS}/{name}": copy.text for name, copy in _copies(definition).items()}
    return files
