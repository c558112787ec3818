"""Every public name of the bmsdbc that is installed, as a tree. A release is frozen with

python -m tests.stored.surface > tests/stored/release_COMMIT.json
"""

import argparse
import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path
from unittest import mock

import bmsdbc
from bmsdbc.cli.main import COMMANDS, main
from bmsdbc.protocol.catalog import all_bundled
from tests.analysis.packs import HIGH_VOLTAGE, VICTRON_GX, pack, steady, story
from tests.detection.captures import DEYE_AS_VICTRON, DEYE_MODULE, DEYE_OWN
from tests.live.test_publish import Listing
from tests.support import PYLON, traffic

HV = ["00004200#0000000000000000", "00004211#A00F1A74E2045062", "00004221#A410200D24773C73"]
# 53.2 V with limits of 10 A; 49.86 V, 0 A.
CALM = ["351#140264006400C201", "355#58005E00", "356#7A1300000B01", "359#0000000006504E", "35C#C000"]
TIE = ["351#48026400FC08E001", "355#6400640000000000", "356#E614B0FFF0000000"]


def changed(*frames):
    """Calm traffic, in which these frames take the place of theirs from 60 s to 120 s. An ID alone is left out."""
    others = [frame for frame in CALM if frame[:3] not in [one[:3] for one in frames]]
    return traffic((0, 60, CALM), (60, 120, others + [frame for frame in frames if "#" in frame]), (120, 200, CALM))


SWITCH = traffic((0, 30, DEYE_OWN + DEYE_MODULE), (30, 60, DEYE_AS_VICTRON + DEYE_MODULE))
FAULTS = [
    traffic((0, 30, [frame for frame in CALM if not frame.startswith("355")])),
    traffic((0, 20, CALM), (20, 60, ["305#0000000000000000"])),
    traffic((0, 10, HV), (10, 30, HV[:1])),
    traffic((0, 400, CALM), (0, 1, ["00001001#00"])),
    traffic((0, 1, [*CALM, "00004610#00000094", "00004621#A10080", "0A3#00", "20000004#0004000000000000"])),
    changed("351"),
    changed("351#140264009CFF"),
    changed("355#65005E00"),
    changed("351#1402640064002602"),
    changed("356#7A13F4010B01"),
    changed("356#7A1350000B01", "35C#4000", "359#0800000006504E"),
    steady(order=">", inverter=VICTRON_GX),
    steady(inverter=HIGH_VOLTAGE[:1], cvl=0, cells=(3.15, 3.3)),
    story(*((5, {"ccl": 80 * (n % 2), "soc": 60 - 20 * (n > 5)}) for n in range(12)), flags=0xC8),
    story(*((40, {"soc": 70 - n}) for n in range(5)), amperes=60),
    traffic((0, 40, pack()), (10.4, 40.4, pack(soc=45, ccl=0)[:-1])),
    story(*((20, {"soc": 80 - n, "dcl": 4, "amperes": -4}) for n in range(15))),
    traffic((0, 20, CALM), (0, 20, ["124#01"], 0.004), *((20 + 9 * n, 28 + 9 * n, CALM) for n in range(5))),
    SWITCH,
]
"""Together they raise every rule of `check`. The last is also given to other commands."""
INVERTERS = (
    "victron sma_sunny_island sma_hv deye sol_ark luxpower growatt_lv growatt_hv solis sofar goodwe solax foxess"
)
INVERTERS += " schneider studer sungrow fronius"


def names(items):
    return {str(item): {} for item in items}


def parameters(function):
    """A parameter's place counts too, unless it is given by name only."""
    listed = enumerate(inspect.signature(function).parameters.values())
    return {p.name: names([] if p.kind is p.KEYWORD_ONLY else [f"at {place}"]) for place, p in listed}


def members(thing):
    if inspect.isfunction(thing):
        return parameters(thing)
    if not inspect.isclass(thing):
        return {}
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    found = names(fields) | {name: members(member) for name, member in vars(thing).items()}
    bases = names(f"is a {base.__name__}" for base in thing.__mro__[1:] if base.__name__ in bmsdbc.__all__)
    return {name: inner for name, inner in found.items() if not name.startswith("_")} | bases


