"""The simulator's state file: values in the shared vocabulary, and timed steps. docs/live.md describes it."""

import math
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bmsdbc.errors import BmsdbcError, suggest
from bmsdbc.protocol.loader import read_text
from bmsdbc.protocol.model import Address
from bmsdbc.protocol.vocabulary import Value

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Step:
    at: float
    address: Address
    """Empty for all addresses."""
    values: Mapping[str, Value]


@dataclass(frozen=True)
class StateFile:
    name: str
    steps: list[Step]
    """In order of time. The first holds the values at the start."""

    def values(self, time: float, address: Address) -> dict[str, Value]:
        """A step for an address applies only to the frames that carry that address."""
        due = (step for step in self.steps if step.at <= time and step.address.items() <= address.items())
        return {name: value for step in due for name, value in step.values.items()}


def read_state(path: Path, known: Collection[str]) -> StateFile:
    """`known` are the names that some protocol has: any other is a mistake."""
    try:
        document = tomllib.loads(read_text(path))
        return StateFile(str(path), _steps(document, known))
    except (ValueError, RecursionError) as error:
        raise BmsdbcError(f"{path}: {ascii(str(error))[1:-1]}".replace("\\'", "'")) from None


def _steps(document: dict[str, Any], known: Collection[str]) -> list[Step]:
    if (version := document.get("format", FORMAT_VERSION)) != FORMAT_VERSION:
        if type(version) is not int:
            raise ValueError(f"format must be a whole number, without quotes; write format = {FORMAT_VERSION}")
        raise ValueError(f"its format is {version!r}, and this bmsdbc reads format {FORMAT_VERSION}")
    for key in document.keys() - {"format", "values", "step"}:
        raise ValueError(f"{key} is out of place; values go under [values], and each step under [[step]]")
    values, tables = document.get("values", {}), document.get("step", [])
    if not isinstance(values, dict) or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise ValueError("write [values] once, and [[step]] with double brackets above each step")
    steps = [Step(0, {}, _values(values, known))]
    for number, table in enumerate(tables, 1):
        at, address = table.pop("at", None), table.pop("address", {})
        if type(at) not in (int, float) or not 0 <= at < math.inf:
            raise ValueError(f"step {number} needs its time in seconds, such as at = 30")
        if not isinstance(address, dict) or any(type(value) is not int for value in address.values()):
            raise ValueError(f"step {number}: write the address as address = {{ string = 1 }}")
        steps.append(Step(at, address, _values(table, known)))
    return sorted(steps, key=lambda step: step.at)


def _values(table: dict[str, Any], known: Collection[str]) -> dict[str, Value]:
    for name, value in table.items():
        if name not in known:
            raise ValueError(f"no protocol has a signal {name}; {suggest(name, known)}")
        if not isinstance(value, bool | int | float | str):
            raise ValueError(f"{name} must be a number, true, false or a text in quotes")
    values = {name: None if value == "null" else value for name, value in table.items()}
    for flow in "charge", "discharge":  # one name for one thing, so that the latest step always wins
        enable, forbidden = f"{flow}_enable", f"{flow}_forbidden"
        for name in values.keys() & {enable, forbidden}:
            if not isinstance(values[name], bool):
                raise ValueError(f"{name} is {values[name]!r}; it must be true or false")
        if forbidden in values and values.setdefault(enable, not values[forbidden]) == values.pop(forbidden):
            raise ValueError(f"{enable} and {forbidden} contradict each other; give one of them")
    return values
