"""The report's figure, as the plain data that plotly.js takes."""

import html
import math
from collections.abc import Iterator, Sequence
from typing import Any

from bmsdbc.analysis.findings import Finding
from bmsdbc.battery.device import Device
from bmsdbc.report.series import MAX_BUCKETS, Recorder, Series

PANELS = {
    "Voltage, V": ["pack_voltage", "charge_voltage_limit", "discharge_voltage_limit"],
    "Current, A": ["pack_current", "charge_current_limit", "discharge_current_limit"],
    "Charge, %": ["state_of_charge"],
    "Temperature, \u00b0C": ["pack_temperature", "cell_temperature_max", "cell_temperature_min", "bms_temperature"],
    "Cells, V": ["cell_voltage_max", "cell_voltage_min"],
    "Cell spread, mV": ["cell_spread"],
}
_PANEL_HEIGHT = 170
_BUCKETS_IN_ALL = 36000  # about 3 MB beside the 5 MB of plotly.js
_MARKS_IN_ALL = 300
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#555555"]
_MARK_COLOURS = {"error": "#c62828", "warning": "#e69f00", "info": "#888888"}

Json = dict[str, Any]


def figure(recorders: Sequence[Recorder], findings: Sequence[Finding]) -> Json | None:
    devices = [(recorder.system, recorder.device, recorder.series) for recorder in recorders if recorder.series]
    several = len({system for system, *_ in devices}) > 1
    panels = [title for title, names in PANELS.items() if any(name in s for *_, s in devices for name in names)]
    if not panels:
        return None
    buckets = min(MAX_BUCKETS, _BUCKETS_IN_ALL // sum(len(series) for *_, series in devices))
    marked = [finding for finding in findings if finding._times and _is_marked(finding)]
    traces: list[Json] = []
    layout: Json = {"height": 110 + _PANEL_HEIGHT * len(panels), "shapes": []}
    share = (0.95 if marked else 1) / len(panels)
    for row, title in enumerate(panels):
        axis, top = str(row + 1) if row else "", share * (len(panels) - row)
        layout[f"yaxis{axis}"] = {"title": {"text": title}, "domain": [top - share * 0.88, top], "fixedrange": True}
        layout[f"legend{axis}"] = {"y": top, "yanchor": "top", "x": 1.01, "maxheight": _PANEL_HEIGHT * 0.88}
        lines = 0
        for system, device, series in devices:
            where = [system.definition.name, system.channel or ""] if several else []
            for name in (name for name in PANELS[title] if name in series):
                for trace in _lines(name, series[name], device, buckets):
                    trace["line"]["color"] = _COLOURS[lines % len(_COLOURS)]
                    # plotly.js reads a little HTML in names, and a channel's name comes from the log.
                    trace["name"] = html.escape(" ".join(filter(None, [*where, device.label, trace["name"]])))
                    traces.append(trace | {"yaxis": f"y{axis}", "legend": f"legend{axis}"})
                    lines += 1
    layout["xaxis"] = {"anchor": f"y{axis}"}
    if marked:
        layout["yaxis9"] = {"domain": [0.96, 1], "visible": False, "fixedrange": True}
        for finding in marked[:_MARKS_IN_ALL]:
            _mark(finding, max(1, _MARKS_IN_ALL // len(marked)), traces, layout)
    return {"data": traces, "layout": layout}


def _is_marked(finding: Finding) -> bool:
    return finding.rule in ("alarm", "silence") or (finding.level != "info" and finding.cause is None)


def _lines(name: str, series: Series, device: Device, buckets: int) -> Iterator[Json]:
    points, sign = series.points(buckets), device.at(math.nan).charging_sign()
    sides, label = [0], name
    if name.endswith("current_limit"):  # a limit is drawn on the side where its current flows, or on both
        sides = [sign * (1 if name.startswith("charge") else -1)] if sign else [1, -1]
    elif name == "pack_current" and sign:
        label += f" (+ is {device.signal(name).positive_current.replace('_', ' ')})"
    for side in sides:
        yield {
            "name": label,
            "x": [round(time, 3) for time, _ in points],
            "y": [side * abs(value) if side and value else value for _, value in points],
            "mode": "lines" if len(points) > 20 else "lines+markers",
            "line": {"width": 1.3, **({"dash": "dot", "shape": "hv"} if name.endswith("_limit") else {})},
        }


def _mark(finding: Finding, most: int, traces: list[Json], layout: Json) -> None:
    """A band behind the plots for the longest episodes, and a marker above them that names each one."""
    colour = _MARK_COLOURS["info" if finding.rule == "silence" else finding.level]
    for start, end in sorted(finding._times, key=lambda span: span[0] - span[1])[:most]:
        band = {"x0": start, "x1": end, "y0": 0, "y1": 0.96, "yref": "paper", "layer": "below", "opacity": 0.12}
        layout["shapes"].append(band | {"type": "rect", "fillcolor": colour, "line": {"width": 1, "color": colour}})
    starts = [start for start, _ in finding._times[: 10 * most]]
    traces.append(
        {
            "name": html.escape(finding.signal or finding.rule),
            "x": starts,
            "y": [0] * len(starts),
            "yaxis": "y9",
            "mode": "markers",
            "marker": {"symbol": "triangle-down", "size": 12, "color": colour},
            "hoverinfo": "x+name",
            "showlegend": False,
        }
    )