def options(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"bmsdbc.cli.{command}").configure(parser)
    return {flag: names(action.choices or []) for action in parser._actions for flag in action.option_strings}


def keys(value):
    """Of JSON, at every depth. Names of signals are data here, and are held with the protocols."""
    if isinstance(value, list):
        merged = {}
        for item in value:
            for key, inner in keys(item).items():
                merged[key] = merged.get(key, {}) | inner
        return merged
    if not isinstance(value, dict):
        return {}
    data = ("signals", "address", "differences", "ranges", "identity", "uncertain", "withheld")
    return {key: {} if key in data else keys(inner) for key, inner in value.items()}


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        main(list(words))
    return out.getvalue().splitlines()


def outputs():
    def records(*words):
        return keys([json.loads(line) for line in printed(*words)])

    return {
        "decode": records("decode", "--format", "jsonl", *TIE),
        "decode as csv": names(enumerate(printed("decode", "--format", "csv", *TIE)[0].split(","))),
        "detect": records("detect", "--format", "json", *PYLON, "0A3#00"),
        "check": records("check", "--format", "json", *PYLON, "0A3#00"),
    }


def from_logs():
    rules = set()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "test.log")
        for log in FAULTS:
            path.write_text(log)
            rules |= {finding.rule for finding in bmsdbc.check_log(path).findings}
        tables, skipped = bmsdbc.read_tables(path), bmsdbc.decode_log(path).skipped
        detected = keys([json.loads(line) for line in printed("detect", "--format", "json", str(path))])
        known = [name for name in INVERTERS.split() if printed("check", "--inverter", name, PYLON[0])]
        found = {"detect a switch": detected, "mqtt": published(path), "inverters": names(known)}
    public = [name for name in dir(tables) if not name.startswith("_")]
    return {"rules": names(sorted(rules)), "tables": names(public), "skipped": names(skipped), **found}


def published(path):
    """Each topic with the keys of its payloads, and the IDs of its entities."""
    listing = Listing()
    with mock.patch("bmsdbc.live.broker.Broker", lambda *_: listing):
        printed("publish", str(path), "--broker", "127.0.0.1", "--name", "garage", "--speed", "1e8")
    found = {}
    for topic, payload in listing.messages:
        record = json.loads(payload) if payload.startswith("{") else {}
        entities = names(entity["unique_id"] for entity in record.get("components", {}).values())
        found[topic] = found.get(topic, {}) | names(record) | entities
    return found


def protocol(definition):
    return {
        message.name: names(f"address {field.name}" for field in message.address_fields)
        | {name: names(signal.labels.values()) for name, signal in message.signals.items()}
        for message in definition.messages.values()
    }


def stub(path):
    """The types that it declares, and for each field the alternatives of its type."""

    def alternatives(annotation):
        if isinstance(annotation, ast.BinOp):
            return alternatives(annotation.left) + alternatives(annotation.right)
        if isinstance(annotation, ast.Subscript) and ast.unparse(annotation.value) in ("NotRequired", "Literal"):
            return alternatives(annotation.slice)
        if isinstance(annotation, ast.Tuple):
            return [one for element in annotation.elts for one in alternatives(element)]
        return [ast.unparse(annotation)]

    found = {}
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.ClassDef):
            fields = [field for field in node.body if isinstance(field, ast.AnnAssign)]
            found[node.name] = {field.target.id: names(alternatives(field.annotation)) for field in fields}
        elif isinstance(node, ast.AnnAssign):
            found[node.target.id] = {}
    return found


def surface():
    stubs = Path(bmsdbc.__file__).with_name("stubs")
    return {
        "api": {name: members(getattr(bmsdbc, name)) for name in bmsdbc.__all__},
        "commands": {command: options(command) for command in COMMANDS},
        "outputs": outputs(),
        **from_logs(),
        **{f"protocol {definition.name}": protocol(definition) for definition in all_bundled()},
        **{f"stub {name}": stub(stubs / f"{name}.pyi") for name in bmsdbc.protocol_names()},
    }


if __name__ == "__main__":  # a line for each name of the second level, so that a diff can be read
    parts = (
        f"{json.dumps(part)}: {{\n" + ",\n".join(f"  {json.dumps(n)}: {json.dumps(v)}" for n, v in tree.items()) + "\n}"
        for part, tree in surface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
