"""Render the reference pages, the typed stubs and the files for other tools from the DBCs; or the web page.

examples:
  python -m codegen
  python -m codegen --check
  python -m codegen --dbc my_battery.dbc --out generated/
  python -m codegen --page bmsdbc.html
"""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from bmsdbc.cli.output import whole_file
from bmsdbc.errors import BmsdbcError
from bmsdbc.protocol.loader import load_file
from bmsdbc.wording import printable
from codegen.outputs import OWNED, for_own_file, for_project, warnings
from codegen.page.build import build

ROOT = Path(__file__).resolve().parents[1]


def main(words: Sequence[str], root: Path = ROOT) -> int:
    parser = argparse.ArgumentParser(
        "python -m codegen", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--check", action="store_true", help="write nothing; fail if a file is not up to date")
    parser.add_argument("--dbc", type=Path, metavar="FILE", help="your own DBC or KCD, in place of the bundled ones")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where the files for --dbc go")
    parser.add_argument("--page", type=Path, metavar="FILE", help="write only the web page; it needs npm")
    arguments = parser.parse_args(words)
    if arguments.page and (arguments.check or arguments.dbc or arguments.out):
        parser.error("--page goes with no other option")
    if bool(arguments.dbc) != bool(arguments.out):
        parser.error("--dbc and --out go together")
    try:
        if arguments.page:
            with whole_file(arguments.page, []) as path:
                size = path.write_bytes(build(root).encode())
            print(f"{arguments.page}: written, {size / 1e6:.1f} MB")
            return 0
        if arguments.dbc:
            definition = load_file(arguments.dbc)
            files = {arguments.out / name: text for name, text in for_own_file(definition).items()}
            if any(path.exists() and path.samefile(arguments.dbc) for path in files):
                raise BmsdbcError(f"{arguments.dbc} would be overwritten; choose another folder for --out")
            for warning in warnings(definition):
                print(printable(f"warning: {warning}"), file=sys.stderr)
            present = []
        else:
            definitions = [load_file(path) for path in sorted(root.glob("dbc/*.dbc"))]
            files = {root / name: text for name, text in for_project(definitions).items()}
            present = [path for folder in OWNED for path in sorted((root / folder).glob("[!.]*")) if path.is_file()]
        faults = {path: "left over" for path in present if path not in files} | {
            path: "stale" if path.exists() else "missing"
            for path, text in files.items()
            if not path.exists() or path.read_bytes() != text.encode()
        }
        for path, fault in faults.items():
            print(f"{os.path.relpath(path)}: {fault if arguments.check else _mend(path, files.get(path))}")
    except (BmsdbcError, OSError) as error:
        print(f"codegen: {error}", file=sys.stderr)
        return 2
    if faults and arguments.check:
        print("Run:", "python -m codegen", *(word for word in words if word != "--check"), file=sys.stderr)
        return 1
    return 0


def _mend(path: Path, text: str | None) -> str:
    if text is None:
        path.unlink()
        return "removed"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
    return "written"


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
