"""The series and the marks, as the plain data that `page.js` draws."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from bmsdbc.analysis.findings import Finding, episodes
from bmsdbc.report.recording import Plotted
from bmsdbc.report.series import SLOT, Series, Stretch

PANELS = {
    "Voltage, V": ["pack_voltage", "charge_voltage_limit", "discharge_voltage_limit"],
    "Current, A": ["pack_current", "charge_current_limit", "discharge_current_limit"],
    "Charge, %": ["state_of_charge"],
    "Temperature, \u00b0C": ["pack_temperature", "cell_temperature_max", "cell_temperature_min", "bms_temperature"],
    "Highest and lowest cell, V": ["cell_voltage_max", "cell_voltage_min"],
    "Single cells, V": [],
    "Cell spread, mV": ["cell_spread"],
}
STRETCHES_IN_ALL = 160_000  # at most 3.5 MB beside the 5 MB of plotly.js
MAIN_SHARE = 10
"""A value of the whole battery gets the room of so many of a module, or of so many single cells."""
MARKS_IN_ALL = 300

Json = dict[str, Any]


def lines(series: dict[Plotted, Series], places: dict[Plotted, int], findings: Sequence[Finding]) -> list[Json]:
    """`places` has each one's place on the page, where 0 is the top."""
    slots, room, packed = _slots(findings), STRETCHES_IN_ALL, {}
    shares = {key: 1 if place or _cell(key.name) else MAIN_SHARE for key, place in places.items()}
    for key in sorted(places, key=lambda key: series[key].count / shares[key]):  # the quiet leave room to the others
        most = room * shares[key] // sum(shares.values())
        packed[key] = list(_packed(series[key].stretches(slots, max(most, 8))))
        room -= len(packed[key])
        del shares[key]
    order = list(itertools.chain(*PANELS.values()))
    keys = sorted(places, key=lambda key: (places[key], _cell(key.name) or order.index(key.name) - len(order)))
    return [{**_looks(key, series[key]), "place": places[key], "stretches": packed[key]} for key in keys]


def marks(findings: Sequence[Finding]) -> list[Json]:
    """The longest episodes of each fault and silence."""
    marked = [f for f in findings if f.rule in ("alarm", "silence") or f.level == "error" or _is_cause(f)]
    most = max(1, MARKS_IN_ALL // max(len(marked), 1))
    return [
        {"name": finding.signal or finding.rule, "level": finding.level, "start": start, "end": end}
        for finding in marked[:MARKS_IN_ALL]
        for start, end in sorted(episodes(finding), key=lambda span: span[0] - span[1])[:most]
    ]


def _is_cause(finding: Finding) -> bool:
    return finding.level != "info" and finding.cause is None


def _slots(findings: Sequence[Finding]) -> list[int]:
    """Every finding's first and longest episode have their turn before any other, and the worst finding is first."""
    own = [times for finding in findings if (times := episodes(finding))]
    chief = [span for times in own for span in (times[0], max(times, key=lambda span: span[1] - span[0]))]
    others = [span for turn in itertools.zip_longest(*own) for span in turn if span][:1000]
    turns = [(chief, 10), (chief, 60), (others, 10), (others, 60), (chief, 600)]  # seconds around a start or an end
    windows = ((time - reach, time + reach) for spans, reach in turns for span in spans for time in span)
    return list(dict.fromkeys(n for low, high in windows for n in range(int(low // SLOT), int(high // SLOT) + 1)))


def _packed(stretches: Sequence[Stretch]) -> Iterator[list[float]]:
    """The milliseconds since the one before, and of its own length; then its value, or its two."""
    before = 0
    for start, end, low, high in stretches:
        since, until = round(start * 1000), round(end * 1000)
        yield [since - before, until - since, *sorted({low, high})]
        before = until


def _cell(name: str) -> int:
    """The number of a single cell, counted from 1; or else 0."""
    number = name.rpartition("_")[2]
    return int(number) + 1 if number.isdigit() else 0


def _looks(key: Plotted, series: Series) -> Json:
    system, device, name = key
    sign, sides = device.at(math.nan).charging_sign(), [1]
    label = f"cell {_cell(name) - 1}" if _cell(name) else name
    if name.endswith("current_limit"):  # a limit is drawn on the side where its current flows, or on both
        sides = [sign * (1 if name.startswith("charge") else -1)] if sign else [1, -1]
    elif name == "pack_current" and sign:
        label += f" (+ is {device.signal(name).positive_current.replace('_', ' ')})"
    panel = next((title for title, names in PANELS.items() if name in names), "Single cells, V")
    owner = [system.definition.name, system.channel or "", device.label]
    return {"name": label + " (uncertain)" * series.is_uncertain, "owner": owner, "panel": panel, "sides": sides}
