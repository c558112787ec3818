"""Put the page together."""

import base64
import gzip
from pathlib import Path

import jinja2

from bmsdbc.makes.knowledge import knowledge
from bmsdbc.protocol.catalog import all_bundled
from codegen.page import npm, packages
from codegen.page.in_browser.limit import MOST_BYTES, TOO_LARGE

RUNTIME = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip", "pyodide-lock.json")
EXAMPLE = "docs/examples/hot.log"


def build(root: Path) -> str:
    """The page for the checkout at `root`."""
    parts = {"packages.zip": packages.archive(root)}
    pyodide = npm.fetch(npm.PYODIDE)
    parts |= {name: pyodide[name] for name in RUNTIME}
    folder, models = Path(__file__).parent, knowledge().models
    loader = jinja2.FileSystemLoader(folder)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.get_template("page.html.j2").render(
        version=packages.version(root),
        protocols=all_bundled(),
        models=models,
        inverters=[model.name for model in models if model.kind == "inverter" and model.path.count("/") == 2],
        licences=packages.licences(npm.fetch(npm.LICENCE_TEXTS)),
        settings={
            "mostBytes": MOST_BYTES,
            "tooLarge": TOO_LARGE,
            "example": {"name": Path(EXAMPLE).name, "text": (root / EXAMPLE).read_text("utf-8")},
            "worker": (folder / "worker.js").read_text("utf-8"),
        },
        parts={name: base64.b64encode(gzip.compress(data, 6, mtime=0)).decode() for name, data in parts.items()},
    )
